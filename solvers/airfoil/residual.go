package airfoil

import "math"

// The weights of the differences in the dissipation.
const (
	// upwind gives Roe's first-order flux, at the far field and in the strongest shocks.
	upwind = 0.5
	// coarseWeight is that of first differences on a grid that corrects another.
	coarseWeight = 0.3
	// smoothWeight is that of third differences, away from shocks.
	smoothWeight = 1.0 / 16
)

// coarsestCells around the section leave three rings, the fewest that the shock sensor can use.
const coarsestCells = 12

// flow is the solution on one grid.
type flow struct {
	grid
	// cells has two ghosts at each end of a ring, a ring inside the wall, and the far field.
	cells []cell
	// residual is each cell's net outflow, plus forcing.
	residual, forcing []state
	// corrects is true while this grid corrects a finer one, with first-order fluxes.
	corrects bool
	// start is the solution before a smoothing step, and restricted what a finer grid gave.
	start, restricted []state
	implicit          factors
	coarser           *flow
	viscous           viscous

	flux, fluxBelow     []state
	shocks, shocksBelow []float64
}

func newFlow(n int) *flow {
	g := newGrid(n)
	states := func() []state { return make([]state, n*g.m) }
	f := &flow{
		grid: g, cells: make([]cell, (n+4)*(g.m+2)), implicit: newFactors(n, g.m),
		residual: states(), forcing: states(), start: states(), restricted: states(),
		flux: make([]state, n+1), fluxBelow: make([]state, n+1),
		shocks: make([]float64, n+2), shocksBelow: make([]float64, n+2),
	}
	if g.m%2 == 0 && n/2 >= coarsestCells {
		f.coarser = newFlow(n / 2)
	}
	return f
}

// padded is ring j, from -1 to m, with its ghosts.
func (f *flow) padded(j int) []cell { return f.cells[(j+1)*(f.n+4):][:f.n+4] }

func (f *flow) ring(j int) []cell { return f.cells[(j+1)*(f.n+4)+2:][:f.n] }

// wallPressure is extrapolated to the wall face of cell i.
func (f *flow) wallPressure(i int) float64 {
	if f.corrects {
		return f.ring(0)[i].p
	}
	return 1.5*f.ring(0)[i].p - 0.5*f.ring(1)[i].p
}

func (f *flow) fillGhosts() {
	for j := range f.m {
		ring := f.padded(j)
		copy(ring[:2], ring[f.n:])
		copy(ring[f.n+2:], ring[2:4])
	}
	inside, first, second := f.ring(-1), f.ring(0), f.ring(1)
	for i := range inside {
		inside[i].w = first[i].w.times(2).minus(second[i].w)
	}
}

// evaluate computes the residual, a ring at a time.
func (f *flow) evaluate() {
	f.fillGhosts()
	n := f.n
	below, above, shocksBelow, shocks := f.fluxBelow[:n], f.flux[:n], f.shocksBelow[:n], f.shocks[:n]
	for i, wall := range f.outward[:n] {
		force := f.wallPressure(i) * wall.length
		below[i] = state{x: force * wall.nx, y: force * wall.ny}
	}
	f.senseShocks(shocksBelow, f.ring(0), f.ring(1), f.ring(2))
	for j := range f.m {
		if j+1 < f.m {
			f.senseShocks(shocks, f.ring(j), f.ring(j+1), f.ring(j+2))
		} else {
			fill(shocks, upwind)
		}
		fluxes(above, f.outward[(j+1)*n:], f.ring(j-1), f.ring(j), f.ring(j+1), f.ring(min(j+2, f.m)),
			shocksBelow, shocks)
		residual, forcing := f.residual[j*n:][:n], f.forcing[j*n:][:n]
		for i := range residual {
			residual[i] = forcing[i].plus(above[i].minus(below[i]))
		}
		// What was below is now free for the faces around the ring.
		ring, around, sensed := f.padded(j), below[:n+1], shocksBelow[:n+2]
		f.senseShocks(sensed, ring, ring[1:], ring[2:])
		fluxes(around, f.around[j*(n+1):], ring, ring[1:], ring[2:], ring[3:], sensed, sensed[1:])
		for i := range residual {
			residual[i] = residual[i].plus(around[i+1].minus(around[i]))
		}
		below, above, shocksBelow, shocks = above, below, shocks, shocksBelow
	}
}

func fill[T any](list []T, value T) {
	for i := range list {
		list[i] = value
	}
}

// senseShocks gives each cell of b a weight of first differences, from the second
// difference of the pressure.
func (f *flow) senseShocks(weights []float64, a, b, c []cell) {
	if f.corrects {
		fill(weights, coarseWeight)
		return
	}
	a, b, c = a[:len(weights)], b[:len(weights)], c[:len(weights)]
	for i := range weights {
		sides, middle := a[i].p+c[i].p, 2*b[i].p
		weight := math.Abs(sides-middle) / (sides + middle)
		if weight > upwind {
			weight = upwind
		}
		weights[i] = weight
	}
}

// fluxes are those through the faces between left and right: the central flux of
// Jameson, Schmidt and Turkel (1981), less |A| times a blend of first and third differences.
func fluxes(out []state, faces []face, farLeft, left, right, farRight []cell, shocksLeft, shocksRight []float64) {
	n := len(out)
	faces, shocksLeft, shocksRight = faces[:n], shocksLeft[:n], shocksRight[:n]
	farLeft, left, right, farRight = farLeft[:n], left[:n], right[:n], farRight[:n]
	for i := range out {
		l, r, nx, ny := &left[i], &right[i], faces[i].nx, faces[i].ny
		u, v, c := 0.5*(l.u+r.u), 0.5*(l.v+r.v), 0.5*(l.c+r.c)
		slowness := 1 / c
		first := atLeast(shocksLeft[i], shocksRight[i])
		third := atLeast(smoothWeight-first, 0)
		d := r.w.minus(l.w).times(first + 3*third).minus(farRight[i].w.minus(farLeft[i].w).times(third))

		un, kinetic := u*nx+v*ny, 0.5*(u*u+v*v)
		carried, forward, backward := waveSpeeds(un, c)
		even, odd := 0.5*(forward+backward)-carried, 0.5*(forward-backward)
		pressure := (gamma - 1) * slowness * (kinetic*d.mass - u*d.x - v*d.y + d.energy)
		momentum := nx*d.x + ny*d.y - un*d.mass
		along, across := (even*pressure+odd*momentum)*slowness, even*momentum+odd*pressure

		ul, ur := 0.5*(l.u*nx+l.v*ny), 0.5*(r.u*nx+r.v*ny)
		push, length := 0.5*(l.p+r.p)-across, faces[i].length
		out[i] = state{
			length * (ul*l.w.mass + ur*r.w.mass - carried*d.mass - along),
			length * (ul*l.w.x + ur*r.w.x - carried*d.x - along*u + push*nx),
			length * (ul*l.w.y + ur*r.w.y - carried*d.y - along*v + push*ny),
			length * (ul*(l.w.energy+l.p) + ur*(r.w.energy+r.p) - carried*d.energy -
				along*(c*c*(1/(gamma-1))+kinetic) - across*un),
		}
	}
}
