package hierarchy

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// The rates that a result shows, and that diagnostics read, are the slopes of lines through the logarithms. They have
// no prior, so they can be 0 or less.

// observation is a value at a level, with the variance of its error.
type observation struct{ level, value, variance float64 }

// certain is what is left of a value's size after two standard errors.
func (o observation) certain() float64 { return max(0, math.Abs(o.value)-2*math.Sqrt(o.variance)) }

// line is value = intercept + slope * level.
type line struct{ intercept, slope, slopeError float64 }

func (f line) at(level float64) float64 { return f.intercept + f.slope*level }

// misfit is the relative departure from a power law that is expected of a level's difference. It fades as the levels
// become asymptotic.
func misfit(level int) float64 {
	const lasting, fading = 0.05, 0.3 // the fading part is that of level 1, and halves with each level
	return lasting + fading*math.Exp2(float64(1-level))
}

// fitLine is a weighted least-squares fit, or NaN for fewer than two points. Its residuals follow Student's t, so
// that one pre-asymptotic level does not pull it.
func fitLine(data []observation) line {
	const freedom, passes = 4, 4 // the weights of so few levels settle within these
	fit := line{math.NaN(), math.NaN(), math.NaN()}
	weights := make([]float64, len(data))
	for pass := 0; pass < passes && len(data) > 1; pass++ {
		var total, meanLevel, meanValue, precision, moment float64
		for i, o := range data {
			residual := OrZero(o.value - fit.at(o.level))
			weights[i] = 1 / (o.variance + residual*residual/freedom)
			total += weights[i]
			meanLevel += weights[i] * o.level
			meanValue += weights[i] * o.value
		}
		meanLevel, meanValue = meanLevel/total, meanValue/total
		for i, o := range data {
			precision += weights[i] * (o.level - meanLevel) * (o.level - meanLevel)
			moment += weights[i] * (o.level - meanLevel) * (o.value - meanValue)
		}
		fit = line{meanValue - moment/precision*meanLevel, moment / precision, 1 / math.Sqrt(precision)}
	}
	return fit
}

// unevenness is log2 of a level's difference over that of evenly refined levels. The lines are fitted without it, so
// that a long step after a short one does not look like a failure to converge.
func (p Positions) unevenness(level int, rate float64) float64 {
	if p == nil {
		return 0
	}
	return math.Log2(p.difference(level, rate) / Positions(nil).difference(level, rate))
}

func (m Bias) unevenness(level int) float64     { return m.Positions.unevenness(level, m.Rate()) }
func (m Variance) unevenness(level int) float64 { return 2 * m.positions.unevenness(level, m.rate/2) }

// line fits log2 V_l. The logarithm of an estimate with 2k degrees of freedom is short by ln k - digamma(k), and has
// a variance of about 1/k + 1/k^2.
func (m Variance) line() line {
	var data []observation
	for l, c := range m.levels {
		if l > 0 && c.Difference.Variance > roundOff*c.Fine.Variance {
			// A sample that has varied at all has one degree of freedom.
			k := max(1/RelativeVariance(c, m.kurtosis[l]), 0.5)
			short := math.Log(k) - mathext.Digamma(k)
			noise := 1/k + 1/(k*k) + 4*misfit(l)*misfit(l)
			size := math.Log2(c.Difference.Variance) + short/math.Ln2 - m.unevenness(l)
			data = append(data, observation{float64(l), size, noise / (math.Ln2 * math.Ln2)})
		}
	}
	return fitLine(data)
}

// line fits log2 |d_l| over the differences that stand out of their noise.
func (m Bias) line() line {
	var data []observation
	for _, o := range m.differences {
		if o.certain() > 0 {
			noise := o.variance/(o.value*o.value) + math.Pow(misfit(int(o.level)), 2)
			size := math.Log2(math.Abs(o.value)*m.scale) - m.unevenness(int(o.level))
			data = append(data, observation{o.level, size, noise / (math.Ln2 * math.Ln2)})
		}
	}
	return fitLine(data)
}

// shown is that line, or the model's own where the differences are too noisy for their logarithms.
func (m Bias) shown() line {
	const mostError = 0.5 // a wider fit cannot tell one order from the next
	fit := m.line()
	if fit.slopeError < mostError || len(m.differences) < 2 {
		return fit
	}
	return m.fitted
}

// lineOf goes through the mean of the last difference, at the geometric mean of alpha.
func (m *Bias) lineOf(candidates []candidate) line {
	var meanLog, last, logAlpha, difference float64
	for i := range candidates {
		c := &candidates[i]
		if i == 0 || c.alpha != candidates[i-1].alpha {
			logAlpha, difference = math.Log(c.alpha), math.Pow(c.ratio, float64(m.Finest-1))*(1-c.ratio)
		}
		meanLog += c.probability * logAlpha
		last += c.probability * math.Abs(c.constant) * difference
	}
	alpha := math.Exp(meanLog)
	return line{intercept: math.Log2(last*m.scale) + alpha*float64(m.Finest), slope: -alpha}
}

// Alpha is the fitted rate of the differences, or NaN with fewer than two.
func (m Bias) Alpha() float64 { return -m.shown().slope }

// Beta is the fitted rate of the variances.
func (h Model) Beta() float64 { return -h.Variance.line().slope }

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
	return Rates{h.Bias.Alpha(), h.Beta(), fitLine(data).slope}
}

// A rate counts as too slow when it is below the first figure, and one standard error more is below the second.
// Any usual scheme has alpha >= 1 and beta >= 1.
const (
	slowAlpha, surelySlowAlpha = 0.2, 0.5
	slowBeta, surelySlowBeta   = 0.5, 1.3
)

// SlowVariance reports whether the variances hardly fall, and no discontinuity explains that.
func (h Model) SlowVariance() bool {
	fit := h.Variance.line()
	return !h.Variance.Jumps && -fit.slope < slowBeta && -fit.slope+fit.slopeError < surelySlowBeta
}

// SlowBias reports whether the differences hardly shrink.
func (h Model) SlowBias() bool {
	fit := h.Bias.line()
	return -fit.slope < slowAlpha && -fit.slope+fit.slopeError < surelySlowAlpha
}

// Stalled reports whether the last differences stand out of their noise and are no smaller than those before.
func (m Bias) Stalled() bool {
	const (
		inARow     = 5   // fewer may be a pre-asymptotic range
		leastRatio = 0.9 // of the last difference to the one before
	)
	n := len(m.differences)
	if n < inARow {
		return false
	}
	first, before, last := m.differences[n-inARow], m.differences[n-2], m.differences[n-1]
	return last.certain() > math.Abs(first.value)/2 && math.Abs(last.value) > leastRatio*math.Abs(before.value)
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
	differences, variances := h.Bias.shown(), h.Variance.line()
	for l, c := range h.Levels {
		fit := LevelFit{
			Difference:    math.Ldexp(c.Difference.Mean, exponent),
			StandardError: math.Ldexp(math.Sqrt(c.Difference.Variance/float64(c.N)), exponent),
			Variance:      math.Ldexp(c.Difference.Variance, 2*exponent),
			Bias:          math.Ldexp(h.Bias.At(l), exponent), FittedDifference: math.NaN(), FittedVariance: math.NaN(),
		}
		if l > 0 {
			fit.FittedDifference = math.Ldexp(math.Exp2(differences.at(float64(l))+h.Bias.unevenness(l)), exponent)
			fit.FittedVariance = math.Ldexp(math.Exp2(variances.at(float64(l))+h.Variance.unevenness(l)), 2*exponent)
		}
		fits = append(fits, fit)
	}
	return fits
}
