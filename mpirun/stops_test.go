package mpirun

import (
	"context"
	"fmt"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/stop"
	"github.com/mlmc/mlmc/internal/test/testmodel"
)

// outsideJob stands for a solver in other processes, on a simulated clock. A tenth of its samples fail, and all do once
// broken is closed.
func outsideJob(solve time.Duration, broken <-chan struct{}) Job {
	q := testmodel.Converging(2, 2, 0.2)
	model := testmodel.New(6, 1, func(s sample) float64 {
		select {
		case <-broken:
			time.Sleep(solve)
			return math.NaN()
		case <-time.After(solve):
		}
		if s.Index%10 == 7 {
			return math.NaN()
		}
		return q(s)
	})
	model.Queued, model.SkipFailures, model.MaxFailureRate = true, true, 0.3
	job := newJob(model, goal("mean", 0.08, 0))
	job.Workers = 2
	return job
}

func TestAStopThatReachesTheSolverFirstDropsNoSample(t *testing.T) {
	whole := t.TempDir()
	quick := outsideJob(0, nil)
	quick.Model.Queued = false
	mustRunIn(t, whole, 1, quick)
	want := bits(t, whole)
	// The stop falls in the pilot, at the ends of plans, within wagers and after them.
	for i, c := range []struct{ solve, at time.Duration }{
		{10 * time.Millisecond, 0}, {10 * time.Millisecond, 300 * time.Millisecond},
		{10 * time.Millisecond, 900 * time.Millisecond}, {100 * time.Millisecond, 2 * time.Second},
		{100 * time.Millisecond, 7 * time.Second}, {time.Second, 20 * time.Second}, {time.Second, 70 * time.Second},
	} {
		folder := t.TempDir()
		synctest.Test(t, func(t *testing.T) {
			broken := make(chan struct{})
			time.AfterFunc(c.at, func() { close(broken) })
			ctx, cancel := context.WithTimeout(t.Context(), c.at+stop.Grace()*9/10)
			defer cancel()
			job := outsideJob(c.solve, broken)
			job.CheckpointInterval = time.Duration(i%2) * 2 * time.Second
			result, err := inFolder(ctx, t, folder, 1, job)
			if err != nil || result.Status != record.Interrupted {
				t.Fatalf("%+v: %v, and %+v", c, err, result)
			}
			for _, l := range result.Levels {
				if l.Failed > (l.Samples+l.Failed+2)/10 {
					t.Errorf("%+v: it reports %+v", c, l)
				}
			}
		})
		mustRunIn(t, folder, 1, quick)
		if bits(t, folder) != want {
			t.Errorf("%+v: other bits", c)
		}
	}
}

func TestFailuresDelayARunByFewGraces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var took [2]time.Duration
		var results [2]string
		for i := range took {
			job := outsideJob(10*time.Millisecond, nil)
			job.Model.Queued = i > 0
			start := time.Now()
			result := mustRun(t, job)
			took[i], results[i] = time.Since(start), fmt.Sprint(result.Iterations, result.Estimates[0].Value)
		}
		if took[1] > took[0]+2*stop.Grace() || results[0] != results[1] {
			t.Errorf("it took %v on the simulated clock, and gave %v", took, results)
		}
	})
}

func TestCommandsShorterThanTheGraceGetPastFailures(t *testing.T) {
	folder := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		for range 20 {
			job := outsideJob(10*time.Millisecond, nil)
			job.Deadline = time.Now().Add(stop.Grace() / 6)
			if result, err := inFolder(t.Context(), t, folder, 1, job); err != nil {
				t.Fatal(err)
			} else if result.Ended() {
				return
			}
		}
		t.Error("the run does not end")
	})
}
