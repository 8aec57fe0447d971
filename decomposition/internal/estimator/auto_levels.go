package estimator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

const (
	// Other levels are taken once they save leastSaving of the cost of the terms that they replace, beyond the noise of
	// that cost: 1/sqrt(N) from N normal samples, and more under heavy tails.
	leastSaving = 0.03
	// A pair that skips a level is tried for at most trialShare of what it may save.
	trialShare = 0.15
	// The last difference but one gives the bias its rate. Out of use, it gets at most rateShare of the cost.
	rateShare = 0.1
	// A plan counts on the weights that its samples will bring. Once it adds less than lastShare to the cost, it keeps
	// the present ones, by which the goals are judged.
	lastShare = 0.1
	// mostGuard is the most by which a likely variance exceeds that of the samples.
	mostGuard = 2
	// usualFall is V_(l-1)/V_l where a mesh is halved and the error is of first order.
	usualFall = 4
)

// selection compares telescoping sums by the cost that each has left, for given variances of the goals.
type selection struct {
	auto
	goals     []*method.Analysis
	allowance []float64
}

// outlook is the way in which the variance of a term is predicted.
type outlook int

const (
	// guarded is as the errors have it.
	guarded outlook = iota
	// likely caps the guard of an ordinary difference, which more samples will lift.
	likely
	// hopeful also takes a pair on trial at its word, and guesses at one without samples.
	hopeful
)

// choose sets up the allocation of the levels in use, or of others that are clearly cheaper. It adds a trial of the
// pair that promises most, where the samples cannot tell yet.
func (m auto) choose(goals []*method.Analysis, budget float64) allocate.Allocation {
	counted, _ := m.Counted()
	s, inUse := selection{auto: m, goals: goals}, term.Of(counted)
	chosen := s.allocation(inUse, guarded, true, nil)
	if !s.aimAt(chosen, budget-m.Cost.Spent(m.Totals)) {
		return chosen
	}
	present, best := s.plan(inUse, likely), inUse
	var sure, hoped float64
	var promising []term.Term
	for _, terms := range m.alternatives(inUse) {
		if saving := s.saving(present, terms, likely); saving > sure {
			sure, best = saving, terms
		}
		if saving := s.saving(present, terms, hopeful); saving > hoped {
			hoped, promising = saving, terms
		}
	}
	if plan := s.plan(best, guarded); sure > 0 || plan.Price() > lastShare*m.Cost.Spent(m.Totals) {
		chosen = plan.Allocation
	}
	// aside adds a term that is not in the value, if that at least doubles it. It stays short of leading.
	aside := func(t term.Term, samples float64) {
		samples = math.Floor(min(samples, float64(m.leader(t.Level).Good-1)))
		if sure == 0 && samples >= max(2*float64(m.Total(t).Good), method.FewSamples, m.Fewest(t)) {
			chosen.Terms, chosen.Least = append(chosen.Terms, t), append(chosen.Least, samples)
			for g := range goals {
				chosen.Variance[g] = append(chosen.Variance[g], 0)
			}
		}
	}
	for _, t := range promising {
		if t.Role == term.Skipping && t.Paired() {
			aside(t, trialShare*hoped/m.Cost.Of(t))
		}
	}
	if t := (term.Term{Level: len(m.Terms) - 2}); t.Level > 0 && !slices.Contains(inUse, t) {
		aside(t, min(s.samplesForRate(t), rateShare*present.Price()/m.Cost.Of(t)))
	}
	return chosen
}

// samplesForRate is the number with which a difference shows the rate of convergence, to the goals whose bias matters.
func (s selection) samplesForRate(t term.Term) (samples float64) {
	const precision, matters = 0.1, 0.3 // a bias of that part of a tolerance costs a tenth of the work
	for g, a := range s.goals {
		if seen := s.seen[a][t]; a.KnownBias() > matters*math.Sqrt(s.allowance[g]) && seen.variance() > 0 {
			samples = max(samples, seen.variance()/math.Pow(precision*seen.Difference.Mean, 2))
		}
	}
	return samples
}

