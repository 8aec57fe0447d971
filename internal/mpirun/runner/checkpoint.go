package runner

import (
	"cmp"
	"context"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/record"
)

// CheckpointDue reports whether the checkpoint interval has passed, and no wager is open.
func (r *Runner) CheckpointDue() bool {
	interval := r.config.CheckpointInterval
	return !r.wagering() && interval > 0 && time.Since(r.checkpointed) >= max(interval, r.leastInterval)
}

// Checkpoint saves a snapshot of the work, unless the solver has changed. After an error the work must stop.
func (r *Runner) Checkpoint(ctx context.Context) error {
	_, err := r.checkpoint(ctx)
	return err
}

func (r *Runner) checkpoint(ctx context.Context) (*record.State, error) {
	if err := r.Watch(ctx); err != nil {
		return nil, err
	}
	state, err := r.snapshot(ctx)
	if err == nil {
		err = r.save(state)
	}
	r.Spoil(err)
	return state, err
}

// Watch judges the edits of the solver's files since the last call. It returns the reason, if there is one, why the
// state must not be saved. The work must then stop.
func (r *Runner) Watch(ctx context.Context) error {
	if r.unsafe == nil {
		r.unsafe = r.Guard.Watch(ctx, r.samples())
		r.mixed = failure(r.unsafe) != nil
	}
	return r.unsafe
}

// Spoil records an error, if not nil, after which the state no longer matches the store. No more is saved.
func (r *Runner) Spoil(err error) { r.unsafe = cmp.Or(r.unsafe, err) }

// Spoiled reports whether the state must not be saved.
func (r *Runner) Spoiled() bool { return r.unsafe != nil }

func (r *Runner) samples() changes.Samples {
	samples := r.work.Samples()
	samples.WallSeconds = r.TotalWallSeconds()
	return samples
}

func (r *Runner) snapshot(ctx context.Context) (*record.State, error) {
	state, err := r.work.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	r.label(state)
	r.setWallTime(&state.Result.Timing)
	return state, nil
}

// label records which study and which solver a state belongs to.
func (r *Runner) label(state *record.State) {
	state.Study, state.Identity = r.config.Study, r.identity
	state.StalledSeconds = r.stalled.Seconds()
	r.Guard.Record(state)
}

func (r *Runner) save(state *record.State) error {
	// The sums of fields may take seconds to write. So many times as long then passes before the next checkpoint.
	const sampling = 60
	began := time.Now()
	err := r.config.Store.Checkpoint(state)
	if state.Layout != nil && len(state.Layout.Fields) > 0 {
		r.leastInterval = sampling * time.Since(began)
	}
	r.checkpointed, r.storeEnded = time.Now(), false
	return err
}

func (r *Runner) finish(state *record.State) error {
	// A store keeps its old result until it has been given a checkpoint.
	if r.storeEnded {
		if err := r.save(state); err != nil {
			return err
		}
	}
	return r.config.Store.Finish(state)
}
