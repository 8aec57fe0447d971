// Package decay is the initial value problem of Mycek and De Lozzo (2019),
// equations (3.9) and (3.17):
//
//	du/dt = λ u on (0, 1], u(0) = u0.
//
// The output is u(1), whose exact value is u0 exp(λ). The model is a benchmark,
// so every sample takes each of its backward Euler steps.
package decay

import (
	"fmt"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/internal/preset"
)

const (
	coarsestSteps = 16
	defaultLevels = 15
	maxSteps      = 1 << 30

	stepsPerBatch = 1 << 18
	maxBatch      = 4096
)

// Builtin describes the model "decay". The size of a level, and its cost, is
// its number of steps.
func Builtin() solvers.Builtin {
	return solvers.Builtin{
		Name: "decay",
		Parameters: []solvers.Parameter{
			{Name: "u0", Distribution: preset.Must(random.Normal(10, 2))},
			{Name: "lambda", Distribution: preset.Must(random.Normal(-1, 0.25))},
		},
		Resolution:      "steps",
		Resolutions:     preset.Doubling(coarsestSteps, defaultLevels),
		CheckResolution: checkSteps,
		Outputs:         []string{"u"},
		Level:           level,
		NewSolver:       newSolver,
	}
}

func checkSteps(steps, coarser int) error {
	if steps < 1 || steps > maxSteps {
		return fmt.Errorf("must be between 1 and %d, not %d", maxSteps, steps)
	}
	if steps <= coarser {
		return fmt.Errorf("must be more than the %d of the level before, not %d", coarser, steps)
	}
	return nil
}

func level(steps int) solvers.Level {
	return solvers.Level{Cost: float64(steps), Batch: min(max(stepsPerBatch/steps, lanes), maxBatch)}
}
