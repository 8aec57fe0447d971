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
	"github.com/mlmc/mlmc/io/internal/runfile"
)

const damagedSuffix = ".damaged"

// recovery is what a folder was found to hold.
type recovery struct {
	// saved is the latest snapshot whose files are all whole.
	saved runfile.Snapshot
	// finished is true if saved is the result, and nothing has been saved since.
	finished bool
	// highest is the highest generation in the folder.
	highest  int64
	damaged  []string
	warnings []string
}

// inspection reads a folder's files, each once.
type inspection struct {
	recovery
	folder string
	seen   map[string]inspected
}

type inspected struct {
	found runfile.Snapshot
	err   error
}

func recoverRun(folder string) (recovery, error) {
	in := &inspection{folder: folder, seen: map[string]inspected{}}
	shards := shardNames(folder)
	for _, name := range shards {
		var generation int64
		_, _ = fmt.Sscanf(name, "shard-%d.h5", &generation)
		in.highest = max(in.highest, generation)
	}
	candidates := []string{checkpointName, ResultName}
	if !in.whole(checkpointName) {
		candidates = slices.Concat(candidates, []string{previousName}, shards)
	}
	var readable runfile.Snapshot
	for _, name := range candidates {
		s, err := in.read(name)
		if errors.Is(err, runfile.ErrOpenForWriting) {
			return recovery{}, runfile.Unreadable(filepath.Join(folder, name), err)
		}
		// A result is never set aside or written over unless it can be read.
		if errors.Is(err, runfile.ErrNewer) || name == ResultName && err != nil && !errors.Is(err, fs.ErrNotExist) {
			return recovery{}, fmt.Errorf("cannot continue from %s: %w; move it away, or choose another folder",
				filepath.Join(folder, name), err)
		}
		if err == nil {
			readable, in.highest = s, max(in.highest, s.Generation)
			if s.Generation > in.saved.Generation && in.whole(name) {
				in.saved, in.finished = s, name == ResultName
			}
		}
	}
	switch {
	case len(in.warnings) == 0:
	case in.saved.State != nil:
		in.warnings = append(in.warnings,
			"continuing from the last whole checkpoint; the samples after it are computed again")
	case readable.State != nil:
		in.saved.State = &record.State{Identity: readable.Identity, Inputs: readable.Inputs, Outputs: readable.Outputs}
		in.warnings = append(in.warnings, "no checkpoint is whole, so all samples are computed again")
	default:
		return recovery{}, fmt.Errorf("cannot continue the run in %s: %s; move it away to start again, "+
			"or choose another folder", folder, in.warnings[0])
	}
	return in.recovery, nil
}

func (in *inspection) read(name string) (runfile.Snapshot, error) {
	if known, ok := in.seen[name]; ok {
		return known.found, known.err
	}
	s, err := readChecked(filepath.Join(in.folder, name), runfile.ReadSnapshot)
	if err == nil && name == ResultName {
		err = runfile.ReadSamples(filepath.Join(in.folder, name), s.State,
			func(decomposition.Term, record.Samples) error { return nil })
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		in.damaged = append(in.damaged, name)
		in.warnings = append(in.warnings, fmt.Sprintf("%s is damaged (%v)", name, err))
	}
	in.seen[name] = inspected{s, err}
	return s, err
}

// isWorkingFile reports whether a path names a checkpoint or a shard. Unlike a result, those are sealed.
func isWorkingFile(path string) bool {
	name := filepath.Base(path)
	isShard, _ := filepath.Match(shardPattern, name)
	return isShard || name == checkpointName || name == previousName
}

// checkSeal passes a result, which has no seal.
func checkSeal(path string) error {
	if !isWorkingFile(path) {
		return nil
	}
	return runfile.CheckSeal(path)
}

// snapshotReader is runfile.ReadSnapshot or runfile.ReadOutline.
type snapshotReader func(path string) (runfile.Snapshot, error)

// readChecked reads a file's snapshot, after checking its seal.
func readChecked(path string, read snapshotReader) (runfile.Snapshot, error) {
	if err := checkSeal(path); err != nil {
		return runfile.Snapshot{}, err
	}
	return read(path)
}

// whole reports whether a snapshot and all the files that it names can be read.
func (in *inspection) whole(name string) bool {
	s, err := in.read(name)
	if err != nil {
		return false
	}
	// A result that is newer than the snapshot has replaced its shards.
	if result, err := in.read(ResultName); err == nil && result.Generation > s.Generation {
		return false
	}
	for _, shard := range s.Shards {
		_, err := in.read(shard)
		if missing := shard + " is missing"; errors.Is(err, fs.ErrNotExist) && !slices.Contains(in.warnings, missing) {
			in.warnings = append(in.warnings, missing)
		}
		if err != nil {
			return false
		}
	}
	return true
}

// setDamageAside keeps damaged files under another name, for what they still hold.
func (f *Folder) setDamageAside() error {
	for _, name := range f.damaged {
		if err := os.Rename(f.file(name), f.file(name+damagedSuffix)); err != nil {
			return err
		}
	}
	f.damaged = nil
	return nil
}
