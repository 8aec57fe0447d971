// Package testmodel has models whose statistics are known in closed form, for
// tests and validation.
package testmodel

import (
	"context"
	"math"
	"slices"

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
		return &solver{q: q}, nil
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

type solver struct {
	q       func(Sample) float64
	normals [][]float64
}

func (s *solver) Solve(_ context.Context, batch *solvers.Batch) error {
	for draw := range 2 + len(batch.Levels) {
		if draw == len(s.normals) {
			s.normals = append(s.normals, nil)
		}
		s.normals[draw] = slices.Grow(s.normals[draw][:0], batch.Size)[:batch.Size]
		batch.Noise.Normals(s.normals[draw], batch.First, draw)
	}
	for k, level := range batch.Levels {
		for n := range batch.Size {
			batch.Outputs[k][0][n] = s.q(Sample{
				Level: level, Index: batch.First + int64(n), X: s.normals[0][n], Y: s.normals[1][n],
				Own: s.normals[2+k][n], Coarse: k > 0,
			})
		}
	}
	return nil
}
