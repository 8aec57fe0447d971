package runner

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/mlmc/mlmc/internal/record"
)

const (
	// Tick is the interval between progress reports. Work should notice a stop about as quickly.
	Tick = 50 * time.Millisecond
	// leastTime is what work gets however near its deadline is, so that repeating a command makes headway.
	leastTime = 50 * time.Millisecond
)

// TickFor is the Tick of some workers. To add up the progress of a hundred thousand takes milliseconds.
func TickFor(workers int) time.Duration { return max(Tick, time.Duration(workers)*10*time.Microsecond) }

// Signals returns a context that is done after a signal that asks for a stop. The handlers stay for the life of the
// process, so that a second signal cannot cut a checkpoint short.
func Signals() context.Context {
	signals := []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGUSR1}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	received := make(chan os.Signal, 1)
	signal.Notify(received, signals...)
	go func() {
		var cause error
		if <-received == syscall.SIGUSR1 {
			cause = errWarned
		}
		cancel(cause)
	}()
	return ctx
}

// errWarned is the cause of a stop by SIGUSR1, with which a batch system announces its limit.
var errWarned = fmt.Errorf("%w by SIGUSR1", context.Canceled)

// clock keeps the times of one command.
type clock struct {
	// began is when the setup ended.
	started, began, checkpointed, reported time.Time
	// leastInterval is that between checkpoints, where they are slow.
	leastInterval time.Duration
	// workers are those of the last report.
	workers int
	// earlierSeconds is the wall time of the run's earlier commands.
	earlierSeconds float64
}

// WallSeconds is the time since the command started.
func (c *clock) WallSeconds() float64 { return time.Since(c.started).Seconds() }

// TotalWallSeconds adds the time of the run's earlier commands.
func (c *clock) TotalWallSeconds() float64 { return c.earlierSeconds + c.WallSeconds() }

func (c *clock) setWallTime(t *record.Timing) {
	t.WallSeconds = c.WallSeconds()
	t.TotalWallSeconds = c.earlierSeconds + t.WallSeconds
	t.Busy = 0
	if t.WallSeconds > 0 {
		t.Busy = t.BusySeconds() / (t.WallSeconds * float64(max(t.Workers, 1)))
	}
}

// Report shows the work's progress.
func (r *Runner) Report() {
	r.reported = time.Now()
	if r.config.Observe != nil {
		result, progress := r.work.Progress()
		r.workers = result.Timing.Workers
		r.setWallTime(&result.Timing)
		r.Guard.Annotate(result)
		r.config.Observe(result, progress)
	}
}

// ReportIfDue calls Report at most once in each Tick.
func (r *Runner) ReportIfDue() {
	if time.Since(r.reported) >= TickFor(r.workers) {
		r.Report()
	}
}

// Poll reports progress and watches the solver's files, each where it is due. After an error the work must stop.
func (r *Runner) Poll(ctx context.Context) error {
	r.ReportIfDue()
	if !r.Guard.Due() {
		return nil
	}
	return r.Watch(ctx)
}
