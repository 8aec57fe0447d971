// Package lorenz is the chaotic Lorenz system with independent white noise in each
// equation (Ayoul-Guilmard et al. 2020, section 3.2). Its output is the time series x.
//
// The drift is (sigma (y - x), x (rho - z) - y, x y - beta z).
package lorenz

import (
	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/solvers/sde"
	"github.com/mlmc/mlmc/solvers"
)

// Builtin describes the model. By default level l has 100 * 2^l steps in a unit of time.
func Builtin() solvers.Builtin {
	return sde.Equation{
		Name:    "lorenz",
		Initial: []solvers.Parameter{{Name: "x0", Default: 1}, {Name: "y0", Default: 1}, {Name: "z0", Default: 1}},
		Coefficients: []solvers.Parameter{
			{Name: "sigma", Default: 10, NonNegative: true},
			{Name: "rho", Default: 28},
			{Name: "beta", Default: 8.0 / 3, NonNegative: true},
			{Name: "noise", Default: 1, NonNegative: true},
		},
		Noises:   3,
		Duration: 400,
		Step:     0.01,
		Advance:  kernel.Lorenz,
	}.Builtin()
}
