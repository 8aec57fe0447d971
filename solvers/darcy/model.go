package darcy

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/random/field"
	"github.com/mlmc/mlmc/solvers"
)

const (
	minCells, maxCells = 4, 2048

	cellsPerBatch = 1 << 12
)

// Builtin describes the model "darcy". The size of a level is its number of
// cells a side, and its cost the number of cells.
func Builtin() solvers.Builtin {
	return solvers.Builtin{
		Name: "darcy",
		Parameters: []solvers.Parameter{
			{Name: "mu"},
			{Name: "sigma", Default: 1, NonNegative: true},
			{Name: "correlation_length", Default: 0.2, CheckFixed: between(0.001, 1)},
			{Name: "smoothness", Default: 0.5, CheckFixed: between(0.1, 10)},
		},
		Resolution:      "cells",
		Resolutions:     []int{8, 16, 32, 64, 128, 256, 512, 1024},
		CheckResolution: checkCells,
		Outputs:         []string{"flux", "pressure"},
		Level:           level,
		NewSolver:       newSolver,
	}
}

func between(least, most float64) func(float64) error {
	return func(value float64) error {
		if value < least || value > most {
			return fmt.Errorf("must be between %v and %v, not %v", least, most, value)
		}
		return nil
	}
}

func checkCells(cells, _ int) error {
	if cells < minCells || cells > maxCells || cells&(cells-1) != 0 {
		return fmt.Errorf("must be a power of 2 from %d to %d, not %d", minCells, maxCells, cells)
	}
	return nil
}

func level(cells int) solvers.Level {
	return solvers.Level{Cost: float64(cells * cells), Batch: max(cellsPerBatch/(cells*cells), 1)}
}

type solver struct {
	mu, sigma solvers.Value
	cells     []int
	field     *field.Sampler
	// flows are made on first use: most runs never reach the finest levels.
	flows []*flow
}

// refusal stands in for a solver whose parameters are beyond the limits.
type refusal struct{ cause error }

func (r refusal) Solve(context.Context, *solvers.Batch) error { return r.cause }

func newSolver(values []solvers.Value, cells []int) solvers.Solver {
	length, smoothness := values[2].Fixed, values[3].Fixed
	grids := make([]field.Grid, len(cells))
	for l, side := range cells {
		grids[l].Cells = []int{side, side}
	}
	gaussian, err := field.NewCirculant(field.Matern{Smoothness: smoothness, Lengths: []float64{length, length}},
		grids, 0)
	if err != nil {
		return refusal{err}
	}
	return &solver{mu: values[0], sigma: values[1], cells: cells, field: gaussian.NewSampler(),
		flows: make([]*flow, len(cells))}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		if s.flows[l] == nil {
			s.flows[l] = newFlow(s.cells[l])
		}
		for n := range batch.Size {
			values, err := s.field.Sample(batch.Noise, batch.First+int64(n), batch.Levels, k)
			if err != nil {
				return fmt.Errorf("%w; lower correlation_length, smoothness or run.max_level", err)
			}
			sigma := s.sigma.At(batch, n)
			for i, z := range values {
				values[i] = math.Exp(sigma / 2 * z)
			}
			flux, err := s.flows[l].through(ctx, values)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			if err != nil {
				batch.Fail(n, err)
			}
			batch.Outputs[k][0][n], batch.Outputs[k][1][n] = math.Exp(s.mu.At(batch, n))*flux, s.flows[l].probe()
		}
	}
	return nil
}
