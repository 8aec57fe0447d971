package mpirun

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/mpirun/forecast"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
)

// coordinator is the part that rank 0 plays besides sampling: a study as a runner.Work.
type coordinator struct {
	*rank
	runner    *runner.Runner
	planner   *decomposition.Planner
	store     Store
	state     *record.State
	scheduler *schedule.Scheduler
	// reviser is nil where the planner's forecasts are all that there is.
	reviser *forecast.Reviser
	// terms are the state's terms and its expected ones, as the scheduler and the ranks number them.
	terms []*record.Term
	// hasShifts[term][rank] is set once a rank has been sent a term's shifts.
	hasShifts [][]bool
	// timing counts the workers, samples and core time of this command.
	timing record.Timing
	// held are in the order in which they failed.
	held []heldSample
	// told is the last proposal that the ranks were sent.
	told string
	underWay
	fieldState
	// advised is when the run first had advice on a rare event.
	advised time.Time

	// interrupted and failure are the reasons to stop early.
	interrupted bool
	failure     error
}

func newCoordinator(rank *rank, layout []schedule.Rank) *coordinator {
	c := &coordinator{rank: rank, scheduler: schedule.New(layout), planner: rank.job.planner()}
	c.store = cmp.Or[Store](rank.job.Store, runner.NoStore{})
	if rank.job.speculates() {
		c.scheduler.Speculate()
	}
	c.begun, c.cut = map[firstSample]time.Time{}, map[int]bool{}
	c.timing.Ranks = len(layout)
	for _, rank := range layout {
		c.timing.Workers += rank.Workers
		c.timing.ByRank = append(c.timing.ByRank, record.RankTime{Workers: rank.Workers})
	}
	return c
}

// speculates reports whether samples past the planner's forecasts may be of use. The forecast of fixed samples is
// certain, and a check needs nothing past its pilot.
func (j *Job) speculates() bool {
	return j.Options.Samples == nil && !j.PilotOnly && !j.Model.Queued && j.Model.Offline == nil
}

// lead carries the study through, and releases the other ranks however it ends.
func (c *coordinator) lead(ctx context.Context) (result *record.Result, err error) {
	job := c.job
	if host, isPart := job.Store.(runner.Host); isPart {
		err = host.Carry(ctx, c)
	} else {
		solver := changes.Config{
			Model: job.Model, Grid: job.Options.Grid, Accept: job.AcceptChanges, Deadline: job.Deadline,
			Notify: job.Notify,
		}
		result, err = runner.Run(ctx, runner.Config{
			Solver: solver, Study: job.Study, Store: job.Store, CheckpointInterval: job.CheckpointInterval,
			Observe: job.Observe,
		}, c)
	}
	err = c.plans.Close(err)
	c.spill.Close()
	// Whether the solver repeats itself is a finding of this command alone, so no file gets it.
	if job.PilotOnly && err == nil && result != nil && (result.Ended() || result.PredictedWork > 0) {
		result.Diagnostics = append(result.Diagnostics, c.runner.Guard.Repeat(ctx, c.Samples())...)
	}
	return result, err
}

func (c *coordinator) Do(ctx context.Context) error {
	if err := c.prepare(); err != nil {
		return err
	}
	if err := c.runner.Begin(ctx, true); err != nil {
		return err
	}
	if err := c.admitWaiting(); err != nil {
		return err
	}
	if c.job.speculates() {
		c.reviser = forecast.New(c.planner, c.state, c.timing.Workers)
	}
	c.schedule()
	c.moved = time.Now()
	if err := c.iterate(ctx); err != nil {
		return runner.Lost(err)
	}
	c.lose()
	if c.state.Result.Ended() {
		// Samples that ran ahead depend on the ranks, so no result holds them.
		for _, t := range c.state.Terms {
			t.Ahead, t.Forecast = nil, 0
		}
	}
	return c.failure
}

