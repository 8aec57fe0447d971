package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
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
	draw func(input int, dst []float64)
	// uniform marks the inputs that are linear in their probability. They get Legendre's polynomials in that, and
	// the others Hermite's in its normal score.
	uniform []bool
	columns map[factor][]float64
	// index holds the values of that variable, and ofIndex its columns.
	index   []float64
	ofIndex map[factor][]float64
}

func newPoints(count int, uniform []bool, draw func(input int, dst []float64)) points {
	return points{count: count, draw: draw, uniform: uniform, columns: map[factor][]float64{}}
}

func (p points) withIndex(values []float64) points {
	p.index, p.ofIndex = values, map[factor][]float64{}
	return p
}

// reach is the distance from 0, in standard deviations, past which a factor goes on as a straight line. Few samples lie
// further out, so nothing would check a polynomial's swings there.
const reach = 2.5

// column holds the values of a factor. Its variable has a mean of 0 and a variance of 1.
func (p points) column(f factor) []float64 {
	made, uniform := p.ofIndex, f.variable != index && p.uniform[f.variable]
	if f.variable != index {
		made = p.columns
	}
	if column, known := made[f]; known {
		return column
	}
	column := make([]float64, p.count)
	switch {
	case f.degree > 1:
		for n, x := range p.column(factor{f.variable, 1}) {
			column[n] = orthogonal(x, f.degree, uniform)
		}
	case f.variable == index:
		column = p.index
	default:
		p.draw(f.variable, column)
		for n, u := range column {
			if uniform {
				column[n] = math.Sqrt(12) * (u - 0.5)
			} else {
				column[n] = mathext.NormalQuantile(u)
			}
		}
	}
	made[f] = column
	return column
}

// orthogonal follows the recurrence P_(k+1) = x P_k - b_k P_(k-1). Hermite's polynomials have the slope k P_(k-1), and
// a uniform variable stays within reach.
func orthogonal(x float64, degree int, uniform bool) float64 {
	inside := x
	if math.Abs(x) > reach {
		inside = math.Copysign(reach, x)
	}
	below, value := 1.0, inside
	for k := 1.0; k < float64(degree); k++ {
		b := k
		if uniform {
			b = 3 * k * k / (4*k*k - 1)
		}
		below, value = value, inside*value-b*below
	}
	return value + float64(degree)*below*(x-inside)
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
