package diffusion

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/mlmc/mlmc/solvers"
)

// lanes samples are solved together, because each row of a tridiagonal solve
// waits for the one before.
const lanes = 4

// node is an interior grid point of the right half, in each lane.
type node struct {
	// deviation is u minus its steady state, so it is 0 at both ends.
	deviation [lanes]float64
	// eliminated is the right-hand side after the forward sweep.
	eliminated [lanes]float64
	// inversePivot and multiplier are the node's row of the factorised matrix.
	inversePivot, multiplier [lanes]float64
}

type grid struct {
	spacing float64
	steps   int
	nodes   []node
	// steady is (x - 2)/2 at the nodes, and initial the deviation at t = 0.
	steady, initial []float64
}

func timeSteps(cells int) int { return (cells + 3) / 4 }

func newGrid(cells int) *grid {
	interior := cells/2 - 1
	g := &grid{
		spacing: length / float64(cells),
		steps:   timeSteps(cells),
		nodes:   make([]node, interior),
		steady:  make([]float64, interior),
		initial: make([]float64, interior),
	}
	for i := range interior {
		g.steady[i] = float64(i+1) / float64(interior+1)
		g.initial[i] = hatAverage(float64(i+1)*g.spacing, g.spacing) - g.steady[i]
	}
	return g
}

// hatAverage is the mean of the initial data about x = 2 + offset, weighted by
// the node's hat function. Unlike point values or cell averages, these keep the
// first moment of a front narrower than a cell, so that the error is of second
// order from the coarsest grid on.
func hatAverage(offset, spacing float64) float64 {
	const points = 32
	return quad.Fixed(func(s float64) float64 {
		shift := float64(s * spacing)
		return (1 - s) * (math.Tanh(steepness*(offset-shift)) + math.Tanh(steepness*(offset+shift)))
	}, 0, 1, points, quad.Legendre{}, 0)
}

// energy is the output in one lane, for u linear between the nodes of both
// halves. The trapezoidal rule's error would cancel that of the scheme in the
// default mean, and hide its order.
func (g *grid) energy(lane int) float64 {
	var sum, before float64
	for i := range g.nodes {
		u := g.steady[i] + g.nodes[i].deviation[lane]
		sum += float64(u * (u + u + before))
		before = u
	}
	sum += before + 1 // the boundary, where u = 1
	return 2 * energyScale / 3 * g.spacing * sum
}

// profile is u in one lane, at the nodes of both halves and at the boundaries.
func (g *grid) profile(lane int) solvers.Field {
	middle := len(g.nodes) + 1
	x, u := make([]float64, 2*middle+1), make([]float64, 2*middle+1)
	for i := range x {
		x[i] = length * float64(i) / float64(2*middle)
	}
	u[0], u[2*middle] = -1, 1
	for i := range g.nodes {
		u[middle+1+i] = g.steady[i] + g.nodes[i].deviation[lane]
		u[middle-1-i] = -u[middle+1+i]
	}
	return solvers.Field{Mesh: &solvers.Mesh{Dimensions: 1, Points: x}, Values: u}
}
