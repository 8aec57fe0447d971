package runfile

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// Write makes a new result file of samples that no run is drawing. fill passes
// each term's samples to keep in index order, and leaves the state complete.
func Write(path string, state *record.State, provenance []solvers.Setting,
	fill func(keep func(decomposition.Term, record.Samples) error) error) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists, and a result is never overwritten; remove it, or choose another name", path)
	}
	explain := func(err error) error {
		if err == nil {
			return nil
		}
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return explain(err)
	}
	result, err := NewDraft(fmt.Sprint(path, ".", os.Getpid()))
	if err != nil {
		return explain(err)
	}
	defer result.Discard()
	err = fill(func(term decomposition.Term, samples record.Samples) error {
		return explain(result.Append(state, term, samples))
	})
	if err != nil {
		return err
	}
	only := Snapshot{State: state, Generation: 1, Shards: []string{ResultName}, Provenance: provenance}
	if err := result.Complete(only); err != nil {
		return explain(err)
	}
	return explain(result.Publish(path, false))
}
