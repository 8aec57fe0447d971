package sampler

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/invalid"
)

// randomised samples a term on independent randomisations of one point set, whose scatter gives the variance of
// the mean. The points are the stream's scrambled Sobol' sequence, unless a sampler that embeds it has its own Draw.
type randomised struct {
	Random
	count int
}

// NewQuasi is randomised quasi-Monte Carlo.
func NewQuasi(s Strata) method.Sampler { return randomised{count: s.Randomisations} }

func (m randomised) Check() error {
	if m.count < invalid.FewestRandomisations || m.count > MaxStrata {
		return invalid.Key("run.randomisations").Errorf("cannot be %d; give a whole number from %d to %d",
			m.count, invalid.FewestRandomisations, MaxStrata)
	}
	return nil
}

func (m randomised) Strata() int { return m.count }

// Pool keeps the term's own variance as that of one sample, which is what falls from level to level.
func (m randomised) Pool(randomisations []estimators.Contribution) term.Pooled {
	const margin = 1.5 // standard errors of the gain, by which the guard raises it
	p, count := m.Random.Pool(randomisations), float64(len(randomisations))
	p.Between, p.GainNoise = 0, 2/(count-1)
	means := make([]float64, len(randomisations))
	for r, c := range randomisations {
		means[r] = c.Difference.Mean - randomisations[0].Difference.Mean
	}
	if p.Difference.Variance > 0 {
		// With weights, gonum adds in a fixed order.
		_, variance := stat.MeanVariance(means, slices.Repeat([]float64{1}, len(means)))
		p.Gain = variance / count * float64(p.N) / p.Difference.Variance
	}
	// The guard also allows for one sample that is off by a standard deviation: at a jump or in a tail, all the
	// randomisations may agree by chance.
	p.GuardedGain = max(min(p.Gain*(1+margin*math.Sqrt(p.GainNoise)), 1), p.Gain, 1/float64(p.N))
	return p
}

// Round goes up to a power of two in each randomisation.
func (m randomised) Round(samples float64) float64 {
	count := float64(m.count)
	return count * math.Exp2(math.Ceil(math.Log2(max(samples/count, 1))))
}

func (m randomised) Split(s *method.State, r term.Request) []term.Request {
	requests := divide(s, r, equalShares(m.count))
	for i := range requests {
		requests[i].Quasi = true
	}
	return requests
}

func (m randomised) Adapt(p allocate.Problem, goals []*method.Analysis) allocate.Problem {
	return doubled{m, p, goals}
}

// doubled takes the terms and their variances from the plan for independent samples, and then doubles point sets.
type doubled struct {
	sampler     randomised
	independent allocate.Problem
	goals       []*method.Analysis
}

func (d doubled) Cheapest(allowance []float64) allocate.Plan {
	return d.of(d.independent.Cheapest(allowance)).Cheapest(allowance)
}

func (d doubled) Best(extra float64, allowance []float64) allocate.Plan {
	plan := d.independent.Best(extra, allowance)
	if plan.Samples == nil {
		return plan
	}
	return d.of(plan).Best(extra, allowance)
}

// of expects a variance to fall as N^-1.5, and up to N^-2 as far as the term has shown that. Hoping for more than
// has been seen risks an iteration, and for less, wasted samples.
func (d doubled) of(plan allocate.Plan) allocate.Doubling {
	const leastSpeedup = 0.5
	doubling := allocate.Doubling{Allocation: plan.Allocation, Round: d.sampler.Round}
	doubling.Variance = nil
	for g, goal := range d.goals {
		variances, speedups := slices.Clone(plan.Variance[g]), slices.Repeat([]float64{leastSpeedup}, len(plan.Terms))
		for l, t := range plan.Terms {
			if c, sampled := goal.Pooled[t]; sampled {
				seen := -math.Log(c.GuardedGain) / math.Log(max(float64(c.N)/float64(d.sampler.count), 2))
				variances[l] *= c.GuardedGain
				speedups[l] += min(max(seen, 0), 1) / 2
			}
		}
		doubling.Variance, doubling.Speedups = append(doubling.Variance, variances), append(doubling.Speedups, speedups)
	}
	return doubling
}
