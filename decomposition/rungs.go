package decomposition

import "math"

// Rung is one level's part in a statistic, with the lines whose slopes are its rates.
type Rung struct {
	// Difference is the level's contribution, and Variance is N times its variance.
	Difference, StandardError, Variance float64
	// Bias is that of stopping at this level.
	Bias                             float64
	FittedDifference, FittedVariance float64
}

// rungs lists the levels from 0 up, for figures in units of 2^exponent. Level 0 is no difference, and so has no fit.
func (h hierarchy) rungs(exponent int) []Rung {
	rungs := make([]Rung, len(h.ladder))
	for l, c := range h.ladder {
		rungs[l] = Rung{
			Difference:    math.Ldexp(c.Difference.Mean, exponent),
			StandardError: math.Ldexp(math.Sqrt(c.Difference.Variance/float64(c.N)), exponent),
			Variance:      math.Ldexp(c.Difference.Variance, 2*exponent),
			Bias:          math.Ldexp(h.bias.at(l), exponent), FittedDifference: math.NaN(), FittedVariance: math.NaN(),
		}
		if l > 0 {
			rungs[l].FittedDifference = math.Ldexp(h.bias.fitted(l), exponent)
			rungs[l].FittedVariance = math.Ldexp(math.Exp2(h.variance.free.at(l)), 2*exponent)
		}
	}
	return rungs
}

// fitted is |d_l| on the line that gives alpha, or NaN without one.
func (m biasModel) fitted(level int) float64 {
	alpha := m.alpha()
	if math.IsNaN(alpha) {
		return alpha
	}
	if fit := m.freeFit(); -fit.slope == alpha {
		return m.scale * math.Exp2(fit.at(level))
	}
	return m.scale * m.fitAmplitude(alpha).amplitude * math.Exp2(alpha*float64(m.finest-level))
}
