// Package seriestest holds a process whose stationary statistics are known.
package seriestest

import (
	"math"

	"github.com/mlmc/mlmc/internal/solvers/sde"
	"github.com/mlmc/mlmc/solvers"
)

// Ornstein is the model "ornstein": x = offset + u + skew u^2, where du = -u dt +
// sqrt(2) dW from u = u0. In its stationary state u is a standard normal with the
// autocorrelation exp(-|t|). x0 only centres the first sums, so it should be near offset.
func Ornstein() solvers.Builtin {
	return sde.Equation{
		Name:         "ornstein",
		Initial:      []solvers.Parameter{{Name: "x0"}, {Name: "u0"}},
		Coefficients: []solvers.Parameter{{Name: "offset"}, {Name: "skew"}},
		Noises:       1,
		Duration:     64,
		Step:         0.25,
		Advance: func(state, coefficients, normals [][]float64, h, scale float64) {
			for n, u := range state[1] {
				u += math.Sqrt2*scale*normals[0][n] - h*u
				state[0][n], state[1][n] = coefficients[0][n]+(u+coefficients[1][n]*u*u), u
			}
		},
	}.Builtin()
}

// Moments are the stationary mean, less the offset, and the central moments 2 to 4 of
// x, where the offset is normal with some variance.
func Moments(skew, offsetVariance float64) (mean, second, third, fourth float64) {
	s, v := skew*skew, offsetVariance
	return skew, 1 + 2*s + v, skew * (6 + 8*s), 3 + 60*s*(1+s) + 6*(1+2*s)*v + 3*v*v
}
