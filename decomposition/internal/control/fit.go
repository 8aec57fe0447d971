package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	// mostDegree is that of a monomial. Higher ones swing too widely in the tails.
	mostDegree = 4
	// mostMonomials and mostProducts bound the time of a fit, by the monomials that it takes and the products
	// that it tries.
	mostMonomials, mostProducts = 48, 256
	// patience is how many monomials in a row may fail to improve a fit.
	patience = 3
	// rounds is how often the index is taken from the fit before. Each removes most of its error.
	rounds = 2
	// negligible is the share of a sum of squares that may be rounding, and tie the same of a difference of scores.
	negligible, tie = 1e-9, 1e-3
	// leastNew is the share of a candidate that those already taken must leave. With less it would get a huge
	// coefficient, which cancels only at the samples.
	leastNew = 1e-3
)

// fit finds a sparse polynomial for y at some rows of the points. If those have no index, it is the direction of the
// fit's own linear part: an output that is curved mostly along it then needs few monomials (Constantine 2015).
func fit(p points, rows []int, y []float64) polynomial {
	memory, work := borrow(), borrow()
	defer memory.giveBack()
	defer work.giveBack()
	p, y = p.only(rows, memory), kernel.Pick(y, rows)
	if p.index != nil {
		return polynomial{sum: newSelection(p, y, 1, work).run(true)}
	}
	f := polynomial{sum: newSelection(p, y, 0, work).run(false)}
	for round := 1; round <= rounds; round++ {
		if f.index = f.direction(); f.index.monomials == nil {
			break
		}
		f.sum = newSelection(p.withIndex(f.index.at(p)), y, 2, work).run(round == rounds)
	}
	if f.index.monomials == nil {
		f.sum = newSelection(p, y, 0, work).run(true)
	}
	return f
}

// Candidates compete within their kind: the more there are of it, the more the best must explain.
const (
	ofIndex = iota
	linear
	higher
)

// candidate is a monomial, with what is left of it beside those already taken.
type candidate struct {
	monomial
	kind int
	// column holds its values, and along their parts along the basis.
	column, along []float64
	// size is their sum of squares, left what the basis leaves of that, and shared their product with the residual.
	size, left, shared float64
}

// selection is forward selection by orthogonal least squares (Chen, Billings and Luo 1989), which stops by the
// leave-one-out error (Blatman and Sudret 2011).
type selection struct {
	points
	work              *scratch
	candidates, taken []*candidate
	offered           map[monomial]bool
	// counts holds the number of candidates of each kind, and chosen those taken.
	counts, chosen [higher + 1]float64
	// basis is orthonormal, and starts with the constant. along holds y in it, in units of scale.
	basis              [][]float64
	along              []float64
	scale              float64
	residual, leverage []float64
}

// newSelection offers every input, and the powers of the index from the lowest given, unless that is 0.
func newSelection(p points, y []float64, lowest int, work *scratch) *selection {
	s := &selection{points: p, work: work.emptied(), offered: map[monomial]bool{{{index, 1}}: true}}
	constant := work.column(p.count)
	s.residual, s.leverage = work.column(p.count), work.column(p.count)
	s.scale = max(floats.Max(y), -floats.Min(y), math.SmallestNonzeroFloat64)
	for n := range y {
		s.residual[n], s.leverage[n] = y[n]/s.scale, 0
	}
	kernel.Fill(constant, 1/math.Sqrt(float64(p.count)))
	s.extend(constant)
	for degree := lowest; lowest > 0 && degree <= 2*lowest; degree++ {
		delete(s.offered, monomial{{index, degree}})
		s.offer(monomial{{index, degree}}, ofIndex)
	}
	for input := range p.variables {
		s.offer(monomial{{input, 1}}, linear)
	}
	return s
}

func (s *selection) offer(m monomial, kind int) {
	if s.offered[m] || kind == higher && s.counts[higher] >= mostProducts || s.needless(m) {
		return
	}
	c := &candidate{monomial: m, kind: kind, along: s.work.column(mostMonomials + 2)[:0]}
	c.column = s.column(m[0])
	if m[1].degree > 0 {
		c.column = s.product(s.work.column(s.count), m)
	}
	c.size, c.shared = kernel.Dot(c.column, c.column), kernel.Dot(c.column, s.residual)
	c.left = c.size
	for _, q := range s.basis {
		c.project(q)
	}
	s.offered[m], s.candidates = true, append(s.candidates, c)
	s.counts[kind]++
}

// project notes the candidate's part along the next vector of the basis, and returns that.
func (c *candidate) project(q []float64) float64 {
	along := kernel.Dot(c.column, q)
	c.along, c.left = append(c.along, along), c.left-along*along
	return along
}

