package planner

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
)

const (
	// The tolerances fall by halves to lastStage times their final value, so
	// that the last step is short and planned on nearly all the samples.
	lastStage = 1.3
	// One iteration multiplies N_l by at most maxGrowth, or costlyGrowth, since it rests on the samples before.
	maxGrowth, costlyGrowth = 8, 3
	// enoughWitnesses meet a jump that 3% of the pairs make, 98 times in 100.
	enoughWitnesses = 128
	// Where the bias leaves less than forecast.LeastSampling, sampling goes to lostSampling of the bias, and on by
	// doubling while that bias may be noise or a fault of the solver.
	lostSampling = 0.6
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
	if final.Price() > s.spent {
		s.Predicted = s.predicted()
	}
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
	if requests := s.nextRound(); len(requests) > 0 {
		return method.PhaseContinuation, requests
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
// The highest is always feasible.
func (s search) allowances(stage float64, step int) (allowance []float64, feasible bool) {
	for _, a := range s.goals {
		tolerance := forecast.Aim * stage * s.looseness * a.PositiveTarget()
		bias := s.Bias(a, step)
		if math.IsNaN(bias) && !s.single() && step == 0 && step < s.Highest {
			return nil, false
		}
		smoothing := max(a.CertainApproximation, min(a.Approximation, s.smoothingShare*tolerance))
		allowed := a.Allowance(tolerance, hierarchy.OrZero(bias)+smoothing)
		if least := a.Allowance(forecast.LeastSampling*tolerance, 0); allowed < least {
			if step < s.Highest {
				return nil, false
			}
			allowed = least
			if a.Allowance(tolerance/forecast.Aim, bias) < least {
				allowed = a.Allowance(lostSampling*max(tolerance, bias), 0)
				if s.LeastBias(a, step) < lostSampling*tolerance || (limits{s.State}).mayNotTelescope(a) {
					allowed = max(least, min(allowed, a.StandardError*a.StandardError/2))
				}
			}
		}
		allowance = append(allowance, allowed/(1+s.spare))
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

// restrained cuts a plan to what one iteration may add, so that no large sum is spent on the word of a few samples. A
// new term of a costly model comes alone, since it may change the whole plan.
func (s search) restrained(p allocate.Plan) allocate.Plan {
	p.Samples = slices.Clone(p.Samples)
	growth := float64(costlyGrowth)
	switch {
	case s.Round > 0:
		growth = s.round().growth
	case cheap(s.State):
		growth = maxGrowth
	case s.Highest > 0 && slices.Contains(p.Have[:min(s.MostTerms, len(p.Have))], 0):
		growth = 1
	}
	for l := range p.Samples {
		most := math.Ceil(growth * p.Least[l])
		if s.single() { // the probes have shown the variance, and far fewer samples would blur the distribution
			most = max(most, math.Ceil(float64(s.State.Terms[0].Good)/costlyGrowth))
		}
		if growth > 1 { // up to a whole point set
			undivided := float64(s.Total(p.Terms[l]).Undivided())
			most = undivided + s.Sampler.Round(most-undivided)
		}
		p.Samples[l] = min(p.Samples[l], most)
		if l >= s.MostTerms {
			p.Samples[l] = 0
		}
	}
	for l := 1; l < len(p.Terms); l++ {
		if p.Have[l] > 0 && p.Samples[l] < enoughWitnesses && p.Terms[l].Role == term.Difference {
			affordable := math.Floor(s.witnessShare(p.Terms[l], l) * p.Samples[0] * p.Cost[0] / p.Cost[l])
			p.Samples[l] = max(p.Samples[l], min(enoughWitnesses, affordable))
		}
	}
	return p
}

// witnessShare is the least that a difference gets of the first term's cost, whatever its variance. Finer levels learn
// from the first whether the output has jumps, which show in a few pairs only, and an output with an atom is likelier
// to have them. The bias of a tail shows only in the pairs that lie in it.
func (s search) witnessShare(t term.Term, position int) float64 {
	const usualShare, atomShare, tailShare = 0.15, 1.5, 0.1
	if position > 1 {
		if tailSamples(s.State) > 0 {
			return tailShare
		}
		return 0
	}
	for _, o := range s.Outcomes {
		if found, _ := s.Atoms(t, o.Goal.Output); found && o.Goal.HasTolerance() {
			return atomShare
		}
	}
	return usualShare
}
