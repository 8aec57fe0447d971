// Package decay is the initial value problem of Mycek and De Lozzo (2019),
// equations (3.9) and (3.17):
//
//	du/dt = λ u on (0, 1], u(0) = u0.
//
// The output is u(1), whose exact value is u0 exp(λ). The model is a benchmark,
// so every sample takes each of its backward Euler steps.
//
// By default level l has 16 * 2^l steps, up to l = 14, and they are the work of a solve. A sample fails on a level that
// has no more steps than λ.
package decay

import (
	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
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
		CheckResolution: preset.Rising(1, maxSteps),
		Outputs:         []string{"u"},
		Level:           level,
		NewSolver:       newSolver,
	}
}

func level(steps int) solvers.Level {
	return solvers.Level{Cost: float64(steps), Batch: min(max(stepsPerBatch/steps, lanes), maxBatch)}
}
