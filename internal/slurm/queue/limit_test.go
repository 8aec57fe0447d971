package queue

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

func TestRunStopsAMarginBeforeTheLimit(t *testing.T) {
	const hour, never = time.Hour, 100 * time.Hour
	for _, c := range []struct {
		situation string
		// The limit changes from first to later after ten minutes; 0 is none.
		first, later, margin, want time.Duration
		hangs                      bool
	}{
		{"two minutes", 2 * time.Minute, 0, 0, 105 * time.Second, false},
		{"two days", 48 * hour, 48 * hour, 0, 48*hour - 10*time.Minute, false},
		{"own margin", hour, hour, 20 * time.Minute, 40 * time.Minute, false},
		{"margin beyond the limit", hour, hour, 2 * hour, 57 * time.Minute, false},
		{"extended", hour, 2 * hour, 0, 114 * time.Minute, false},
		{"shortened", 48 * hour, hour, 0, 57 * time.Minute, false},
		{"limited later", 0, hour, 0, 57 * time.Minute, false},
		{"lifted", hour, 0, 0, never, false},
		{"squeue hangs", hour, 0, 0, 57 * time.Minute, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			ctx, cancel := context.WithTimeout(t.Context(), never)
			defer cancel()
			reached := awaitLimit(ctx, Job{}, c.margin, func(ctx context.Context) Job {
				job, limit := Job{State: Running, Start: start}, c.first
				if time.Since(start) > 10*time.Minute {
					limit = c.later
					if c.hangs {
						<-ctx.Done()
						return Job{State: Unknown}
					}
				}
				if limit > 0 {
					job.End = start.Add(limit)
				}
				return job
			})
			if late := time.Since(start) - c.want; reached != (c.want != never) || late < 0 || late > shortestWait {
				t.Errorf("%s: %v after %v on the simulated clock, want %v",
					c.situation, reached, time.Since(start), c.want)
			}
		})
	}
}

func TestLimitFromTheEnvironment(t *testing.T) {
	t.Setenv("SLURM_JOB_ID", "7")
	t.Setenv("SLURM_JOB_START_TIME", fmt.Sprint(time.Now().Unix()-3600))
	t.Setenv("SLURM_JOB_END_TIME", fmt.Sprint(time.Now().Unix()+60))
	testenv.FakeCommands(t, map[string]string{"squeue": "echo 'error: Invalid job id specified' >&2; exit 1"})
	if AwaitLimit(t.Context(), 0) {
		t.Error("a job that is gone stops the run")
	}
	testenv.FakeCommands(t, map[string]string{"squeue": "exec sleep 600"})
	if !AwaitLimit(t.Context(), 0) {
		t.Error("no stop while squeue hangs")
	}
	t.Setenv("PATH", t.TempDir())
	if !AwaitLimit(t.Context(), 0) {
		t.Error("no stop without squeue")
	}
	t.Setenv("SLURM_JOB_ID", "")
	if AwaitLimit(t.Context(), 0) {
		t.Error("a stop outside any job")
	}
}
