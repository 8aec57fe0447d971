package planner

import (
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// Single-level Monte Carlo needs the bias of its level, which only differences
// can show. It first makes a multilevel run that is probeLooseness times looser,
// and then measures the differences to within probePrecision. Neither step
// takes more than about probeShare of the whole cost.
const probeLooseness, probePrecision, probeShare = 2.5, 0.05, 0.05

func (s search) probe() (method.Phase, []term.Request) {
	differences := s
	differences.Choices, differences.looseness, differences.limit = *s.Probe, probeLooseness, s.limit*probeShare
	phase, requests := differences.pursue()
	if len(s.goals) == 0 || !s.HasTolerance() {
		return phase, requests
	}
	final := s.cheapest(1)
	s.Predicted = s.workAfter(final)
	if len(requests) > 0 || final.Price() > s.limit {
		return phase, requests
	}
	return method.PhaseContinuation, s.sharpenBias(final)
}

// sharpenBias samples the differences up to the level above the one that a plan
// would use. It asks only for steps that at least double a term.
func (s search) sharpenBias(final allocate.Plan) []term.Request {
	finest := min(final.Terms[0].Level+1, len(s.State.Terms), s.Finest)
	var requests []term.Request
	for level := 1; level <= finest; level++ {
		t := s.Estimator.OfDegree(level)[0]
		have := float64(s.Total(t).Good)
		affordable := probeShare * final.Price() / float64(finest) / s.Cost.Of(t)
		wanted := s.Planner.First(t)
		if have > 0 {
			wanted = 0
			for _, a := range s.goals {
				if d := a.Levels[level].Difference; d.Variance > 0 {
					wanted = max(wanted, d.Variance/math.Pow(probePrecision*d.Mean, 2))
				}
			}
			wanted = min(wanted, affordable, maxGrowth*have)
		}
		if wanted >= 2*have && wanted <= affordable {
			requests = ask(requests, s.Total(t), wanted)
		}
	}
	if costAfter(s.State, requests)+final.Price() > s.limit {
		return nil
	}
	return requests
}
