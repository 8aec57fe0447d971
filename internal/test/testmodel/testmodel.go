// Package testmodel has models whose statistics are known in closed form, for
// tests and validation.
package testmodel

import (
	"context"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

// Sample is the randomness of one sample, and where it is being solved.
type Sample struct {
	Level int
	Index int64
	// X and Y are independent standard normals that fine and coarse share. Own
	// is a third that they do not.
	X, Y, Own float64
	// Coarse is true if this is the coarse solve of a pair.
	Coarse bool
}

// New returns a model with the one output "q", in which level l costs 2^l.
func New(levels, batch int, q func(Sample) float64) solvers.Model {
	model := solvers.Model{Name: "test", Outputs: []string{"q"}, NewSolver: func() (solvers.Solver, error) {
		return newSolver(q), nil
	}}
	for l := range levels {
		model.Levels = append(model.Levels, solvers.Level{Cost: math.Ldexp(1, l), Batch: batch, Throughput: batch})
	}
	return model
}

// Converging is X + Y 2^(-beta l/2) + 2^(-alpha l), each correction times a
// size. It tends to a standard normal.
func Converging(alpha, beta, size float64) func(Sample) float64 {
	var noise, bias [64]float64
	for l := range noise {
		noise[l], bias[l] = size*math.Exp2(-beta*float64(l)/2), size*math.Exp2(-alpha*float64(l))
	}
	return func(s Sample) float64 { return s.X + noise[s.Level]*s.Y + bias[s.Level] }
}

func newSolver(q func(Sample) float64) solveFunc {
	var normals [][]float64
	return func(_ context.Context, batch *solvers.Batch) error {
		normals = preset.Resize(normals, 2+len(batch.Levels))
		for draw := range normals {
			normals[draw] = preset.Resize(normals[draw], batch.Size)
			batch.Noise.Normals(normals[draw], batch.First, draw)
		}
		for k, level := range batch.Levels {
			for n := range batch.Size {
				batch.Outputs[k][0][n] = q(Sample{
					Level: level, Index: batch.First + int64(n), X: normals[0][n], Y: normals[1][n],
					Own: normals[2+k][n], Coarse: k > 0,
				})
			}
		}
		return nil
	}
}
