package airfoil

// The implicit operator only steers the iteration, so single precision is enough
// for it, and halves its traffic to memory.

type vector struct{ a, b, c, d float32 }

func single(s state) vector {
	return vector{float32(s.mass), float32(s.x), float32(s.y), float32(s.energy)}
}

func (x vector) double() state { return state{float64(x.a), float64(x.b), float64(x.c), float64(x.d)} }

func (x vector) plus(y vector) vector { return vector{x.a + y.a, x.b + y.b, x.c + y.c, x.d + y.d} }

func (x vector) minus(y vector) vector { return vector{x.a - y.a, x.b - y.b, x.c - y.c, x.d - y.d} }

func (x vector) times(f float32) vector { return vector{f * x.a, f * x.b, f * x.c, f * x.d} }

func (x *vector) dot(y vector) float32 { return (x.a*y.a + x.b*y.b) + (x.c*y.c + x.d*y.d) }

// block is a 4 x 4 matrix, by rows.
type block [4]vector

func (m *block) addDiagonal(x float32) {
	m[0].a += x
	m[1].b += x
	m[2].c += x
	m[3].d += x
}

func (m *block) add(other *block) {
	for row := range m {
		m[row] = m[row].plus(other[row])
	}
}

func (m *block) subtract(other *block) {
	for row := range m {
		m[row] = m[row].minus(other[row])
	}
}

// product sets m to x y. m may be x, but not y.
func (m *block) product(x, y *block) {
	for row := range m {
		r := x[row]
		m[row] = y[0].times(r.a).plus(y[1].times(r.b)).plus(y[2].times(r.c).plus(y[3].times(r.d)))
	}
}

// invert sets m to the inverse of x, by its 2 x 2 minors.
func (m *block) invert(x *block) {
	p, q, r, s := x[0], x[1], x[2], x[3]
	ab, ac, ad := p.a*q.b-q.a*p.b, p.a*q.c-q.a*p.c, p.a*q.d-q.a*p.d
	bc, bd, cd := p.b*q.c-q.b*p.c, p.b*q.d-q.b*p.d, p.c*q.d-q.c*p.d
	AB, AC, AD := r.a*s.b-s.a*r.b, r.a*s.c-s.a*r.c, r.a*s.d-s.a*r.d
	BC, BD, CD := r.b*s.c-s.b*r.c, r.b*s.d-s.b*r.d, r.c*s.d-s.c*r.d
	scale := 1 / (ab*CD - ac*BD + ad*BC + bc*AD - bd*AC + cd*AB)
	m[0] = vector{q.b*CD - q.c*BD + q.d*BC, p.c*BD - p.b*CD - p.d*BC, s.b*cd - s.c*bd + s.d*bc,
		r.c*bd - r.b*cd - r.d*bc}.times(scale)
	m[1] = vector{q.c*AD - q.a*CD - q.d*AC, p.a*CD - p.c*AD + p.d*AC, s.c*ad - s.a*cd - s.d*ac,
		r.a*cd - r.c*ad + r.d*ac}.times(scale)
	m[2] = vector{q.a*BD - q.b*AD + q.d*AB, p.b*AD - p.a*BD - p.d*AB, s.a*bd - s.b*ad + s.d*ab,
		r.b*ad - r.a*bd - r.d*ab}.times(scale)
	m[3] = vector{q.b*AC - q.a*BC - q.c*AB, p.a*BC - p.b*AC + p.c*AB, s.b*ac - s.a*bc - s.c*ab,
		r.a*bc - r.b*ac + r.c*ab}.times(scale)
}
