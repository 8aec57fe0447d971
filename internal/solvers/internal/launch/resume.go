package launch

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

// progress records in its folder how far a resumable solve has come. A step has the file mlmc-started once the folder
// is ready for it, and mlmc-finished.txt, with what it printed, once it has succeeded. So the fine solve of a sample
// is not lost to a stop during the coarse one. A nil progress records nothing.
type progress struct {
	folder string
	// level ends the names of the files of a chain's later levels.
	level string
}

func (p *progress) name(kind string, step int) string {
	if step == 0 {
		return "mlmc-" + kind + p.level
	}
	return fmt.Sprintf("mlmc-%s%s-step-%d", kind, p.level, step+1)
}

func (p *progress) started(step int) bool {
	return p != nil && exists(filepath.Join(p.folder, p.name("started", step)))
}

func (p *progress) start(step int) error {
	if p == nil {
		return nil
	}
	return WriteFile(p.folder, p.name("started", step), nil)
}

func (p *progress) finish(step int, printed []byte) error {
	if p == nil {
		return nil
	}
	return writeWhole(p.folder, p.name("finished", step)+".txt", printed)
}

// finished returns what those of some steps printed that have ended.
func (p *progress) finished(steps int) (printed Printed) {
	for step := 0; p != nil && step < steps; step++ {
		text, err := os.ReadFile(filepath.Join(p.folder, p.name("finished", step)+".txt"))
		if err != nil {
			break
		}
		printed = append(printed, process.TailOf(text))
	}
	return printed
}

// NewFolderFor makes the folder of an attempt: in the site's own, unless other nodes must see it too.
func (s *Site) NewFolderFor(a external.Attempt) (folder string, err error) {
	if len(s.plan.GroupOf(a)) == 1 || a.Batch.Shared == "" {
		return s.NewFolder()
	}
	err = os.MkdirAll(a.Batch.Shared, 0o777)
	if err == nil {
		folder, err = os.MkdirTemp(a.Batch.Shared, external.TemporaryPrefix)
	}
	if err != nil {
		return "", external.Fatal{Err: err}
	}
	return folder, nil
}

// resumableFolder is the same for an attempt in every allocation, and differs between any two solves.
func resumableFolder(a external.Attempt) (folder string, err error) {
	b := a.Batch
	digest := sha256.New()
	_, _ = fmt.Fprintln(digest, b.Noise.Seed, b.Noise.Term, b.Levels, b.Point, a.K, a.Number)
	for _, input := range b.Inputs {
		_, _ = fmt.Fprintln(digest, input[a.N])
	}
	name := fmt.Sprintf("level-%d-sample-%d-%.6x", a.Level(), b.First+int64(a.N), digest.Sum(nil))
	folder = filepath.Join(b.Shared, name)
	if (&progress{folder: folder}).started(0) {
		return folder, nil
	}
	if err := errors.Join(process.Remove(folder), os.MkdirAll(folder, 0o777)); err != nil {
		return "", external.Fatal{Err: err}
	}
	return folder, nil
}

// writeWhole leaves either no file or all of it, whenever the run is killed.
func writeWhole(folder, name string, data []byte) error {
	if err := WriteFile(folder, name+".part", data); err != nil {
		return err
	}
	return os.Rename(filepath.Join(folder, name+".part"), filepath.Join(folder, name))
}
