package hierarchy

import "math"

// observation is a value at a level, with the variance of its error.
type observation struct{ level, value, variance float64 }

// certain is what is left of a positive value after two standard errors.
func (o observation) certain() float64 { return max(0, o.value-2*math.Sqrt(o.variance)) }

// line is value = intercept + slope * level.
type line struct{ intercept, slope, slopeError float64 }

func (f line) at(level int) float64 { return f.intercept + f.slope*float64(level) }

// belief is a normal prior. An infinite deviation is no prior.
type belief struct{ mean, deviation float64 }

var noBelief = belief{0, math.Inf(1)}

const (
	// Residuals follow Student's t with these degrees of freedom, so that one
	// pre-asymptotic level does not pull a fit.
	residualFreedom = 4
	// The weights of so few levels settle within reweightings passes.
	reweightings = 4
)

// robustWeight is the weight of a residual in iteratively reweighted least
// squares.
func robustWeight(residual, variance float64) float64 {
	return 1 / (variance + residual*residual/residualFreedom)
}

// misfit is the relative departure from a power law that is expected of a
// level's difference. It fades as the levels become asymptotic.
func misfit(level int) float64 {
	const lasting, fading = 0.05, 0.3 // the fading part is that of level 1, and halves with each level
	return lasting + fading*math.Exp2(float64(1-level))
}

// fitLine is a robust weighted least-squares fit with a prior on the slope.
// The slope is NaN where the data and the prior do not determine it.
func fitLine(data []observation, slope belief) line {
	var fit line
	for pass := range reweightings {
		weights := make([]float64, len(data))
		var total, meanLevel, meanValue float64
		for i, o := range data {
			weights[i] = 1 / o.variance
			if pass > 0 {
				weights[i] = robustWeight(o.value-fit.at(int(o.level)), o.variance)
			}
			total += weights[i]
			meanLevel += weights[i] * o.level
			meanValue += weights[i] * o.value
		}
		meanLevel, meanValue = meanLevel/total, meanValue/total
		precision := 1 / (slope.deviation * slope.deviation)
		if len(data) < 2 && precision == 0 {
			return line{math.NaN(), math.NaN(), math.NaN()}
		}
		moment := precision * slope.mean
		for i, o := range data {
			precision += weights[i] * (o.level - meanLevel) * (o.level - meanLevel)
			moment += weights[i] * (o.level - meanLevel) * (o.value - meanValue)
		}
		fit = line{meanValue - moment/precision*meanLevel, moment / precision, 1 / math.Sqrt(precision)}
	}
	return fit
}
