package sampler

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// Every stratum needs samples enough for a variance, which is far more than a fine level needs in all. So a term takes
// plain random samples until one request adds enough for all its strata, and is divided from then on. Both kinds of
// samples give an unbiased mean, and the term's is a weighted mean of the two.

func equalShares(count int) []float64 { return slices.Repeat([]float64{1 / float64(count)}, count) }

// divide turns a request for a whole term into one for each tally. None gets less than it has, or than a
// variance needs.
func divide(s *method.State, r term.Request, shares []float64) (requests []term.Request) {
	if len(shares) == 1 {
		return []term.Request{r}
	}
	total, fewest := s.Total(r.Term), s.FewestEach(r.Term)
	least, before := slices.Repeat([]float64{float64(fewest)}, len(shares)), term.Request{Term: r.Term}
	for _, t := range total.Strata {
		enough := t.Attempted + max(0, fewest-t.N())
		if t.Stratum > 0 {
			least[t.Stratum-1] = float64(enough)
		} else {
			before.Samples = enough
		}
	}
	left, threshold := float64(r.Samples-before.Samples), s.FewestDivided(r.Term)
	if len(total.Divided()) == 0 && left < threshold {
		if float64(r.Forecast-r.Samples) >= threshold {
			r.Forecast = 0 // the samples that follow will be those of strata
		}
		return []term.Request{r}
	}
	if before.Samples > 0 {
		requests = append(requests, before)
	}
	forecast := float64(max(0, r.Forecast-before.Samples))
	for i, n := range allocate.Apportion(left, shares, least) {
		stratum := term.Request{Term: r.Term, Samples: int64(n), Forecast: int64(shares[i] * forecast)}
		stratum.Stratum = i + 1
		requests = append(requests, stratum)
	}
	return requests
}

// pool gives the weighted mean of a term's tallies, with N times its variance if their samples are independent.
func pool(t term.Total, tallies []estimators.Contribution) term.Pooled {
	p := term.Pooled{Strata: tallies[len(tallies)-len(t.Divided()):], Gain: 1, GuardedGain: 1}
	if len(tallies) == 1 {
		p.Contribution, p.Within = tallies[0], tallies[0]
		return p
	}
	for _, c := range tallies {
		p.N += c.N
	}
	var noise float64
	for i, weight := range t.Weights() {
		c := tallies[i]
		share := weight * weight * float64(p.N) / float64(c.N)
		add := func(to *estimators.Component, part estimators.Component) {
			to.Mean, to.Variance = to.Mean+weight*part.Mean, to.Variance+share*part.Variance
		}
		add(&p.Fine, c.Fine)
		add(&p.Coarse, c.Coarse)
		add(&p.Difference, c.Difference)
		add(&p.Moved, c.Moved)
		p.Hits, p.Expected = p.Hits+weight*c.Hits, p.Expected+weight*c.Expected
		p.Drift += weight * c.Drift
		noise += math.Pow(share*c.Difference.Variance, 2) * hierarchy.RelativeVariance(c, 0)
	}
	if v := p.Difference.Variance; v > 0 {
		p.Kurtosis = 1 + float64(p.N)*noise/v/v
	}
	p.Within = p.Contribution
	return p
}

// adapted takes the terms and their variances from the plan for independent samples, and plans those terms again.
type adapted struct {
	independent allocate.Problem
	goals       []*method.Analysis
	// of is the sampler's own problem, given the variances with the gains that the terms have shown.
	of func(allocate.Allocation) allocate.Problem
}

func (a adapted) Cheapest(allowance []float64) allocate.Plan {
	return a.of(a.withGains(a.independent.Cheapest(allowance))).Cheapest(allowance)
}

func (a adapted) Best(extra float64, allowance []float64) allocate.Plan {
	plan := a.independent.Best(extra, allowance)
	if plan.Samples == nil {
		return plan
	}
	return a.of(a.withGains(plan)).Best(extra, allowance)
}

func (a adapted) withGains(plan allocate.Plan) allocate.Allocation {
	allocation := plan.Allocation
	allocation.Variance = nil
	for g, goal := range a.goals {
		variances := slices.Clone(plan.Variance[g])
		for l, t := range plan.Terms {
			if c, sampled := goal.Pooled[t]; sampled {
				variances[l] *= c.GuardedGain
			}
		}
		allocation.Variance = append(allocation.Variance, variances)
	}
	return allocation
}
