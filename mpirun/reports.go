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
		c.spoil(c.admit(t, rep.fields))
		c.file(rep.Term, &record.Chunk{
			From: rep.From, To: rep.reached, Summed: rep.Summed, Rows: rep.rows, Failures: rep.skipped,
			Fields: rep.fields,
		})
		c.advance(rep.Term)
		c.fail(c.spillWaiting(t, rep.fields))
	}
	if t.Done >= rep.reached {
		rep.rows.Recycle()
	}
	return nil
}

// spoil ends the run with an error, if not nil, after which its state must not be saved.
func (c *coordinator) spoil(err error) {
	c.runner.Spoil(err)
	c.fail(err)
}

// advance counts the samples of a term that have come to their turn.
func (c *coordinator) advance(term int) {
	placed, err := c.placeFields()
	c.spoil(err)
	for i := 0; placed && i < len(c.terms); i++ {
		c.advance(i)
	}
	if c.runner.Spoiled() {
		return
	}
	t := c.terms[term]
	failed := t.Failed
	err = t.Advance(c.job.batch(t.Term), c.job.ArchiveSamples, func(samples record.Samples) error {
		return c.store.Append(c.state, t.Term, samples)
	})
	c.spoil(err)
	c.scheduler.Counted(term, t.Done)
	// The planner drops a candidate that fails too often, and the run goes on. It also judges the failures of
	// importance sampling, whose rate is not the one under the inputs' own law.
	if _, placed := record.ProposalKey(t.Term); t.Failed > failed && t.Candidate == 0 && !placed {
		c.fail(t.CheckFailureRate(c.job.Model.MaxFailureRate))
	}
}
