package planner

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// runAheadOfPilot is the multiple of the pilot that a study likely needs.
const runAheadOfPilot = 4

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
