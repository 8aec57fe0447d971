package archive

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/runfile"
)

const progressName = "mlmc-progress.json"

// ErrNoRun is returned for a folder in which no run has begun.
var ErrNoRun = errors.New("holds no run")

// Status is what a run's folder says of it.
type Status struct {
	record.Result
	// Progress is given while the run is under way.
	Progress *record.Progress `json:"progress,omitempty"`
	// Phase is that of the iteration in which a checkpoint was written.
	Phase decomposition.Phase `json:"-"`
}

// Report publishes the progress of the run for ReadStatus. No result depends on it, so errors are ignored.
func (f *Folder) Report(result *record.Result, progress record.Progress) {
	if f.unwritable != nil {
		return
	}
	draft := f.file(progressName + runfile.DraftSuffix)
	text, err := json.Marshal(Status{Result: *result, Progress: &progress})
	if err != nil || os.WriteFile(draft, text, 0o666) != nil || os.Rename(draft, f.file(progressName)) != nil {
		_ = os.Remove(draft)
	}
	f.reported = true
}

// ReadStatus describes a running, stopped or finished run, given its folder or
// one of its files. It changes nothing.
func ReadStatus(path string) (Status, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Status{}, err
	}
	if !info.IsDir() {
		s, err := readChecked(path, runfile.ReadOutline)
		if err != nil {
			return Status{}, runfile.Unreadable(path, err)
		}
		return Status{Result: s.Result}, nil
	}
	running := inUse(path)
	var live Status
	text, err := os.ReadFile(filepath.Join(path, progressName))
	if running && err == nil && json.Unmarshal(text, &live) == nil {
		return live, nil
	}
	s, err := latestSnapshot(path, running, runfile.ReadOutline)
	switch {
	case err != nil && running:
		return Status{Result: record.Blank()}, nil
	case err != nil:
		return Status{}, err
	case running:
		s.Result.Status = record.Running
	}
	return Status{Result: s.Result, Phase: s.Phase}, nil
}

// latestSnapshot reads the newest state without checking its shards.
func latestSnapshot(folder string, running bool, read snapshotReader) (latest runfile.Snapshot, err error) {
	for _, name := range []string{checkpointName, ResultName, previousName} {
		s, readErr := readChecked(filepath.Join(folder, name), read)
		if readErr == nil && s.Generation > latest.Generation {
			latest = s
			// A run has not ended until its result is written, and is not running unless it holds the folder.
			if name != ResultName && s.Result.Ended() || s.Result.Status == record.Running && !running {
				s.Result.Status = record.Interrupted
			}
		} else if readErr != nil && !errors.Is(readErr, fs.ErrNotExist) && err == nil {
			err = runfile.Unreadable(filepath.Join(folder, name), readErr)
		}
	}
	switch {
	case latest.State != nil:
		return latest, nil
	case err == nil:
		err = fmt.Errorf("%s %w: it has neither %s nor %s", folder, ErrNoRun, ResultName, checkpointName)
	}
	return runfile.Snapshot{}, err
}
