package airfoil

// factors are the incomplete LU factors of the first-order upwind operator, with a
// pseudo-time step: (D + L)(I + D⁻¹U). A ring's first cell follows its last across the wake.
type factors struct {
	// lower[c] couples cell c to the cells before and below it, with its sign changed;
	// upper[c] does so to those after and above it, and is multiplied by D⁻¹.
	lower, upper [][2]block
	inverse      []block
	// change is the solution, with a ring of zeros at each end.
	change []vector
}

func newFactors(n, m int) factors {
	return factors{
		lower: make([][2]block, n*m), upper: make([][2]block, n*m),
		inverse: make([]block, n*m), change: make([]vector, n*(m+2)),
	}
}

// split sets the Jacobians A⁺ and -A⁻ of the flux through a face by its left and
// right states, and returns the face's share of the inverse time step.
func split(plus, minus *block, f face, l, r *cell) float32 {
	u, v, c := 0.5*(l.u+r.u), 0.5*(l.v+r.v), 0.5*(l.c+r.c)
	un, kinetic, slowness, half := u*f.nx+v*f.ny, 0.5*(u*u+v*v), 1/c, 0.5*f.length
	carried, forward, backward := waveSpeeds(un, c)
	pressure := single(state{kinetic, -u, -v, 1}.times((gamma - 1) * slowness))
	momentum := single(state{-un, f.nx, f.ny, 0})
	stream := single(state{1, u, v, c*c*(1/(gamma-1)) + kinetic}.times(slowness))
	normal := single(state{0, f.nx, f.ny, un})
	even := float32(half * (0.5*(forward+backward) - carried))
	for side, m := range [2]*block{plus, minus} {
		sign := float64(1 - 2*side)
		odd := float32(half * (0.5*(forward-backward) + sign*c))
		along, across := pressure.times(even).plus(momentum.times(odd)), momentum.times(even).plus(pressure.times(odd))
		m[0] = along.times(stream.a)
		m[1] = along.times(stream.b).plus(across.times(normal.b))
		m[2] = along.times(stream.c).plus(across.times(normal.c))
		m[3] = along.times(stream.d).plus(across.times(normal.d))
		m.addDiagonal(float32(half * (carried + sign*un)))
	}
	return float32(half * (carried + c))
}

// factorise linearises about the present solution, for a Courant number.
func (f *flow) factorise(courant float64) {
	n, lu, perStep := f.n, &f.implicit, float32(1/courant)
	clear(lu.inverse)
	diagonal := lu.inverse
	var outside block
	for j := range f.m {
		ring, above := f.ring(j), f.ring(j+1)
		for i := range ring {
			c, next := j*n+i, i+1
			if next == n {
				next = 0
			}
			between := f.around[j*(n+1)+i+1]
			rate := perStep * split(&lu.lower[j*n+next][0], &lu.upper[c][0], between, &ring[i], &ring[next])
			diagonal[c].add(&lu.lower[j*n+next][0])
			diagonal[j*n+next].add(&lu.upper[c][0])
			leaving := &outside
			if j+1 < f.m {
				leaving = &lu.lower[c+n][1]
			}
			rate += perStep * split(leaving, &lu.upper[c][1], f.outward[c+n], &ring[i], &above[i])
			diagonal[c].add(leaving)
			diagonal[c].addDiagonal(2 * rate)
			if j+1 < f.m {
				diagonal[c+n].add(&lu.upper[c][1])
			}
		}
	}
	for i, wall := range f.outward[:n] {
		c := &f.ring(0)[i]
		pressure := state{0.5 * (c.u*c.u + c.v*c.v), -c.u, -c.v, 1}.times(-(gamma - 1) * wall.length)
		diagonal[i].add(&block{1: single(pressure.times(wall.nx)), 2: single(pressure.times(wall.ny))})
	}
	lu.eliminate(n)
}

// eliminate turns the diagonal blocks into D⁻¹. Across the wake, the first cell's
// lower block belongs to U and the last cell's upper block to L.
func (lu *factors) eliminate(n int) {
	var fill block
	for first := 0; first < len(lu.inverse); first += n {
		last := first + n - 1
		for c := first; c <= last; c++ {
			d, upper := &lu.inverse[c], &lu.upper[c]
			if c > first {
				fill.product(&lu.lower[c][0], &lu.upper[c-1][0])
				d.subtract(&fill)
			}
			if c >= n {
				fill.product(&lu.lower[c][1], &lu.upper[c-n][1])
				d.subtract(&fill)
			}
			if c == last {
				fill.product(&upper[0], &lu.lower[first][0])
				d.subtract(&fill)
			}
			d.invert(d)
			if c == first {
				lu.lower[c][0].premultiply(d)
			}
			if c < last {
				upper[0].premultiply(d)
			}
			upper[1].premultiply(d)
		}
	}
}

func (m *block) premultiply(x *block) {
	y := *m
	m.product(x, &y)
}

func (m *block) apply(x vector) vector {
	return vector{m[0].dot(x), m[1].dot(x), m[2].dot(x), m[3].dot(x)}
}

// solve returns the operator's approximate inverse times a residual.
func (lu *factors) solve(residual []state, n int) []vector {
	x := lu.change
	for first := 0; first < len(residual); first += n {
		below, ring := x[first:][:n], x[first+n:][:n]
		r, lower, inverse := residual[first:][:n], lu.lower[first:][:n], lu.inverse[first:][:n]
		var before vector
		for i := range ring {
			l, d, b := &lower[i], &inverse[i], below[i]
			sum := single(r[i]).plus(vector{l[1][0].dot(b), l[1][1].dot(b), l[1][2].dot(b), l[1][3].dot(b)})
			sum = sum.plus(vector{l[0][0].dot(before), l[0][1].dot(before), l[0][2].dot(before), l[0][3].dot(before)})
			before = vector{d[0].dot(sum), d[1].dot(sum), d[2].dot(sum), d[3].dot(sum)}
			ring[i] = before
		}
		ring[n-1] = before.plus(inverse[n-1].apply(lu.upper[first+n-1][0].apply(ring[0])))
	}
	for first := len(residual) - n; first >= 0; first -= n {
		ring, above, upper := x[first+n:][:n], x[first+2*n:][:n], lu.upper[first:][:n]
		var after vector
		for i := len(ring) - 1; i >= 0; i-- {
			u, a := &upper[i], above[i]
			sum := ring[i].plus(vector{u[1][0].dot(a), u[1][1].dot(a), u[1][2].dot(a), u[1][3].dot(a)})
			after = sum.plus(vector{u[0][0].dot(after), u[0][1].dot(after), u[0][2].dot(after), u[0][3].dot(after)})
			ring[i] = after
		}
		ring[0] = after.plus(lu.lower[first][0].apply(ring[n-1]))
	}
	return x[n:][:len(residual)]
}
