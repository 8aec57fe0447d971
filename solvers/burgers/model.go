// Package burgers is the inviscid Burgers equation with an uncertain initial
// state, after Taverniers and Tartakovsky (2019), with data of our own:
//
//	u_t + (u²/2)_x = 0 on (0, 2), u(0, t) = 2, u(x, 0) = u0 for x ≤ 1, else 0.
//
// The output is 10 ∫ u² dx at t = 0.5. For u0 in [0, 2] two shocks travel to
// the right without meeting, and its exact value is 10 (2 + u0 + u0²/2). Every
// sample is solved by Godunov's scheme, which is of first order.
//
// A solve takes the fewest steps that keep its Courant number at most 1, and fails for u0 above 200. By default log u0
// is normal with a mean of 1.5 and a deviation of 1, truncated to u0 in [0, 2], and level l has 8 * 2^l cells, up to l
// = 12. Any rising even sizes from 2 to 2^20 serve. The work of a solve is its cells times the steps for a speed of 2.
package burgers

import (
	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const (
	length      = 2.0
	duration    = 0.5
	inflow      = 2.0
	energyScale = 10.0

	coarsestCells = 8
	defaultLevels = 13
	maxCells      = 1 << 20

	cellStepsPerBatch = 1 << 18
	maxBatch          = 1024
)

// Builtin describes the model "burgers". The size of a level is its number of
// cells, and its cost the cells times the steps that the inflow's speed needs.
func Builtin() solvers.Builtin {
	initial := preset.Must(random.Truncate(preset.Must(random.LogNormal(1.5, 1)), 0, inflow))
	return solvers.Builtin{
		Name:            "burgers",
		Parameters:      []solvers.Parameter{{Name: "u0", Distribution: initial, NonNegative: true}},
		Resolution:      "cells",
		Resolutions:     preset.Doubling(coarsestCells, defaultLevels),
		CheckResolution: preset.RisingEven(2, maxCells),
		Outputs:         []string{"energy"},
		Level:           level,
		NewSolver:       newSolver,
	}
}

func level(cells int) solvers.Level {
	cost := float64(cells) * float64(stableSteps(cells, inflow))
	return solvers.Level{Cost: cost, Batch: min(max(int(cellStepsPerBatch/cost), 1), maxBatch)}
}
