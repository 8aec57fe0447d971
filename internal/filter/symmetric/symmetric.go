// Package symmetric factors and inverts the covariance matrices of observations, which are stored row by row.
// Unlike gonum's, its results have the same bits at any alignment and on any processor.
package symmetric

import (
	"math"

	"github.com/mlmc/mlmc/internal/kernel"
)

// leastPivot is the share of a row's variance that the rows before it must leave unexplained.
const leastPivot = 1e-10

// Factor returns Cholesky's lower L with L L' = A, for m rows. Where A is not positive definite, it returns nil and
// the first row that shows it.
func Factor(a []float64, m int) (lower []float64, row int) {
	lower = make([]float64, m*m)
	for i := range m {
		own := lower[i*m:][:m]
		for j := range i {
			own[j] = (a[i*m+j] - kernel.Dot(own[:j], lower[j*m:][:j])) / lower[j*m+j]
		}
		pivot := a[i*m+i] - kernel.Dot(own[:i], own[:i])
		if !(pivot > leastPivot*math.Abs(a[i*m+i])) {
			return nil, i
		}
		own[i] = math.Sqrt(pivot)
	}
	return lower, -1
}

// InverseFactor returns U, the inverse of L', for which U U' is the inverse of L L'.
func InverseFactor(lower []float64, m int) []float64 {
	upper := make([]float64, m*m)
	for j := range m {
		own := upper[j*m:][:m]
		own[j] = 1 / lower[j*m+j]
		for i := j + 1; i < m; i++ {
			own[i] = -kernel.Dot(lower[i*m+j:i*m+i], own[j:i]) / lower[i*m+i]
		}
	}
	return upper
}

// Inverse returns that of L L'.
func Inverse(lower []float64, m int) []float64 {
	upper, inverse := InverseFactor(lower, m), make([]float64, m*m)
	for i := range m {
		for j := range i + 1 {
			inverse[i*m+j] = kernel.Dot(upper[i*m+i:][:m-i], upper[j*m+i:][:m-i])
			inverse[j*m+i] = inverse[i*m+j]
		}
	}
	return inverse
}

// Transform returns B A B', for a symmetric A.
func Transform(b, a []float64, m int) []float64 {
	result, row := make([]float64, m*m), make([]float64, m)
	for i := range m {
		Apply(row, a, b[i*m:][:m])
		for j := range i + 1 {
			result[i*m+j] = kernel.Dot(row, b[j*m:][:m])
			result[j*m+i] = result[i*m+j]
		}
	}
	return result
}

// Transpose returns B'.
func Transpose(b []float64, m int) []float64 {
	result := make([]float64, m*m)
	for at, value := range b {
		result[at%m*m+at/m] = value
	}
	return result
}

// Apply sets y to B x.
func Apply(y, b, x []float64) {
	for i := range y {
		y[i] = kernel.Dot(b[i*len(x):][:len(x)], x)
	}
}
