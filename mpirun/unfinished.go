package mpirun

import (
	"cmp"
	"slices"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
)

// underWay follows the solves that the plan needs, to tell whether one outlasts the command.
type underWay struct {
	// moved is when a plan last began or a planned sample last ended. Workers take planned samples first, so those
	// that are being solved began no later.
	moved time.Time
	// cut marks the terms of the planned samples that a stop has ended.
	cut map[int]bool
}

func (c *coordinator) track(rep report) {
	switch {
	case rep.From >= c.terms[rep.Term].Planned:
	case rep.reached > rep.From:
		c.moved = time.Now()
	case c.stopping():
		c.cut[rep.Term] = true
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

// lose tells the runner of the longest solve that a stop has ended.
func (c *coordinator) lose() {
	terms := c.lacking()
	// A solver that is slow to end has not said which of them it was solving.
	if cut := slices.DeleteFunc(slices.Clone(terms), func(term int) bool { return !c.cut[term] }); len(cut) > 0 {
		terms = cut
	}
	if len(terms) == 0 {
		return
	}
	term := slices.MaxFunc(terms, func(a, b int) int { return cmp.Compare(c.sampleTime(a), c.sampleTime(b)) })
	solve := runner.Unfinished{Name: "a sample of " + levelName(c.terms[term]), Since: c.moved, Resumes: true}
	if c.terms[term].Timed > 0 {
		solve.Usual = max(1, c.sampleTime(term))
	}
	c.runner.Lose(solve)
}
