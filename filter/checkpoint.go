package filter

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// restore hands a saved ensemble out to the ranks, a piece at a time.
func (l *leader) restore(ctx context.Context) error {
	s := l.saved
	read := s.Particles
	s.Particles = func(each func(term int, rows []float64) error) error { return l.collect(ctx, each) }
	if s.Plan.Particles == nil {
		return nil
	}
	if _, err := l.command(ctx, order{action: adopt, plan: s.Plan, reached: s.Reached}); err != nil {
		return err
	}
	l.planned, l.stepsBefore = time.Now(), len(s.Steps)
	next := make([]int64, len(s.Plan.Particles))
	err := read(func(term int, rows []float64) error {
		o := order{action: scatter, term: term, first: next[term], count: int64(len(rows) / s.Plan.Width(term)), rows: rows}
		next[term] += o.count
		_, err := l.command(ctx, o)
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot read the saved particles: %w; copy the run again from where it was written, or choose another folder", err)
	}
	return nil
}

// collect passes on the particles of all ranks, a piece at a time.
func (l *leader) collect(ctx context.Context, each func(term int, rows []float64) error) error {
	const pieceValues = 1 << 18
	for term, particles := range slices.Backward(l.plan.Particles) {
		piece := int64(max(1, pieceValues/l.plan.Width(term)))
		for first := int64(0); first < particles*int64(l.plan.Ensembles); first += piece {
			a, err := l.command(ctx, order{action: gather, term: term, first: first, count: piece})
			if err == nil {
				err = each(term, a.rows)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// unsavable is a failure to save or a change of the solver, after which saving is not tried.
type unsavable struct{ error }

func (u unsavable) Unwrap() error { return u.error }

func (l *leader) saveIfDue(ctx context.Context) error {
	if l.guard.Due() {
		if err := l.watch(ctx); err != nil {
			return err
		}
	}
	if interval := l.job.CheckpointInterval; l.job.Store == nil || interval == 0 || time.Since(l.checkpointed) < interval {
		return nil
	}
	return l.save(ctx, record.Running)
}

// save brings the result up to date, and writes a checkpoint with a status, or with none
// the end of the run.
func (l *leader) save(ctx context.Context, status decomposition.Status) error {
	if err := l.watch(ctx); err != nil {
		return err
	}
	a, err := l.command(ctx, order{action: survey})
	if err != nil {
		return err
	}
	l.saved.Reached, l.saved.Times, l.saved.Observed = a.reached, l.observations.Times, l.observations.Values
	result := l.result(status)
	result.Error, result.Timing = l.state.Result.Error, l.timing(a.microseconds)
	l.state.Result, l.state.Phase = result, l.phase()
	l.guard.Record(l.state)
	switch store := l.job.Store; {
	case store == nil:
	case status != "":
		err = store.Checkpoint(l.state)
	case store.Saved() != nil && store.Saved().Result.Ended():
		// A store takes its run to be finished until there is a checkpoint.
		if err = store.Checkpoint(l.state); err == nil {
			err = store.Finish(l.state)
		}
	default:
		err = store.Finish(l.state)
	}
	if l.checkpointed = time.Now(); err != nil {
		return unsavable{err}
	}
	return nil
}
