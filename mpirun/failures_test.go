package mpirun

import (
	"context"
	"errors"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/solvers"
)

// skippingJob outputs the index. Every period-th sample fails, on the coarse
// solve where there is one.
func skippingJob(batch, maxCall int, period int64) Job {
	model := testmodel.New(2, batch, func(s sample) float64 {
		if s.Index%period == 1 && s.Level == 0 {
			return math.NaN()
		}
		return float64(s.Index * int64(s.Level+1))
	})
	model.SkipFailures, model.MaxFailureRate = true, 0.2
	model.Levels[0].MaxCall, model.Levels[1].MaxCall = maxCall, maxCall
	job := newJob(model, goal("mean", 0, 0))
	job.Options.Samples = []int64{3000, 100}
	return job
}

func TestSkippingDropsThePairAndRecordsIt(t *testing.T) {
	for _, batch := range []int{1, 16} {
		var want string
		for _, c := range []struct{ ranks, maxCall int }{{1, 0}, {1, 100}, {5, 0}, {3, 1000}} {
			folder := t.TempDir()
			result := mustRunIn(t, folder, c.ranks, skippingJob(batch, c.maxCall, 10))
			expect(t, result, decomposition.Completed, "samples_skipped")
			// The mean of 0..N-1 without 1, 11, 21... is (N-1)/2 + 3.5/9.
			value := float64(result.Estimates[0].Value)
			if l := result.Levels; l[0].Samples != 2700 || l[0].Failed != 300 || l[1].Failed != 10 ||
				math.Abs(value-(1499.5+49.5+7.0/9)) > 1e-9 || result.Work != 3300 {
				t.Fatalf("%+v: got %+v", c, result)
			}
			got := bits(t, folder)
			if want == "" {
				want = got
			} else if got != want {
				t.Errorf("batch %d, %+v: other bits", batch, c)
			}
			saved := openFolder(t, folder)
			term := saved.Saved().Terms[1]
			if f := term.Failures; len(f) != 10 || f[9].Index != 91 || f[9].Reason != "it gave q = NaN on level 0" ||
				term.Head.Fine[0][1] != 4 {
				t.Errorf("failures %+v", f)
			}
			if err := saved.Close(); err != nil {
				t.Fatal(err)
			}
		}
		if !strings.Contains(want, `"Index":[0,2,3,4,5,6,7,8,9,10,12,`) {
			t.Error("the archive has no gaps")
		}
	}
}

func TestTooManyFailuresStopTheRunUntilItIsMended(t *testing.T) {
	folder := t.TempDir()
	for range 2 {
		result, err := inFolder(t.Context(), t, folder, 1, skippingJob(1, 0, 2))
		if err == nil || !strings.Contains(err.Error(), "above max_failure_rate = 0.2") ||
			result.Status != record.Failed {
			t.Fatalf("got %v", err)
		}
	}
	expect(t, mustRunIn(t, folder, 2, skippingJob(1, 0, 10)), decomposition.Completed, "samples_skipped")
}

func TestSkippedSamplesAreReplacedToMeetATolerance(t *testing.T) {
	q := testmodel.Converging(1, 2, 0.2)
	model := testmodel.New(12, 1, func(s sample) float64 {
		if s.Own > 0.5 || s.Index < 5 {
			return math.NaN()
		}
		return q(s)
	})
	model.SkipFailures, model.MaxFailureRate = true, 1
	job := newJob(model, goal("variance", 0.05, 0))
	result := mustRun(t, job)
	expect(t, result, converged, "samples_skipped")
	if math.Abs(float64(result.Estimates[0].Value-1)) > 0.2 {
		t.Errorf("got %+v", result.Estimates[0])
	}
	for _, job.Options.Budget = range []float64{4, 30, 500} {
		if result := mustRun(t, job); float64(result.Work) > job.Options.Budget || result.Status != notConverged {
			t.Errorf("%s with %v of %v", result.Status, result.Work, job.Options.Budget)
		}
	}
}

func TestCostsAreMeasuredWhereNoneIsDeclared(t *testing.T) {
	job := newJob(testmodel.New(12, 64, testmodel.Converging(1, 2, 0.2)), goal("mean", 0.01, 0))
	for l := range job.Model.Levels {
		job.Model.Levels[l].Cost = 0
	}
	result := mustRun(t, job)
	expect(t, result, converged, "measured_costs")
	if math.Abs(float64(result.Work)/result.Timing.CoreSeconds-1) > 1e-6 {
		t.Errorf("a work of %v in %v seconds", result.Work, result.Timing.CoreSeconds)
	}
}

type counting struct{ now, most *atomic.Int64 }

func (c counting) Solve(_ context.Context, batch *solvers.Batch) error {
	cpus := int64(1 + batch.Levels[0]*(coreLimit()-1))
	if now := c.now.Add(cpus); now > c.most.Load() {
		c.most.Store(now)
	}
	time.Sleep(time.Millisecond)
	c.now.Add(-cpus)
	return nil
}

func TestParallelSolvesKeepWithinTheCores(t *testing.T) {
	var now, most atomic.Int64
	job := newJob(testmodel.New(2, 1, nil), goal("mean", 0, 0))
	job.Model.NewSolver = func() (solvers.Solver, error) { return counting{&now, &most}, nil }
	job.Model.Levels[1].CPUs, job.Options.Samples, job.Workers = coreLimit(), []int64{100, 30}, 3
	if _, err := onRanks(t.Context(), t, 4, job); err != nil || most.Load() != int64(coreLimit()) {
		t.Errorf("%v, with up to %d of %d cores in use", err, most.Load(), coreLimit())
	}
	job.Model.Levels[1].CPUs++
	if _, err := onRanks(t.Context(), t, 2, job); !errors.Is(err, ErrRefused) {
		t.Errorf("a solve wider than the node: %v", err)
	}
}
