package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/random"
)

// variable is the function of an input's probability u in which polynomials are taken. A solver is smooth in the input
// itself, so for a bounded one that is the nearest u^a/a - (1 - u)^b/b (Freimer, Mudholkar, Kollia and Lin 1988). With
// a = b = 0 it is the normal score, which also serves correlated inputs.
type variable struct {
	input int
	a, b  float64
	// With a law it is the input itself instead, or with a level the indicator of that value.
	law               random.Distribution
	level             *float64
	centre, deviation float64
	// twoValued ones have no powers.
	twoValued bool
}

func (v variable) bounded() bool { return v.a > 0 }

// fill replaces probabilities by values with a mean of 0 and a variance of 1.
func (v variable) fill(u []float64) {
	if v.law != nil {
		v.law.Quantiles(u)
		for n, x := range u {
			if v.level != nil && x == *v.level {
				x = 1
			} else if v.level != nil {
				x = 0
			}
			u[n] = (x - v.centre) / v.deviation
		}
		return
	}
	if !v.bounded() {
		for n := range u {
			u[n] = mathext.NormalQuantile(u[n])
		}
		return
	}
	a, b := v.a, v.b
	centre := 1/(a*(a+1)) - 1/(b*(b+1))
	deviation := math.Sqrt(1/(a*a*(2*a+1)) + 1/(b*b*(2*b+1)) - 2*mathext.Beta(a+1, b+1)/(a*b) - centre*centre)
	for n := range u {
		u[n] = (root(u[n], a)/a - root(1-u[n], b)/b - centre) / deviation
	}
}

// root is x^power, for a power of 1, 1/2, 1/4 and so on.
func root(x, power float64) float64 {
	for ; power < 1; power *= 2 {
		x = math.Sqrt(x)
	}
	return x
}

// nearest is the variable that correlates best with the values x of an input, whose probabilities are u.
func nearest(u, x []float64) (best variable) {
	const leastCorrelation = 0.995 // of a bounded one; the normal score suits long tails better
	x = standardised(x)
	scores := slices.Clone(u)
	best.fill(scores)
	most := max(kernel.Dot(standardised(scores), x)/float64(len(x)), leastCorrelation)
	// A correlation follows from the products of the two halves of the variable, each less its mean.
	powers := [...]float64{1, 0.5, 0.25, 0.125}
	var rising, falling [len(powers)][]float64
	for i, power := range powers {
		rising[i], falling[i] = make([]float64, len(u)), make([]float64, len(u))
		for n := range u {
			rising[i][n], falling[i][n] = root(u[n], power)/power, -root(1-u[n], power)/power
		}
		floats.AddConst(-kernel.Mean(rising[i]), rising[i])
		floats.AddConst(-kernel.Mean(falling[i]), falling[i])
	}
	for i, a := range rising {
		for j, b := range falling {
			squares := kernel.Dot(a, a) + 2*kernel.Dot(a, b) + kernel.Dot(b, b)
			if c := (kernel.Dot(a, x) + kernel.Dot(b, x)) / math.Sqrt(squares*float64(len(x))); c > most {
				best, most = variable{a: powers[i], b: powers[j]}, c
			}
		}
	}
	return best
}

// meanAndDeviation hold for values of any size.
func meanAndDeviation(x []float64) (mean, deviation float64) {
	n := float64(len(x))
	for _, value := range x {
		mean += value / n
	}
	unit := max(floats.Max(x)-mean, mean-floats.Min(x), math.SmallestNonzeroFloat64)
	for _, value := range x {
		deviation += (value - mean) / unit * ((value - mean) / unit)
	}
	return mean, unit * math.Sqrt(deviation/n)
}

func standardised(x []float64) []float64 {
	mean, deviation := meanAndDeviation(x)
	values := make([]float64, len(x))
	for n, value := range x {
		values[n] = (value - mean) / deviation
	}
	return values
}

// reach is the distance from 0, in standard deviations, past which Hermite's polynomials go on as straight lines. Few
// samples lie further out, so nothing would check their swings there.
const reach = 2.5

// orthogonal is Legendre's polynomial of a bounded variable, and otherwise Hermite's, whose slope is k P_(k-1). Both
// follow P_(k+1) = x P_k - b_k P_(k-1).
func (v variable) orthogonal(x float64, degree int) float64 {
	inside := x
	if !v.bounded() && math.Abs(x) > reach {
		inside = math.Copysign(reach, x)
	}
	below, value := 1.0, inside
	for k := 1.0; k < float64(degree); k++ {
		below, value = value, inside*value-v.recurrence(k)*below
	}
	return value + float64(degree)*below*(x-inside)
}

// recurrence is b_k.
func (v variable) recurrence(k float64) float64 {
	if v.bounded() {
		return 3 * k * k / (4*k*k - 1)
	}
	return k
}
