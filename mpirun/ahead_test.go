package mpirun

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/solvers"
)

// gated calls before with the finest level of each batch, and solves the batch unless that fails.
type gated struct {
	solvers.Solver
	before func(ctx context.Context, level int) error
}

func (g gated) Solve(ctx context.Context, batch *solvers.Batch) error {
	if err := g.before(ctx, batch.Levels[0]); err != nil {
		return err
	}
	return g.Solver.Solve(ctx, batch)
}

// gatedJob needs more levels than its pilot has.
func gatedJob(before func(ctx context.Context, level int) error) Job {
	model := testmodel.New(12, 1, testmodel.Converging(1, 4, 2))
	newSolver := model.NewSolver
	model.NewSolver = func() (solvers.Solver, error) {
		solver, err := newSolver()
		return gated{solver, before}, err
	}
	return newJob(model, goal("mean", 0.15, 0))
}

func TestALevelThatNoPlanReachesNeitherFailsNorHoldsUpNorChangesARun(t *testing.T) {
	alone := t.TempDir()
	result := mustRunIn(t, alone, 1, gatedJob(func(context.Context, int) error { return nil }))
	if result.Timing.NewSamples != totalSamples(result) || len(result.Levels) < 4 {
		t.Fatalf("one worker solved %d samples for %+v", result.Timing.NewSamples, result.Levels)
	}
	for name, unneeded := range map[string]func(context.Context) error{
		"fails":      func(context.Context) error { return errors.New("the mesh does not fit") },
		"panics":     func(context.Context) error { panic("the mesh does not fit") },
		"never ends": func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
	} {
		var tried atomic.Bool
		job := gatedJob(func(ctx context.Context, level int) error {
			if level >= len(result.Levels) {
				tried.Store(true)
				return unneeded(ctx)
			}
			time.Sleep(2 * time.Millisecond)
			return nil
		})
		job.Workers = 32
		// On a busy machine a run may end before any idle worker has started on that level.
		for attempt := 0; attempt < 10 && !tried.Load(); attempt++ {
			folder := t.TempDir()
			mustRunIn(t, folder, 3, job)
			if bits(t, folder) != bits(t, alone) {
				t.Errorf("a level that %s has changed the bits", name)
			}
		}
		if !tried.Load() {
			t.Errorf("a level that %s was never tried", name)
		}
	}
}

func TestNothingIsSolvedInVainUnderABudgetOrFixedSamples(t *testing.T) {
	for name, vary := range map[string]func(*Job){
		"a budget":      func(j *Job) { j.Options.Budget = 1000 },
		"fixed samples": func(j *Job) { j.Goals[0].Tolerance, j.Options.Samples = 0, []int64{100, 20, 10} },
	} {
		job := gatedJob(func(context.Context, int) error { time.Sleep(2 * time.Millisecond); return nil })
		job.Workers = 64
		vary(&job)
		if result := mustRun(t, job); result.Timing.NewSamples != totalSamples(result) {
			t.Errorf("%s: %d were solved and %d count", name, result.Timing.NewSamples, totalSamples(result))
		}
	}
}

// The pilot's own forecast lets 4096 samples of the coarsest level start while its first one is being solved.
func TestSamplesThatRunAheadOfASlowOneReviseTheForecastsAndChangeNoBit(t *testing.T) {
	const pastThePilot = 4200
	jobWith := func(q func(testmodel.Sample) float64) Job {
		model := testmodel.Failing(testmodel.New(4, 1, q), func(batch *solvers.Batch, n int) bool {
			return (batch.First+int64(n))%500 == 40
		})
		job := newJob(model, goal("mean", 0.02, 0))
		job.Options.FinestIsExact = true
		return job
	}
	q, alone, folder := testmodel.Converging(1, 2, 1), t.TempDir(), t.TempDir()
	mustRunIn(t, alone, 1, jobWith(q))
	passed, pass := context.WithTimeout(t.Context(), time.Minute)
	defer pass()
	job := jobWith(func(s testmodel.Sample) float64 {
		time.Sleep(time.Millisecond)
		if s.Level == 0 && !s.Coarse && s.Index == 0 {
			<-passed.Done()
		} else if s.Index == pastThePilot {
			pass()
		}
		return q(s)
	})
	job.Workers = 32
	mustRunIn(t, folder, 3, job)
	if !errors.Is(passed.Err(), context.Canceled) {
		t.Error("the workers waited for the slow sample")
	}
	if bits(t, folder) != bits(t, alone) {
		t.Error("the bits have changed")
	}
}
