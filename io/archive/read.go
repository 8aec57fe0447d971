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
	"github.com/mlmc/mlmc/io/hdf5"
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
	file, err := openFile(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	s, err := snapshotOf(file)
	if err != nil {
		return nil, errors.Join(unreadable(path, err), file.Close())
	}
	if !slices.Equal(s.shards, []string{ResultName}) {
		err := fmt.Errorf("%s is a checkpoint, which is only a part of a run; give the run's folder", path)
		return nil, errors.Join(err, file.Close())
	}
	return &Run{State: s.State, Provenance: s.provenance, path: path, files: []*hdf5.File{file}}, nil
}

func readFolder(folder string) (*Run, error) {
	running := inUse(folder)
	s, err := latestSnapshot(folder)
	if errors.Is(err, ErrNoRun) && running {
		return nil, fmt.Errorf("the run in %s has not reached its first checkpoint; `mlmc status` shows its progress",
			folder)
	} else if err != nil {
		return nil, err
	}
	if s.Result.Status == record.Running && !running {
		s.Result.Status = record.Interrupted
	}
	run := &Run{State: s.State, Provenance: s.provenance, path: folder}
	for _, name := range s.shards {
		path := filepath.Join(folder, name)
		if err := run.hold(path, s.generation); errors.Is(err, errOpenForWriting) {
			return nil, errors.Join(unreadable(path, err), run.Close())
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
	file, err := openFile(path)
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

// unreadable says why a file gives no run, and what to do about it.
func unreadable(path string, cause error) error {
	switch {
	case errors.Is(cause, errNewer), errors.Is(cause, errOpenForWriting), errors.Is(cause, fs.ErrPermission):
		return fmt.Errorf("cannot read %s: %w", path, cause)
	case errors.Is(cause, errForeign), !IsHDF5(path):
		return fmt.Errorf("cannot read %s: %w; give a run's folder or its %s", path, errForeign, ResultName)
	}
	return fmt.Errorf("cannot read %s: it is damaged or cut short; copy it again from where the run wrote it (%w)",
		path, cause)
}

// IsHDF5 reports whether a file starts as those of a run do.
func IsHDF5(path string) bool {
	const signature = "\x89HDF\r\n\x1a\n"
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	var start [len(signature)]byte
	_, err = file.ReadAt(start[:], 0)
	return errors.Join(err, file.Close()) == nil && string(start[:]) == signature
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
		a := &access{file: file}
		streamTerm(a, term, whole, func(samples record.Samples) error { refused = each(samples); return refused })
		if refused != nil {
			return refused
		} else if a.err != nil {
			return fmt.Errorf("the samples of %s in %s are damaged; copy the run again from where it was written (%w)",
				term, r.path, a.err)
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
