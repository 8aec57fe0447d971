package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

// poisson solves A p = b on the upper half of a grid, for a p that is even or odd in y.
// A is minus the finite-volume Laplacian, with no flux through the boundaries or the block.
//
// Without the block it is A0, which the eigenvectors in y turn into a tridiagonal system in
// x for each mode. The block cuts the links D, of conductances W, and by Woodbury's formula
//
//	p = A0⁻¹ (b + D C Dᵀ A0⁻¹ b),  with the capacitance C = (W⁻¹ - Dᵀ A0⁻¹ D)⁻¹.
type poisson struct {
	// values holds b, and then p. Its columns count from 0, as do its rows.
	values field
	// sources are b in modes, swept are those after a forward sweep, and solved is p in modes.
	sources, swept, solved field
	// Column j of shapes holds every mode's value in row j. Its transpose is profiles.
	shapes, profiles field
	// The factors of each mode's system. The pivots are inverted.
	pivots, multipliers field

	links       []link
	capacitance field
	jumps       []float64
}

// link joins two cells across a wall of the block.
type link struct {
	from, to   cell
	resistance float64
}

type cell struct{ column, row int }

func newPoisson(g Grid, odd bool) *poisson {
	x, y := newAxis(g.X), newAxis(g.Y)
	columns, height := roundUp(x.n, blockColumns), roundUp(y.n, blockHeight)
	p := &poisson{
		values: newField(columns, height), sources: newField(columns, height),
		swept: newField(columns, height), solved: newField(columns, height),
		shapes: newField(y.n, height), profiles: newField(y.n, height),
		pivots: newField(x.n, height), multipliers: newField(x.n, height),
	}
	p.factorise(x, p.diagonalise(y, odd), odd)
	if g.Top > 0 {
		p.cut(g, x, y, odd)
	}
	return p
}

// diagonalise finds the modes K q = λ M q, where M holds the cells' heights, and returns λ.
func (p *poisson) diagonalise(y axis, odd bool) []float64 {
	n := y.n
	diagonal, beside, vectors := make([]float64, n), make([]float64, n), make([]float64, n*n)
	if odd {
		diagonal[0] = y.perGap[0] * y.perWidth[1] // p is 0 on the centre line
	}
	for j := 1; j < n; j++ {
		diagonal[j-1] += y.perGap[j] * y.perWidth[j]
		diagonal[j] += y.perGap[j] * y.perWidth[j+1]
		beside[j-1] = -y.perGap[j] * math.Sqrt(y.perWidth[j]*y.perWidth[j+1])
	}
	if !(gonum.Implementation{}).Dsteqr(lapack.EVTridiag, n, diagonal, beside, vectors, n, make([]float64, 2*n)) {
		floats.AddConst(math.NaN(), diagonal) // which fails every solve
	}
	for j := range n {
		for k := range n {
			value := vectors[j*n+k] * math.Sqrt(y.perWidth[j+1])
			p.shapes.column(j)[k], p.profiles.column(k)[j] = value, value
		}
	}
	return diagonal
}

func (p *poisson) factorise(x axis, eigenvalues []float64, odd bool) {
	for k, eigenvalue := range eigenvalues {
		// behind is the conductance of all the columns before. For the constant mode, one
		// to a pressure of 0 fixes the level, and carries nothing.
		behind := 0.0
		if k == 0 && !odd {
			eigenvalue, behind = 0, 1
		}
		for i := range x.n {
			own, ahead := behind+eigenvalue*x.width[i+1], 0.0
			if i+1 < x.n {
				ahead = x.perGap[i+1]
			}
			p.pivots.column(i)[k], p.multipliers.column(i)[k] = 1/(own+ahead), ahead/(own+ahead)
			behind = own * ahead / (own + ahead)
		}
	}
}

// cut finds the block's links and their capacitance.
func (p *poisson) cut(g Grid, x, y axis, odd bool) {
	for j := range g.Top {
		for _, i := range []int{g.Front, g.Back} {
			p.links = append(p.links, link{cell{i - 1, j}, cell{i, j}, x.gap[i] / y.width[j+1]})
		}
	}
	for i := g.Front; i < g.Back; i++ {
		p.links = append(p.links, link{cell{i, g.Top - 1}, cell{i, g.Top}, y.gap[g.Top] / x.width[i+1]})
	}
	if !odd {
		p.links = p.links[1:] // one link fixes the level inside the block, and carries nothing
	}
	p.capacitance, p.jumps = newField(len(p.links), len(p.links)), make([]float64, len(p.links))
	for a, l := range p.links {
		clear(p.sources.all)
		p.inject(l, -1)
		p.eliminate()
		p.measure(p.capacitance.column(a))
		p.capacitance.column(a)[a] += l.resistance
	}
	invert(p.capacitance)
}

// invert is Gauss-Jordan elimination in place, for a positive definite matrix.
func invert(m field) {
	for k := range m.height {
		pivot := m.column(k)
		scale := 1 / pivot[k]
		pivot[k] = 1
		floats.Scale(scale, pivot)
		for i := range m.height {
			if i != k {
				other := m.column(i)
				factor := other[k]
				other[k] = 0
				floats.AddScaled(other, -factor, pivot)
			}
		}
	}
}

func (p *poisson) solve() {
	multiply(p.sources, p.values, p.shapes)
	p.eliminate()
	if len(p.links) > 0 {
		p.measure(p.jumps)
		for a, l := range p.links {
			p.inject(l, dot(p.capacitance.column(a), p.jumps))
		}
		p.eliminate()
	}
	multiply(p.values, p.solved, p.profiles)
}

// measure applies Dᵀ to the solution.
func (p *poisson) measure(jumps []float64) {
	at := func(c cell) float64 { return dot(p.solved.column(c.column), p.shapes.column(c.row)) }
	for a, l := range p.links {
		jumps[a] = at(l.to) - at(l.from)
	}
}

// inject adds a multiple of a column of D to the sources.
func (p *poisson) inject(l link, strength float64) {
	floats.AddScaled(p.sources.column(l.to.column), strength, p.shapes.column(l.to.row))
	floats.AddScaled(p.sources.column(l.from.column), -strength, p.shapes.column(l.from.row))
}

// eliminate applies A0⁻¹ to the sources, by the Thomas algorithm on all the modes at once.
func (p *poisson) eliminate() {
	last := len(p.pivots.all)/p.pivots.height - 1
	copy(p.swept.all, p.sources.all)
	clear(p.solved.all)
	for i := range last {
		addProduct(p.swept.column(i+1), p.multipliers.column(i), p.swept.column(i))
	}
	addProduct(p.solved.all[:len(p.pivots.all)], p.pivots.all, p.swept.all)
	for i := last - 1; i >= 0; i-- {
		addProduct(p.solved.column(i), p.multipliers.column(i), p.solved.column(i+1))
	}
}
