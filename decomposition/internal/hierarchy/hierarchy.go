// Package hierarchy models how the variance and the mean of the level differences fall, so as to guard the
// variances that were sampled and to predict those of finer levels, and the bias.
package hierarchy

import (
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// RateLevels give the two differences that a rate needs.
const RateLevels = 3

// Model is a sequence of differences, with the fits that continue it.
type Model struct {
	// Levels holds the differences from level 0 up, one for each of the Terms.
	Terms    []term.Term
	Levels   []estimators.Contribution
	Variance Variance
	Bias     Bias
}

// Known is what is known of a hierarchy besides its samples.
type Known struct {
	// Repeats counts the last terms whose fine level only repeats the coarse one. They say nothing of the bias.
	Repeats int
	// Truth is the level that has no bias, or infinite.
	Truth float64
	// Jump is that of estimators.Estimate. Alpha is the rate of the bias, or 0 or NaN where it is unknown.
	Jump, Alpha float64
}

// New fits the terms, which are the differences from level 0 up.
func New(terms []term.Term, pooled map[term.Term]term.Pooled, known Known) Model {
	h := Model{Terms: terms}
	for _, t := range terms {
		h.Levels = append(h.Levels, pooled[t].Contribution)
	}
	h.Variance = NewVariance(h.Levels, h.Levels, known.Jump)
	for l, t := range terms {
		h.Variance.smooth[l] *= pooled[t].GuardedGain
	}
	h.Bias = newBias(h.Levels[:len(terms)-known.Repeats], h.Variance, known.Truth, known.Alpha)
	h.Bias.Repeats = known.Repeats
	return h
}

// Rates are per level and in base 2: the differences fall as 2^(-Alpha l),
// their variances as 2^(-Beta l), and their costs grow as 2^(Gamma l).
type Rates struct{ Alpha, Beta, Gamma float64 }

// Rates are NaN where the levels are too few.
func (h Model) Rates(work term.Costs) Rates {
	var data []observation
	for l, t := range h.Terms {
		// Level 0 has no coarse solve, so it counts only where it must.
		if l > 0 || len(h.Terms) == 2 {
			cost := work.Of(t)
			if len(h.Terms) == 2 {
				cost = work.Single[work.Grid.Levels(t)[0]]
			}
			data = append(data, observation{float64(l), math.Log2(cost), misfit(l) * misfit(l)})
		}
	}
	return Rates{h.Bias.Alpha(), h.Beta(), fitLine(data, noBelief).slope}
}

// Beta is the rate of the variances, fitted without a prior.
func (h Model) Beta() float64 { return -h.Variance.free.slope }

// A rate counts as too slow when it is below the first figure, and one standard error more is below the second.
// Any usual scheme has alpha >= 1 and beta >= 1.
const (
	slowAlpha, surelySlowAlpha = 0.3, 0.7
	slowBeta, surelySlowBeta   = 0.5, 1.3
)

// SlowVariance reports whether the variances hardly fall.
func (h Model) SlowVariance() bool {
	return h.Beta() < slowBeta && h.Beta()+h.Variance.free.slopeError < surelySlowBeta
}

// SlowBias reports whether the differences hardly shrink.
func (h Model) SlowBias() bool {
	fit := h.Bias.freeFit()
	return -fit.slope < slowAlpha && -fit.slope+fit.slopeError < surelySlowAlpha
}

// LevelFit is one level's part in a statistic, with the lines whose slopes are its rates.
type LevelFit struct {
	// Difference is the level's contribution, and Variance is N times its variance.
	Difference, StandardError, Variance float64
	// Bias is that of stopping at this level.
	Bias                             float64
	FittedDifference, FittedVariance float64
}

// Fits lists the levels from 0 up, for figures in units of 2^exponent. Level 0 is no difference, and so has no fit.
func (h Model) Fits(exponent int) (fits []LevelFit) {
	for l, c := range h.Levels {
		fit := LevelFit{
			Difference:    math.Ldexp(c.Difference.Mean, exponent),
			StandardError: math.Ldexp(math.Sqrt(c.Difference.Variance/float64(c.N)), exponent),
			Variance:      math.Ldexp(c.Difference.Variance, 2*exponent),
			Bias:          math.Ldexp(h.Bias.At(l), exponent), FittedDifference: math.NaN(), FittedVariance: math.NaN(),
		}
		if l > 0 {
			fit.FittedDifference = math.Ldexp(h.Bias.fitted(l), exponent)
			fit.FittedVariance = math.Ldexp(math.Exp2(h.Variance.free.at(l)), 2*exponent)
		}
		fits = append(fits, fit)
	}
	return fits
}

// Correlation is that of a term's fine and coarse values.
func Correlation(c estimators.Contribution) float64 {
	if c.Fine.Variance == 0 || c.Coarse.Variance == 0 {
		return math.NaN()
	}
	covariance := (c.Fine.Variance + c.Coarse.Variance - c.Difference.Variance) / 2
	return min(max(covariance/math.Sqrt(c.Fine.Variance)/math.Sqrt(c.Coarse.Variance), -1), 1)
}

// OrZero replaces NaN, for the plans and bounds that leave out what is unknown.
func OrZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}
