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
func (m randomised) Pool(_ *method.State, t term.Total, tallies []estimators.Contribution) term.Pooled {
	const margin = 1.5 // standard errors of the gain, by which the guard raises it
	p := pool(t, tallies)
	if len(p.Strata) == 0 {
		return p
	}
	count := float64(len(p.Strata))
	p.GainNoise = 2 / (count - 1)
	means := make([]float64, len(p.Strata))
	for r, c := range p.Strata {
		means[r] = c.Difference.Mean - p.Strata[0].Difference.Mean
	}
	if p.Difference.Variance > 0 {
		// With weights, gonum adds in a fixed order.
		_, variance := stat.MeanVariance(means, slices.Repeat([]float64{1}, len(means)))
		variance += scatter(p.Strata) * count / (count - 1)
		p.Gain = variance / count * float64(p.N) / p.Difference.Variance
		if undivided := float64(t.Undivided()); undivided > 0 {
			weight := t.Weights()[0]
			p.Gain = (1-weight)*(1-weight)*p.Gain + weight*weight*float64(p.N)/undivided
		}
	}
	// The guard also allows for one sample that is off by a standard deviation, or by more in a heavy tail: there
	// or at a jump, all the randomisations may agree by chance.
	const normalKurtosis = 3
	unseen := max(1, p.Kurtosis/normalKurtosis) / float64(p.N)
	p.GuardedGain = max(min(max(p.Gain*(1+margin*math.Sqrt(p.GainNoise)), unseen), 1), p.Gain)
	return p
}

// Round goes up to a power of two in each randomisation, but for samples that give none of them two.
func (m randomised) Round(samples float64) float64 {
	count := float64(m.count)
	if samples < 2*count {
		return samples
	}
	return count * math.Exp2(math.Ceil(math.Log2(samples/count)))
}

func (m randomised) Split(s *method.State, r term.Request) []term.Request {
	requests := divide(s, r, equalShares(m.count))
	for i := range requests {
		requests[i].Quasi = requests[i].Stratum > 0
	}
	return requests
}

func (m randomised) Adapt(s *method.State, p allocate.Problem, goals []*method.Analysis) allocate.Problem {
	return adapted{p, goals, func(a allocate.Allocation) allocate.Problem { return m.doubling(s, a, goals) }}
}

// doubling expects a variance to fall as N^-1.5, and up to N^-2 as far as the term has shown that. Hoping for more
// than has been seen risks an iteration, and for less, wasted samples.
func (m randomised) doubling(s *method.State, a allocate.Allocation, goals []*method.Analysis) allocate.Doubling {
	const leastSpeedup = 0.5
	d := allocate.Doubling{Allocation: a, Round: m.Round}
	for _, t := range a.Terms {
		d.Undivided = append(d.Undivided, float64(s.Total(t).Undivided()))
		d.Smallest = append(d.Smallest, s.FewestDivided(t))
	}
	for _, goal := range goals {
		speedups := slices.Repeat([]float64{leastSpeedup}, len(a.Terms))
		for l, t := range a.Terms {
			if c, sampled := goal.Pooled[t]; sampled {
				seen := -math.Log(c.GuardedGain) / math.Log(max(float64(c.N)/float64(m.count), 2))
				speedups[l] += min(max(seen, 0), 1) / 2
			}
		}
		d.Speedups = append(d.Speedups, speedups)
	}
	return d
}
