package planner

import (
	"cmp"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/diagnose"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
)

// Limits on sampling that leads nowhere, in batches of the coarsest level: a
// cheap model is given more samples than a costly one.
const (
	// searchBatches is how long to look for a sample that differs.
	searchBatches = 1e3
	// zeroBatches is how long to try to tell a value from zero.
	zeroBatches = 1e4
)

// Without a budget, a tolerance may take the work of so many samples of the coarsest level. More is far likelier a
// mistyped tolerance than a wish.
const mostCheapSamples, mostCostlySamples = 1e14, 1e10

// limits finds the goals that are out of reach, and says why.
type limits struct{ *method.State }

func (l limits) batches(count float64) float64 { return count * float64(max(1, l.Levels[0].Batch)) }

func (l limits) unreachable(a *method.Analysis) *method.Diagnostic {
	mean, check := l.MeanOf(a.Goal), diagnose.Checks{State: l.State}
	if !mean.Varies() && mean.Value == 0 {
		// A probability's error allows for an event that has not been seen.
		if !a.IsProbability() {
			a.StandardError, a.BiasBound = math.NaN(), math.NaN()
		}
		return check.NoVariation(a)
	}
	if !method.Finite(a.StandardError) {
		return l.undefined(a)
	}
	// In standard errors. The finding ends a study, so chance must never give it.
	const certain = 6
	if d := cmp.Or(check.Telescoping(mean, certain), l.repeatingLevels(a)); d != nil {
		return d
	}
	switch {
	case !a.HasTolerance() || a.Met() || l.Samples != nil:
		return nil
	case a.CertainApproximation > mostSmoothing*a.LoosestTarget() && !l.vague(a):
		return l.smoothingLimit(a)
	case l.lostInNoise(a):
		return l.valueNearZero(a)
	case l.mayNotTelescope(a):
		// More samples will tell whether the differences mean anything.
	case !l.FinestIsExact && mean.Bias.Stalled() && !(a.Bias.AtLeast(a.Level) < a.Target()):
		return check.BiasNotDecaying(a)
	case l.outOfReach(a):
		return l.levelsExhausted(a, a.Bias.At(l.Finest))
	}
	return l.workLimit(a)
}

// mayNotTelescope reports whether a level's mean seems to depend on which of its two terms solves it.
func (l limits) mayNotTelescope(a *method.Analysis) bool {
	const suspect = 2.5 // standard errors
	return diagnose.Checks{State: l.State}.Telescoping(l.MeanOf(a.Goal), suspect) != nil
}

// vague reports whether a statistic has too few samples to be given up. Its variance and its smoothing error may be
// wrong by orders of magnitude, as for a quantile beside a gap, or where the levels' variances nearly cancel.
func (l limits) vague(a *method.Analysis) bool {
	return !method.IsMean(a.Statistic) && float64(a.Counted[0].N) < l.batches(searchBatches) &&
		(a.Bias.Jump > 0 || math.Abs(a.Value) < method.Plausible*a.StandardError)
}

// repeatingLevels finds levels that repeat, and so leave a goal no bias or too much for its tolerance. After one
// repeat among levels that differ, as where two sizes round to one mesh, the next level is tried.
func (l limits) repeatingLevels(a *method.Analysis) *method.Diagnostic {
	const mostBias = 0.9 * forecast.Aim // past this share of a tolerance, sampling is left too little of it
	tryNext := a.Directions == nil && a.Bias.Repeats == 1 && a.Bias.Finest > 0 && len(a.Terms) < len(l.Levels)
	if tryNext || !a.HasTolerance() || a.BiasBound <= mostBias*a.Target() || a.Met() {
		return nil
	}
	return diagnose.Checks{State: l.State}.IdenticalLevels(a)
}

// lostInNoise reports whether a value with only a relative tolerance is still indistinguishable from zero, at the error
// of zeroBatches of plain Monte Carlo. Counting level 0's samples would not do, since finer levels may leave far more.
func (l limits) lostInNoise(a *method.Analysis) bool {
	// A rare event is small for want of samples, so past this kurtosis the samples count for less.
	const ordinaryKurtosis = 30
	first := a.Counted[0]
	samples := float64(first.N) * min(1, ordinaryKurtosis/max(first.Kurtosis, 1))
	switch {
	case a.IsProbability():
		// N samples that show no event have an error of 1/N.
		samples = 1 / a.StandardError
	case a.StandardError > 0:
		samples *= min(1, first.Difference.Variance/float64(first.N)/(a.StandardError*a.StandardError))
	}
	return a.Tolerance == 0 && samples >= l.batches(zeroBatches) &&
		math.Abs(a.Value) < method.Plausible*a.StandardError+a.KnownBias()
}

