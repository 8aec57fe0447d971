package darcy

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random/field"
	"github.com/mlmc/mlmc/solvers"
)

const (
	minCells, maxCells = 4, 2048

	// maxTerms is the limit of a field.Expansion.
	maxTerms = 500

	cellsPerBatch = 1 << 12

	termsAt = 4

	// fieldColumn follows those of the flux and the pressure.
	fieldColumn = 2
)

// Builtin describes the model "darcy". The size of a level is its number of
// cells a side, and its cost the number of cells.
func Builtin() solvers.Builtin {
	return solvers.Builtin{
		Name: "darcy",
		Parameters: []solvers.Parameter{
			{Name: "mu"},
			{Name: "sigma", Default: 1, NonNegative: true},
			{Name: "correlation_length", Default: 0.2, CheckFixed: preset.Between(0.001, 1)},
			{Name: "smoothness", Default: 0.5, CheckFixed: preset.Between(0.1, 10)},
			{Name: "terms", CheckFixed: checkTerms, Normals: "k.xi", Optional: true},
		},
		Resolution:      "cells",
		Resolutions:     []int{8, 16, 32, 64, 128, 256, 512, 1024},
		CheckResolution: preset.PowerOfTwo(minCells, maxCells),
		Outputs:         []string{"flux", "pressure"},
		Field:           "pressure_field",
		Level:           func(cells int) solvers.Level { return preset.Level(cells*cells, cellsPerBatch) },
		NewSolver:       newSolver,
	}
}

func checkTerms(terms float64) error {
	if terms < 0 || terms > maxTerms || terms != math.Trunc(terms) {
		return fmt.Errorf("must be a whole number of Karhunen-Loève terms up to %d, or 0 for the whole field, not %v",
			maxTerms, terms)
	}
	return nil
}

// gaussianField gives sample n of a batch its field of mean 0 on the batch's level k.
type gaussianField func(batch *solvers.Batch, k, n int) ([]float64, error)

// newGaussianField draws the field from the sample's noise, or sums it from some terms whose coefficients are inputs.
func newGaussianField(covariance field.Matern, grids []field.Grid, terms solvers.Value) (gaussianField, error) {
	if terms.Fixed > 0 {
		expansion, err := field.NewExpansion(covariance, grids, int(terms.Fixed))
		if err != nil {
			return nil, err
		}
		series := expansion.NewSeries()
		return func(batch *solvers.Batch, k, n int) ([]float64, error) {
			return series.Sum(batch.Inputs[terms.Input:], n, batch.Levels[k]), nil
		}, nil
	}
	circulant, err := field.NewCirculant(covariance, grids, 0)
	if err != nil {
		return nil, err
	}
	sampler := circulant.NewSampler()
	return func(batch *solvers.Batch, k, n int) ([]float64, error) {
		return sampler.Sample(batch.Noise, batch.First+int64(n), batch.Levels, k)
	}, nil
}

type solver struct {
	mu, sigma solvers.Value
	field     gaussianField
	flow      func(level int) *flow
	pressure  func(level int) *solvers.Field
}

// refusal stands in for a solver whose parameters are beyond the limits.
type refusal struct{ cause error }

func (r refusal) Solve(context.Context, *solvers.Batch) error { return r.cause }

func newSolver(values []solvers.Value, cells []int) solvers.Solver {
	length, smoothness := values[2].Fixed, values[3].Fixed
	// A program may still give only the four values that come before terms.
	var terms solvers.Value
	if len(values) > termsAt {
		terms = values[termsAt]
	}
	grids := make([]field.Grid, len(cells))
	for l, side := range cells {
		grids[l].Cells = []int{side, side}
	}
	covariance := field.Matern{Smoothness: smoothness, Lengths: []float64{length, length}}
	gaussian, err := newGaussianField(covariance, grids, terms)
	if err != nil {
		return refusal{err}
	}
	return &solver{values[0], values[1], gaussian, preset.PerLevel(cells, newFlow), preset.PerLevel(cells, newField)}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		flow := s.flow(l)
		for n := range batch.Size {
			values, err := s.field(batch, k, n)
			if err != nil {
				return fmt.Errorf("%w; lower correlation_length, smoothness or run.max_level", err)
			}
			sigma := s.sigma.At(batch, n)
			for i, z := range values {
				values[i] = math.Exp(sigma / 2 * z)
			}
			flux, err := flow.through(ctx, values)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			if err == nil && len(batch.Outputs[k]) > fieldColumn {
				err = batch.RecordField(k, fieldColumn, n, flow.fill(s.pressure(l)))
			}
			if err != nil {
				batch.Fail(n, err)
			}
			batch.Outputs[k][0][n], batch.Outputs[k][1][n] = math.Exp(s.mu.At(batch, n))*flux, flow.probe()
		}
	}
	return nil
}
