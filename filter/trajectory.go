package filter

import (
	"math"

	"github.com/mlmc/mlmc/decomposition"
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
}

// newTrajectory lets a shift by the gain decay with the lag-one autocorrelation of the ensembles' deviations.
func newTrajectory(plan *record.EnsemblePlan, steps []record.FilterStep, q int) trajectory {
	const mostMemory = 0.95 // keeps the sum of the decaying shifts bounded
	c, memory := trajectory{plan: plan, q: q}, 0.0
	c.steps, c.unit = inOneUnit(steps, q)
	if between := c.mean(func(n int) float64 { return c.steps[n].Between }); between > 0 {
		memory = min(max(c.mean(func(n int) float64 { return c.steps[n].Lagged })/between, 0), mostMemory)
	}
	terms := len(plan.Particles)
	shifts, shiftNoises := make([]float64, terms), make([]float64, terms)
	for n, step := range steps {
		effects, noises := make([]float64, terms), make([]float64, terms)
		for term := range terms {
			shifts[term], shiftNoises[term] = memory*shifts[term], memory*memory*shiftNoises[term]
			if !c.isVariance() && step.Shifts != nil {
				shifts[term] += step.Shifts[q/2][term]
				shiftNoises[term] += step.ShiftNoises[q/2][term]
			}
			effects[term], noises[term] = c.steps[n].Parts[term]+shifts[term], c.noise(n, term)+shiftNoises[term]
		}
		c.effects, c.noises = append(c.effects, effects), append(c.noises, noises)
	}
	return c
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

func (c trajectory) value(n int) (sum float64) {
	for _, part := range c.steps[n].Parts {
		sum += part
	}
	return sum
}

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
	own := c.standardError(n) * math.Sqrt(float64(c.ensembles()))
	if !c.isVariance() || own == 0 {
		return 0
	}
	return own * own / (2 * max(c.value(n), own))
}
