package filter

import (
	"context"
	"fmt"
	"slices"
	"time"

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
	if _, err := l.command(ctx, order{Action: adopt, Plan: s.Plan, Reached: s.Reached}); err != nil {
		return err
	}
	l.planned, l.stepsBefore = time.Now(), l.stepsDone()
	next := make([]int64, len(s.Plan.Particles))
	err := read(func(term int, rows []float64) error {
		count := int64(len(rows) / s.Plan.Width(term))
		_, err := l.command(ctx, order{Action: scatter, Term: term, First: next[term], Count: count, Rows: rows})
		next[term] += count
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot read the saved particles: %w; copy the run again from where it was written, "+
			"or choose another folder", err)
	}
	return nil
}

// collect passes on the particles of all ranks, a piece at a time.
func (l *leader) collect(ctx context.Context, each func(term int, rows []float64) error) error {
	const pieceValues = 1 << 18 // 2 MiB, so that rank 0 never holds the whole ensemble
	for term, particles := range slices.Backward(l.plan.Particles) {
		piece := int64(max(1, pieceValues/l.plan.Width(term)))
		for i, end := range l.cohorts[1:] {
			for first, last := particles*int64(l.cohorts[i]), particles*int64(end); first < last; first += piece {
				a, err := l.command(ctx, order{Action: gather, Term: term, First: first, Count: min(piece, last-first)})
				if err == nil {
					err = each(term, a.rows)
				}
				if err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// poll is called between observation times, where a checkpoint is possible.
func (l *leader) poll(ctx context.Context) error {
	l.fraction, l.moved = 0, time.Now()
	if err := l.runner.Poll(ctx); err != nil || !l.runner.CheckpointDue() {
		return err
	}
	return l.runner.Checkpoint(ctx)
}

func (l *leader) Snapshot(ctx context.Context) (*record.State, error) {
	a, err := l.command(ctx, order{Action: status})
	if err != nil {
		return nil, err
	}
	l.saved.Reached, l.saved.Times, l.saved.Observed = a.reached, l.observations.Times, l.observations.Values
	l.state.Result, l.state.Phase = l.result(), l.phase()
	l.state.Result.Timing = l.timing(a.microseconds)
	return l.state, nil
}
