package mpirun

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/solvers"
)

// sleeper takes a time that depends on the sample.
type sleeper struct {
	solvers.Solver
	takes func(level int, index int64) time.Duration
	// announces is set for one that behaves as the adapters of users' programs do.
	announces bool
}

func (s sleeper) Solve(ctx context.Context, batch *solvers.Batch) error {
	if s.announces {
		batch.Starting(0, "")
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(s.takes(batch.Levels[0], batch.First)):
		return s.Solver.Solve(ctx, batch)
	}
}

// sleepingJob has samples of a second on level 0. Those of level 1 take the time fine, but for the last.
func sleepingJob(fine, last time.Duration, announces bool) Job {
	model := testmodel.New(2, 1, testmodel.Converging(1, 2, 0.2))
	newSolver := model.NewSolver
	model.NewSolver = func() (solvers.Solver, error) {
		solver, err := newSolver()
		return sleeper{solver, func(level int, index int64) time.Duration {
			switch {
			case level == 0:
				return time.Second
			case index == 4:
				return last
			}
			return fine
		}, announces}, err
	}
	job := newJob(model, goal("mean", 0, 0))
	job.Workers, job.Options.Samples = 2, []int64{2, 5}
	return job
}

func TestDeclaredCostsForetellASampleThatOutlastsTheJob(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		job, start := sleepingJob(time.Hour, time.Hour, false), time.Now()
		job.Workers, job.Model.Levels[0].Cost, job.Model.Levels[1].Cost = 6, 1, 3599
		var notes []string
		job.Notify = func(note string) {
			notes = append(notes, fmt.Sprintf("%.0f s, %s", time.Since(start).Seconds(), note))
		}
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		ctx = runner.WithLimit(ctx, func() runner.Limit { return runner.Limit{Length: 57 * time.Minute} })
		const want = "1 s, warning: a sample of level 1 will take about 1h0m0s, but the job's time limit leaves 57m0s"
		if _, err := onRanks(ctx, t, 1, job); err != nil || len(notes) != 1 || !strings.HasPrefix(notes[0], want) {
			t.Errorf("got %v and %q", err, notes)
		}
	})
}

func TestASolveThatResumesKeepsTheTimeBeforeAStop(t *testing.T) {
	for resumable, want := range map[bool]float64{false: 2, true: 2 + 2*100} {
		synctest.Test(t, func(t *testing.T) {
			job := sleepingJob(time.Hour, time.Hour, true)
			job.Model.Resumable, job.Workers, job.Options.Samples = resumable, 4, []int64{2, 2}
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Second)
			defer cancel()
			result, err := inFolder(ctx, t, t.TempDir(), 1, job)
			if got := result.Timing.CoreSeconds; err != nil || got < want || got > want+1 {
				t.Errorf("resumable = %v: got %v core seconds and %v, want %v", resumable, got, err, want)
			}
		})
	}
}

func TestAChainOfAllocationsEndsOnlyWhereASolveOutlastsThem(t *testing.T) {
	const length = 100 * time.Second
	for name, c := range map[string]struct {
		fine, last time.Duration
		// Each command starts late in its allocation, and is stopped early.
		late, early                  time.Duration
		resumable, deadline, inBatch bool
		// With busy, a worker is left for level 0, which has samples for many allocations.
		busy bool
		// The chain has a letter for each command: interrupted, failed or completed.
		chain, says string
	}{
		"too long":     {fine: 2 * length, chain: "f", says: "a sample of level 1 did not end in 1m40s"},
		"others go on": {fine: 2 * length, busy: true, chain: "f", says: "a sample of level 1 did not end in 1m40s"},
		"all go on":    {fine: length * 6 / 10, busy: true, chain: "iiii"},
		"just fits":    {fine: length * 97 / 100, chain: "iic"},
		"one hangs":    {fine: time.Second, last: time.Hour, chain: "iif", says: "others took 1s, so if it hangs"},
		"resumable":    {fine: 2 * length, resumable: true, chain: "iiii"},
		"preempted":    {fine: 2 * length, early: time.Second, chain: "iiii"},
		"late":         {fine: length * 3 / 4, late: length / 2, chain: "if", says: "did not end in 50s"},
		"remnant":      {fine: length / 2, late: length * 9 / 10, chain: "iiii", says: "did not end in 10s"},
		"deadline":     {fine: 2 * length, deadline: true, chain: "iiii", says: "all that --time-limit left"},
		"in PBS":       {fine: 2 * length, deadline: true, inBatch: true, chain: "if", says: "resumable = true"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("SLURM_JOB_ID", "")
			t.Setenv("PBS_JOBID", map[bool]string{true: "7.server"}[c.inBatch])
			job, folder := sleepingJob(c.fine, cmp.Or(c.last, c.fine), c.busy), t.TempDir()
			job.Model.Resumable = c.resumable
			if c.busy {
				job.Workers, job.Options.Samples = 6, []int64{3000, 5}
				job.Model.Levels[0].Cost, job.Model.Levels[1].Cost = 1, 50
			}
			var chain, said string
			job.Notify = func(note string) { said += note + "\n" }
			synctest.Test(t, func(t *testing.T) {
				for len(chain) < 4 && strings.Trim(chain, "i") == "" {
					ctx, end := t.Context(), time.Now().Add(length-c.late)
					if c.deadline {
						job.Deadline = end
					} else {
						var cancel context.CancelFunc
						ctx, cancel = context.WithDeadline(ctx, end.Add(-c.early))
						defer cancel()
						limit := runner.Limit{Length: length, Stop: end}
						ctx = runner.WithLimit(ctx, func() runner.Limit { return limit })
					}
					result, err := inFolder(ctx, t, folder, 1, job)
					chain, said = chain+string(result.Status[0]), said+fmt.Sprintln(err)
				}
			})
			silent := !strings.Contains(said, "sample of")
			if chain != c.chain || !strings.Contains(said, c.says) || silent != (c.says == "") {
				t.Errorf("the chain is %q, and said\n%s", chain, said)
			}
		})
	}
}
