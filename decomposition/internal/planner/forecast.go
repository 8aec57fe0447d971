package planner

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// runAheadOfPilot is the multiple of its first term's pilot that a study likely needs.
const runAheadOfPilot = 4

// withForecast gives every term of a pilot the same work, which is best where variances fall as fast as costs rise.
// The dearest term may already have more than it needs.
func (p pilot) withForecast(requests []term.Request, fixed map[term.Term]int64) []term.Request {
	var work float64
	for _, r := range requests {
		work = max(work, float64(r.Samples)*p.Prior.Of(r.Term),
			runAheadOfPilot*float64(requests[0].Samples)*p.Prior.Of(requests[0].Term))
	}
	for i, r := range requests {
		if p.Samples != nil {
			requests[i].Forecast = fixed[r.Term]
		} else if !p.HasBudget() {
			requests[i].Forecast = int64(min(work/p.Prior.Of(r.Term), term.MaxSamples/2))
		}
	}
	return requests
}

// withForecast lets idle ranks run ahead to the final plan. Under a budget
// they may not: samples that no plan reaches would overspend it.
func (s search) withForecast(requests []term.Request, final allocate.Plan) []term.Request {
	if len(requests) == 0 || s.HasBudget() {
		return requests
	}
	// Past the final plan, a top-up of a few percent is the likeliest need.
	const topUp = 1.1
	for l, t := range final.Terms {
		i := slices.IndexFunc(requests, func(r term.Request) bool { return r.Term == t })
		if attempted := s.Total(t).Attempted; i < 0 && attempted > 0 {
			i, requests = len(requests), append(requests, term.Request{Term: t, Samples: attempted})
		}
		if i >= 0 {
			requests[i].Forecast = int64(min(topUp*final.Samples[l], term.MaxSamples/2))
		}
	}
	return requests
}

// Expected is the level after the finest in use. Its solves are the longest that a run may come to wait for. A grid
// has many indices of the next degree, most of which no plan takes.
func (p planner) Expected(requests []term.Request) []term.Request {
	if p.Samples != nil || !slices.ContainsFunc(requests, func(r term.Request) bool { return r.Forecast > 0 }) {
		return nil
	}
	var degree int
	for _, t := range p.Totals {
		degree = max(degree, p.Estimator.Start(t.Term).Degree)
	}
	for _, r := range requests {
		degree = max(degree, p.Estimator.Start(r.Term).Degree)
	}
	next := p.Estimator.OfDegree(degree + 1)
	if len(next) != 1 {
		return nil
	}
	return []term.Request{{Term: next[0], Samples: int64(p.First(next[0]))}}
}
