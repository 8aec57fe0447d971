// Package diffusion is the heat equation with an uncertain diffusivity, after
// Taverniers and Tartakovsky (2019), with data of our own:
//
//	u_t = D u_xx on (0, 4), u(0, t) = -1, u(4, t) = 1, u(x, 0) = tanh(20 (x - 2)).
//
// The output is 10 ∫ u² dx at t = 0.2. Every sample is solved by central
// differences and an L-stable Runge-Kutta method, both of second order. The
// solution is odd about x = 2, so only the right half is computed.
//
// There is one step for every four cells. The initial data are averaged over each node's hat function, so the error is
// of second order from the coarsest level on. By default log D is normal with a mean and a deviation of 3, truncated to
// D in [1, 4], and level l has 8 * 2^l cells, up to l = 9. Any rising even sizes from 4 to 65536 serve. The work of a
// solve is half its cells times its steps.
package diffusion

import (
	"context"
	"fmt"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const (
	length      = 4.0
	duration    = 0.2
	steepness   = 20.0
	energyScale = 10.0

	coarsestCells = 8
	defaultLevels = 10
	minCells      = 4
	maxCells      = 1 << 16

	workPerBatch = 1 << 16
	maxBatch     = 1024
)

// Builtin describes the model "diffusion". The size of a level is its number of
// cells on (0, 4), and its cost the cells of one half times the steps.
func Builtin() solvers.Builtin {
	diffusivity := preset.Must(random.Truncate(preset.Must(random.LogNormal(3, 3)), 1, 4))
	return solvers.Builtin{
		Name:            "diffusion",
		Parameters:      []solvers.Parameter{{Name: "diffusivity", Distribution: diffusivity, NonNegative: true}},
		Resolution:      "cells",
		Resolutions:     preset.Doubling(coarsestCells, defaultLevels),
		CheckResolution: preset.RisingEven(minCells, maxCells),
		Outputs:         []string{"energy"},
		Field:           "profile",
		Level:           level,
		NewSolver:       newSolver,
	}
}

func level(cells int) solvers.Level {
	work := cells / 2 * timeSteps(cells)
	groups := min(max(workPerBatch/work, lanes), maxBatch) / lanes
	return solvers.Level{Cost: float64(work), Batch: groups * lanes}
}

type solver struct {
	diffusivity solvers.Value
	grid        func(level int) *grid
}

func newSolver(values []solvers.Value, cells []int) solvers.Solver {
	return &solver{values[0], preset.PerLevel(cells, newGrid)}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		grid, energies := s.grid(l), batch.Outputs[k][0]
		for first := 0; first < batch.Size; first += lanes {
			var diffusivity [lanes]float64
			count := min(lanes, batch.Size-first)
			for j := range count {
				if diffusivity[j] = s.diffusivity.At(batch, first+j); diffusivity[j] < 0 {
					batch.Fail(first+j, fmt.Errorf("diffusivity cannot be negative, as %g is", diffusivity[j]))
				}
			}
			if err := grid.evolve(ctx, &diffusivity); err != nil {
				return err
			}
			for j := range count {
				energies[first+j] = grid.energy(j)
				if len(batch.Outputs[k]) == 1 {
					continue
				}
				if err := batch.RecordField(k, 1, first+j, grid.profile(j)); err != nil {
					batch.Fail(first+j, err)
				}
			}
		}
	}
	return nil
}