// rest is what the basis leaves of a candidate. Only a few need it, since left and shared serve to compare them.
func (s *selection) rest(c *candidate) []float64 {
	rest := s.work.column(s.count)
	copy(rest, c.column)
	for i, q := range s.basis {
		c.along[i] = remove(rest, q)
	}
	return rest
}

// remove takes from x its part along a unit vector, and returns that.
func remove(x, unit []float64) float64 {
	along := kernel.Dot(x, unit)
	kernel.AddScaled(x, -along, unit)
	return along
}

func (s *selection) extend(q []float64) {
	s.basis, s.along = append(s.basis, q), append(s.along, remove(s.residual, q))
	for n, x := range q {
		s.leverage[n] += x * x
	}
	for _, c := range s.candidates {
		c.shared -= c.project(q) * s.along[len(s.along)-1]
	}
}

// penalty is the chi-square that the next of a kind reaches by chance alone (Foster and Stine 1999).
func (s *selection) penalty(kind int) float64 {
	return 2 * math.Log(s.counts[kind]/(s.chosen[kind]+1))
}

// best is the position of the candidate that explains most, less its penalty, or -1.
func (s *selection) best() int {
	best, most, squares := -1, math.Inf(-1), kernel.Dot(s.residual, s.residual)
	freedom := float64(s.count - len(s.basis))
	penalties := [...]float64{s.penalty(ofIndex), s.penalty(linear), s.penalty(higher)}
	for i, c := range s.candidates {
		unexplained := max(1-c.shared*c.shared/c.left/squares, negligible)
		// Since -log x is at most 1/x - 1, most need no logarithm.
		if !(c.left > leastNew*c.size) || freedom*(1/unexplained-1)-penalties[c.kind] < most {
			continue
		}
		score := -freedom*math.Log(unexplained) - penalties[c.kind]
		if score > most+tie && !s.restsOnOneRow(c) {
			best, most = i, score
		}
	}
	return best
}

// restsOnOneRow finds an indicator of a value that only one sample has. Taking it would end the fit.
func (s *selection) restsOnOneRow(c *candidate) bool {
	twoValued := func(f factor) bool { return f.degree > 0 && f.variable != index && s.variables[f.variable].twoValued }
	if !slices.ContainsFunc(c.monomial[:], twoValued) {
		return false
	}
	for n, x := range s.rest(c) {
		if 1-s.leverage[n]-x*x/c.left < leastNew {
			return true
		}
	}
	return false
}

// leaveOneOut is the sum of the squared errors with which each row is predicted from the others. It is infinite
// where a coefficient rests on one row alone.
func (s *selection) leaveOneOut() (squares float64) {
	for n, r := range s.residual {
		if 1-s.leverage[n] < leastNew {
			return math.Inf(1)
		}
		r /= 1 - s.leverage[n]
		squares += r * r
	}
	return squares
}

// run takes candidates in turn. With products, each brings in its own with the variables taken before it.
func (s *selection) run(products bool) sum {
	for input := 0; products && input < len(s.variables) && len(s.variables) <= mostProducts/2; input++ {
		s.offer(monomial{{input, 2}}, higher)
	}
	var variables []int
	first := s.leaveOneOut()
	left := first
	kept, least, penalties := 0, math.Log(first), 0.0
	for len(s.taken) < min(mostMonomials, 2*s.count/3-1, kept+patience) && left > negligible*first {
		i := s.best()
		if i < 0 {
			break
		}
		c := s.candidates[i]
		s.candidates, s.taken = slices.Delete(s.candidates, i, i+1), append(s.taken, c)
		penalties += s.penalty(c.kind) / float64(s.count-len(s.basis))
		s.chosen[c.kind]++
		rest := s.rest(c)
		length := math.Sqrt(kernel.Dot(rest, rest))
		floats.Scale(1/length, rest)
		c.along = append(c.along, length)
		s.extend(rest)
		left = s.leaveOneOut()
		if score := math.Log(left) + penalties; score < least {
			kept, least = len(s.taken), score
		}
		if !slices.Contains(variables, c.monomial[0].variable) {
			variables = append(variables, c.monomial[0].variable)
		}
		for _, variable := range variables {
			if products && c.degree() < mostDegree && (variable != index || c.monomial[0].variable != index) {
				s.offer(c.times(variable), higher)
			}
		}
	}
	return s.solve(s.taken[:kept])
}

// solve finds the coefficients of the first candidates by back substitution.
func (s *selection) solve(taken []*candidate) sum {
	f := sum{coefficients: make([]float64, len(taken))}
	for i, c := range slices.Backward(taken) {
		coefficient := s.along[i+1] / c.along[i+1]
		floats.AddScaled(s.along[:i+1], -coefficient, c.along[:i+1])
		f.coefficients[i] = coefficient * s.scale
	}
	for _, c := range taken {
		f.monomials = append(f.monomials, c.monomial)
	}
	f.constant = s.along[0] * s.basis[0][0] * s.scale
	return f
}
