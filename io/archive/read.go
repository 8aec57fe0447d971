package archive

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/hdf5"
	"github.com/mlmc/mlmc/io/internal/runfile"
	"github.com/mlmc/mlmc/solvers"
)

// Run is a run as it was when it was read. It holds its files open, so a run
// that goes on may replace or remove them.
type Run struct {
	State *record.State
	// Provenance names the build and the command that wrote the state.
	Provenance []solvers.Setting

	path  string
	files []*hdf5.File
}

var errReplaced = errors.New("the run keeps replacing it")

// Read opens a run's folder, or a result file under any name. The run may be
// finished, stopped or under way; nothing is locked or changed.
func Read(path string) (*Run, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read a run: %w", err)
	}
	if !info.IsDir() {
		return readFile(path)
	}
	// A run may sweep a shard between our reading its name and opening it.
	const attempts = 10
	for attempt := 1; ; attempt++ {
		run, err := readFolder(path)
		changed := errors.Is(err, fs.ErrNotExist) || errors.Is(err, errReplaced) || errors.Is(err, ErrNoRun)
		if !changed || attempt == attempts {
			return run, err
		}
	}
}

func readFile(path string) (*Run, error) {
	if isWorkingFile(path) {
		return nil, fmt.Errorf("%s is only a part of a run; give its folder", path)
	}
	file, err := runfile.Open(path)
	if err != nil {
		return nil, runfile.Unreadable(path, err)
	}
	s, err := runfile.SnapshotOf(file)
	if err != nil {
		return nil, errors.Join(runfile.Unreadable(path, err), file.Close())
	}
	if !slices.Equal(s.Shards, []string{ResultName}) {
		err := fmt.Errorf("%s is a checkpoint, which is only a part of a run; give the run's folder", path)
		return nil, errors.Join(err, file.Close())
	}
	return &Run{State: s.State, Provenance: s.Provenance, path: path, files: []*hdf5.File{file}}, nil
}

func readFolder(folder string) (*Run, error) {
	running := inUse(folder)
	s, err := latestSnapshot(folder, running, runfile.ReadSnapshot)
	if errors.Is(err, ErrNoRun) && running {
		return nil, fmt.Errorf("the run in %s has not reached its first checkpoint; `mlmc status` shows its progress",
			folder)
	} else if err != nil {
		return nil, err
	}
	run := &Run{State: s.State, Provenance: s.Provenance, path: folder}
	for _, name := range s.Shards {
		path := filepath.Join(folder, name)
		if err := run.hold(path, s.Generation); errors.Is(err, runfile.ErrOpenForWriting) {
			return nil, errors.Join(runfile.Unreadable(path, err), run.Close())
		} else if err != nil {
			err = fmt.Errorf("cannot read %s: %w; continuing the run computes its samples again", path, err)
			return nil, errors.Join(err, run.Close())
		}
	}
	return run, nil
}

// hold opens a file of samples, and fails if the run has replaced it since the given generation.
func (r *Run) hold(path string, generation int64) error {
	if err := checkSeal(path); err != nil {
		return err
	}
	file, err := runfile.Open(path)
	if err != nil {
		return err
	}
	r.files = append(r.files, file)
	found, err := file.Int("/restart", "generation")
	if err == nil && found > generation {
		return errReplaced
	}
	return err
}

// Replay passes on a term's archived samples in index order, in pieces that are
// valid only during the call.
func (r *Run) Replay(term decomposition.Term, each func(record.Samples) error) error {
	return r.replay(term, true, each)
}

// ReplayOutputs is Replay without the time that indices and inputs take to read.
func (r *Run) ReplayOutputs(term decomposition.Term, each func(record.Samples) error) error {
	return r.replay(term, false, each)
}

func (r *Run) replay(term decomposition.Term, whole bool, each func(record.Samples) error) error {
	var refused error
	for _, file := range r.files {
		err := runfile.StreamTerm(file, term, whole, func(s record.Samples) error { refused = each(s); return refused })
		if refused != nil {
			return refused
		} else if err != nil {
			return fmt.Errorf("the samples of %s in %s are damaged; copy the run again from where it was written (%w)",
				term, r.path, err)
		}
	}
	return nil
}

// Close releases the run's files.
func (r *Run) Close() (err error) {
	for _, file := range r.files {
		err = errors.Join(err, file.Close())
	}
	return err
}
