// Package optimize finds the design that is best under uncertainty, or a Pareto front.
//
// Each generation is one job of the run loop, whose candidates are its designs. So their
// samples are spread over all the ranks, and a checkpoint may fall within a generation.
//
// A program needs only [Run], with the Problem of a parsed study. It reads the result's Optimization.
package optimize

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/optimize/internal/evolution"
)

// Run runs or continues an optimisation, as mpirun.Run does a job. The job's first goals
// are those of the problem.
func Run(ctx context.Context, comm mpi.Comm, job mpirun.Job, problem *search.Problem) (*record.Result, error) {
	if comm == nil {
		return mpirun.Run(ctx, comm, job) // which refuses
	}
	solvers := &pool{newSolver: job.Model.NewSolver}
	defer solvers.close()
	// The model is checked and its files are read once, and not for every generation.
	each := job
	each.Model.NewSolver, each.Model.Check, each.Model.Sources = solvers.lend, nil, nil
	o := &optimizer{Problem: problem, comm: comm, orders: runner.NewOrders[order](comm), job: each}
	if comm.Rank() == 0 {
		result, err := o.lead(ctx, job)
		return result, o.orders.Close(err)
	}
	if job.Model.Sources != nil {
		job.Model.Sources()
	}
	return nil, o.orders.Follow(func(next order) error {
		_, err := mpirun.Run(ctx, comm, next.job(each, problem))
		return err
	})
}

// lead is the part of rank 0. It takes the job as the caller gave it.
func (o *optimizer) lead(ctx context.Context, job mpirun.Job) (_ *record.Result, err error) {
	if err := validate(job, o.Problem); err != nil {
		return nil, runner.Refuse(err)
	}
	if o.space, err = evolution.NewSpace(o.Problem, job.Seed); err != nil {
		return nil, runner.Refuse(err)
	}
	solver := changes.Config{
		Model: job.Model, Grid: job.Options.Grid, Accept: job.AcceptChanges, Deadline: job.Deadline, Notify: job.Notify,
	}
	return runner.Run(ctx, runner.Config{
		Solver: solver, Study: job.Study, Store: job.Store, CheckpointInterval: job.CheckpointInterval,
		Observe: job.Observe,
	}, o)
}

// order is all that the other ranks need to know of an evaluation.
type order struct {
	Designs       [][]float64
	Seed          uint64
	Deterministic bool
	// Coarse asks for the coarsest level alone.
	Coarse bool
}

// digest identifies an evaluation in a checkpoint. Stored searches hold it, so a new field
// of an order may enter it only where that is not at its zero value.
func (o order) digest(goals []string) string {
	designs, _ := json.Marshal(o.Designs) // plain data, all of it finite
	text := fmt.Appendf(nil, `{"Designs":%s,"Seed":%d,"Deterministic":%t}%v`, designs, o.Seed, o.Deterministic, goals)
	if o.Coarse {
		text = append(text, " coarse"...)
	}
	return fmt.Sprintf("%x", sha256.Sum256(text))
}

// job makes the designs the candidates of a study.
func (o order) job(job mpirun.Job, problem *search.Problem) mpirun.Job {
	job.Seed, job.ArchiveSamples = o.Seed, 0
	inputs := job.Model.Inputs
	centre := medians(job)
	for _, design := range o.Designs {
		job.Candidates = append(job.Candidates, func(columns [][]float64) {
			for i := 0; i < len(columns) && o.Deterministic; i++ {
				fill(columns[i], centre[i])
			}
			for k, v := range problem.Variables {
				if lower, upper := inputs[v.Input].Distribution.Support(); lower == upper {
					fill(columns[v.Input], design[k])
					continue
				}
				// An uncertain variable's distribution moves with the design.
				for n := range columns[v.Input] {
					columns[v.Input][n] += design[k] - v.Start
				}
			}
		})
	}
	own := job.Options
	if o.Coarse {
		job.Model.Levels = job.Model.Levels[:1]
		job.Options = decomposition.Options{
			Sampling: own.Sampling, Strata: own.Strata, Confidence: own.Confidence, FinestIsExact: true,
			Samples: own.Samples[:min(1, len(own.Samples))], Pilot: own.Pilot[:min(1, len(own.Pilot))],
		}
	} else if o.Deterministic {
		job.Model.Levels = job.Model.Levels[:own.Grid.Diagonal(problem.DeterministicLevel)+1]
	}
	if o.Deterministic {
		job.Options = decomposition.Options{
			Estimator: decomposition.SingleLevel, Samples: []int64{1}, Confidence: job.Options.Confidence,
		}
		job.Goals = slices.Clone(job.Goals)
		mean, _ := estimators.Named("mean")
		for g, goal := range job.Goals {
			job.Goals[g] = decomposition.Goal{Statistic: oneSolve{mean}, Output: goal.Output}
		}
	}
	return job
}

func medians(job mpirun.Job) []float64 {
	values := slices.Repeat([]float64{0.5}, len(job.Model.Inputs))
	for i, input := range job.Model.Inputs {
		input.Distribution.Quantiles(values[i : i+1])
	}
	return values
}

func fill(column []float64, value float64) {
	for n := range column {
		column[n] = value
	}
}

// oneSolve is a mean that needs no error.
type oneSolve struct{ estimators.Statistic }

func (s oneSolve) Describe() estimators.Description {
	d := s.Statistic.Describe()
	d.MinSamples = 1
	return d
}
