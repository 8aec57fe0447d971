package mpirun

import (
	"context"
	"errors"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/changes"
)

// guarded is the store of one job among several, whose caller has admitted the solver and
// follows it through them all.
type guarded interface{ Guard() *changes.Guard }

func (c *coordinator) samples() changes.Samples {
	wall := c.clock.earlier + time.Since(c.clock.start).Seconds()
	return changes.Samples{Seed: c.job.Seed, Terms: c.state.Terms, WallSeconds: wall}
}

// admit refuses a solver that no longer gives the state's samples.
func (c *coordinator) admit(ctx context.Context, finished bool) error {
	if _, admitted := c.store.(guarded); admitted {
		return nil
	}
	err := c.guard.Admit(ctx, c.state, c.samples(), finished)
	if errors.Is(err, changes.ErrDiffers) {
		return Refuse(err)
	}
	return err
}

// watch ends a run whose solver has been edited into another, or may have been. The last
// checkpoint then stands, since it holds the samples of one solver only.
func (c *coordinator) watch(ctx context.Context) {
	if c.unsafe {
		return
	}
	err := c.guard.Watch(ctx, c.samples())
	if errors.Is(err, changes.ErrStopped) {
		c.unsafe, c.interrupted = true, true
	} else if err != nil {
		c.unsafe, c.mixed = true, err
		c.fail(err)
	}
}

// repeat has a check of a study say whether the solver repeats itself. That is a finding of
// this command alone, so no file gets it.
func (c *coordinator) repeat(ctx context.Context) {
	if result := &c.state.Result; c.job.PilotOnly && (result.Ended() || result.PredictedWork > 0) {
		result.Diagnostics = append(result.Diagnostics, c.guard.Repeat(ctx, c.samples())...)
	}
}
