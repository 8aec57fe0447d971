package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/kernel"
)

// index stands among the inputs for one more variable, a function of them all along which the output changes most.
const index = -1

// factor is the polynomial of some degree in one variable.
type factor struct{ variable, degree int }

// monomial is a product of factors, in the order of their variables. The unused ones come last, and have degree 0.
type monomial [mostDegree]factor

func (m monomial) degree() (total int) {
	for _, f := range m {
		total += f.degree
	}
	return total
}

// times raises the degree of one variable.
func (m monomial) times(variable int) monomial {
	i := slices.IndexFunc(m[:], func(f factor) bool { return f.degree == 0 || f.variable >= variable })
	if m[i].variable != variable {
		copy(m[i+1:], m[i:])
		m[i] = factor{variable, 0}
	}
	m[i].degree++
	return m
}

// points are some values of the inputs. Their columns are made when first read, since a sparse polynomial reads few.
type points struct {
	count     int
	source    source
	variables []variable
	columns   map[factor][]float64
	// index holds the values of that variable, and ofIndex its columns.
	index   []float64
	ofIndex *[mostDegree + 1][]float64
	// whole is set where these are some rows of other points.
	whole *points
	rows  []int
	// memory holds the columns, and all that is computed from them.
	memory *scratch
}

// source gives the values of a variable at some points, for which it may use dst.
type source func(v variable, dst []float64) []float64

// drawing takes what fills in the independent probabilities behind an input.
func drawing(draw func(input int, dst []float64)) source {
	return func(v variable, dst []float64) []float64 {
		draw(v.input, dst)
		v.fill(dst)
		return dst
	}
}

func newPoints(memory *scratch, count int, variables []variable, source source) points {
	return points{count: count, source: source, variables: variables, columns: map[factor][]float64{}, memory: memory}
}

func (p points) newColumn() []float64 { return p.memory.column(p.count) }

// only returns some rows, with a memory of their own.
func (p points) only(rows []int, memory *scratch) points {
	some := newPoints(memory, len(rows), p.variables, nil)
	some.whole, some.rows = &p, rows
	if p.index == nil {
		return some
	}
	return some.withIndex(kernel.PickTo(some.newColumn(), p.index, rows))
}

func (p points) withIndex(values []float64) points {
	p.index, p.ofIndex = values, &[mostDegree + 1][]float64{1: values}
	return p
}

func (p points) column(f factor) []float64 {
	if f.variable == index {
		if p.ofIndex[f.degree] == nil {
			p.ofIndex[f.degree] = p.power(variable{}, f)
		}
		return p.ofIndex[f.degree]
	}
	column, known := p.columns[f]
	if known {
		return column
	}
	of := p.variables[f.variable]
	switch {
	case p.whole != nil:
		column = kernel.PickTo(p.newColumn(), p.whole.column(f), p.rows)
	case f.degree > 1:
		column = p.power(of, f)
	default:
		column = p.source(of, p.newColumn())
	}
	p.columns[f] = column
	return column
}

// power makes a column of degree 2 or more from those below it.
func (p points) power(of variable, f factor) []float64 {
	column, x, last := p.newColumn(), p.column(factor{f.variable, 1}), p.column(factor{f.variable, f.degree - 1})
	b := of.recurrence(float64(f.degree - 1))
	kernel.Multiply(column, x, last)
	if f.degree == 2 {
		floats.AddConst(-b, column)
	} else {
		kernel.AddScaled(column, -b, p.column(factor{f.variable, f.degree - 2}))
	}
	for n, value := range x {
		if math.Abs(value) > reach {
			column[n] = of.orthogonal(value, f.degree)
		}
	}
	return column
}

// needless reports whether a monomial is a sum of simpler ones: it has a variable of two values beside a power of
// itself, or beside another function of the same input.
func (p points) needless(m monomial) bool {
	for i, f := range m {
		if f.degree == 0 || f.variable == index || !p.variables[f.variable].twoValued {
			continue
		}
		// The variables of an input follow each other, and only its first may have more than two values.
		if f.degree > 1 || i > 0 && m[i-1].variable != index &&
			p.variables[m[i-1].variable].input == p.variables[f.variable].input {
			return true
		}
	}
	return false
}

// product returns a monomial: in dst, unless it has one factor.
func (p points) product(dst []float64, m monomial) []float64 {
	product := p.column(m[0])
	for _, f := range m[1:] {
		if f.degree > 0 {
			kernel.Multiply(dst, product, p.column(f))
			product = dst
		}
	}
	return product
}

// sum is a constant and a multiple of each of some monomials.
type sum struct {
	constant     float64
	monomials    []monomial
	coefficients []float64
}

func (s sum) at(p points) []float64 {
	values, column := p.newColumn(), p.newColumn()
	kernel.Fill(values, s.constant)
	for i, m := range s.monomials {
		kernel.AddScaled(values, s.coefficients[i], p.product(column, m))
	}
	return values
}

// add adds a multiple of a monomial.
func (s *sum) add(coefficient float64, m monomial) {
	if i := slices.Index(s.monomials, m); i >= 0 {
		s.coefficients[i] += coefficient
	} else {
		s.monomials, s.coefficients = append(s.monomials, m), append(s.coefficients, coefficient)
	}
}

// direction is the part of degree 1, scaled to a variance of 1. It is empty where that has fewer than two inputs.
func (s sum) direction() (d sum) {
	var length float64
	for i, m := range s.monomials {
		if m.degree() == 1 {
			d.monomials, d.coefficients = append(d.monomials, m), append(d.coefficients, s.coefficients[i])
			length = math.Hypot(length, s.coefficients[i])
		}
	}
	if len(d.monomials) < 2 {
		return sum{}
	}
	floats.Scale(1/length, d.coefficients)
	return d
}

// polynomial is a sum with its own index, where the points do not bring one.
type polynomial struct {
	sum
	index sum
}

func (f polynomial) at(p points) []float64 {
	if f.index.monomials != nil {
		p = p.withIndex(f.index.at(p))
	}
	return f.sum.at(p)
}

// meanOf returns polynomials that add up to the mean of some others. The first has all the monomials that they can
// share, and the rest have those in an index of their own.
func meanOf(all []polynomial) []polynomial {
	parts, weight := make([]polynomial, 1), 1/float64(len(all))
	for _, f := range all {
		own := polynomial{index: f.index}
		parts[0].constant += weight * f.constant
		for i, m := range f.monomials {
			if f.index.monomials != nil && m[0].variable == index {
				own.add(weight*f.coefficients[i], m)
			} else {
				parts[0].add(weight*f.coefficients[i], m)
			}
		}
		if own.monomials != nil {
			parts = append(parts, own)
		}
	}
	return parts
}
