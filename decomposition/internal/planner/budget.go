package planner

import (
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

const (
	// A budget is spent in stages that end at 1/2, 1/8, 1/32... of it, so that
	// levels are added as the samples show the bias (Mycek and De Lozzo 2019,
	// Algorithm 2).
	budgetStep = 4
	// A stage that would end below leastStage times what is spent adds too little, and is skipped.
	leastStage = 1.5
	// spentEnough is the fraction of a budget at which a study ends.
	spentEnough = 0.95
	// timeMargin is the fraction of core time that plans aim at, since solves
	// may take longer than they have so far.
	timeMargin = 0.98
)

// spendBudget plans the next stage towards the least error that the budget buys.
func (s search) spendBudget() (method.Phase, []term.Request) {
	spent, budget := s.spent, s.limit
	if s.Timed {
		budget *= timeMargin
	}
	if spent >= spentEnough*s.limit && s.hasValue() {
		return "", nil
	}
	final := s.mostAccurate(budget - spent)
	if final.Samples == nil {
		return "", nil
	}
	s.Predicted = s.workAfter(final)
	if s.Screening {
		return method.PhaseScreening, s.requests(final)
	}
	if s.single() {
		s.Lowest, s.Highest = final.Terms[0].Level, final.Terms[0].Level
	} else {
		s.Highest = min(s.Highest, s.Reach)
	}
	stage := budget / 2
	for stage/budgetStep > leastStage*spent {
		stage /= budgetStep
	}
	if s.Round > 0 { // the work grows about as the cube of the accuracy
		stage = max(stage, budget/math.Pow(s.round().stage, 3))
	}
	for ; stage <= budget/2; stage *= budgetStep {
		if stage > leastStage*spent {
			if requests := s.requests(s.mostAccurate(stage - spent)); len(requests) > 0 {
				return method.PhaseBudget, requests
			}
		}
	}
	return method.PhaseBudget, s.requests(s.mostAccurate(budget - spent))
}

// mostAccurate chooses the step and N_l that leave the least error for
// an extra cost. The plan is empty where that buys nothing.
func (s search) mostAccurate(extra float64) allocate.Plan {
	scales, allowance := make([]float64, len(s.goals)), make([]float64, len(s.goals))
	for g, a := range s.goals {
		scales[g] = a.ErrorScale()
		allowance[g] = scales[g] * scales[g]
	}
	var best allocate.Plan
	leastError := math.Inf(1)
	for step, idle := s.Lowest, 0; step <= s.Highest && idle <= s.Patience; step++ {
		candidate := s.problem(step).Best(extra, allowance)
		if candidate.Samples == nil {
			break
		}
		var worst float64
		for g, goal := range s.goals {
			bias := hierarchy.OrZero(s.Bias(goal, step) + goal.Approximation)
			if err := goal.Error(bias, math.Sqrt(candidate.VarianceOf(g, candidate.Samples))); err > 0 {
				worst = max(worst, err/scales[g])
			}
		}
		idle++
		if best.Samples == nil || worst < leastError {
			best, leastError, idle = candidate, worst, 0
		}
	}
	return best
}