// iterate is the run loop. Each pass samples until the plan is done, a
// checkpoint or a revision is due or the run must stop, and then adds up the ranks' sums.
func (c *coordinator) iterate(ctx context.Context) error {
	c.replan()
	for !c.stopping() && !c.state.Result.Ended() {
		// Other ranks can go on while the checkpoint is written, but not report.
		if err := c.broadcast(); err != nil {
			return err
		}
		if c.runner.CheckpointDue() {
			c.fail(c.runner.Checkpoint(ctx))
		}
		if err := c.sample(ctx); err != nil {
			return err
		}
		began := c.scheduler.Now()
		if err := c.synchronise(); err != nil {
			return err
		}
		c.wager(ctx)
		c.replan()
		if !c.stopping() && !c.state.Result.Ended() && c.reviser.Due(began, c.scheduler.Idle()) {
			c.revise(began)
		}
	}
	c.cancel()
	return c.plans.Close(nil)
}

func (c *coordinator) stopping() bool { return c.interrupted || c.failure != nil }

// fail keeps the first error that is not nil.
func (c *coordinator) fail(err error) { c.failure = cmp.Or(c.failure, err) }

func (c *coordinator) broadcast() error {
	p := plan{Targets: c.untold}
	c.untold = nil
	if c.told != c.state.Proposal {
		p.Proposal, c.told = c.state.Proposal, c.state.Proposal
	}
	if c.layout == nil {
		p.Layout = c.state.Layout
	}
	for _, t := range c.terms {
		p.Terms = append(p.Terms, t.Term)
	}
	c.adopt(p)
	return c.plans.Send(p)
}

func (c *coordinator) planDone() bool {
	return !slices.ContainsFunc(c.state.Terms, func(t *record.Term) bool { return t.Done < t.Planned })
}

// sample keeps the workers supplied and takes in their reports.
func (c *coordinator) sample(ctx context.Context) error {
	ticker := time.NewTicker(runner.TickFor(c.timing.Workers))
	defer ticker.Stop()
	for due := false; !due && !c.stopping() && !c.planDone(); {
		err := c.assign()
		if err != nil {
			return err
		}
		// The held samples may be many, so they are gone through only once in a tick.
		ticked := false
		select {
		case rep := <-c.reports:
			err = c.take(0, c.absorb(rep), true)
		case <-c.nextPoll(c.scheduler.Supplied()):
			began := time.Now()
			err = c.receive(func(from int, m message) (bool, error) {
				err := c.handle(from, m, true)
				return len(c.reports) == 0 && time.Since(began) < runner.Tick, err
			})
		case <-ctx.Done():
			c.interrupted = true
		case <-ticker.C:
			ticked = true
			c.interrupted = c.interrupted || c.checkIsHopeless()
			c.foresee()
			if c.scheduler.ManyRows() {
				c.collector.Hasten(runner.RowsPercent)
			}
		}
		if err != nil {
			return err
		}
		c.releaseSettled()
		c.fail(c.runner.Poll(ctx))
		due = c.runner.CheckpointDue() || len(c.untold) > 0 ||
			ticked && len(c.held) > 0 && c.runner.MayWager() && c.heldUp() ||
			ticked && c.reviser.Due(c.scheduler.Now(), c.scheduler.Idle())
	}
	return nil
}

func (c *coordinator) handle(from int, m message, resupply bool) error {
	if m.kind == stopMessage {
		c.interrupted = true
		c.runner.Stop()
		return nil
	}
	c.lastTask = m.seconds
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
	// Messages from one rank keep their order, so its reports precede its ready message.
	c.lastNews = time.Now()
	for waiting := c.comm.Size() - 1; waiting > 0; {
		<-c.nextPoll(false)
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
		c.terms[total.term].Absorb(total.sums)
	}
	return err
}

// replan asks the planner for the next iteration, once the last one is done.
func (c *coordinator) replan() {
	for c.failure == nil && c.planDone() && !c.state.Result.Ended() {
		tallies, laws := c.state.Tallies(), c.state.Laws()
		for i, t := range c.state.Terms {
			tallies[i].Origin = record.Origin(t, c.job.Seed)
			tallies[i].Origin.Laws = laws
		}
		c.planner.Round, c.planner.Proposal = c.round(), c.state.Proposal
		decision := c.planner.Next(tallies, c.state.Phase)
		c.note(decision)
		c.advise()
		c.reviser.Amend(&decision)
		c.request(decision.Requests, decision.Expected)
		c.moved = time.Now()
		c.foresee()
		c.runner.Report()
	}
	c.tellAdvice()
	c.awaitAnswers()
	if c.job.PilotOnly && c.state.Result.PredictedWork > 0 {
		c.interrupted = true
		c.calibrate()
	}
}
