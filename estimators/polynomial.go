package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// polynomial is the sum of coefficients[a] (x - centre)^a.
type polynomial struct {
	centre       float64
	coefficients []float64
}

func monomialAbout(centre float64, order int) polynomial {
	return polynomial{centre, unitVector(order+1, order)}
}

// about gives the coefficients up to an order for another centre.
func (p polynomial) about(centre float64, order int) []float64 {
	moved := make([]float64, order+1)
	for a, c := range p.coefficients {
		for b := 0; b <= a && c != 0; b++ {
			moved[b] += c * float64(combin.Binomial(a, b)) * math.Pow(centre-p.centre, float64(a-b))
		}
	}
	return moved
}

func (p polynomial) weights(shifts []Shift, order int) []float64 {
	return p.about(shifts[0].Fine, order)
}

func (p polynomial) at(x []float64) []float64 {
	values := make([]float64, len(x))
	for n := range x {
		for _, c := range slices.Backward(p.coefficients) {
			values[n] = values[n]*(x[n]-p.centre) + c
		}
	}
	return values
}

// multivariate is the sum of coefficients[i] times feature i-1 of some Forms, with the variables taken about a
// centre. Coefficient 0 is the constant. Every factor of a feature must itself be a feature.
type multivariate struct {
	forms                Forms
	centre, coefficients []float64
}

// weights expands each feature about the shifts, as the product of the expansions of its two factors.
func (p multivariate) weights(shifts []Shift, features int) []float64 {
	// A monomial is numbered by its exponents, as the digits in a base that none of them reaches.
	const base = 2 * MaxOrder
	numbers, expansions := []int{0}, [][]float64{unitVector(1+features, 0)}
	for v, number := 0, 1; v < len(shifts); v, number = v+1, number*base {
		linear := unitVector(1+features, 1+v)
		linear[0] = shifts[v].Fine - p.centre[v]
		numbers, expansions = append(numbers, number), append(expansions, linear)
	}
	for _, pair := range p.forms.Pairs {
		numbers = append(numbers, numbers[1+pair[0]]+numbers[1+pair[1]])
		product := make([]float64, 1+features)
		for a, left := range expansions[1+pair[0]] {
			for b, right := range expansions[1+pair[1]] {
				if left != 0 && right != 0 {
					product[slices.Index(numbers, numbers[a]+numbers[b])] += left * right
				}
			}
		}
		expansions = append(expansions, product)
	}
	return combine(expansions, p.coefficients)
}

func unitVector(length, one int) []float64 {
	v := make([]float64, length)
	v[one] = 1
	return v
}
