package estimator

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// auto is a weighted telescoping sum over some of the levels. It starts as multilevel does, and the differences of
// neighbours that it has sampled give the bias, whether or not they are in the sum.
type auto struct {
	*multilevel
	// seen holds what the samples of each term say of a number.
	seen map[*method.Analysis]map[term.Term]spread
}

// NewAuto drops the levels that do not earn their cost, and weighs the rest.
func NewAuto(s *method.State) method.Estimator {
	return auto{&multilevel{State: s, role: term.Difference}, map[*method.Analysis]map[term.Term]spread{}}
}

// Start lets a single solve start as level 0 does.
func (m auto) Start(t term.Term) method.Start {
	if !t.Paired() {
		t = term.Term{}
	}
	return m.multilevel.Start(t)
}

// Seconds splits the time of a pair by that of its coarse solve, since levels may be close in cost.
func (m auto) Seconds() term.Costs {
	ordinary := *m.State
	ordinary.Totals = m.Terms
	c := NewMultilevel(&ordinary).Seconds()
	for l := 1; l < len(c.Single) && !m.DeclaresCosts() && !m.Levels[l].Chained; l++ {
		c.Single[l] = max(c.Pair[l]-c.Single[l-1], c.Pair[l]/2)
	}
	c.Measured = term.Times(m.Totals)
	return c
}

// skipping lists the skipping terms that have the samples for a variance.
func (m auto) skipping() []term.Total {
	return slices.DeleteFunc(slices.Clone(m.Totals), func(t term.Total) bool {
		short := func(stratum term.Tally) bool { return stratum.N() < m.FewestEach(t.Term) }
		return t.Role != term.Skipping || t.Level >= len(m.Terms) || slices.ContainsFunc(t.Strata, short)
	})
}

// leader is the term with the most samples among those that have a level as their fine one.
func (m auto) leader(level int) term.Total {
	leader := m.Terms[level]
	for _, t := range m.skipping() {
		if t.Level == level && t.Good > leader.Good {
			leader = t
		}
	}
	return leader
}

// Counted follows the leaders down from the finest level. So a plan changes the levels in use by giving other terms
// more samples, and nothing else need be stored.
func (m auto) Counted() (counted, others []term.Total) {
	for level := len(m.Terms) - 1; level != term.None; level = term.Coarse(counted[0].Term) {
		counted = slices.Insert(counted, 0, m.leader(level))
	}
	inUse := func(t term.Total) bool { return slices.Contains(term.Of(counted), t.Term) }
	return counted, slices.DeleteFunc(slices.Concat(m.Terms, m.skipping()), inUse)
}

func (m auto) Fit(a *method.Analysis, counted []term.Term, part estimators.Estimate) []hierarchy.Spread {
	seen := map[term.Term]spread{}
	for l, s := range m.multilevel.Fit(a, term.Of(m.Terms), part) {
		seen[m.Terms[l].Term] = spread{a.Pooled[m.Terms[l].Term], s}
	}
	for _, t := range m.skipping() {
		c := a.Pooled[t.Term]
		s := hierarchy.NewVariance(c.Contribution, nil, part.Jump).Spread(0)
		if t.Paired() {
			// The pair has the tails of the differences that it spans, and their jumps, whether it has met them or not.
			var kurtosis, spanned float64
			for l := term.Coarse(t.Term) + 1; l <= t.Level; l++ {
				kurtosis, spanned = max(kurtosis, a.Levels[l].Kurtosis), spanned+a.Variance.At(l)
			}
			s = hierarchy.GuardedSpread(c.Contribution, c.Expected, kurtosis)
			if a.Variance.Jumps {
				s.Guarded = max(s.Guarded, min(a.Variance.Jump/float64(c.N), spanned))
			}
		}
		seen[t.Term] = spread{c, s}
	}
	m.seen[a] = seen

	terms, samples := make([]spread, len(counted)), make([]float64, len(counted))
	for i, t := range counted {
		terms[i], samples[i] = seen[t], float64(seen[t].N)
	}
	weights, factors := m.weigh(a, terms, samples)
	factors[len(factors)-1] *= extrapolationFactor(a, a.Level)
	a.Weights, a.Factors = make([]float64, a.Level+1), factors
	spreads := make([]hierarchy.Spread, len(counted))
	var below float64
	for i, t := range counted {
		a.Weights[t.Level], spreads[i] = weights[i], terms[i].Spread
		if i > 0 && weights[i-1] != weights[i] {
			// The terms below and this one's coarse values estimate one mean, so their difference has a mean of zero.
			control := (weights[i-1]/weights[i] - 1) * (below - terms[i].Coarse.Mean)
			a.Value, below = a.Value+control, below+control
		}
		below += terms[i].Difference.Mean
	}
	return spreads
}

func (m auto) Choices(goals []*method.Analysis, budget float64) method.Choices {
	c, finest := m.multilevel.Choices(goals, budget), len(m.Terms)-1
	chosen, all, problem := m.choose(goals, budget), c.Terms, c.Problem
	c.MostTerms += len(chosen.Terms) - len(m.Terms)
	c.Terms = func(level int) []term.Term { return slices.Concat(chosen.Terms, all(level)[finest+1:]) }
	c.Problem = func(p allocate.Allocation) allocate.Problem {
		p, _ = problem(p).(allocate.Allocation)
		for i := range chosen.Terms {
			p.Least[i] = chosen.Least[i]
			for g, a := range goals {
				p.Variance[g][i] = chosen.Variance[g][i] / cmp.Or(m.seen[a][p.Terms[i]].GuardedGain, 1)
				if p.Terms[i].Level == finest && len(p.Terms) == len(chosen.Terms) {
					p.Variance[g][i] *= extrapolationFactor(a, finest)
				}
			}
		}
		return p
	}
	return c
}

// Diagnose has no advice on the coarsest level, which is dropped where it is wasteful.
func (m auto) Diagnose(a *method.Analysis) []*method.Diagnostic {
	return []*method.Diagnostic{m.fidelityAdvice(m.MeanOf(a.Goal))}
}
