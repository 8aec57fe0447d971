package mpirun

import (
	"context"

	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/solvers"
)

// round is that of the planner. An iteration joins the history only once the next has been planned.
func (c *coordinator) round() int {
	switch {
	case c.job.Model.Offline == nil:
		return 0
	case len(c.state.Terms) == 0:
		return 1
	}
	return len(c.state.History) + 2
}

// awaitAnswers stops the run of an offline model unless every solve of the plan has its answer. So a plan is sampled
// whole, and nothing depends on how its answers came in. A run that has ended asks for nothing.
func (c *coordinator) awaitAnswers() {
	if c.job.Model.Offline == nil || c.stopping() {
		return
	}
	missing, err := c.job.Model.Offline.Request(c.solvePlan)
	c.fail(err)
	c.interrupted = missing > 0
}

func (c *coordinator) solvePlan() (err error) {
	w := newWorker(c.job)
	defer w.solver.Close()
	placed, err := proposal.Parse(c.state.Proposal)
	for _, t := range c.state.Terms {
		if err == nil {
			err = w.prepare(assignment{term: t.Term, proposal: placed}, nil)
		}
		for n := t.Done; n < t.Planned && err == nil; n++ {
			err = w.solver.Call(&c.job.Model, func(s solvers.Solver) error {
				return w.solve(context.Background(), s, n, n+1)
			})
		}
	}
	return err
}
