package allocate

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// Groups is the choice of samples for groups of models. The groups' variances
// depend on their weights, and those on the samples, so the two are found in turn.
type Groups struct {
	Allocation
	Goals []*Models
	// Fewest is the fewest samples of a new group, for where a budget is tight.
	Fewest func(term.Term) float64
}

// Models is what a goal's samples say of the fidelities.
type Models struct {
	*estimators.Models
	// Guard is the guarded variance of the estimate over the one that the covariance predicts.
	Guard float64
	// Guarded holds the guarded variance of each sampled group, with the weights that it has now.
	Guarded map[term.Term]float64
}

func (p Groups) groups() []estimators.Group {
	groups := make([]estimators.Group, len(p.Terms))
	for g, t := range p.Terms {
		groups[g] = t.Group
	}
	return groups
}

// linearise sets the variances to the goals' gains at some samples.
func (p *Groups) linearise(samples []float64) {
	p.setVariances(func(f *Models) []float64 { return f.Gains(p.groups(), samples) })
}

func (p *Groups) setVariances(of func(*Models) []float64) {
	p.Variance = nil
	for _, f := range p.Goals {
		variances := of(f)
		for g := range variances {
			variances[g] *= f.Guard
		}
		p.Variance = append(p.Variance, variances)
	}
}

// at is the plan of some samples, with the variances that they would have. Unless it starts a group, none is taken
// as less than it is now, since a sampler that goes on from the samples at hand would find the goals met already.
func (p Groups) at(samples []float64) Plan {
	p.setVariances(func(f *Models) []float64 { return f.Variances(p.groups(), f.Weights(p.groups(), samples)) })
	if slices.Contains(p.Have, 0) {
		return Plan{p.Allocation, samples}
	}
	for i, f := range p.Goals {
		for g, t := range p.Terms {
			p.Variance[i][g] = max(p.Variance[i][g], f.Guarded[t])
		}
	}
	return Plan{p.Allocation, samples}
}

// settle alternates the weights with a choice of samples. New groups may start from
// almost none, and those that stay there are left out.
func (p Groups) settle(choose func(a Allocation) []float64) Groups {
	// Groups shrink slowly, hence the many rounds. They are pruned often, since each costs time in every round.
	const rounds, pruneEvery, almostNone = 120, 10, 1e-6
	// The bar rises as the fourth power of the round, and is at its full height for the last fifth of them.
	const haste, steepness = 1.25, 4
	starts, samples := p.Least, make([]float64, len(p.Terms))
	p.Least = slices.Clone(p.Have)
	for g := range samples {
		p.Least[g], samples[g] = max(p.Have[g], almostNone), max(p.Have[g], p.Cost[len(p.Cost)-1]/p.Cost[g])
	}
	for round := 1; round <= rounds; round++ {
		p.linearise(samples)
		samples = choose(p.Allocation)
		if round%pruneEvery > 0 {
			continue
		}
		var kept Groups
		var keptStarts, keptSamples []float64
		for g, n := range samples {
			// A group stays if it reaches the bar: in the end, half of a first batch, which is then rounded up.
			if p.Have[g] > 0 || n >= starts[g]/2*math.Pow(min(1, haste*float64(round)/rounds), steepness) {
				kept.Terms, kept.Cost = append(kept.Terms, p.Terms[g]), append(kept.Cost, p.Cost[g])
				kept.Have, kept.Least = append(kept.Have, p.Have[g]), append(kept.Least, p.Least[g])
				keptStarts, keptSamples = append(keptStarts, starts[g]), append(keptSamples, n)
			}
		}
		p.Allocation, starts, samples = kept.Allocation, keptStarts, keptSamples
	}
	p.Least = starts
	p.linearise(samples)
	return p
}

func (p Groups) meets(allowance []float64) func(samples []float64) bool {
	groups := p.groups()
	return func(samples []float64) bool {
		for g, f := range p.Goals {
			if f.Guard*f.Variance(groups, samples) > allowance[g] {
				return false
			}
		}
		return true
	}
}

// Cheapest also chooses the groups.
func (p Groups) Cheapest(allowance []float64) Plan {
	p = p.settle(func(a Allocation) []float64 { return a.relaxedMeet(allowance) })
	samples := slices.Clone(p.Least)
	if meets := p.meets(allowance); !meets(samples) {
		const most = 1e40 // far past any run, and keeps the variances within a float64
		enough := func(n []float64) bool { return slices.Max(n) > most || meets(n) }
		_, samples = p.bisect(p.direction(allowance), enough)
	}
	return p.at(roundUp(samples))
}

// Best also chooses the groups.
func (p Groups) Best(extra float64, allowance []float64) Plan {
	p = p.settle(func(a Allocation) []float64 { return a.relaxedSpend(extra, allowance) })
	for g := range p.Least {
		if p.Have[g] == 0 {
			p.Least[g] = p.Fewest(p.Terms[g])
		}
	}
	if p.ExtraCost(p.Least) > extra {
		return Plan{}
	}
	return p.at(p.spend(extra, allowance))
}

// nest makes groups of models that are in the order of their samples, fewest first.
func nest(order []int) (groups []estimators.Group) {
	var group estimators.Group
	for _, model := range slices.Backward(order) {
		group |= 1 << model
		groups = append(groups, group)
	}
	return groups
}

// nestedWork is the least product of variance and cost that nested groups reach.
func nestedWork(f *estimators.Fidelities, groups []estimators.Group, costs []float64) float64 {
	// A group shrinks at most by the factor fastest in a round, so that it never reaches 0 samples.
	const rounds, fastest = 25, 1e-3
	prices, samples := make([]float64, len(groups)), make([]float64, len(groups))
	for g, group := range groups {
		for _, model := range group.Models() {
			prices[g] += costs[model]
		}
		samples[g] = 1 / prices[g]
	}
	var cost float64
	for range rounds {
		cost = 0
		for g, gain := range f.Gains(groups, samples) {
			samples[g] = max(math.Sqrt(gain/prices[g]), fastest*samples[g])
			cost += samples[g] * prices[g]
		}
	}
	return cost * f.Variance(groups, samples)
}

// BestNesting chooses the models of a control-variate estimator, and their order. It adds
// or removes one at a time while that lowers the work, so harmful models stay out.
func BestNesting(f *estimators.Fidelities, costs []float64) (groups []estimators.Group, work float64) {
	const worthwhile = 0.995 // a smaller gain is within the error of nestedWork
	order := []int{len(costs) - 1}
	work = nestedWork(f, nest(order), costs)
	for {
		best, least := []int(nil), worthwhile*work
		try := func(candidate []int) {
			if w := nestedWork(f, nest(candidate), costs); w < least {
				best, least = candidate, w
			}
		}
		for model := range len(costs) - 1 {
			if i := slices.Index(order, model); i > 0 {
				try(slices.Delete(slices.Clone(order), i, i+1))
				continue
			}
			for i := 1; i <= len(order); i++ {
				try(slices.Insert(slices.Clone(order), i, model))
			}
		}
		if best == nil {
			return nest(order), work
		}
		order, work = best, least
	}
}
