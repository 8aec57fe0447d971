// Package gbm is a European call on geometric Brownian motion,
// dS = r S dt + sigma S dW, solved by the Milstein scheme (Pisaroni,
// Krumscheid and Nobile 2017, section 5.1). Its output is the discounted payoff
// exp(-r T) max(S(T) - K, 0).
//
// The coarse path sums the fine path's increments, so each level's steps must be a multiple of those before. By default
// level l has 2^l, up to l = 20. The work of a sample is its fine steps.
package gbm

import (
	"fmt"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

// The positions of the parameters.
const (
	rate = iota
	sigma
	maturity
	spot
	strike
)

const (
	defaultLevels = 21
	maxSteps      = 1 << 30
	// A batch has about stepsPerBatch. Short paths fill the first-level cache, and long ones only the vectors.
	stepsPerBatch, minBatch, maxBatch = 1 << 17, 32, 2048
	// stepsPerCheck lie between looks at the context.
	stepsPerCheck = 1024
)

// Builtin describes the model. Level l has 2^l steps, and the work of a sample
// is its number of fine steps.
func Builtin() solvers.Builtin {
	return solvers.Builtin{
		Name: "gbm",
		Parameters: []solvers.Parameter{
			rate:     {Name: "rate", Default: 0.05},
			sigma:    {Name: "sigma", Default: 0.2, NonNegative: true},
			maturity: {Name: "maturity", Default: 1, NonNegative: true},
			spot:     {Name: "spot", Default: 10, NonNegative: true},
			strike:   {Name: "strike", Default: 10, NonNegative: true},
		},
		Resolution:      "steps",
		Resolutions:     preset.Doubling(1, defaultLevels),
		CheckResolution: checkSteps,
		Outputs:         []string{"payoff"},
		Level: func(steps int) solvers.Level {
			batch := min(max(stepsPerBatch/steps, minBatch), maxBatch)
			return solvers.Level{Cost: float64(steps), PairCost: float64(steps), Batch: batch}
		},
		NewSolver: newSolver,
	}
}

func checkSteps(steps, coarser int) error {
	if steps < 1 || steps > maxSteps {
		return fmt.Errorf("a level has from 1 to %d steps", maxSteps)
	}
	return preset.CheckSharedPath("steps", steps, coarser)
}
