package decomposition

import "math"

const (
	// pilotLevels gives the two differences that a rate needs.
	pilotLevels = 3
	// A model that solves cheapBatch samples at a time gets the larger pilot.
	cheapBatch              = 32
	cheapPilot, costlyPilot = 200, 32
	// fewSamples is the smallest start of a term by default.
	fewSamples = 8
	// pilotShare is the part of a budget that a pilot should keep within.
	pilotShare = 0.25
	// runAheadOfPilot is the multiple of the pilot that a study likely needs.
	runAheadOfPilot = 4
)

// stratumSamples is the fewest samples of a term that give every goal a variance,
// and minSamples those of a level.
func (p *Planner) stratumSamples() (least int64) {
	for _, g := range p.Goals {
		least = max(least, g.Statistic.Describe().MinSamples)
	}
	return least
}

func (p *Planner) minSamples(term Term) float64 {
	switch {
	case term.Role != Grouped:
		return float64(p.stratumSamples()) * float64(p.Options.Strata.Len())
	case term == p.allModels():
		// The weights use up a degree of freedom each.
		return float64(max(p.stratumSamples(), int64(len(p.Levels)+3)))
	}
	return 1
}

// tailSamples is the fewest samples that reach the tails of all the goals.
func (p *Planner) tailSamples() (least float64) {
	hasTolerance := p.hasTolerance()
	for _, g := range p.Goals {
		if g.HasTolerance() || !hasTolerance {
			least = max(least, float64(g.Statistic.Describe().TailSamples))
		}
	}
	return least
}

// firstSamples is N_l for a term that is sampled for the first time. By
// default it falls as 1/sqrt(C_l), as N_l does where V_l is unknown.
func (s *survey) firstSamples(term Term) float64 {
	tier, first := s.method.tierOf(term), s.method.tier(0)[0]
	coarsest, least := float64(costlyPilot), s.minSamples(term)
	switch {
	case term.Role == Grouped && term != first:
		return fewSamples
	case term.Index.refined() > 1 && tier >= max(pilotLevels, len(s.Options.Pilot)):
		// There are many of these, and their neighbours predict their variance.
		return s.wholeNets(max(least, fewSamples/2))
	}
	if s.Levels[first.Level].Batch >= cheapBatch {
		coarsest = cheapPilot
	}
	samples := max(math.Round(coarsest*math.Sqrt(s.prior.of(first)/s.prior.of(term))), fewSamples, 2*float64(s.stratumSamples()), least)
	if given := s.Options.Pilot; len(given) > 0 {
		chosen := max(float64(given[min(tier, len(given)-1)]), least)
		if samples = min(chosen, samples); tier < s.pilotTiers() {
			samples = chosen
		}
	}
	if tier == 0 {
		samples = max(samples, s.tailSamples())
	}
	return s.wholeNets(samples)
}

func (s *survey) pilotTiers() int {
	if len(s.Options.Pilot) > 1 {
		return len(s.Options.Pilot)
	}
	tiers := pilotLevels
	for len(s.method.tier(tiers-1)) == 0 {
		tiers--
	}
	return tiers
}

// opening requests the samples that come before any analysis: the pilot, and
// the fewest that each term needs for a variance.
func (s *survey) opening() []Request {
	var requests []Request
	asked := map[Term]bool{}
	want := func(term Term, samples float64) {
		if !asked[term] {
			asked[term] = true
			t := s.stack(term)
			requests = s.ask(requests, term, max(samples, s.minSamples(term), float64(t.good+s.lacking(t))))
		}
	}
	fixed := map[Term]int64{}
	for _, r := range s.method.fixed() {
		if fixed[r.Term] = r.Samples; s.stack(r.Term).Attempted == 0 {
			want(r.Term, min(float64(r.Samples), s.firstSamples(r.Term)))
		}
	}
	if s.Options.Samples == nil {
		for tier, n := range s.pilot() {
			for _, term := range s.method.tier(tier) {
				want(term, n)
			}
		}
	}
	for _, t := range s.ladder {
		want(t.Term, 0)
	}
	if s.plain != nil {
		want(s.plain.Term, 0)
	}
	if len(s.stacks) > 0 && s.cost.spent(s.stacks)+s.costOf(s.cost, requests) > s.budget() {
		return nil // even to replace skipped samples
	}
	for i, r := range requests {
		if s.Options.Samples != nil {
			requests[i].Forecast = fixed[r.Term]
		} else if math.IsInf(s.budget(), 1) {
			requests[i].Forecast = r.Samples * runAheadOfPilot
		}
	}
	return requests
}

// fixed requests the rest of the fixed samples. Skipped ones count towards them.
func (s *survey) fixed() Decision {
	decision := Decision{Phase: PhaseFixed}
	for _, r := range s.method.fixed() {
		if s.stack(r.Term).Attempted < r.Samples {
			decision.Requests = append(decision.Requests, r)
		}
	}
	s.predicted = s.work.spent(s.stacks) + s.costOf(s.work, decision.Requests)
	return decision
}

// tierCost is the cost of bringing each term of a tier up to some samples.
func (s *survey) tierCost(tier int, samples float64) (cost float64) {
	for _, term := range s.method.tier(tier) {
		cost += max(0, samples-float64(s.stack(term).good)) * s.cost.of(term)
	}
	return cost
}

// pilot returns the samples of each tier, cut to fit a budget: first its samples, then
// its tiers.
func (s *survey) pilot() []float64 {
	if s.Options.CoreTime > 0 {
		return s.timedPilot()
	}
	budget := s.budget()
	if s.singleLevel() {
		budget *= pilotShare
	}
	if !math.IsInf(budget, 1) && len(s.stacks) > 0 {
		return nil
	}
	for tiers := s.pilotTiers(); ; tiers-- {
		samples, full := s.fullPilot(tiers)
		share, fitted := pilotShare, 0.0
		if len(s.Options.Pilot) > 0 {
			share = 1
		}
		for k := range samples {
			samples[k] = max(s.minSamples(s.method.tier(k)[0]), math.Floor(samples[k]*min(1, share*budget/full)))
			fitted += s.tierCost(k, samples[k])
		}
		if fitted <= budget || tiers == 1 {
			return samples
		}
	}
}

func (s *survey) fullPilot(tiers int) (samples []float64, cost float64) {
	for k := range tiers {
		samples = append(samples, s.firstSamples(s.method.tier(k)[0]))
		cost += s.tierCost(k, samples[k])
	}
	return samples, cost
}

// timedPilot grows the pilot step by step while it fits a budget of core
// time, since costs are known only once they have been paid.
func (s *survey) timedPilot() []float64 {
	left := s.budget()*pilotShare - s.cost.spent(s.stacks)
	for k := range s.pilotTiers() {
		if first := s.method.tier(k)[0]; s.stack(first).Attempted == 0 {
			if k > 0 && s.tierCost(k, s.minSamples(first)) > left {
				return nil
			}
			return make([]float64, k+1)
		}
	}
	if samples, cost := s.fullPilot(s.pilotTiers()); cost <= left {
		return samples
	}
	return nil
}