// aimAt sets the variances that the tolerances allow, or else those that the rest of the budget buys.
func (s *selection) aimAt(inUse allocate.Allocation, left float64) (found bool) {
	if len(s.goals) == 0 {
		return false
	}
	for _, a := range s.goals {
		// Finer levels may yet lower the bias.
		s.allowance = append(s.allowance, a.Allowance(a.ErrorScale(), min(a.KnownBias(), a.ErrorScale()/2)))
	}
	if s.HasTolerance() && inUse.Cheapest(s.allowance).Price() <= left {
		return true
	}
	best := inUse.Best(left, s.allowance)
	if best.Samples == nil {
		return false
	}
	var worst float64
	for g, allowed := range s.allowance {
		worst = max(worst, best.VarianceOf(g, best.Samples)/allowed)
	}
	for g := range s.allowance {
		s.allowance[g] *= worst
	}
	return worst > 0
}

// alternatives drop one level, take one or all back, or drop all below one. The finest difference stays, since the bias
// rests on it, unless the finest level is exact.
func (m auto) alternatives(inUse []term.Term) (all [][]term.Term) {
	finest := len(m.Terms) - 1
	kept := finest - 1
	if m.FinestIsExact && finest == m.Finest {
		kept = finest
	}
	add := func(used func(level int) bool) {
		var terms []term.Term
		for coarse, level := term.None, 0; level <= finest; level++ {
			if level >= kept || used(level) {
				if level >= term.SkippingLevels && coarse != level-1 {
					return
				}
				terms, coarse = append(terms, term.Between(coarse, level)), level
			}
		}
		same := func(other []term.Term) bool { return slices.Equal(terms, other) }
		if !same(inUse) && !slices.ContainsFunc(all, same) {
			all = append(all, terms)
		}
	}
	used := func(level int) bool {
		return slices.ContainsFunc(inUse, func(t term.Term) bool { return t.Level == level })
	}
	add(func(int) bool { return true })
	for changed := range kept {
		add(func(level int) bool { return used(level) != (level == changed) })
		add(func(level int) bool { return used(level) && level > changed })
	}
	return all
}

// saving is what other terms save over the present plan, or 0 where that may be noise.
func (s selection) saving(present allocate.Plan, terms []term.Term, view outlook) float64 {
	// The goal that is furthest from its allowance decides most of the cost.
	excess := make([]float64, len(s.goals))
	for g, a := range s.goals {
		excess[g] = a.StandardError * a.StandardError / s.allowance[g]
	}
	seen := s.seen[s.goals[floats.MaxIdx(excess)]]
	var replaced, noise float64
	known := func(t term.Term) bool {
		noise = max(noise, seen[t].Noise/2, 1/float64(seen[t].N))
		return seen[t].N >= method.FewSamples
	}
	for i, t := range present.Terms {
		if !slices.Contains(terms, t) {
			replaced += (present.Samples[i] - present.Have[i]) * present.Cost[i]
			if !known(t) {
				return 0
			}
		}
	}
	for _, t := range terms {
		if view != hopeful && t.Paired() && !slices.Contains(present.Terms, t) && !known(t) {
			return 0
		}
	}
	saving := present.Price() - s.plan(terms, view).Price()
	if !(saving > (leastSaving+math.Sqrt(noise))*replaced) {
		return 0
	}
	return saving
}

// plan finds the samples for given weights and the weights for given samples in turn, starting without weights.
func (s selection) plan(terms []term.Term, view outlook) allocate.Plan {
	const rounds = 2 // the cost is flat about its least, so more change little
	plan := s.allocation(terms, view, false, nil).Cheapest(s.allowance)
	for range rounds {
		plan = s.allocation(terms, view, true, plan.Samples).Cheapest(s.allowance)
	}
	return plan
}