// workLimit refuses a tolerance whose least work is too much to start on without a budget. Terms that the bias may
// yet spare are left out of that work.
func (l limits) workLimit(a *method.Analysis) *method.Diagnostic {
	limit, allowance := mostCostlySamples*l.Work.Single[0], a.Allowance(a.LoosestTarget(), 0)
	if cheap(l.State) {
		limit = mostCheapSamples * l.Work.Single[0]
	}
	// Scaling up the samples at hand bounds the work from above, unless they are only probes.
	scaledUp := l.Work.Spent(l.Totals) * a.StandardError * a.StandardError / allowance
	if l.HasBudget() || l.vague(a) || scaledUp < limit && l.Estimator.OfDegree(0)[0].Role != term.Probe {
		return nil
	}
	s := newSearch(l.State, []*method.Analysis{a})
	step := s.Lowest
	for s.single() && step < s.Highest && s.LeastBias(a, step) > a.LoosestTarget() {
		step++
	}
	work := s.workAfter(s.problem(step).Cheapest([]float64{allowance}))
	switch {
	case !(work > limit):
		return nil
	case math.Abs(a.Value) < method.Plausible*a.StandardError && a.Allowed(0) == 0:
		return l.valueNearZero(a)
	}
	return method.Finding("work_limit", "The tolerance on %s takes at least %.1e work units, as much as %.1e samples "+
		"of the coarsest level. Loosen it, or set a budget in [run] to spend that much.",
		l.Name(a), work, work/l.Work.Single[0])
}

const undefinedStatistic = "undefined_statistic"

func (l limits) undefined(a *method.Analysis) *method.Diagnostic {
	if method.Finite(a.Value) {
		return method.Finding(undefinedStatistic,
			"The variance of %s is too large for a float64. Rescale the output.", l.Name(a))
	}
	return method.Finding(undefinedStatistic, "There is no value for %s: the estimated variance of the output is "+
		"not positive, or the value lies outside the range of a float64, 1e-308 to 1e308. If the output is not "+
		"constant, set a larger pilot in [run] or give it in another unit.", l.Name(a))
}

func (l limits) valueNearZero(a *method.Analysis) *method.Diagnostic {
	return method.Finding("relative_tolerance_on_zero", "At %.2g ± %.2g, %s cannot be told from zero, and no error "+
		"is small relative to zero. Give it an absolute tolerance as well.",
		a.Natural(a.Value), a.Natural(a.StandardError), l.Name(a))
}

func (l limits) smoothingLimit(a *method.Analysis) *method.Diagnostic {
	name, certain := l.Name(a), a.Natural(a.CertainApproximation)
	if a.Transient {
		return method.Finding("series_not_settled", "The series has not settled by the middle of its time, which "+
			"leaves %s a bias of about %.2g, against a tolerance of %.2g. Simulate for longer, or start nearer to the "+
			"stationary state.", name, a.Natural(a.Approximation), a.Natural(a.Target()))
	}
	if a.Statistic.Describe().Name != "pdf" {
		return method.Finding("resolution_limit", "The cells of the histogram leave %s an error of %.2g, which more "+
			"samples will not lower. Loosen the tolerance. For a value that the output takes often, move the "+
			"threshold a little; for a run of an earlier release that lacks part of its archive, start again in a "+
			"new folder.", name, certain)
	}
	return method.Finding("smoothing_limit", "Even the narrowest smoothing leaves %s an error of %.2g, since the "+
		"density is not smooth there. Loosen the tolerance, or choose a range without that point.", name, certain)
}

func (l limits) shortfall(a *method.Analysis) *method.Diagnostic {
	const slack = 1.2 // a bias that leaves sampling little more than its least share is still the cause
	name, err, target := l.Name(a), a.Natural(a.KnownError()), a.Natural(a.Target())
	leaves := fmt.Sprintf("%s an error of %.2g, against a tolerance of %.2g", name, err, target)
	biasDominates := a.Allowance(a.Target(), a.BiasBound) < a.Allowance(forecast.LeastSampling*a.Target(), 0)*slack
	switch {
	case a.Level == l.Finest && math.IsNaN(a.BiasBound):
		return method.Finding("levels_exhausted", "One level cannot show the bias of %s. Add finer levels, or set "+
			"finest_is_exact = true in [run] to take this level as the truth.", name)
	case a.Level == l.Finest && biasDominates:
		return l.levelsExhausted(a, a.BiasBound)
	case l.Closed:
		return method.Finding("tolerance_not_met", "The samples at hand leave %s. Add samples, as by continuing the "+
			"run with this estimate in its study.", leaves)
	case l.Samples != nil:
		return method.Finding("tolerance_not_met", "The fixed samples leave %s. Remove samples from [run] and run "+
			"again in the same folder to go on.", leaves)
	case l.Cost.Spent(l.Totals) > l.Budget/2:
		s := newSearch(l.State, l.Pursued())
		s.limit = math.Inf(1)
		return method.Finding("budget_exhausted", "The budget leaves %s. The tolerances take about %.2g work units in "+
			"all; raise the budget and run again in the same folder to go on.", leaves, s.workAfter(s.cheapest(1)))
	case l.Screening:
		return method.Finding("tolerance_not_met", "The one plan of screening leaves %s. Set algorithm = "+
			"\"continuation\" and run again in the same folder to go on.", leaves)
	}
	return method.Finding("tolerance_not_met", "No affordable plan improves on an error of %.2g for %s, against a "+
		"tolerance of %.2g. Raise the budget or loosen the tolerance.", err, name, target)
}
