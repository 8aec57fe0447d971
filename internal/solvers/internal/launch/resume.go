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

// A resumable solve has the first of these files once its folder is filled, and the second, with what it printed, once
// it has succeeded. So the fine solve of a sample is not lost to a stop during the coarse one.
const startedName, finishedName = "mlmc-started", "mlmc-finished.txt"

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
func resumableFolder(a external.Attempt) (folder string, started bool, err error) {
	b := a.Batch
	digest := sha256.New()
	_, _ = fmt.Fprintln(digest, b.Noise.Seed, b.Noise.Term, b.Levels, b.Point, a.K, a.Number)
	for _, input := range b.Inputs {
		_, _ = fmt.Fprintln(digest, input[a.N])
	}
	name := fmt.Sprintf("level-%d-sample-%d-%.6x", a.Level(), b.First+int64(a.N), digest.Sum(nil))
	folder = filepath.Join(b.Shared, name)
	if _, err := os.Stat(filepath.Join(folder, startedName)); err == nil {
		return folder, true, nil
	}
	if err := errors.Join(process.Remove(folder), os.MkdirAll(folder, 0o777)); err != nil {
		return "", false, external.Fatal{Err: err}
	}
	return folder, false, nil
}

// writeWhole leaves either no file or all of it, whenever the run is killed.
func writeWhole(folder, name string, data []byte) error {
	if err := WriteFile(folder, name+".part", data); err != nil {
		return err
	}
	return os.Rename(filepath.Join(folder, name+".part"), filepath.Join(folder, name))
}
