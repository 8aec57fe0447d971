package decomposition

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
)

// Population makes one study of several candidates, whose terms are sampled side by side.
//
// They share their random numbers and their plan, so that the differences between them
// are far more accurate than their values.
type Population struct {
	Size int
	// MaxFailureRate is the fraction of failed samples past which a candidate is given up.
	MaxFailureRate float64
	// Contenders marks the candidates whose tolerances must be met. Without it, all must.
	Contenders func(estimates [][]Estimate) []bool
}

// givenUp reports whether a term fails more often than allowed, by two standard deviations.
func (p *Population) givenUp(tallies []Tally) bool {
	return slices.ContainsFunc(term.Totals(tallies), func(t term.Total) bool {
		allowed := p.MaxFailureRate * float64(t.Attempted)
		return float64(t.Attempted-t.Good) > allowed+2*math.Sqrt(allowed*(1-p.MaxFailureRate))
	})
}

// unknownEstimates are those of goals without samples.
func unknownEstimates(goals int) []Estimate {
	nan := math.NaN()
	part, rates := Part{Value: nan, Bias: nan, StandardError: nan}, Rates{Alpha: nan, Beta: nan, Gamma: nan}
	return slices.Repeat([]Estimate{{Part: part, Tolerance: nan, Rates: rates}}, goals)
}

// nextOfPopulation gives every candidate the plan of the contender that asks for most. The
// assessment has the estimates of each candidate in turn.
func (p *Planner) nextOfPopulation(tallies []Tally, last Phase) Decision {
	population, alone := p.Population, *p
	alone.Population = nil
	// Each candidate's control variates would have an error of their own, which common random numbers do not cancel.
	alone.Options.ControlVariates = cmp.Or(p.Options.ControlVariates, new(false))
	own := make([][]Tally, population.Size)
	for _, t := range tallies {
		candidate := t.Candidate - 1
		t.Candidate = 0
		own[candidate] = append(own[candidate], t)
	}
	decisions, estimates, live := make([]Decision, population.Size), make([][]Estimate, population.Size), []int{}
	for c := range own {
		estimates[c] = unknownEstimates(len(p.Goals))
		if population.givenUp(own[c]) {
			continue
		}
		live, decisions[c] = append(live, c), alone.Next(own[c], last)
		if decisions[c].Assessment != nil {
			estimates[c] = decisions[c].Assessment.Estimates
		}
	}
	contenders := slices.Clone(live)
	if population.Contenders != nil {
		marks := population.Contenders(estimates)
		beaten := func(c int) bool { return !marks[c] && decisions[c].Assessment != nil }
		contenders = slices.DeleteFunc(contenders, beaten)
	}
	decision, whole := Decision{Status: NotConverged}, Assessment{}
	if len(contenders) > 0 {
		decision = decisions[p.neediest(contenders, decisions, own)]
	}
	requests := decision.Requests
	decision.Requests, decision.Expected = nil, nil
	for _, c := range live {
		for _, r := range requests {
			// Nothing runs ahead: ending that would restart the solvers for every job.
			r.Candidate, r.Forecast = c+1, 0
			decision.Requests = append(decision.Requests, r)
		}
	}
	if decision.Assessment != nil {
		whole = *decision.Assessment
	} else if len(contenders) > 0 {
		return decision
	}
	whole.Estimates, whole.MonteCarlo = slices.Concat(estimates...), MonteCarlo{Samples: math.NaN(), Work: math.NaN()}
	whole.Work, whole.PredictedWork = whole.Work*float64(len(live)), whole.PredictedWork*float64(len(live))
	for _, c := range contenders {
		if other := decisions[c].Assessment; other != nil {
			whole.Diagnostics = diagnostic.Merge(whole.Diagnostics, other.Diagnostics)
		}
	}
	decision.Assessment = &whole
	return decision
}

// neediest is the candidate with the dearest requests, or else one that has not converged.
func (p *Planner) neediest(candidates []int, decisions []Decision, tallies [][]Tally) int {
	needs := map[int]float64{}
	for _, c := range candidates {
		cost := p.Costs(tallies[c])
		for _, r := range decisions[c].Requests {
			needs[c] += float64(r.Samples) * cost(r.Term)
			if i := slices.IndexFunc(tallies[c], func(t Tally) bool { return t.Term == r.Term }); i >= 0 {
				needs[c] -= float64(tallies[c][i].Attempted) * cost(r.Term)
			}
		}
		if decisions[c].Status == NotConverged {
			needs[c] = math.SmallestNonzeroFloat64
		}
	}
	return slices.MaxFunc(candidates, func(a, b int) int { return cmp.Compare(needs[a], needs[b]) })
}
