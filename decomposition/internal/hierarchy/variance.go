package hierarchy

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/estimators"
)

const (
	// varianceMargin is the number of its own standard errors by which a
	// variance is raised. Heavy tails make V_l too low more often than not,
	// and a run stops soonest just when it is.
	varianceMargin = 2
	// ExtremeKurtosis is where the cap on the margin rises above the variance itself. It becomes
	// (kurtosis/ExtremeKurtosis)^extremePower, which grows more slowly than the kurtosis since that is noisy too.
	ExtremeKurtosis, extremePower = 1e4, 0.75
	// priorShape is the shape of the gamma prior on 1/V_l: the fitted model
	// is trusted to within 1/sqrt(priorShape).
	priorShape = 4
	// roundOff is the fraction of Var[Q] below which V_l is rounding noise.
	roundOff = 1e-22
)

// slopeOfVariance is the prior on -beta. It lies between the rates of the Euler and Milstein schemes.
var slopeOfVariance = belief{-1.5, 1}

// Variance gives the variance V_l to plan with, at any level.
type Variance struct {
	// guarded holds V_l for the sampled levels.
	guarded []float64
	// smooth is the same without margins, for weighing the differences.
	smooth []float64
	// noise is the relative variance of each level's own estimate of V_l.
	noise []float64
	// guided is set where the model comes from the statistic's expectation.
	guided bool
	// fit is log2 V_l against l with a prior on its slope, and free without.
	fit, free line
	// output is the largest variance of the output itself, and Jump the square of a
	// typical large deviation.
	output, Jump float64
}

// NewVariance fits terms from the coarsest up. The witnesses are all the
// differences, whose fine and coarse values show the output's own spread. The
// first term is charged for one sample of a known jump that it may not have met.
func NewVariance(levels, witnesses []estimators.Contribution, knownJump float64) Variance {
	var m Variance
	for _, c := range slices.Concat(levels, witnesses) {
		m.output = max(m.output, c.Fine.Variance, c.Coarse.Variance)
		m.Jump = max(m.Jump, max(c.Fine.Variance, c.Coarse.Variance)*max(1, c.Kurtosis))
	}
	kurtosis := pooledKurtosis(levels)
	var data []observation
	for l, c := range levels {
		if l > 0 && c.Difference.Variance > roundOff*c.Fine.Variance {
			// The estimate is taken as lognormal, whose logarithm falls short by
			// half its variance.
			noise := math.Log1p(RelativeVariance(c, kurtosis))
			data = append(data, logObservation(l, c.Difference.Variance*math.Exp(noise/2), noise))
		}
	}
	m.free = fitLine(data, noBelief)
	// Where a statistic knows what to expect, that is the model, and the samples
	// only set its size.
	expected, guided := calibratedExpectation(levels)
	m.guided = guided
	if guided {
		data = nil
		for l, variance := range expected {
			if variance > 0 {
				data = append(data, logObservation(l, variance, 1/float64(levels[l].N)))
			}
		}
	}
	m.fit = fitLine(data, slopeOfVariance)
	for l, c := range levels {
		variance, noise := c.Difference.Variance, RelativeVariance(c, 0)
		// The tail that level 0 shows is there on every level, met or not.
		var unmet float64
		if !guided {
			unmet = levels[0].Kurtosis / float64(c.N)
		}
		if l == 0 && len(witnesses) > 1 {
			// The next term's coarse values are more samples of the same output. They
			// may have met a rare event that this term has missed.
			next := witnesses[1]
			variance = max(variance, (float64(c.N)*variance+float64(next.N)*next.Coarse.Variance)/float64(c.N+next.N))
		}
		if l > 0 && len(data) > 0 {
			noise = RelativeVariance(c, kurtosis)
			if expected[l] > 0 {
				noise = RelativeVariance(c, 1/c.Hits)
			}
			// The Normal-Gamma posterior (Collier et al. 2015), in which the
			// samples count by their kurtosis instead of as normal ones.
			shape := 1 / noise
			variance = (shape*variance + priorShape*cmp.Or(expected[l], math.Exp2(m.fit.at(l)))) / (shape + priorShape)
		}
		m.smooth, m.noise = append(m.smooth, max(variance, c.Difference.Variance)), append(m.noise, max(noise, unmet))
		// Where the kurtosis far exceeds the samples, as for a high moment, they have
		// not met the values that make up the variance.
		margin := max(min(math.Sqrt(noise), 1), min(unmet, math.Pow(levels[0].Kurtosis/ExtremeKurtosis, extremePower)))
		variance = max(variance*(1+varianceMargin*margin), c.Difference.Variance)
		if c.Difference.Variance == 0 && !guided && (len(data) == 0 || c.Fine.Variance == 0 && len(data) < 2) {
			variance = max(variance, m.unseen(c))
		}
		if l == 0 {
			variance = max(variance, knownJump*knownJump/float64(c.N))
		}
		m.guarded = append(m.guarded, variance)
	}
	return m
}

