package assemble

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/solvers"
)

// Builtin is a built-in model with the values of its parameters.
type Builtin struct {
	solvers.Builtin
	Values []solvers.Value
	// sharedCost is the part of every level's cost that a sample pays only once.
	sharedCost float64
}

// Directions describes the levels, whether the model refines one direction or more.
func (b Builtin) Directions() *solvers.Axes {
	if b.Axes != nil {
		return b.Axes
	}
	return &solvers.Axes{
		Keys: []string{b.Resolution}, Sizes: slices.Collect(slices.Chunk(b.Resolutions, 1)), Check: b.CheckResolution,
		Level: func(sizes []int) solvers.Level { return b.Level(sizes[0]) },
		NewSolver: func(values []solvers.Value, sizes [][]int) solvers.Solver {
			return b.NewSolver(values, slices.Concat(sizes...))
		},
	}
}

// Prepare completes a model that records time series, whose levels depend on the burn-in.
func (b *Builtin) Prepare(burnIn float64) error {
	stepper, err := b.InTime.Prepare(b.Values, burnIn)
	b.CheckResolution, b.Level, b.NewSolver = stepper.CheckResolution, stepper.Level, stepper.NewSolver
	b.sharedCost = stepper.SharedCost
	return err
}

// Attach gives a model its solver, and a level for each entry of sizes. A cost other than 0 replaces the model's own.
func (b Builtin) Attach(model *solvers.Model, sizes [][]int, costs []float64) {
	axes := b.Directions()
	for l := range sizes {
		level := axes.Level(sizes[l])
		level.Throughput = cmp.Or(level.Throughput, level.Batch)
		if len(model.Fields) > 0 {
			level.Batch, level.MaxCall = 1, 0
		}
		for d, key := range axes.Keys {
			level.Settings = append(level.Settings, solvers.Setting{Name: key, Value: strconv.Itoa(sizes[l][d])})
		}
		if costs[l] > 0 {
			level.Cost, level.PairCost = costs[l], 0
		} else if l > 0 && b.sharedCost > 0 {
			level.PairCost = level.Cost + model.Levels[l-1].Cost - b.sharedCost
		}
		model.Levels = append(model.Levels, level)
	}
	model.NewSolver = func() (solvers.Solver, error) { return axes.NewSolver(b.Values, sizes), nil }
	if b.Outline != nil {
		model.Outline = func(inputs []float64) [][2]float64 {
			one := &solvers.Batch{Inputs: slices.Collect(slices.Chunk(inputs, 1))}
			numbers := make([]float64, len(b.Values))
			for i, value := range b.Values {
				numbers[i] = value.At(one, 0)
			}
			return b.Outline(numbers)
		}
	}
}
