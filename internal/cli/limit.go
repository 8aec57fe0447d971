package cli

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/slurm/queue"
	"github.com/mlmc/mlmc/io/study"
)

// withinJob returns a context that also ends shortly before the time limit of the Slurm job around this process, and
// that tells the run of the limit. Only rank 0 watches, to spare Slurm's controller.
func (a *app) withinJob(ctx context.Context, flags *runFlags, s *study.Study) (context.Context, context.CancelFunc) {
	ctx, stop := context.WithCancel(ctx)
	// A check foresees for the job that the study asks for.
	var planned time.Duration
	if limit := s.Slurm.Time; flags.pilotOnly && limit > 0 {
		limit = (limit + time.Minute - 1).Truncate(time.Minute)
		planned = limit - queue.MarginFor(limit, s.Slurm.Margin)
	}
	var current atomic.Pointer[runner.Limit]
	current.Store(&runner.Limit{Length: planned})
	tell := func(start, end time.Time) {
		if planned == 0 {
			current.Store(&runner.Limit{Length: end.Sub(start), Stop: end})
		}
	}
	go func() {
		if queue.WatchLimit(ctx, s.Slurm.Margin, tell) {
			fmt.Fprintln(a.stderr, "mlmc: the job's time limit is near")
			stop()
		}
	}()
	return runner.WithLimit(ctx, func() runner.Limit { return *current.Load() }), stop
}
