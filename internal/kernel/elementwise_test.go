package kernel

import (
	"math"
	"testing"
)

func TestElementwiseKernels(t *testing.T) {
	special := []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, 0.25, math.SmallestNonzeroFloat64}
	payoffOf := func(s float64) float64 { return 0.95 * max(s-0.25, 0) }
	kernels := map[string]struct {
		run  func(dst, x []float64)
		want func(dst, x float64) float64
	}{
		"Fill": {
			func(dst, _ []float64) { Fill(dst, 1.5) },
			func(_, _ float64) float64 { return 1.5 },
		},
		"Add": {Add, func(dst, x float64) float64 { return dst + x }},
		"AddScaled": {
			func(dst, x []float64) { AddScaled(dst, 0.3, x) },
			func(dst, x float64) float64 { return dst + float64(0.3*x) },
		},
		"Multiply": {func(dst, x []float64) { Multiply(dst, dst, x) }, func(dst, x float64) float64 { return dst * x }},
		"Milstein": {
			func(s, z []float64) { Milstein(s, z, 1.03, 0.2, 0.02) },
			func(s, z float64) float64 { return s * math.FMA(z, math.FMA(0.02, z, 0.2), 1.03) },
		},
		"Payoff": {
			func(dst, s []float64) { Payoff(dst, s, 0.25, 0.95) },
			func(_, s float64) float64 { return payoffOf(s) },
		},
		"Payoff in place": {
			func(s, _ []float64) { Payoff(s, s, 0.25, 0.95) },
			func(s, _ float64) float64 { return payoffOf(s) },
		},
	}
	onEachPath(t, func(t *testing.T) {
		for name, kernel := range kernels {
			t.Run(name, func(t *testing.T) {
				rng := seeded()
				for _, n := range testLengths() {
					dst, checkDst := guarded(t, rng, n)
					x, checkX := guarded(t, rng, n)
					for _, value := range special[:min(n, len(special))] {
						dst[rng.IntN(n)], x[rng.IntN(n)] = value, value
					}
					want := make([]float64, n)
					for i := range want {
						want[i] = kernel.want(dst[i], x[i])
					}
					kernel.run(dst, x)
					checkDst()
					checkX()
					requireSameBits(t, dst, want)
				}
			})
		}
	})
}
