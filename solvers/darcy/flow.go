package darcy

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	// tolerance is the reduction of the error, in the energy norm.
	tolerance     = 1e-7
	maxIterations = 500
	// maxPasses allows one restart, where the first guess was too far off for the tolerance to give the flux.
	maxPasses = 2
	// maxImbalance is the share of the flux by which the outflow may differ.
	maxImbalance = 1e-3
)

var errUnconverged = errors.New("the flow solver did not converge, as the permeability varies too much; lower sigma")

// flow solves a grid's system. Eliminating the red cells leaves a system of half
// the size, the Schur complement, for conjugate gradients.
type flow struct {
	*grid
	// load is the right-hand side, and solution the pressure that it gives.
	load, solution checkered
	direction      []float64
	iterations     int
}

func newFlow(side int) *flow {
	g := newGrid(side)
	pair := func() checkered { return checkered{g.newVector(), g.newVector()} }
	return &flow{grid: g, load: pair(), solution: pair(), direction: g.newVector()}
}

// through returns the flux through cells with the given roots of k.
func (f *flow) through(ctx context.Context, roots []float64) (float64, error) {
	f.assemble(roots)
	f.drive()
	// Where k varies much, the error of the first guess dwarfs the flux.
	for range maxPasses {
		if err := f.solve(ctx); err != nil {
			return 0, err
		}
		if flux, balanced := f.flux(); balanced {
			return flux, nil
		}
	}
	return 0, errUnconverged
}

// drive sets up a pressure drop of 1, and the linear profile as a first guess.
func (f *flow) drive() {
	width := 1 / float64(f.side)
	for y, inlet := range f.inlet {
		start := f.cell(0, y)
		*f.load.at(start) = inlet
		for x := 1 - y&1; x < f.side; x += 2 {
			f.solution[black][(start+x)>>1] = 1 - (float64(x)+0.5)*width
		}
	}
}

// solve improves the solution, starting from its black values.
func (f *flow) solve(ctx context.Context) error {
	// The preconditioner reads the black source and writes the black pressure,
	// which is then free to hold the matrix times the direction.
	residual, work := f.inner(f.source[black]), f.inner(f.pressure[black])
	solution, direction := f.inner(f.solution[black]), f.inner(f.direction)
	f.solveRed()
	f.inflow(f.source[black], black, f.solution[red])
	load, diagonal := f.inner(f.load[black]), f.inner(f.diagonal[black])
	for i := range residual {
		residual[i] += load[i] - diagonal[i]*solution[i]
	}
	clear(direction)
	var target float64
	previous := 1.0
	for f.iterations = 0; f.iterations < maxIterations && ctx.Err() == nil; f.iterations++ {
		f.precondition()
		energy := kernel.Dot(residual, work)
		if f.iterations == 0 {
			target = tolerance * tolerance * energy
		}
		if math.IsNaN(energy) || math.IsInf(energy, 0) {
			break
		}
		if energy <= target {
			f.solveRed()
			return nil
		}
		floats.AddScaledTo(direction, work, energy/previous, direction)
		step := energy / f.multiply()
		floats.AddScaled(solution, step, direction)
		floats.AddScaled(residual, -step, work)
		previous = energy
	}
	// A later sample must not find NaN in the unused cells.
	f.reset()
	return errUnconverged
}

func (f *flow) reset() {
	clear(f.solution[black])
	for g := f.grid; g != nil; g = g.coarser {
		clear(g.pressure[red])
		clear(g.pressure[black])
	}
}

func (f *flow) solveRed() {
	f.inflow(f.solution[red], red, f.solution[black])
	floats.Add(f.solution[red], f.load[red])
	floats.Mul(f.solution[red], f.inverse[red])
}

// multiply sets the black pressure to S d, for the Schur complement S and the
// direction d, and returns d·Sd.
func (f *flow) multiply() float64 {
	f.inflow(f.pressure[red], red, f.direction)
	floats.Mul(f.inner(f.pressure[red]), f.inner(f.inverse[red]))
	f.inflow(f.pressure[black], black, f.pressure[red])
	product := f.inner(f.pressure[black])
	diagonal, direction := f.inner(f.diagonal[black])[:len(product)], f.inner(f.direction)[:len(product)]
	for i, d := range direction {
		product[i] = diagonal[i]*d - product[i]
	}
	return kernel.Dot(direction, product)
}

// flux returns the flow under a pressure drop of 1 as the dissipation Σ T Δp²,
// whose error is the square of the solver's. The outflow must agree with it.
func (f *flow) flux() (flux float64, balanced bool) {
	var dissipation, outflow float64
	p, stride := &f.solution, f.stride()
	for y := range f.side {
		start := f.cell(0, y)
		for c := start; c < start+f.side; c++ {
			east, north := *p.at(c + 1)-*p.at(c), *p.at(c + stride)-*p.at(c)
			dissipation += *f.east.at(c)*east*east + *f.north.at(c)*north*north
		}
		in, out := 1-*p.at(start), *p.at(start + f.side - 1)
		dissipation += f.inlet[y]*in*in + f.outlet[y]*out*out
		outflow += f.outlet[y] * out
	}
	return dissipation, math.Abs(outflow-dissipation) < maxImbalance*dissipation
}

// probe is the pressure at (1/4, 1/2): the mean of the four cells that meet there.
func (f *flow) probe() float64 {
	p, c, stride := &f.solution, f.cell(f.side/4, f.side/2), f.stride()
	return (*p.at(c) + *p.at(c - 1) + *p.at(c - stride) + *p.at(c - stride - 1)) / 4
}
