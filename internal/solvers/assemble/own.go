package assemble

import (
	"fmt"
	"io"
	"math"
	"os"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/solvers"
)

// A call of a user's model in Go has at most so many samples, and so many values in all, which fit a core's cache.
const mostSamples, mostValues = 1024, 1 << 17

// Custom gives a model a user's solver in Go.
func Custom(model *solvers.Model, setup *solvers.Setup, custom *solvers.Custom) {
	width := len(model.Inputs) + len(model.Outputs) + len(model.Series)
	// Fields are summed one sample at a time.
	for l := 0; l < len(model.Levels) && len(model.Fields) == 0; l++ {
		model.Levels[l].Batch = max(1, custom.Batch)
		model.Levels[l].MaxCall = min(mostSamples, mostValues/width)
	}
	model.NewSolver = func() (solvers.Solver, error) { return custom.NewSolver(setup) }
	model.Sources = func() []string {
		if path, err := os.Executable(); err == nil {
			return []string{path}
		}
		return nil
	}
	model.Check = func() error {
		solver, err := custom.NewSolver(setup)
		if closer, ok := solver.(io.Closer); ok && err == nil {
			return closer.Close()
		}
		return err
	}
}

// WarnOfTwins warns of levels with the same keys, for a solver that is given all of them. Levels without any keys are
// meant to be told apart by their number.
func WarnOfTwins(model *solvers.Model, setup *solvers.Setup) {
	levels := map[string]int{}
	for l, level := range model.Levels {
		settings := fmt.Sprintf("%q", level.Settings)
		if other, taken := levels[settings]; taken && len(setup.Levels[l].Keys) > 0 {
			model.Warnings = append(model.Warnings, fmt.Sprintf("levels %d and %d have the same keys, so the solver "+
				"can tell them apart only by their number; give each [[level]] its own value of a key", other, l))
			return
		}
		levels[settings] = l
	}
}

// GridCost continues the costs of the listed levels to the level of a grid that has the size index[d] in direction d.
// Direction d takes the part weights[l][d] / sum(weights[l]) of the logarithm of the cost's growth from level l-1 to l.
// With the logarithms of the sizes' growth as weights, that is exact for a power of the product of the sizes.
func GridCost(listed []solvers.Level, weights [][]float64, index []int) float64 {
	var doublings float64
	for d, k := range index {
		for l := 1; l <= k; l++ {
			var total float64
			for _, weight := range weights[l] {
				total += weight
			}
			doublings += weights[l][d] / total * math.Log2(listed[l].Cost/listed[l-1].Cost)
		}
	}
	return listed[0].Cost * math.Exp2(doublings)
}

// Stateless reports whether the model's solver has no state for a filter to correct. An error in making the solver
// shows again where the model is checked or used.
func Stateless(model solvers.Model) bool {
	solver, err := model.NewSolver()
	if closer, ok := solver.(io.Closer); ok && err == nil {
		_ = closer.Close() // it has not been used
	}
	_, hasState := solver.(dynamics.Solver)
	return err == nil && !hasState
}
