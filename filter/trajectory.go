package filter

import (
	"math"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/record"
)

// trajectory is a quantity over the observation times. Its methods return multiples of its unit.
type trajectory struct {
	plan  *record.EnsemblePlan
	steps []record.Quantity
	q     int
	unit  float64
	// effects[n][t] is what term t changes in the estimate, by its part and through the
	// gain, and noises are the variances of those.
	effects, noises [][]float64
	// A filter that is crowded with observations has these biases, as root mean squares: from its taper, and from
	// the size of its ensembles.
	crowded              bool
	tapering, inbreeding float64
}

// newTrajectory lets a shift by the gain decay with the lag-one autocorrelation of the ensembles' deviations.
func newTrajectory(plan *record.EnsemblePlan, steps []record.FilterStep, q int, crowded bool) trajectory {
	const mostMemory = 0.95 // keeps the sum of the decaying shifts bounded
	c, memory := trajectory{plan: plan, q: q, crowded: crowded}, 0.0
	c.steps, c.unit = inOneUnit(steps, q)
	if between := c.mean(func(n int) float64 { return c.steps[n].Between }); between > 0 {
		memory = min(max(c.mean(func(n int) float64 { return c.steps[n].Lagged })/between, 0), mostMemory)
	}
	terms := len(plan.Particles)
	shifts, shiftNoises := make([]float64, terms+1), make([]float64, terms+1)
	var tapered float64
	for n, step := range steps {
		for term := range shifts {
			shifts[term], shiftNoises[term] = memory*shifts[term], memory*memory*shiftNoises[term]
			if !c.isVariance() && step.Shifts != nil && term < len(step.Shifts[q/2]) {
				shifts[term] += step.Shifts[q/2][term]
				shiftNoises[term] += step.ShiftNoises[q/2][term]
			}
		}
		tapered += (shifts[terms]*shifts[terms] - shiftNoises[terms]) / float64(len(steps))
		effects, noises := make([]float64, terms), make([]float64, terms)
		for term := range terms {
			effects[term], noises[term] = c.steps[n].Parts[term]+shifts[term], c.noise(n, term)+shiftNoises[term]
		}
		c.effects, c.noises = append(c.effects, effects), append(c.noises, noises)
	}
	if crowded {
		c.addCrowdedBiases(steps, tapered)
	}
	return c
}

// addCrowdedBiases takes the mean square of the taper's shifts.
//
// Small ensembles that fit many observations lose about the squared error e^2 of one ensemble's mean from their
// variance s^2. Their gains are then off by e^2/s^2, and their means by e^2/s. The taper instead adds the square of the
// mean's bias to the variance, since the particles spread as the error of their own gain does.
func (c *trajectory) addCrowdedBiases(steps []record.FilterStep, tapered float64) {
	// The shifts are of first order, and miss what a flow carries in from elsewhere.
	const allowance = 1.5
	if c.isVariance() {
		mean := newTrajectory(c.plan, steps, c.q-1, true)
		c.tapering, c.inbreeding = mean.tapering*mean.tapering/c.unit, mean.ownVariance()/c.unit
		return
	}
	c.tapering = allowance * math.Sqrt(max(0, tapered))
	variance := c.mean(func(n int) float64 { return kernel.Sum(steps[n].Quantities[c.q+1].Parts) })
	if own := c.ownVariance(); own > 0 {
		c.inbreeding = own / math.Sqrt(max(variance, own))
	}
}

// ownVariance is the squared error of one ensemble's estimate.
func (c trajectory) ownVariance() float64 {
	return math.Pow(c.rms(c.standardError), 2) * float64(c.ensembles())
}

// ensembles are those behind the steps.
func (c trajectory) ensembles() int { return c.plan.Ensembles - c.plan.Added }

func (c trajectory) isVariance() bool { return c.q%2 == 1 }

// mean averages something over the times.
func (c trajectory) mean(of func(n int) float64) (sum float64) {
	for n := range c.steps {
		sum += of(n)
	}
	return sum / float64(len(c.steps))
}

func (c trajectory) rms(of func(n int) float64) float64 {
	return math.Sqrt(c.mean(func(n int) float64 { return math.Pow(of(n), 2) }))
}

func (c trajectory) value(n int) float64 { return kernel.Sum(c.steps[n].Parts) }

// allowed is the error that a goal allows.
func (c trajectory) allowed(goal decomposition.Goal) float64 {
	return goal.Allowed(c.unit*c.rms(c.value)) / c.unit
}

// noise is the variance of a term's part, were its particles independent.
func (c trajectory) noise(n, term int) float64 {
	return c.steps[n].Variances[term] / float64(c.plan.Particles[term]) / float64(c.ensembles())
}

// within is the variance of the estimate without the noise of the gain.
func (c trajectory) within(n int) (sum float64) {
	for term := range c.plan.Particles {
		sum += c.noise(n, term)
	}
	return sum
}

func (c trajectory) standardError(n int) float64 {
	if c.ensembles() == 1 {
		return math.Sqrt(c.within(n))
	}
	return math.Sqrt(c.steps[n].Between)
}

// change is the size of the sum of some terms' effects, less what their noise adds to it.
func (c trajectory) change(n, first, last int) float64 {
	var sum, noise float64
	for term := first; term <= last; term++ {
		sum, noise = sum+c.effects[n][term], noise+c.noises[n][term]
	}
	return math.Sqrt(max(0, sum*sum-noise))
}

// remainder is the ratio of all that lies beyond a term to its own effect. Effects are
// noisy, so their rate is held between that of the distance within a pair, which is well
// measured, and a halving.
func (c trajectory) remainder(term int) float64 {
	distance := func(term int) float64 {
		square := func(n int) float64 { return math.Pow(c.steps[n].Parts[term], 2) + c.steps[n].Variances[term] }
		return math.Sqrt(c.mean(square))
	}
	effect := func(term int) float64 { return c.rms(func(n int) float64 { return c.change(n, term, term) }) }
	if term < 2 || distance(term) == 0 {
		return 1
	}
	ratio := max(distance(term-1)/distance(term), math.Sqrt2)
	if last := effect(term); last > 0 {
		ratio = min(ratio, max(effect(term-1)/last, 2))
	}
	return 1 / (ratio - 1)
}

// shrinkage allows for the variance that a finite ensemble loses by fitting its gain to its
// own noise. It is of second order in the error of one ensemble's variance.
func (c trajectory) shrinkage(n int) float64 {
	if c.crowded {
		return c.inbreeding
	}
	own := c.standardError(n) * math.Sqrt(float64(c.ensembles()))
	if !c.isVariance() || own == 0 {
		return 0
	}
	return own * own / (2 * max(c.value(n), own))
}
