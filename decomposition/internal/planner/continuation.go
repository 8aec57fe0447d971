package planner

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

const (
	// The tolerances fall by halves to lastStage times their final value, so
	// that the last step is short and planned on nearly all the samples.
	lastStage = 1.3
	// aim is the fraction of a tolerance that a plan aims at. It spares a tail
	// of tiny iterations, and covers the noise in the variances it rests on.
	aim = 0.95
	// In one iteration N_l grows at most maxGrowth-fold, since its plan rests on the samples before.
	maxGrowth = 8
	// Sampling keeps at least this fraction of a tolerance, however close to
	// it the bias of the finest level comes.
	leastSampling = 0.3
)

// pursue plans the next iteration, or none once the goals are met.
func (s search) pursue() (method.Phase, []term.Request) {
	if !s.HasTolerance() {
		return s.spendBudget()
	}
	var excess float64
	for _, a := range s.goals {
		if err := a.KnownError(); err > 0 {
			excess = max(excess, err/(s.looseness*a.Target()))
		}
		if math.IsNaN(a.BiasBound) && s.Lowest < s.Highest && !s.single() {
			excess = max(excess, lastStage)
		}
	}
	if len(s.goals) == 0 || excess <= 1 && s.hasValue() {
		return "", nil
	}
	final := s.cheapest(1)
	s.Predicted = s.workAfter(final)
	if s.spent+final.Price() > s.limit {
		return s.spendBudget()
	}
	if s.Screening {
		return method.PhaseScreening, s.requests(s.evenSplit())
	}
	if s.single() {
		// The level is chosen for the final tolerance: samples of another are wasted.
		s.Lowest, s.Highest = final.Terms[0].Level, final.Terms[0].Level
		excess = 1
	}
	for stage := firstStage(excess); ; stage = nextStage(stage) {
		next := final
		if stage > 1 {
			next = s.cheapest(stage)
		}
		requests := s.requests(s.restrained(next))
		if costAfter(s.State, requests) > s.limit {
			return s.spendBudget()
		}
		if len(requests) > 0 || stage == 1 {
			return method.PhaseContinuation, s.withForecast(requests, final)
		}
	}
}

// firstStage is the loosest multiple of the tolerances that at least doubles
// the samples.
func firstStage(excess float64) float64 {
	const largest = 1e100 // an excess is infinite where a tolerance is 0
	if excess < math.Sqrt2*lastStage {
		return 1
	}
	return lastStage * math.Exp2(math.Floor(math.Log2(min(excess, largest)/(math.Sqrt2*lastStage))))
}

func nextStage(stage float64) float64 {
	if stage < 2*lastStage {
		return 1
	}
	return stage / 2
}

// cheapest chooses a step, and with it the bias's share of the error, for the
// least cost at a multiple of the tolerances.
func (s search) cheapest(stage float64) allocate.Plan {
	var best allocate.Plan
	for step, idle := s.Lowest, 0; step <= s.Highest && idle <= s.Patience; step++ {
		allowance, feasible := s.allowances(stage, step)
		if !feasible {
			continue
		}
		candidate := s.problem(step).Cheapest(allowance)
		if best.Samples == nil || candidate.Price() < best.Price() {
			best, idle = candidate, 0
		} else {
			idle++
		}
	}
	return best
}

// allowances are the sampling variances that the goals can afford at a step.
// The highest is always feasible: where its bias is too large, it is
// sampled only until the bias dominates.
func (s search) allowances(stage float64, step int) (allowance []float64, feasible bool) {
	for _, a := range s.goals {
		tolerance := aim * stage * s.looseness * a.PositiveTarget()
		bias := s.Bias(a, step)
		if math.IsNaN(bias) && !s.single() && step == 0 && step < s.Highest {
			return nil, false
		}
		smoothing := max(a.CertainApproximation, min(a.Approximation, s.smoothingShare*tolerance))
		allowed := a.Allowance(tolerance, hierarchy.OrZero(bias)+smoothing)
		if least := a.Allowance(leastSampling*tolerance, 0); allowed < least {
			if step < s.Highest {
				return nil, false
			}
			allowed = least
			if certain := s.LeastBias(a, step); a.Allowance(tolerance, certain) == 0 {
				// The tolerance is lost, so a standard error of a quarter of the bias is enough.
				allowed = max(a.Allowance(tolerance, 0)/2, certain*certain/16)
			}
		}
		allowance = append(allowance, allowed)
	}
	return allowance, true
}

// evenSplit is the one plan of Pisaroni et al. (2017), eq. 13 and 14, with
// half of the mean squared error for the bias.
func (s search) evenSplit() allocate.Plan {
	const theta = 0.5
	step := s.Lowest
	allowance := make([]float64, len(s.goals))
	for g, a := range s.goals {
		whole := a.Allowance(a.Target(), 0)
		left := func() float64 { return a.Allowance(a.Target(), hierarchy.OrZero(s.Bias(a, step)+a.Approximation)) }
		for step < s.Highest && left() < theta*whole {
			step++
		}
		allowance[g] = theta * whole
	}
	p := s.problem(step).Cheapest(allowance)
	if s.spent+p.Price() > s.limit {
		return s.cheapest(1)
	}
	return p
}

// restrained cuts a plan to what one iteration may add, so that no large sum
// is spent on the word of a few samples.
func (s search) restrained(p allocate.Plan) allocate.Plan {
	p.Samples = slices.Clone(p.Samples)
	for l := range p.Samples {
		p.Samples[l] = min(p.Samples[l], maxGrowth*p.Least[l])
		if l >= s.MostTerms {
			p.Samples[l] = 0
		}
	}
	return p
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