// allocation gives each term enough samples to lead. Its weights suit some samples, by default the least.
func (s selection) allocation(terms []term.Term, view outlook, weighted bool, samples []float64) allocate.Allocation {
	p := allocate.Allocation{Terms: slices.Clone(terms)}
	for _, t := range terms {
		have := float64(s.Total(t).Good)
		least := have
		if leader := s.leader(t.Level); leader.Term != t {
			least = s.Sampler.Round(max(float64(leader.Good+1), s.Planner.First(t)))
		}
		p.Cost, p.Have, p.Least = append(p.Cost, s.Cost.Of(t)), append(p.Have, have), append(p.Least, least)
	}
	if samples == nil {
		samples = p.Least
	}
	for _, a := range s.goals {
		spreads, variances := make([]spread, len(terms)), make([]float64, len(terms))
		for i, t := range terms {
			spreads[i] = s.predict(a, t, view)
			variances[i] = spreads[i].variance()
		}
		if weighted {
			_, factors := s.weigh(a, spreads, samples)
			for i, factor := range factors {
				variances[i] *= factor
			}
		}
		p.Variance = append(p.Variance, variances)
	}
	return p
}

// predict gives the spread of any term.
func (m auto) predict(a *method.Analysis, t term.Term, view outlook) spread {
	seen := m.seen[a]
	s, sampled := seen[t]
	switch {
	case view != guarded && t.Role == term.Difference && t.Paired() && s.N >= method.FewSamples:
		s.Guarded = min(s.Guarded, mostGuard*max(s.Difference.Variance, s.Expected))
	case sampled && view == hopeful && t.Role == term.Skipping && m.leader(t.Level).Term != t:
		s.Guarded = max(s.Difference.Variance, s.Expected)
	case sampled:
	case t.Paired():
		s = m.predict(a, term.Term{Level: term.Coarse(t) + 1}, view)
		for level := term.Coarse(t) + 2; level <= t.Level; level++ {
			s = joined(s, m.predict(a, term.Term{Level: level}, view))
		}
	default:
		// The few fine values of a pair may have missed a tail, so they lean on the coarsest level's variance.
		pair, first := seen[m.leader(t.Level).Term], seen[term.Term{}]
		s.N, s.Fine, s.Difference = pair.N, pair.Fine, pair.Fine
		s.Spread = hierarchy.GuardedSpread(s.Contribution, first.Difference.Variance, first.Kurtosis)
		// What quasi-random points or control variates leave of one solve, they leave of the difference.
		left := math.Abs(pair.variance()-first.variance()) / s.Guarded
		s.GuardedGain = max(first.GuardedGain, min(pair.GuardedGain, hierarchy.OrZero(left)))
	}
	return s
}

// joined guesses the spread of the sum of two neighbouring differences, which have not been solved together. They are
// taken as uncorrelated but for their parts that follow the output. Where the upper one falls less than is usual, the
// excess is put down to an error of the middle level alone, which cancels.
func joined(lower, upper spread) spread {
	s, sum := lower, lower.Guarded+upper.Guarded
	cancels := min(max(0, (usualFall*upper.Guarded-lower.Guarded)/(usualFall-1)), lower.Guarded, upper.Guarded)
	s.Guarded = sum - 2*cancels
	s.GuardedGain = 1 - hierarchy.OrZero((sum-lower.variance()-upper.variance())/sum)
	if plain := lower.Difference.Variance + upper.Difference.Variance; plain > 0 && upper.Coarse.Variance > 0 {
		slope := upper.covariance() / upper.Coarse.Variance
		following := 2 * slope * lower.covariance()
		s.Guarded = max(0, s.Guarded+following/plain*sum)
		s.Difference.Variance = s.Guarded / sum * plain
		s.Fine.Variance = s.Coarse.Variance + s.Difference.Variance + 2*(lower.covariance()+slope*s.Coarse.Variance)
	}
	return s
}
