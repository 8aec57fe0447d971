package mpirun

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/mpirun/wire"
	"github.com/mlmc/mlmc/internal/record"
)

const (
	// tick is how often the clock is checked and progress is reported.
	tick = 50 * time.Millisecond
	// leastSampling is the time that a run gets however near its deadline is, so
	// that running a command again always makes headway.
	leastSampling = 50 * time.Millisecond
)

// coordinator is the part that rank 0 plays besides sampling.
type coordinator struct {
	*rank
	dispatch
	planner *decomposition.Planner
	store   Store
	state   *record.State
	clock   clock
	guard   *changes.Guard

	// interrupted and failure are the reasons to stop early.
	interrupted bool
	failure     error
	// unsafe tells that the state no longer matches the store or the sums, so
	// that the last checkpoint must stand.
	unsafe bool
	// mixed tells that the state may hold the samples of two solvers, and why.
	mixed error
}

func newCoordinator(rank *rank, layout []schedule.Rank) *coordinator {
	c := &coordinator{rank: rank, dispatch: newDispatch(layout), planner: rank.job.planner(), store: rank.job.Store, clock: newClock(layout)}
	if c.store == nil {
		c.store = NoStore{}
	}
	if store, shared := c.store.(guarded); shared {
		c.guard = store.Guard()
	} else {
		c.guard = changes.New(changes.Config{
			Model: c.job.Model, Grid: c.job.Options.Grid,
			Accept: c.job.AcceptChanges, Deadline: c.job.Deadline, Notify: c.job.Notify,
		})
	}
	return c
}

func (c *coordinator) run(ctx context.Context) (*record.Result, error) {
	unchanged, err := c.resume(ctx)
	if err != nil || unchanged {
		if err := c.broadcast(true); err != nil {
			return nil, mark(err, ErrCommunication)
		}
		return c.endUnsampled(ctx, err)
	}
	if err := c.iterate(ctx); err != nil {
		return nil, mark(err, ErrCommunication)
	}
	c.watch(ctx)
	if c.mixed != nil {
		return nil, c.mixed
	}
	result, err := c.conclude()
	if err == nil {
		c.repeat(ctx)
	}
	return result, err
}

// endUnsampled ends a command that has nothing to sample, or that a cause keeps from it.
func (c *coordinator) endUnsampled(ctx context.Context, cause error) (*record.Result, error) {
	if errors.Is(cause, changes.ErrStopped) {
		record.Stop(&c.state.Result)
		return &c.state.Result, nil
	} else if cause != nil {
		return nil, cause
	}
	// A crash may have come between the last checkpoint and the result.
	if err := c.store.Finish(c.state); err != nil {
		return nil, err
	}
	c.state.Result.Timing.NewSamples = 0
	c.guard.Annotate(&c.state.Result)
	c.repeat(ctx)
	return &c.state.Result, nil
}

// iterate is the run loop. Each pass samples until the plan is done, a
// checkpoint is due or the run must stop, and then adds up the ranks' sums.
func (c *coordinator) iterate(ctx context.Context) error {
	c.replan()
	for !c.ended() {
		// Other ranks can go on while the checkpoint is written, but not report.
		if err := c.broadcast(false); err != nil {
			return err
		}
		if c.clock.checkpointDue(c.job.CheckpointInterval) {
			c.watch(ctx)
			c.checkpoint()
		}
		if err := c.sample(ctx); err != nil {
			return err
		}
		if err := c.synchronise(); err != nil {
			return err
		}
		c.replan()
	}
	c.cancel()
	return c.broadcast(true)
}

func (c *coordinator) stopping() bool { return c.interrupted || c.failure != nil }

func (c *coordinator) ended() bool { return c.stopping() || c.state.Result.Ended() }

func (c *coordinator) fail(err error) {
	if c.failure == nil {
		c.failure = err
	}
}

// failUnsafely records an error that leaves the state unfit to be saved.
func (c *coordinator) failUnsafely(err error) {
	if err != nil {
		c.unsafe = true
		c.fail(err)
	}
}

func (c *coordinator) broadcast(ended bool) error {
	p := plan{Ended: ended}
	if !ended {
		if c.layout == nil {
			text, _ := json.Marshal(c.state.Layout) // plain data, all of it finite
			p.Layout = string(text)
		}
		for _, t := range c.state.Terms {
			p.Terms = append(p.Terms, t.Term)
		}
	}
	if err := c.adopt(p); err != nil {
		return err
	}
	_, err := c.comm.Broadcast(wire.Encode(p.fields))
	return err
}

func (c *coordinator) planDone() bool {
	for _, t := range c.state.Terms {
		if t.Done < t.Planned {
			return false
		}
	}
	return true
}

