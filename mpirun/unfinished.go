package mpirun

import (
	"cmp"
	"slices"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
)

// underWay follows the solves, to tell whether one that the plan needs outlasts the command.
type underWay struct {
	// begun holds the tasks whose solvers have said that they are still running.
	begun map[firstSample]time.Time
	// moved serves the solvers that say nothing. It is when a plan last began or a planned sample last ended. Workers
	// take planned samples first, so those that are being solved began no later.
	moved time.Time
	// cut marks the terms of the planned samples that a stop has ended.
	cut map[int]bool
}

// firstSample identifies a task.
type firstSample struct {
	term  int
	index int64
}

func (c *coordinator) track(rep report) {
	task, planned := firstSample{rep.Term, rep.From}, rep.From < c.terms[rep.Term].Planned
	switch {
	case rep.Notice.Kind == schedule.Running && c.begun[task].IsZero():
		c.begun[task] = time.Now().Add(-time.Duration(rep.Notice.Seconds * float64(time.Second)))
	case rep.Notice.Kind != 0:
	case rep.reached == rep.From && c.stopping():
		c.cut[rep.Term] = c.cut[rep.Term] || planned
	default:
		delete(c.begun, task)
		if planned {
			c.moved = time.Now()
		}
	}
}

// sampleTime is the wall time of a sample, as measured or by its cost from another term's.
func (c *coordinator) sampleTime(term int) time.Duration {
	const ages = 1e9 // seconds, well within a Duration
	cpus := caller.CPUs(&c.job.Model, c.job.Options.Grid.Levels(c.terms[term].Term))
	return time.Duration(min(c.scheduler.SampleSeconds(term)/float64(cpus), ages) * float64(time.Second))
}

// lacking lists the terms whose planned samples have not all ended.
func (c *coordinator) lacking() (terms []int) {
	for i, t := range c.terms {
		if t.Finished() < t.Planned {
			terms = append(terms, i)
		}
	}
	return terms
}

// levelName is the same for all the designs and strata of a level.
func levelName(t *record.Term) string {
	whole := t.Whole()
	whole.Candidate = 0
	return whole.String()
}

// foresee has the runner compare the planned samples with its limit. Costs have no unit until some sample is timed.
func (c *coordinator) foresee() {
	if slices.ContainsFunc(c.terms, func(t *record.Term) bool { return t.Timed > 0 }) {
		for _, term := range c.lacking() {
			c.runner.Foresee(levelName(c.terms[term]), c.sampleTime(term))
		}
	}
}

// lose tells the runner of the needed solve that a stop has ended after the longest time.
func (c *coordinator) lose() {
	terms := c.lacking()
	if len(terms) == 0 {
		return
	}
	// Those that were slow to end have not said that they were cut.
	if cut := slices.DeleteFunc(slices.Clone(terms), func(term int) bool { return !c.cut[term] }); len(cut) > 0 {
		terms = cut
	}
	term := slices.MaxFunc(terms, func(a, b int) int { return cmp.Compare(c.sampleTime(a), c.sampleTime(b)) })
	since, heard := c.moved, false
	for task, begun := range c.begun {
		t := c.terms[task.term]
		if t.Done <= task.index && task.index < t.Planned && (!heard || begun.Before(since)) {
			term, since, heard = task.term, begun, true
		}
	}
	solve := runner.Unfinished{Name: "a sample of " + levelName(c.terms[term]), Since: since, Resumes: true}
	if c.terms[term].Timed > 0 {
		solve.Usual = max(1, c.sampleTime(term))
	}
	c.runner.Lose(solve)
}
