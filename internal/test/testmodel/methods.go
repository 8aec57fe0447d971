package testmodel

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/solvers"
)

// OnGrid is 1 + X + Y/2 times a factor 1 + size 2^(-alpha_d k) (1 + Y) for each direction,
// at a cost of 2^k for each. It tends to a normal of mean 1 and variance 5/4.
func OnGrid(sizes, batch int, size float64, alphas ...float64) (solvers.Model, decomposition.Grid) {
	var grid decomposition.Grid
	for d := range alphas {
		grid = append(grid, decomposition.Direction{Name: string(rune('a' + d)), Sizes: sizes})
	}
	factors := make([][]float64, grid.Len())
	model := New(grid.Len(), batch, func(s Sample) float64 {
		q := 1 + s.X + s.Y/2
		for _, e := range factors[s.Level] {
			q *= 1 + e*(1+s.Y)
		}
		return q
	})
	for l := range model.Levels {
		model.Levels[l].Cost = 1
		for d, k := range grid.Index(l).Numbers() {
			factors[l] = append(factors[l], size*math.Exp2(-alphas[d]*float64(k)))
			model.Levels[l].Cost *= math.Exp2(float64(k))
		}
	}
	return model, grid
}

// The covariance, eq. 59, and the costs, Table 2, of Ayoul-Guilmard et al. (2020).
var (
	DragCovariance = mat.NewSymDense(4, []float64{
		0.707e-3, 0.726e-3, 0.512e-3, 0.833e-3,
		0.726e-3, 2.17e-3, 0.559e-3, 1.098e-3,
		0.512e-3, 0.559e-3, 1.391e-3, 0.64e-3,
		0.833e-3, 1.098e-3, 0.64e-3, 2.312e-3,
	})
	DragCosts = []float64{106, 423, 2821, 26123}
)

// Fidelities returns jointly normal models, of which number l has the mean l + 1.
func Fidelities(covariance *mat.SymDense, costs []float64) solvers.Model {
	var factor mat.Cholesky
	factor.Factorize(covariance)
	var lower mat.TriDense
	factor.LTo(&lower)
	model := solvers.Model{Name: "test", Outputs: []string{"q"}}
	for _, cost := range costs {
		model.Levels = append(model.Levels, solvers.Level{Cost: cost, Batch: 16})
	}
	return solvedBy(model, func(_ context.Context, batch *solvers.Batch) error {
		normals := make([]float64, batch.Size)
		for k, level := range batch.Levels {
			kernel.Fill(batch.Outputs[k][0], float64(level+1))
			for draw := range level + 1 {
				batch.Noise.Normals(normals, batch.First, draw)
				floats.AddScaled(batch.Outputs[k][0], lower.At(level, draw), normals)
			}
		}
		return nil
	})
}

// OfInput is like New for a function of the model's first input, which the caller adds.
func OfInput(levels int, q func(level int, x float64) float64) solvers.Model {
	return solvedBy(New(levels, 64, nil), func(_ context.Context, batch *solvers.Batch) error {
		for k, level := range batch.Levels {
			for n, x := range batch.Inputs[0] {
				batch.Outputs[k][0][n] = q(level, x)
			}
		}
		return nil
	})
}

// solvedBy gives a model a solver that all threads share.
func solvedBy(model solvers.Model, solve solveFunc) solvers.Model {
	model.NewSolver = func() (solvers.Solver, error) { return solve, nil }
	return model
}

// Failing makes some samples of a model fail, and skips them.
func Failing(model solvers.Model, fails func(batch *solvers.Batch, n int) bool) solvers.Model {
	newSolver := model.NewSolver
	model.SkipFailures, model.MaxFailureRate = true, 0.5
	model.NewSolver = func() (solvers.Solver, error) {
		inner, err := newSolver()
		return solveFunc(func(ctx context.Context, batch *solvers.Batch) error {
			for n := range batch.Size {
				if fails(batch, n) {
					batch.Fail(n, errors.New("diverged"))
				}
			}
			return inner.Solve(ctx, batch)
		}), err
	}
	return model
}

type solveFunc func(context.Context, *solvers.Batch) error

func (f solveFunc) Solve(ctx context.Context, batch *solvers.Batch) error { return f(ctx, batch) }
