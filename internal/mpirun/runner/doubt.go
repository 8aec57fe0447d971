package runner

import (
	"context"
	"errors"
	"time"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/stop"
)

// A wager lasts up to this many graces. That bounds both what a stop loses and the share of time spent waiting.
const longestWager = 10

// doubt follows the failures that a stop may yet explain.
//
// Work keeps them out of its state for a grace. Where it has nothing else to do, it may wager instead that no stop
// comes: it counts them at once, and nothing is saved until their grace has passed. If a stop does come, the checkpoint
// from before the wager stands.
type doubt struct {
	grace time.Duration
	// The state may not be saved before settled, and the wager takes no more failures after closes.
	settled, closes time.Time
	// before is the result of the checkpoint that stands.
	before record.Result
}

// Grace is how long after a failure a stop may still prove to be its cause.
func (d *doubt) Grace() time.Duration { return d.grace }

// wagering reports whether a wager is open. One that a stop has met stays so.
func (r *Runner) wagering() bool {
	if !r.settled.IsZero() && !time.Now().Before(r.settled) && !r.Stopped() {
		r.settled = time.Time{}
	}
	return !r.settled.IsZero()
}

// MayWager reports whether Wager may be called while the work goes on.
func (r *Runner) MayWager() bool { return !r.wagering() || time.Now().Before(r.closes) }

// Wager lets the work count failures whose grace lasts until some time. It may write a checkpoint, so it is called at a
// safe point. After an error the work must stop without counting them.
func (r *Runner) Wager(ctx context.Context, until time.Time) error {
	if !r.wagering() {
		state, err := r.checkpoint(ctx)
		if err != nil {
			return err
		}
		r.before = state.Result
		record.CloneLevels(&r.before)
		// However short the commands are, each keeps a good part of its work.
		length := min(max(time.Since(r.started), r.grace), longestWager*r.grace)
		if interval := r.config.CheckpointInterval; interval > 0 {
			length = min(length, interval)
		}
		r.closes = time.Now().Add(length)
	}
	if until.After(r.settled) {
		r.settled = until
	}
	return nil
}

// Stop passes on a signal that another rank has received.
func (r *Runner) Stop() { r.signal() }

// Stopped reports whether the command has been told to stop. The deadline does not count, since it signals no solver.
func (r *Runner) Stopped() bool { return r.signalled.Err() != nil }

// settle waits until the wager is won, and until the error of Do, which it returns, is known to be no stop's doing.
// It reports whether the state may be saved.
func (r *Runner) settle(cause error) (won bool, _ error) {
	wait := time.Until(r.settled)
	// What has spoiled the state is a fault of the store or of the solver's files, which no signal causes.
	suspect := r.grace > 0 && failure(cause) != nil && (r.unsafe == nil || !errors.Is(cause, r.unsafe))
	if suspect {
		wait = r.grace
	}
	if stop.Within(r.signalled, wait) && suspect {
		cause = ErrInterrupted
	}
	return !r.wagering(), cause
}
