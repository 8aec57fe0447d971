package archive

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/runfile"
	"github.com/mlmc/mlmc/solvers"
)

// ResultName is the file that holds all of a run once it has ended.
const ResultName = runfile.ResultName

const (
	checkpointName = "checkpoint.h5"
	previousName   = "checkpoint.previous.h5"
	shardPattern   = "shard-[0-9]*.h5"
	// mergeAt is the number of shards at which the newer ones are merged.
	mergeAt = 8
)

var draftNames = []string{
	"shard-open" + runfile.DraftSuffix, "shard-merged" + runfile.DraftSuffix, checkpointName + runfile.DraftSuffix,
}

// Folder is the folder of a run, held by this process until it is closed.
type Folder struct {
	path       string
	provenance []solvers.Setting
	// A folder has either its lock, or the reason why it cannot be written to.
	lock       *lock
	unwritable error
	recovery
	// current is the snapshot of the last checkpoint, and previous the one before.
	// Their states are live; only their generations and shards are of use.
	current, previous runfile.Snapshot
	// open takes the samples that no checkpoint names yet.
	open     *runfile.Draft
	reported bool
}

// Open creates or takes over a run's folder and finds the state to continue
// from. It changes nothing of an earlier run. The provenance is written to
// every file. A run that has ended opens even where nothing can be written.
func Open(path string, provenance []solvers.Setting) (*Folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, fmt.Errorf("cannot create the run folder: %w", err)
	}
	f := &Folder{path: path, provenance: provenance}
	f.lock, f.unwritable = acquire(path)
	if errors.Is(f.unwritable, ErrInUse) {
		return nil, f.unwritable
	}
	var err error
	if f.recovery, err = recoverRun(path); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	if f.unwritable != nil && !f.finished {
		return nil, f.unwritable
	}
	f.current = f.saved
	return f, nil
}

// Close drops the samples that no checkpoint names and releases the folder.
func (f *Folder) Close() error {
	if f.lock == nil {
		return nil
	}
	if f.open != nil {
		f.open.Discard()
		f.open = nil
	}
	if f.reported || f.finished {
		_, _ = os.Remove(f.file(progressName)), os.Remove(f.file(progressName+runfile.DraftSuffix))
	}
	return f.lock.release()
}

// Saved is the state that an earlier run left, or nil.
func (f *Folder) Saved() *record.State { return f.saved.State }

// Warnings describe the damage that Open found, and what it did about it.
func (f *Folder) Warnings() []string { return f.warnings }

func (f *Folder) file(name string) string { return filepath.Join(f.path, name) }

// explain adds to a write error what it means for the user.
func (f *Folder) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, runfile.ErrOpenForWriting), errors.Is(err, runfile.ErrAddition):
		return fmt.Errorf("cannot replace %s: %w; the run's last checkpoint stands, so the same command then finishes",
			f.file(ResultName), err)
	}
	return fmt.Errorf("cannot write to %s: %w; its last checkpoint stands, "+
		"so the same command continues once there is room and permission", f.path, err)
}

// Replay passes on a term's archived samples, in order.
func (f *Folder) Replay(term decomposition.Term, each func(record.Samples) error) error {
	only := &record.State{Terms: []*record.Term{{Term: term}}}
	for _, name := range f.current.Shards {
		err := runfile.ReadSamples(f.file(name), only,
			func(_ decomposition.Term, s record.Samples) error { return each(s) })
		if err != nil {
			return err
		}
	}
	return nil
}

// Append adds samples to the archive.
func (f *Folder) Append(state *record.State, term decomposition.Term, samples record.Samples) (err error) {
	if f.unwritable != nil {
		return f.unwritable
	}
	if f.open == nil {
		if f.open, err = runfile.NewDraft(f.file("shard-open")); err != nil {
			return f.explain(err)
		}
	}
	return f.explain(f.open.Append(state, term, samples))
}

// Checkpoint saves a state with the samples appended so far.
func (f *Folder) Checkpoint(state *record.State) error {
	if f.unwritable != nil {
		return f.unwritable
	}
	return f.explain(f.checkpoint(state))
}

func (f *Folder) checkpoint(state *record.State) error {
	if err := f.setDamageAside(); err != nil {
		return err
	}
	next := runfile.Snapshot{State: state, Generation: max(f.current.Generation, f.highest) + 1,
		Shards: slices.Clone(f.current.Shards), Provenance: f.provenance}
	if open := f.open; open != nil {
		f.open = nil
		if err := f.publishShard(open, &next); err != nil {
			return err
		}
		if err := f.mergeShards(&next); err != nil {
			return err
		}
	}
	d, err := runfile.NewDraft(f.file(checkpointName))
	if err != nil {
		return err
	}
	defer d.Discard()
	if err := d.Save(next); err != nil {
		return err
	}
	f.keepPrevious()
	if err := d.Publish(f.file(checkpointName), true); err != nil {
		return err
	}
	f.previous, f.current, f.finished = f.current, next, false
	f.sweep(slices.Concat(f.current.Shards, f.previous.Shards, []string{checkpointName, previousName}))
	return nil
}

