package changes

import (
	"context"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/stop"
	"github.com/mlmc/mlmc/solvers"
)

// stopGrace is how long a cancelled solve has to end its processes.
const stopGrace = 3 * time.Second

// repeater solves kept samples again, one at a time, with a solver that is started for
// the purpose and so reads its files as they are now.
type repeater struct {
	model  solvers.Model
	grid   decomposition.Grid
	solver caller.Caller
	// abandoned is set while a cancelled solve still holds the solver.
	abandoned bool
	// failed is when the last solve that failed ended.
	failed time.Time
}

// stopped waits out the grace of the last failure, and reports whether a stop has come that may be its cause.
func (r *repeater) stopped(ctx context.Context) bool {
	return !r.failed.IsZero() && stop.Within(ctx, stop.GraceFor(&r.model)-time.Since(r.failed))
}

func (r *repeater) close() {
	if !r.abandoned {
		r.solver.Close()
	}
}

// solve returns the outputs that a sample has now, the cause of its failure, or ErrStopped.
func (r *repeater) solve(ctx context.Context, of record.Reference, sample record.Solved) ([]record.Number, error) {
	if ctx.Err() != nil {
		return nil, ErrStopped
	}
	batch := r.batch(of, sample)
	done := make(chan error, 1)
	go func() { done <- r.solver.Call(&r.model, func(s solvers.Solver) error { return s.Solve(ctx, batch) }) }()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		select {
		case err = <-done:
		case <-time.After(stopGrace):
			r.abandoned = true
		}
	}
	if ctx.Err() != nil {
		return nil, ErrStopped
	}
	if err == nil && batch.Failed(0) {
		err = batch.Failures[0]
	}
	if err != nil {
		r.failed = time.Now()
		return nil, err
	}
	var outputs []record.Number
	for _, level := range batch.Outputs {
		for _, column := range level {
			outputs = append(outputs, record.Number(column[0]))
		}
	}
	return outputs, nil
}

// batch holds the sample as it was first solved: its inputs, its noise and its levels.
func (r *repeater) batch(of record.Reference, sample record.Solved) *solvers.Batch {
	batch := &solvers.Batch{
		Levels: r.grid.Levels(of.Term), First: sample.Index, Size: 1,
		Noise: of.Term.Stream(of.Seed, len(sample.Inputs)),
	}
	for _, input := range sample.Inputs {
		batch.Inputs = append(batch.Inputs, []float64{float64(input)})
	}
	for range batch.Levels {
		columns := make([][]float64, len(r.model.Outputs))
		for j := range columns {
			columns[j] = make([]float64, 1)
		}
		batch.Outputs = append(batch.Outputs, columns)
	}
	return batch
}
