package decomposition

import (
	"math"
	"slices"
)

// Limits on sampling that leads nowhere, in batches of the coarsest level: a
// cheap model is given more samples than a costly one.
const (
	// searchBatches is how long to look for a sample that differs.
	searchBatches = 1e3
	// zeroBatches is how long to try to tell a value from zero.
	zeroBatches = 1e4
	// stalledDifferences is how many differences in a row may fail to shrink
	// before finer levels are given up.
	stalledDifferences = 5
)

// mostSamples is the work, in samples of the coarsest level, that a tolerance may
// take without a budget.
func (s *survey) mostSamples() float64 {
	if s.Levels[0].Batch >= cheapBatch {
		return 1e14
	}
	return 1e10
}

func (s *survey) batches(count float64) float64 { return count * float64(max(1, s.Levels[0].Batch)) }

// varies tells whether any two samples of one term have differed in an output.
func (s *survey) varies(output int) bool {
	mean := s.meanOf(output)
	return mean.variance.jump > 0 || mean.countedVariance.jump > 0 || mean.between > 0
}

// unexplored tells that an output has not varied, or only in a handful of
// samples, which say little of how large the next one may be.
func (s *survey) unexplored(a *analysis) bool {
	const handful, ordinaryKurtosis = 3, 15
	if s.meanOf(a.Output).between > 0 {
		return false
	}
	events := 0.0
	for _, c := range s.meanOf(a.Output).ladder {
		if c.Difference.Variance > 0 {
			if c.Kurtosis < ordinaryKurtosis {
				return false
			}
			events = max(events, float64(c.N)/c.Kurtosis)
		}
	}
	return a.HasTolerance() && events < handful
}

// explore asks for more samples while an output is unexplored: it may be a
// constant, or depend on an event that is rare.
func (s *survey) explore() []Request {
	if !slices.ContainsFunc(s.goals, s.unexplored) {
		return nil
	}
	var requests []Request
	for _, t := range s.ladder {
		limit := s.batches(searchBatches) * s.cost.of(s.ladder[0].Term) / s.cost.of(t.Term)
		if s.declaresCosts() || float64(s.ladder[0].good) < s.batches(searchBatches) {
			requests = s.ask(requests, t.Term, min(maxGrowth*float64(t.good), limit))
		}
	}
	if s.cost.spent(s.stacks)+s.costOf(s.cost, requests) > pilotShare*s.budget() {
		return nil
	}
	return requests
}

func (s *survey) obstacleTo(a *analysis) *Diagnostic {
	mean := s.meanOf(a.Output)
	if !s.varies(a.Output) && mean.value == 0 {
		// A probability's error allows for an event that has not been seen.
		if !a.isProbability() {
			a.standardError, a.biasBound = math.NaN(), math.NaN()
		}
		return s.noVariation(a)
	}
	if !finite(a.standardError) {
		return s.undefined(a)
	}
	if d := s.inHierarchies(mean, s.telescopingFault); d != nil {
		return d
	}
	if s.repeatsBlock(a) {
		return s.identicalLevels(a)
	}
	if !a.HasTolerance() || s.met(a) || s.Options.Samples != nil {
		return nil
	}
	if a.CertainApproximation > mostSmoothing*a.allowedAtMost() {
		return s.smoothingLimit(a)
	}
	if s.lostInNoise(a) {
		return s.valueNearZero(a)
	}
	if s.biasStalled(a) {
		return s.biasNotDecaying(a)
	}
	if work := s.workPastLimit(a); work > 0 {
		if math.Abs(a.value) < 3*a.standardError && a.Allowed(0) == 0 {
			return s.valueNearZero(a)
		}
		return s.workLimit(a, work)
	}
	return nil
}

// lostInNoise tells that a relative tolerance is chasing a value that a long
// search has not told from zero. A rare event is small for want of samples, so
// the samples count by their kurtosis.
func (s *survey) lostInNoise(a *analysis) bool {
	first := a.counted[0]
	effective := float64(first.N) * min(1, 30/max(first.Kurtosis, 1))
	return a.Tolerance == 0 && effective >= s.batches(zeroBatches) &&
		math.Abs(a.value) < 3*a.standardError+orZero(a.biasBound)
}

// biasStalled tells that the last differences are clear of their noise, too
// large for the tolerance, and no smaller than those before.
func (s *survey) biasStalled(a *analysis) bool {
	data := a.bias.data
	if len(data) < stalledDifferences || s.Options.FinestIsExact || a.bias.atLeast(a.level) < a.allowed() {
		return false
	}
	first, last := data[len(data)-stalledDifferences], data[len(data)-1]
	return last.certain() > first.value/2 && last.value > 0.9*data[len(data)-2].value
}

// workPastLimit is a lower bound on the work that a goal's tolerance takes, where
// that is too much to start on without a budget, and otherwise 0. Terms that the bias
// may yet spare are left out.
func (s *survey) workPastLimit(a *analysis) float64 {
	limit, allowance := s.mostSamples()*s.work.single[0], a.allowance(a.allowedAtMost(), 0)
	scaledUp := s.work.spent(s.stacks) * a.standardError * a.standardError / allowance
	if !math.IsInf(s.budget(), 1) || scaledUp < limit && !s.singleLevel() {
		return 0
	}
	sc := s.schemeFor([]*analysis{a})
	step := sc.lowest
	for sc.plain && step < sc.highest && a.bias.atLeast(step) > a.allowedAtMost() {
		step++
	}
	if work := s.workAfter(sc.problem(sc, step).cheapest([]float64{allowance})); !(work <= limit) {
		return work
	}
	return 0
}