// keepPrevious makes the current checkpoint the previous one too. With a hard link there is never a moment
// without a checkpoint. On file systems without links it is renamed, and a crash then resumes from the previous one.
func (f *Folder) keepPrevious() {
	if _, err := os.Stat(f.file(checkpointName)); err != nil {
		return
	}
	_ = os.Remove(f.file(previousName))
	if os.Link(f.file(checkpointName), f.file(previousName)) != nil {
		_ = os.Rename(f.file(checkpointName), f.file(previousName))
	}
}

// publishShard adds a shard to a snapshot, and the snapshot to the shard.
func (f *Folder) publishShard(s *runfile.Draft, next *runfile.Snapshot) error {
	defer s.Discard()
	name := fmt.Sprintf("shard-%06d.h5", next.Generation)
	next.Shards = append(next.Shards, name)
	if err := s.Save(snapshotOfShard(*next)); err != nil {
		return err
	}
	return s.Publish(f.file(name), true)
}

// snapshotOfShard lets a run continue from a shard if both checkpoints are damaged. The sums of fields are too large to
// be stored so many times, so there it only says whose samples it holds, and has no generation to continue from.
func snapshotOfShard(s runfile.Snapshot) runfile.Snapshot {
	if len(s.Layout.Fields) == 0 {
		return s
	}
	return runfile.Snapshot{Provenance: s.Provenance, State: &record.State{
		Study: s.Study, Identity: s.Identity, Inputs: s.Inputs, Outputs: s.Outputs, Result: record.Blank(),
		Layout: estimators.NewLayout(len(s.Outputs), s.Layout.Combination),
	}}
}

// mergeShards keeps the shards few. It merges from the first one that is no
// larger than all that follow, so a sample is copied a logarithmic number of times.
func (f *Folder) mergeShards(next *runfile.Snapshot) error {
	if len(next.Shards) < mergeAt {
		return nil
	}
	first, following := len(next.Shards)-2, int64(0)
	for i, name := range slices.Backward(next.Shards) {
		info, err := os.Stat(f.file(name))
		if err != nil {
			return err
		}
		if info.Size() <= following && name != ResultName {
			first = min(first, i)
		}
		following += info.Size()
	}
	merged, err := f.merge(next.State, next.Shards[first:])
	if err != nil {
		return err
	}
	next.Shards = next.Shards[:first]
	next.Generation++
	return f.publishShard(merged, next)
}

func (f *Folder) merge(state *record.State, names []string) (*runfile.Draft, error) {
	merged, err := runfile.NewDraft(f.file("shard-merged"))
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if err := merged.CopyFrom(f.file(name), state); err != nil {
			merged.Discard()
			return nil, err
		}
	}
	return merged, nil
}

// Finish writes result.h5, with all the samples, and removes the other files. For
// a run that had ended already, it does only what a crash left undone.
func (f *Folder) Finish(state *record.State) error {
	if f.lock == nil {
		return nil // its run has ended
	}
	if !f.finished {
		if err := f.finish(state); err != nil {
			return f.explain(err)
		}
	}
	f.sweep(nil)
	_ = os.RemoveAll(f.file(runfile.EvidenceName))
	return nil
}

func (f *Folder) finish(state *record.State) (err error) {
	// Where all the samples are in the open shard, it becomes the result.
	result := f.open
	if len(f.current.Shards) > 0 {
		// The merge needs room for a second copy; a checkpoint keeps the work if there is none.
		if err := f.checkpoint(state); err != nil {
			return err
		}
	}
	if result == nil || len(f.current.Shards) > 0 {
		release, err := runfile.KeepWritersOut(f.file(ResultName))
		if err != nil {
			return err
		}
		defer release()
		if result, err = f.merge(state, f.current.Shards); err != nil {
			return err
		}
	}
	f.open = nil
	defer result.Discard()
	last := runfile.Snapshot{State: state, Generation: f.current.Generation + 1, Shards: []string{ResultName},
		Provenance: f.provenance}
	if err := result.Complete(last); err != nil {
		return err
	}
	if err := result.KeepAdditions(f.file(ResultName)); err != nil {
		return err
	}
	// Users may add to their result, which would break a seal.
	if err := result.Publish(f.file(ResultName), false); err != nil {
		return err
	}
	f.current, f.finished = last, true
	return nil
}

// sweep removes the run's working files, except those named. One that stays
// does no harm, so errors are ignored.
func (f *Folder) sweep(keep []string) {
	for _, name := range slices.Concat([]string{previousName, checkpointName}, shardNames(f.path), draftNames) {
		if !slices.Contains(keep, name) {
			_ = os.Remove(f.file(name))
		}
	}
}

// shardNames lists a folder's shards, oldest first.
func shardNames(folder string) []string {
	names, _ := fs.Glob(os.DirFS(folder), shardPattern) // the pattern is valid
	return names
}