// sample keeps the workers supplied and takes in their reports.
func (c *coordinator) sample(ctx context.Context) error {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for due := false; !due && !c.stopping() && !c.planDone(); {
		err := c.assign()
		if err != nil {
			return err
		}
		select {
		case rep := <-c.reports:
			err = c.take(0, c.absorb(rep), true)
		case <-c.nextPoll():
			began := time.Now()
			err = c.receive(func(from int, m message) (bool, error) {
				err := c.handle(from, m, true)
				return len(c.reports) == 0 && time.Since(began) < tick, err
			})
		case <-ctx.Done():
			c.interrupted = true
		case <-ticker.C:
		}
		if err != nil {
			return err
		}
		if c.clock.tick() {
			c.observe()
			if c.guard.Due() {
				c.watch(ctx)
			}
		}
		due = c.clock.checkpointDue(c.job.CheckpointInterval)
		c.interrupted = c.interrupted || c.clock.past(c.job.Deadline)
	}
	return nil
}

func (c *coordinator) handle(from int, m message, resupply bool) error {
	if m.kind == stopMessage {
		c.interrupted = true
		return nil
	}
	return c.take(from, m.report, resupply)
}

// synchronise adds the ranks' power sums to the state. Solves that are under way
// go on, unless the run is stopping.
func (c *coordinator) synchronise() error {
	order := message{kind: reduceMessage}
	if c.stopping() {
		order.kind = haltMessage
	}
	for to := 1; to < c.comm.Size(); to++ {
		if err := c.send(to, order); err != nil {
			return err
		}
	}
	if order.kind == haltMessage {
		for _, rep := range c.halt() {
			if err := c.take(0, rep, false); err != nil {
				return err
			}
		}
	}
	// Messages from one rank keep their order, so its reports precede its word.
	c.lastNews = time.Now()
	for waiting := c.comm.Size() - 1; waiting > 0; {
		<-c.nextPoll()
		err := c.receive(func(from int, m message) (bool, error) {
			if m.kind == readyMessage {
				waiting--
				return true, nil
			}
			return true, c.handle(from, m, false)
		})
		if err != nil {
			return err
		}
	}
	totals, err := c.reduce()
	for _, total := range totals {
		c.state.Terms[total.term].Merge(total.sums)
	}
	return err
}

// replan asks the planner for the next iteration, once the last one is done.
func (c *coordinator) replan() {
	for c.failure == nil && c.planDone() && !c.state.Result.Ended() {
		decision := c.planner.Next(c.state.Tallies(), c.state.Phase)
		c.note(decision)
		c.request(decision.Requests)
		c.observe()
	}
	if c.job.PilotOnly && c.state.Result.PredictedWork > 0 {
		c.interrupted = true
		c.calibrate()
	}
}

func (c *coordinator) checkpoint() {
	if c.unsafe {
		return
	}
	c.refresh()
	c.guard.Record(c.state)
	c.failUnsafely(c.store.Checkpoint(c.state))
	c.clock.checkpointed()
}

// conclude writes the result or the last checkpoint.
func (c *coordinator) conclude() (*record.Result, error) {
	result := &c.state.Result
	c.guard.Record(c.state)
	switch {
	case c.unsafe && c.failure == nil:
		result.Status = record.Interrupted
	case result.Ended():
		// Samples that ran ahead depend on the ranks, so no result holds them.
		for _, t := range c.state.Terms {
			t.Ahead, t.Forecast = nil, 0
		}
		c.refresh()
		if err := c.store.Finish(c.state); err != nil {
			c.failure = err
		}
	case !c.unsafe:
		result.Status = record.Interrupted
		if c.failure != nil {
			result.Status, result.Error = record.Failed, c.failure.Error()
		}
		c.refresh()
		c.failure = errors.Join(c.failure, c.store.Checkpoint(c.state))
	}
	c.refresh()
	if c.failure != nil {
		result.Status, result.Error = record.Failed, c.failure.Error()
	}
	return result, c.failure
}

// NoStore is the store of a run that stays in memory.
type NoStore struct{}

// Saved has nothing.
func (NoStore) Saved() *record.State { return nil }

// Replay has nothing.
func (NoStore) Replay(decomposition.Term, func(record.Samples) error) error { return nil }

// Append keeps nothing.
func (NoStore) Append(*record.State, decomposition.Term, record.Samples) error { return nil }

// Checkpoint keeps nothing.
func (NoStore) Checkpoint(*record.State) error { return nil }

// Finish keeps nothing.
func (NoStore) Finish(*record.State) error { return nil }
