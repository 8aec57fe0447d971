package planner

import (
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// An error of smoothing may be mere noise. So at first it gets no more than usualSmoothing of a tolerance, and
// mostSmoothing only once sampling has done its part.
const usualSmoothing, mostSmoothing = 0.35, 0.8

// search looks among an estimator's choices for the plan that serves some goals best.
type search struct {
	*method.State
	method.Choices
	goals []*method.Analysis
	// looseness multiplies the tolerances, and smoothingShare is the most of one that smoothing gets.
	looseness, smoothingShare float64
	// spare is the share of samples that a plan takes beyond its need.
	spare float64
	// limit caps the cost of the whole study, of which spent is gone.
	limit, spent float64
}

func newSearch(s *method.State, goals []*method.Analysis) search {
	return search{
		State: s, Choices: s.Estimator.Choices(goals, s.Budget), goals: goals,
		looseness: 1, smoothingShare: usualSmoothing, limit: s.Budget, spent: s.Cost.Spent(s.Totals),
	}
}

// single reports whether each step is one plain term, which replaces the one before.
func (s search) single() bool { return s.Probe != nil }

// hasValue is false until such a search has its plain term.
func (s search) hasValue() bool { return !s.single() || s.Plain != nil }

// problem sets up the choice of N_l for the terms of a step.
func (s search) problem(step int) allocate.Problem {
	a := allocate.Allocation{Terms: s.Choices.Terms(step)}
	for _, t := range a.Terms {
		have := float64(s.Total(t).Good)
		least := have
		if have == 0 {
			least = s.Planner.First(t)
			if s.single() {
				least = max(least, tailSamples(s.State))
			}
			affordable := math.Floor(pilotShare * pilotShare * s.limit / s.Cost.Of(t))
			least = max(s.Fewest(t), min(least, affordable))
		}
		a.Cost, a.Have, a.Least = append(a.Cost, s.Cost.Of(t)), append(a.Have, have), append(a.Least, least)
	}
	return s.Sampler.Adapt(s.State, s.Problem(a), s.goals)
}

func (s search) requests(p allocate.Plan) (requests []term.Request) {
	for l, t := range p.Terms {
		requests = ask(requests, s.Total(t), p.Samples[l])
	}
	return requests
}

// workAfter is the study's work once a plan is carried out.
func (s search) workAfter(p allocate.Plan) float64 {
	total := s.Work.Spent(s.Totals)
	for l, t := range p.Terms {
		total += (p.Samples[l] - p.Have[l]) * s.Work.Of(t)
	}
	return total
}
