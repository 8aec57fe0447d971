package filter

import (
	"context"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// forecastModel is the model whose samples show a change of a filter's solver. A particle cannot be
// solved again once it has been updated, so these are forecasts of particles that serve nothing else.
func forecastModel(job *mpirun.Job, start float64) solvers.Model {
	model := job.Model
	model.Inputs = []random.Variable{{Name: "time"}}
	model.Outputs = append(slices.Clip(model.Outputs), "the state's mean magnitude")
	model.NewSolver = func() (solvers.Solver, error) { return &forecaster{thread{model: &job.Model}, start}, nil }
	return model
}

// forecaster solves one sample on one level: a particle, from the start to the time that is
// its input.
type forecaster struct {
	thread thread
	start  float64
}

func (f *forecaster) Solve(ctx context.Context, batch *solvers.Batch) error {
	t, to, outputs := &f.thread, batch.Inputs[0][0], batch.Outputs[0]
	b := t.aim(batch.Levels[0], batch.First, 1, nil)
	if err := t.start(ctx, batch.Noise, f.start); err != nil {
		return err
	}
	if err := t.advance(ctx, dynamics.Noise(batch.Noise, 1), f.start, to); err != nil {
		return err
	}
	if err := t.observe(ctx, to, nil); err != nil {
		return err
	}
	for j, column := range b.Outputs[0] {
		outputs[j][0] = column[0]
	}
	var sum float64
	for _, x := range b.States[0] {
		sum += math.Abs(x)
	}
	outputs[len(outputs)-1][0] = sum / float64(len(b.States[0]))
	return nil
}

func (f *forecaster) Close() error {
	f.thread.solver.Close()
	return nil
}

// Samples has none, since the guard itself keeps the forecasts.
func (l *leader) Samples() changes.Samples { return changes.Samples{} }

// keepForecasts gives the guard a sample of each of the plan's levels, at the first
// observation time after the start.
func (l *leader) keepForecasts(ctx context.Context) {
	times, plan := l.observations.Times, &l.saved.Plan
	n := slices.IndexFunc(times, func(t float64) bool { return t > l.problem.Start })
	if l.job.Store == nil || len(times) == 0 {
		return
	}
	for term := range plan.Particles {
		of := decomposition.Term{Role: decomposition.Plain, Level: plan.First + term}
		l.runner.Guard.Keep(ctx, of, l.job.Seed, []record.Number{record.Number(times[max(n, 0)])})
	}
}