// logObservation is log2 of a variance, whose natural logarithm has some noise. A variance is a
// square, so it has twice the misfit of a difference.
func logObservation(level int, variance, noise float64) observation {
	noise += 4 * misfit(level) * misfit(level)
	return observation{float64(level), math.Log2(variance), noise / (math.Ln2 * math.Ln2)}
}

// calibratedExpectation scales the levels' expected variances to the ones seen. Each
// level counts by the samples that should have differed.
func calibratedExpectation(levels []estimators.Contribution) (expected []float64, ok bool) {
	// The scale 1 counts as priorHits samples. The scale drifts with the level, so none counts as more than mostHits.
	const priorHits, mostHits = 2.0, 50
	seen, weight := priorHits, priorHits
	for _, c := range levels {
		if c.Expected > 0 {
			hits := min(float64(c.N)*c.Hits, mostHits)
			seen, weight, ok = seen+hits*c.Difference.Variance/c.Expected, weight+hits, true
		}
	}
	for _, c := range levels {
		expected = append(expected, c.Expected*seen/weight)
	}
	return expected, ok
}

// unseen is the variance of a term in which no sample has differed yet, if the next
// one does. It cannot be much more than the output's own.
func (m Variance) unseen(c estimators.Contribution) float64 {
	return min(m.Jump/float64(c.N), 2*m.output)
}

// RelativeVariance is Var[V]/V^2 = (kurtosis - 1)/N. A sample's own kurtosis
// cannot exceed N, so it is taken as no less than floor, or than the normal 3.
func RelativeVariance(c estimators.Contribution, floor float64) float64 {
	if c.Freedom > 0 {
		return 2 / c.Freedom
	}
	return (max(c.Kurtosis, floor, 3) - 1) / float64(c.N)
}

// pooledKurtosis averages the differences' kurtosis, weighted by samples.
func pooledKurtosis(levels []estimators.Contribution) float64 {
	var sum, samples float64
	for l, c := range levels {
		if l > 0 {
			sum += float64(c.N) * c.Kurtosis
			samples += float64(c.N)
		}
	}
	return sum / max(samples, 1)
}

// beta is the rate at which V_l is extrapolated.
func (m Variance) beta() float64 {
	if math.IsNaN(m.fit.slope) {
		return -slopeOfVariance.mean
	}
	return max(0, -m.fit.slope)
}

// At is the guarded V_l, which falls at the rate beta past the sampled levels.
func (m Variance) At(level int) float64 {
	last := len(m.guarded) - 1
	if level <= last {
		return m.guarded[level]
	}
	return m.guarded[last] * math.Exp2(-m.beta()*float64(level-last))
}

// Spread is the V of a term with its guards, and the relative variance of the samples' own estimate of it.
type Spread struct{ Guarded, Noise float64 }

// Spread is that of a sampled level.
func (m Variance) Spread(level int) Spread { return Spread{m.guarded[level], m.noise[level]} }

// GuardedSpread leans a term's variance on an expected one, if that is positive, by as
// much as its samples are few, and adds the margin.
func GuardedSpread(c estimators.Contribution, expected, kurtosis float64) Spread {
	variance, noise := c.Difference.Variance, RelativeVariance(c, kurtosis)
	if c.N < 2 {
		variance = expected
	} else if expected > 0 {
		variance = (variance/noise + priorShape*expected) / (1/noise + priorShape)
	}
	return Spread{max(variance*(1+varianceMargin*min(math.Sqrt(noise), 1)), c.Difference.Variance), noise}
}
