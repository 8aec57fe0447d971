// Package flow solves the incompressible Navier-Stokes equations in two dimensions, at a
// density of 1, by finite volumes on a staggered grid. The velocity is given at the inlet
// and carried out through the outlet. The sides let the fluid slip, and the block does not.
package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// stages are the low-storage Runge-Kutta scheme of order 4 of Carpenter and Kennedy:
// rate = keep rate + f(u), and then u += advance h rate.
var stages = [...]struct{ keep, advance float64 }{
	{0, 1432997174477.0 / 9575080441755},
	{-567301805773.0 / 1357537059087, 5161836677717.0 / 13612068292357},
	{-2404267990393.0 / 2016746695238, 1720146321549.0 / 2090206949498},
	{-3550918686646.0 / 2091501179385, 3134564353537.0 / 4481467310338},
	{-1275806237668.0 / 842570457699, 2277821191437.0 / 14882151754819},
}

// The scheme is stable this far along the imaginary axis, and along the negative one.
const convectiveLimit, viscousLimit = 3.34, 4.65

// StableStep is the longest step for square cells of the given width, where |u| + |v| is
// at most speed.
func StableStep(width, speed, viscosity float64) float64 {
	return 1 / math.Hypot(speed/width/convectiveLimit, 8*viscosity/(width*width)/viscousLimit)
}

// Vector is a velocity or a force.
type Vector struct{ X, Y float64 }

// Flow is a velocity field on a Grid.
type Flow struct {
	x, y axis
	// The block holds the cells front < i <= back and bottom < j <= top.
	front, back, bottom, top int
	viscosity, outflow       float64
	// u[i][j] is on the east face of cell (i, j), and v[i][j] on its north face.
	u, v, uRate, vRate field
	// west holds a column's fluxes for the next, or with here, two columns of the pressure's impulse.
	west, here []float64
	even, odd  *poisson
}

// field is a table with a column for each i.
type field struct {
	all    []float64
	height int
}

func newField(columns, height int) field { return field{make([]float64, columns*height), height} }

func (f field) column(i int) []float64 { return f.all[i*f.height:][:f.height] }

// New prepares the pressure solver of a grid.
func New(g Grid) *Flow {
	x, y, half := newAxis(g.X), newAxis(mirrored(g.Y)), len(g.Y)-1
	table := func() field { return newField(x.n+2, y.n+2) }
	return &Flow{
		x: x, y: y, front: g.Front, back: g.Back, bottom: half - g.Top, top: half + g.Top,
		u: table(), v: table(), uRate: table(), vRate: table(),
		west: make([]float64, y.n+2), here: make([]float64, y.n+2),
		even: newPoisson(g, false), odd: newPoisson(g, true),
	}
}

// Start sets the flow to the nearest one to velocity that has no divergence and avoids the
// block. The inlet keeps its values, and those of the outlet, which must carry the same
// mass, move at the speed outflow.
func (f *Flow) Start(viscosity, outflow float64, velocity func(x, y float64) Vector) {
	f.viscosity, f.outflow = viscosity, outflow
	for _, table := range []field{f.u, f.v, f.uRate, f.vRate} {
		clear(table.all)
	}
	setU := func(x, y float64, u *float64) { *u = velocity(x, y).X }
	f.Visit(setU, func(x, y float64, v *float64) { *v = velocity(x, y).Y })
	f.project()
}

// Visit passes each value of the two components, with its place.
func (f *Flow) Visit(u, v func(x, y float64, value *float64)) {
	for i := range f.x.n + 2 {
		for j := 1; j <= f.y.n; j++ {
			if i <= f.x.n {
				u(f.x.face[i], f.y.centre[j], &f.u.column(i)[j])
			}
			if j < f.y.n {
				v(f.x.centre[i], f.y.face[j], &f.v.column(i)[j])
			}
		}
	}
}

// Step advances by the time h, and returns the mean force on the block during it.
func (f *Flow) Step(h float64) (force Vector) {
	for _, stage := range stages {
		f.accelerateU(stage.keep)
		f.accelerateV(stage.keep)
		f.rubWalls()
		floats.AddScaled(f.u.all, stage.advance*h, f.uRate.all)
		floats.AddScaled(f.v.all, stage.advance*h, f.vRate.all)
		impulse := f.project()
		force.X, force.Y = force.X+impulse.X/h, force.Y+impulse.Y/h
	}
	return force
}

// Peak is the largest size of a component, or NaN.
func (f *Flow) Peak() (peak float64) {
	for i, u := range f.u.all {
		peak = max(peak, math.Abs(u), math.Abs(f.v.all[i]))
	}
	return peak
}

// stopBlock takes away the momentum that has reached the block's faces, and returns it.
// The scheme conserves momentum, so this equals the balance over any control volume
// around the block, and needs no stress at the corners, where that is infinite.
func (f *Flow) stopBlock() (momentum Vector) {
	if f.top == f.bottom {
		return momentum
	}
	for i := f.front; i <= f.back; i++ {
		momentum.X += f.x.gap[i] * drain(f.u.column(i)[f.bottom+1:f.top+1], f.y.width[f.bottom+1:])
		if i > f.front {
			momentum.Y += f.x.width[i] * drain(f.v.column(i)[f.bottom:f.top+1], f.y.gap[f.bottom:])
		}
	}
	return momentum
}

func drain(values, weights []float64) float64 {
	sum := dot(values, weights)
	clear(values)
	return sum
}

// dot adds in a fixed order, wherever the slices lie in memory.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
