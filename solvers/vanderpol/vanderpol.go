// Package vanderpol is the Van der Pol oscillator under white noise,
// dx = y dt and dy = (mu (1 - x^2) y - x) dt + noise dW (Ayoul-Guilmard et al.
// 2020, section 3.1). Its output is the time series x.
package vanderpol

import (
	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/solvers/sde"
	"github.com/mlmc/mlmc/solvers"
)

// Builtin describes the model. By default level l has 16000 * 2^l steps.
func Builtin() solvers.Builtin {
	return sde.Equation{
		Name:    "vanderpol",
		Initial: []solvers.Parameter{{Name: "x0", Default: 1}, {Name: "y0", Default: 1}},
		Coefficients: []solvers.Parameter{{Name: "mu", Default: 1, NonNegative: true},
			{Name: "noise", Default: 1, NonNegative: true}},
		Noises:   1,
		Duration: 100,
		Step:     0.00625,
		Advance:  kernel.VanDerPol,
	}.Builtin()
}
