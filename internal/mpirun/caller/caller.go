// Package caller starts, calls and closes a user's solver, for one thread.
package caller

import (
	"fmt"
	"io"
	"runtime/debug"

	"github.com/mlmc/mlmc/solvers"
)

// Caller starts its solver at the first call. The zero value has none yet.
type Caller struct{ Solver solvers.Solver }

// Call passes the model's solver to do, and turns a panic into an error.
func (c *Caller) Call(model *solvers.Model, do func(solvers.Solver) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the solver panicked: %v\n%s", cause, debug.Stack())
		}
	}()
	if c.Solver == nil {
		solver, err := model.NewSolver()
		if err != nil {
			return err
		}
		c.Solver = solver
	}
	return do(c.Solver)
}

// Close closes a solver that needs it.
func (c *Caller) Close() {
	if closer, ok := c.Solver.(io.Closer); ok {
		_ = closer.Close() // its outputs are in, and nothing depends on it any more
	}
}

// Solved lists the levels that are solved for a sample of some levels, highest first.
func Solved(model *solvers.Model, levels []int) []int {
	if !model.Chain {
		return levels
	}
	chain := make([]int, levels[0]+1)
	for i := range chain {
		chain[i] = levels[0] - i
	}
	return chain
}

// CPUs is the number of cores that a sample holds, whose levels are solved in turn.
func CPUs(model *solvers.Model, levels []int) int {
	cpus := 1
	for _, level := range Solved(model, levels) {
		cpus = max(cpus, model.Levels[level].CPUs)
	}
	return cpus
}
