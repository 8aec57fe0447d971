package estimator

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// spread is what is known of one sample of a term.
type spread struct {
	term.Pooled
	hierarchy.Spread
}

// variance is the V to plan with.
func (s spread) variance() float64 { return s.Guarded * s.GuardedGain }

// covariance is that of the difference with the coarse value.
func (s spread) covariance() float64 {
	most := math.Sqrt(s.Difference.Variance) * math.Sqrt(s.Coarse.Variance)
	return min(max((s.Fine.Variance-s.Coarse.Variance-s.Difference.Variance)/2, -most), most)
}

// mostRatio bounds the ratio of two neighbours' weights. A statistic is linearised about the sum without weights, which
// must stay close. A level that wants a far smaller weight is better dropped.
const mostRatio = 2

// weigh finds the weights of weighted multilevel Monte Carlo (Li and Ware 2024) for the terms of a telescoping sum,
// and the factor by which they change the variance of each. The finest level has the weight 1.
func (m auto) weigh(a *method.Analysis, terms []spread, samples []float64) (weights, factors []float64) {
	weights, factors = slices.Repeat([]float64{1}, len(terms)), slices.Repeat([]float64{1}, len(terms))
	// Weights of its own at each point would leave a curve or a field jagged, and strata do not show the covariances.
	if a.Kind == estimators.KindPoint || method.OfField(a.Goal) || m.Sampler.Strata() > 1 || !method.Finite(a.Value) {
		return weights, factors
	}
	// below is the variance with which the terms so far estimate the mean of their finest level.
	var below float64
	for i, s := range terms {
		ratio := 1.0
		// Control variates correct a difference, and not its two sides.
		if i > 0 && s.GuardedGain == 1 {
			// A few samples may have missed the output's tails, which the terms below have met.
			s.Kurtosis = max(s.Kurtosis, terms[0].Kurtosis, 3)
			ratio, factors[i] = s.bestRatio(samples[i], max(s.Coarse.Variance, terms[i-1].Fine.Variance), below)
		}
		below = ratio*ratio*below + factors[i]*s.variance()/samples[i]
		for k := range i {
			weights[k], factors[k] = ratio*weights[k], ratio*ratio*factors[k]
		}
	}
	return weights, factors
}

// bestRatio is the r for which Var[fine - r coarse]/n + r^2 below is least, and factor is Var[fine - r coarse] over
// Var[fine - coarse]. Both allow for r being fitted to the same samples.
func (s spread) bestRatio(n, coarse, below float64) (ratio, factor float64) {
	difference, covariance, overfit := s.Difference.Variance, s.covariance(), s.Kurtosis/n
	if s.N < method.FewSamples || overfit >= 1 || s.PlugIn || !(difference > 0 && coarse > 0) {
		return 1, 1
	}
	// With r = 1 - d, and in units of the unguarded variance of one sample.
	below *= n * (difference / s.Guarded)
	d := (below - covariance) / (coarse + below)
	// The noise of the covariance shrinks d towards 0, as in the positive-part estimator of James and Stein.
	noise := overfit * (difference - covariance*(covariance/coarse)) / (coarse + below) * (coarse / (coarse + below))
	kept := max(0, 1-noise/(d*d))
	d = min(max(kept*d, 1-mostRatio), 1-1.0/mostRatio)
	// The charge for fitting is a share of the whole variance, since the samples may have missed rare differences that
	// no weight removes.
	factor = (difference+2*d*covariance+d*d*coarse)/difference + kept*overfit
	if !(factor*difference+(1-d)*(1-d)*below < difference+below) {
		return 1, 1
	}
	return 1 - d, factor
}
