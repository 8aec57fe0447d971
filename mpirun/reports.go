package mpirun

import (
	"errors"

	"github.com/mlmc/mlmc/internal/record"
)

// take files a report. With resupply, its worker gets a new task first, and so
// does not wait for the archive.
func (c *coordinator) take(from int, rep report, resupply bool) error {
	t := c.terms[rep.Term]
	c.track(rep)
	c.scheduler.Finish(from, rep.Task, rep.reached, rep.seconds)
	t.Seconds += rep.seconds
	t.Timed += rep.reached - rep.From
	c.timing.NewSamples += rep.reached - rep.From
	c.timing.ByRank[from].BusySeconds += rep.seconds
	if rep.failure != "" {
		if rep.Ahead {
			// It is solved again if a plan reaches it, and only then fails the run.
			c.scheduler.Plan(rep.Term, t.Planned, 0)
		} else {
			c.fail(errors.New(rep.failure))
		}
	}
	if resupply && !c.stopping() {
		if err := c.assign(); err != nil {
			return err
		}
	}
	if rep.reached > rep.From {
		c.file(rep.Term, &record.Chunk{
			From: rep.From, To: rep.reached, Summed: rep.Summed, Rows: rep.rows, Failures: rep.skipped,
		})
		c.advance(rep.Term)
	}
	if t.Done >= rep.reached {
		rep.rows.Recycle()
	}
	return nil
}

func (c *coordinator) advance(term int) {
	if c.runner.Spoiled() {
		return
	}
	t := c.terms[term]
	failed := t.Failed
	err := t.Advance(c.job.batch(t.Term), c.job.ArchiveSamples, func(samples record.Samples) error {
		return c.store.Append(c.state, t.Term, samples)
	})
	c.runner.Spoil(err)
	c.fail(err)
	c.scheduler.Counted(term, t.Done)
	// The planner drops a candidate that fails too often, and the run goes on.
	if t.Failed > failed && t.Candidate == 0 {
		c.fail(t.CheckFailureRate(c.job.Model.MaxFailureRate))
	}
}
