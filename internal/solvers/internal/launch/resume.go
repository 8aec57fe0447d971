package launch

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

// progress records in its folder how far a resumable solve has come. A step has the file mlmc-started once the folder
// is ready for it, and mlmc-finished.txt, with what it printed, once it has succeeded. So the fine solve of a sample
// is not lost to a stop during the coarse one. A nil progress records nothing.
type progress struct {
	folder string
	// level ends the names of the files of a chain's later levels.
	level string
}

// failedName marks the folder of a solve that has failed.
const failedName = "mlmc-failed"

// newProgress is that of a level of a chain, or else of 0.
func newProgress(folder string, level int) *progress {
	if level == 0 {
		return &progress{folder: folder}
	}
	return &progress{folder: folder, level: fmt.Sprint("-level-", level)}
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
	spans := len(s.plan.GroupOf(a)) > 1 ||
		s.plan.setup.Chain && slices.ContainsFunc(a.Batch.Groups, func(g solvers.Group) bool { return len(g) > 1 })
	if !spans || a.Batch.Shared == "" {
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
func (s *Site) resumableFolder(a external.Attempt) (folder string, err error) {
	b := a.Batch
	digest := sha256.New()
	_, _ = fmt.Fprintln(digest, b.Noise.Seed, b.Noise.Term, b.Levels, b.Point, a.K, a.Number)
	for _, input := range b.Inputs {
		_, _ = fmt.Fprintln(digest, input[a.N])
	}
	name := fmt.Sprintf("level-%d-sample-%d-%.6x", a.Level(), b.First+int64(a.N), digest.Sum(nil))
	folder = filepath.Join(b.Shared, name)
	if p := newProgress(folder, 0); p.started(0) && !s.isMended(a, p) {
		_ = os.Remove(filepath.Join(folder, failedName))
		return folder, nil
	}
	if err := errors.Join(process.Remove(folder), os.MkdirAll(folder, 0o777)); err != nil {
		return "", external.Fatal{Err: err}
	}
	return folder, nil
}

// isMended reports whether a solve has failed, and a file has changed since its start that it would not get again: one
// of its case, or one for steps that have ended. It would otherwise fail in the same way for ever.
func (s *Site) isMended(a external.Attempt, p *progress) bool {
	start, err := os.Stat(filepath.Join(p.folder, p.name("started", 0)))
	if err != nil || !exists(filepath.Join(p.folder, failedName)) {
		return false
	}
	found := sourceSet{files: map[string]bool{}, seen: map[string]bool{}}
	for level := &s.levels[a.Level()]; level != nil; level = level.previous {
		found.addCase(level.tree)
		for i := 0; i < len(level.files) && (len(level.steps) > 1 || s.plan.setup.Chain); i++ {
			found.addTree(level.files[i].source)
		}
	}
	for path := range found.files {
		if info, err := os.Stat(path); err == nil && info.ModTime().After(start.ModTime()) {
			return true
		}
	}
	return false
}

// writeWhole leaves either no file or all of it, whenever the run is killed.
func writeWhole(folder, name string, data []byte) error {
	if err := WriteFile(folder, name+".part", data); err != nil {
		return err
	}
	return os.Rename(filepath.Join(folder, name+".part"), filepath.Join(folder, name))
}
