// Package allencahn is the stochastic Allen-Cahn equation, whose field flips between
// two wells:
//
//	du = (viscosity u_xx + u - u^3) dt + sigma dW on (0, 1), with u = 0 at both ends.
//
// W is the sum over k = 1..6 of sin(k pi x) W_k / k, and u(0) is amplitude sin(pi x) plus
// spread times W(1). A state holds u at the inner nodes of an even grid. A step solves
// the reaction exactly, adds the noise, and diffuses by implicit Euler.
//
// Levels have 8 to 512 cells, in powers of 2, and each time of 1/4 or less takes a quarter as many steps. The outputs
// left, middle and right are at 1/4, 1/2 and 3/4. Without observations a run ends at t = 1.
package allencahn

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

const (
	waves = 6
	// An interval is cut into equal spans of at most longestSpan, each of which takes a
	// step for every cellsPerStep cells.
	longestSpan, cellsPerStep = 0.25, 4
	longestInterval           = 1e3
	// horizon is where a run with no observations ends.
	horizon = 1

	fewestCells, mostCells, defaultLevels = 8, 1 << 16, 7
	workPerBatch                          = 2048
	// largestParameter keeps a step far from overflow.
	largestParameter = 1e6
)

// Builtin describes the model "allen-cahn". The cost of a level is its cells times its
// steps in a time of 1/4.
func Builtin() solvers.Builtin {
	fixed := func(name string, value float64, nonNegative bool) solvers.Parameter {
		check := preset.Between(-largestParameter, largestParameter)
		return solvers.Parameter{Name: name, Default: value, NonNegative: nonNegative, CheckFixed: check}
	}
	return solvers.Builtin{
		Name: "allen-cahn",
		Parameters: []solvers.Parameter{fixed("viscosity", 0.02, true), fixed("sigma", 0.4, true),
			fixed("amplitude", 0, false), fixed("spread", 0.5, true)},
		Outputs:         []string{"average", "left", "middle", "right"},
		Resolution:      "cells",
		Resolutions:     preset.Doubling(fewestCells, defaultLevels),
		CheckResolution: preset.PowerOfTwo(fewestCells, mostCells),
		Level:           func(cells int) solvers.Level { return preset.Level(cells*cells/cellsPerStep, workPerBatch) },
		NewSolver: func(values []solvers.Value, cells []int) solvers.Solver {
			return &solver{
				viscosity: values[0].Fixed, sigma: values[1].Fixed, amplitude: values[2].Fixed, spread: values[3].Fixed,
				cells: cells, grid: preset.PerLevel(cells, newGrid),
			}
		},
	}
}

type solver struct {
	viscosity, sigma, amplitude, spread float64
	cells                               []int
	grid                                func(level int) *grid
	normals                             []float64
	// increments[k] holds those of each particle's W_k since its last step on Levels[k].
	increments [][]float64
}

func (s *solver) draw(b *dynamics.Block, step int) {
	s.normals = preset.Resize(s.normals, b.Size*waves)
	b.Noise.Normals(s.normals, b.First*waves, step)
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return dynamics.Forecast(ctx, s, batch, func(level int) int { return s.cells[level] - 1 }, horizon)
}

func (s *solver) Start(_ context.Context, b *dynamics.Block) error {
	s.draw(b, 0)
	for k, level := range b.Levels {
		g := s.grid(level)
		u := make([]float64, len(g.shapes))
		for n := range b.Size {
			for i := range u {
				u[i] = s.amplitude*g.shapes[i][0] + s.spread*g.field(i, s.normals[n*waves:])
			}
			if err := b.Store(k, n, u); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *solver) Advance(ctx context.Context, b *dynamics.Block) error {
	interval := b.To - b.From
	if interval > longestInterval {
		return fmt.Errorf("allen-cahn takes at most a time of %v between observations; "+
			"add rows with no values between them", longestInterval)
	}
	const rounding = 1e-9 // 0.55 - 0.3 is a little more than 0.25, and must still be one span
	spans := max(1, int(math.Ceil(interval/longestSpan-rounding)))
	steps := func(level int) int { return spans * s.cells[level] / cellsPerStep }
	s.increments = preset.Resize(s.increments, len(b.Levels))
	for k, level := range b.Levels {
		s.increments[k] = preset.Resize(s.increments[k], b.Size*waves)
		clear(s.increments[k])
		s.grid(level).prepare(interval/float64(steps(level)), s.viscosity)
	}
	finest := steps(b.Levels[0])
	scale := s.sigma * math.Sqrt(interval/float64(finest))
	for step := range finest {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.draw(b, step)
		for k, level := range b.Levels {
			for i, z := range s.normals {
				s.increments[k][i] += scale * z
			}
			if (step+1)%(finest/steps(level)) != 0 {
				continue
			}
			g := s.grid(level)
			for n := range b.Size {
				g.step(b.Row(b.States[k], n), s.increments[k][n*waves:])
			}
			clear(s.increments[k])
		}
	}
	return nil
}

func (s *solver) Observe(_ context.Context, b *dynamics.Block) error {
	for k, level := range b.Levels {
		cells, outputs := s.cells[level], b.Outputs[k]
		for n := range b.Size {
			u, sum := b.Row(b.States[k], n), 0.0
			for _, value := range u {
				sum += value
			}
			outputs[0][n] = sum / float64(cells)
			for quarter := 1; quarter <= 3; quarter++ {
				outputs[quarter][n] = u[quarter*cells/4-1]
			}
		}
	}
	return nil
}

// Project interpolates linearly, which on a coarser grid picks its nodes.
func (s *solver) Project(_ context.Context, b *dynamics.Block, source []float64) error {
	for n := range b.Size {
		from, to := b.Row(source, n), b.Row(b.States[0], n)
		at := func(node int) float64 {
			if node < 1 || node > len(from) {
				return 0
			}
			return from[node-1]
		}
		for i := range to {
			node, part := math.Modf(float64((i+1)*(len(from)+1)) / float64(len(to)+1))
			to[i] = (1-part)*at(int(node)) + part*at(int(node)+1)
		}
	}
	return nil
}

func (s *solver) Locate(_ context.Context, b *dynamics.Block, axis int) error {
	spacing := 1 / float64(s.cells[b.Levels[0]])
	return dynamics.EvenGrid(b, axis, spacing, spacing)
}
