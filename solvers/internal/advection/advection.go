// Package advection is a linear model with a large state and many gauges: a random field that runs around a ring,
//
//	du = (-u_x - u / memory) dt + sqrt(2 / memory) dW.
//
// W(1) and u(0) are sums of normal multiples of the bumps exp(-(x - k)^2 / 2) at the whole numbers k. They have the
// variance 1 and the correlation exp(-d^2 / 4), to within 1e-4, and so has u at every time. A state holds u at the
// nodes of an even grid. An interval takes Lax-Wendroff steps, and then its decay and its noise at once.
//
// The gauges are at 0, 2, 4 and so on, and the probe at 1. Levels have 1024 to 8192 cells, in powers of 2. Without
// observations a run ends at t = 1.
package advection

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// Gauge j is at j times gaugeSpacing, and the probe midway between the first two.
	gauges, gaugeSpacing = 256, 2
	// A node feels this many bumps around it; the next are below 4e-6.
	bumps = 10
	// courant is the most cells that a step crosses.
	courant         = 0.5
	longestInterval = 1e3
	// horizon is where a run with no observations ends.
	horizon = 1

	usualLength, fewestCells, mostCells = 512, 32, 1 << 18
	batch                               = 16
)

// Builtin describes the model "advection". The cost of a level is its cells times its steps in a time of 1, on a ring
// of the usual length.
func Builtin() solvers.Builtin {
	outputs := []string{"probe", "average"}
	for j := range gauges {
		outputs = append(outputs, fmt.Sprintf("gauge[%d]", j))
	}
	checkLength := func(length float64) error {
		if length != math.Trunc(length) {
			return fmt.Errorf("must be a whole number, not %v", length)
		}
		return preset.Between(2*bumps, mostCells)(length)
	}
	return solvers.Builtin{
		Name: "advection",
		Parameters: []solvers.Parameter{{Name: "length", Default: usualLength, CheckFixed: checkLength},
			{Name: "memory", Default: 8, CheckFixed: preset.Between(1e-6, 1e6)}},
		Outputs:         outputs,
		Resolution:      "cells",
		Resolutions:     preset.Doubling(2*usualLength, 4),
		CheckResolution: preset.PowerOfTwo(fewestCells, mostCells),
		Level: func(cells int) solvers.Level {
			return solvers.Level{Cost: float64(cells) * float64(cells) / usualLength / courant, Batch: batch}
		},
		NewSolver: func(values []solvers.Value, cells []int) solvers.Solver {
			s := &solver{length: int(values[0].Fixed), memory: values[1].Fixed, cells: cells}
			s.shapes = preset.PerLevel(cells, s.newShapes)
			return s
		},
	}
}

type solver struct {
	length int
	memory float64
	cells  []int
	// shapes holds the values of each node's bumps.
	shapes  func(level int) *[][bumps]float64
	normals []float64
}

func (s *solver) newShapes(cells int) *[][bumps]float64 {
	shapes := make([][bumps]float64, cells)
	for i := range shapes {
		offset := float64(i*s.length%cells)/float64(cells) + bumps/2 - 1
		for k := range bumps {
			// The squares of all the bumps add up to sqrt(pi).
			shapes[i][k] = math.Exp(-math.Pow(offset-float64(k), 2)/2) / math.Sqrt(math.SqrtPi)
		}
	}
	return &shapes
}

// force sets each u of particle n to decay u + sqrt(1 - decay^2) W(1).
func (s *solver) force(b *dynamics.Block, n int, decay float64) {
	s.normals = preset.Resize(s.normals, s.length+bumps)
	b.Noise.Normals(s.normals[:s.length], (b.First+int64(n))*int64(s.length), 0)
	copy(s.normals[s.length:], s.normals)
	size := math.Sqrt(1 - decay*decay)
	for k, level := range b.Levels {
		u, shapes := b.Row(b.States[k], n), *s.shapes(level)
		for i := range u {
			u[i] = decay*u[i] + size*kernel.Dot(shapes[i][:], s.normals[i*s.length/len(u):][:bumps])
		}
	}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return dynamics.Forecast(ctx, s, batch, func(level int) int { return s.cells[level] }, horizon)
}

func (s *solver) Start(_ context.Context, b *dynamics.Block) error {
	for k, level := range b.Levels {
		b.States[k] = preset.Resize(b.States[k], b.Size*s.cells[level])
		clear(b.States[k])
	}
	for n := range b.Size {
		s.force(b, n, 0)
	}
	return nil
}

func (s *solver) Advance(ctx context.Context, b *dynamics.Block) error {
	interval := b.To - b.From
	if interval > longestInterval {
		return fmt.Errorf("advection takes at most a time of %v between observations; "+
			"add rows with no values between them", longestInterval)
	}
	for n := range b.Size {
		for _, states := range b.States {
			u := b.Row(states, n)
			crossed := interval * float64(len(u)) / float64(s.length)
			steps := math.Ceil(crossed / courant)
			for range int(steps) {
				if err := ctx.Err(); err != nil {
					return err
				}
				step(u, crossed/steps)
			}
		}
		s.force(b, n, math.Exp(-interval/s.memory))
	}
	return nil
}

// step takes one of Lax and Wendroff, across c cells.
func step(u []float64, c float64) {
	behind, here, ahead := c*(c+1)/2, 1-c*c, c*(c-1)/2
	last := len(u) - 1
	left, own, first := u[last], u[0], u[0]
	for i, right := range u[1:] {
		u[i], left, own = behind*left+here*own+ahead*right, own, right
	}
	u[last] = behind*left + here*own + ahead*first
}

func (s *solver) Observe(_ context.Context, b *dynamics.Block) error {
	for k, outputs := range b.Outputs {
		for n := range b.Size {
			u, sum := b.Row(b.States[k], n), 0.0
			for _, value := range u {
				sum += value
			}
			at := func(x int) float64 {
				node, part := x*len(u)/s.length, float64(x*len(u)%s.length)/float64(s.length)
				return (1-part)*u[node%len(u)] + part*u[(node+1)%len(u)]
			}
			outputs[0][n], outputs[1][n] = at(gaugeSpacing/2), sum/float64(len(u))
			for j := range gauges {
				outputs[2+j][n] = at(j * gaugeSpacing)
			}
		}
	}
	return nil
}

// Project interpolates linearly, which on a coarser grid picks its nodes.
func (s *solver) Project(_ context.Context, b *dynamics.Block, source []float64) error {
	for n := range b.Size {
		from, to := b.Row(source, n), b.Row(b.States[0], n)
		if stride := len(from) / len(to); stride > 0 {
			for i := range to {
				to[i] = from[i*stride]
			}
			continue
		}
		parts := len(to) / len(from)
		for node, value := range from {
			slope := (from[(node+1)&(len(from)-1)] - value) / float64(parts)
			for i := range parts {
				to[node*parts+i] = value + float64(i)*slope
			}
		}
	}
	return nil
}

func (s *solver) Locate(_ context.Context, b *dynamics.Block, axis int) error {
	return dynamics.EvenGrid(b, axis, 0, float64(s.length)/float64(len(b.States[0])))
}
