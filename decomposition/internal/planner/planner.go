// Package planner decides how many samples each term gets, and when to stop: by a pilot, and then by continuation,
// screening or a budget. It sees an estimator only as method.Choices.
package planner

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// planner is the method.Planner.
type planner struct{ *method.State }

// New plans for the study's tolerances, budget or fixed samples.
func New(s *method.State) method.Planner { return planner{s} }

func (p planner) Check() error {
	if !p.HasBudget() || p.Timed {
		return nil
	}
	if !p.DeclaresCosts() {
		return method.KeyBudget.Errorf("a budget in work units needs a cost on every level; " +
			`give the costs, or a budget of core time such as "10h"`)
	}
	if fixed := p.CostOf(p.Work, p.Estimator.Fixed()); fixed > p.Budget {
		return method.KeyBudget.Errorf("the fixed samples cost %g, which is more than %g; remove one", fixed, p.Budget)
	}
	first := p.Estimator.OfDegree(0)[0]
	if least := p.Fewest(first) * p.Work.Of(first) / pilot(p).mostOfBudget(); p.Budget < least {
		return method.KeyBudget.Errorf("a budget of %g cannot pay for the fewest samples that give an error; "+
			"raise it to at least %g", p.Budget, least)
	}
	return nil
}

func (p planner) First(t term.Term) float64 { return pilot(p).first(t) }

func (p planner) Pilot() []term.Request { return pilot(p).requests() }

func (p planner) Unreachable(a *method.Analysis) *method.Diagnostic { return limits(p).unreachable(a) }

func (p planner) Shortfall(a *method.Analysis) *method.Diagnostic { return limits(p).shortfall(a) }

func (p planner) Next(last method.Phase) (method.Phase, []term.Request) {
	if p.Samples != nil {
		return method.PhaseFixed, p.fixed()
	}
	if p.Screening && last == method.PhaseScreening {
		return "", nil
	}
	if requests := p.explore(); len(requests) > 0 && !p.Screening {
		return method.PhaseExploration, requests
	}
	s := newSearch(p.State, p.Pursued())
	if !s.hasValue() && !p.Screening {
		if phase, requests := s.probe(); len(requests) > 0 {
			return phase, requests
		}
	}
	if phase, requests := s.pursue(); len(requests) > 0 {
		return phase, requests
	}
	// The smoothing error was not noise after all.
	s.smoothingShare = mostSmoothing
	return s.pursue()
}

// fixed requests the rest of the fixed samples. Skipped ones count towards them.
func (p planner) fixed() []term.Request {
	done := func(r term.Request) bool { return p.Total(r.Term).Attempted >= r.Samples }
	requests := slices.DeleteFunc(p.Estimator.Fixed(), done)
	p.Predicted = p.Work.Spent(p.Totals) + p.CostOf(p.Work, requests)
	return requests
}

// explore asks for more samples while an output is unexplored: it may be a constant, or depend on a rare event. So
// it does while noise leaves a goal without a value.
func (p planner) explore() (requests []term.Request) {
	most := limits(p).batches(searchBatches)
	if slices.ContainsFunc(p.Analyses, p.undefinedByNoise) {
		most = limits(p).batches(zeroBatches)
	} else if !slices.ContainsFunc(p.Analyses, p.unexplored) {
		return nil
	}
	for _, t := range p.Terms {
		limit := most * p.Cost.Of(p.Terms[0].Term) / p.Cost.Of(t.Term)
		if p.DeclaresCosts() || float64(p.Terms[0].Good) < most {
			requests = ask(requests, t, min(maxGrowth*float64(t.Good), limit))
		}
	}
	if costAfter(p.State, requests) > pilotShare*p.Budget {
		return nil
	}
	return requests
}

// undefinedByNoise reports whether a goal has no value although its output varies, within the range of a float64. The
// noise of a few samples has then left the sum of the levels' variances below zero.
func (p planner) undefinedByNoise(a *method.Analysis) bool {
	return a.HasTolerance() && math.IsNaN(a.Value) && a.Exponent == 0 && a.Unreachable != nil &&
		a.Unreachable.Code == undefinedStatistic && p.MeanOf(a.Goal).Varies()
}

// unexplored reports whether an output has not varied, or only in a handful of samples, which say little of how
// large the next one may be.
func (p planner) unexplored(a *method.Analysis) bool {
	// With k events among N samples the kurtosis is about N/k. Past ordinaryKurtosis it is taken as that.
	const handful, ordinaryKurtosis = 3, 15
	mean, events := p.MeanOf(a.Goal), 0.0
	if mean.Counted[0].Between > 0 {
		return false
	}
	for _, c := range mean.Levels {
		if c.Difference.Variance > 0 {
			if c.Kurtosis < ordinaryKurtosis {
				return false
			}
			events = max(events, float64(c.N)/c.Kurtosis)
		}
	}
	return a.HasTolerance() && events < handful
}

// ask appends a request, if a term has fewer good samples than wanted.
func ask(requests []term.Request, t term.Total, wanted float64) []term.Request {
	missing := int64(min(wanted, term.MaxSamples/2)) - t.Good
	if missing <= 0 {
		return requests
	}
	return append(requests, term.Request{Term: t.Term, Samples: t.Attempted + missing})
}

// costAfter is what the study will have cost once the requests are carried out.
func costAfter(s *method.State, requests []term.Request) float64 {
	return s.Cost.Spent(s.Totals) + s.CostOf(s.Cost, requests)
}
