package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	count int
	// draw fills in the independent probabilities behind an input.
	draw      func(input int, dst []float64)
	variables []variable
	columns   map[factor][]float64
	// index holds the values of that variable, and ofIndex its columns.
	index   []float64
	ofIndex map[factor][]float64
}

func newPoints(count int, variables []variable, draw func(input int, dst []float64)) points {
	return points{count: count, draw: draw, variables: variables, columns: map[factor][]float64{}}
}

func (p points) withIndex(values []float64) points {
	p.index, p.ofIndex = values, map[factor][]float64{}
	return p
}

func (p points) column(f factor) []float64 {
	made, of := p.ofIndex, variable{}
	if f.variable != index {
		made, of = p.columns, p.variables[f.variable]
	}
	if column, known := made[f]; known {
		return column
	}
	column := make([]float64, p.count)
	switch {
	case f.degree > 1:
		for n, x := range p.column(factor{f.variable, 1}) {
			column[n] = of.orthogonal(x, f.degree)
		}
	case f.variable == index:
		column = p.index
	default:
		p.draw(of.input, column)
		of.fill(column)
	}
	made[f] = column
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

// product sets dst to a monomial.
func (p points) product(dst []float64, m monomial) []float64 {
	copy(dst, p.column(m[0]))
	for _, f := range m[1:] {
		if f.degree > 0 {
			floats.Mul(dst, p.column(f))
		}
	}
	return dst
}

// sum is a constant and a multiple of each of some monomials.
type sum struct {
	constant     float64
	monomials    []monomial
	coefficients []float64
}

func (s sum) at(p points) []float64 {
	values, column := make([]float64, p.count), make([]float64, p.count)
	for i, m := range s.monomials {
		floats.AddScaled(values, s.coefficients[i], p.product(column, m))
	}
	floats.AddConst(s.constant, values)
	return values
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
