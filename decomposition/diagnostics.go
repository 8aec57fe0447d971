package decomposition

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/estimators"
)

// Diagnostic is a finding about a study. Its Code is stable; its Message says
// what was seen and what to do.
type Diagnostic struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

func diagnose(code, format string, args ...any) *Diagnostic {
	return &Diagnostic{code, fmt.Sprintf(format, args...)}
}

func (s *survey) name(a *analysis) string {
	name := "the " + a.Statistic.Describe().Of(s.Outputs[a.Output])
	switch a.Kind {
	case "":
		return name
	case estimators.KindPoint:
		return fmt.Sprintf("%s at %.4g", name, a.X)
	}
	return fmt.Sprintf("the %s index of %s for %s", a.Kind, a.Name, s.Outputs[a.Output])
}

// diagnostics gives one finding for each code, and counts the estimates that
// share it.
func (s *survey) diagnostics(decision Decision) []Diagnostic {
	var found []Diagnostic
	others := map[string]int{}
	add := func(findings ...*Diagnostic) {
		seen := map[string]bool{}
		for _, d := range findings {
			if d == nil || seen[d.Code] {
				continue
			}
			seen[d.Code] = true
			if i := slices.IndexFunc(found, func(f Diagnostic) bool { return f.Code == d.Code }); i < 0 {
				found = append(found, *d)
			} else if found[i] != *d {
				others[d.Code]++
			}
		}
	}
	for _, o := range s.outcomes {
		a := o.worst()
		mean := s.meanOf(a.Output)
		if decision.Phase == PhaseExploration && !s.varies(a.Output) {
			add(s.noVariation(a))
			continue
		}
		shortfall := s.shortfall(a, decision)
		findings := []*Diagnostic{a.obstacle}
		for _, part := range o.defined() {
			if findings = append(findings, part.obstacle); shortfall == nil {
				shortfall = s.shortfall(part, decision)
			}
		}
		findings = append(findings, shortfall)
		for _, note := range o.notes {
			findings = append(findings, &Diagnostic{note.Code, s.Outputs[a.Output] + ": " + note.Message})
		}
		findings = append(findings, s.identicalLevels(a), s.constantOutput(mean), s.inHierarchies(a, s.tooFewLevels), s.negativeVariance(a), s.thinTail(a), s.extremeTail(a))
		for _, check := range []func(*analysis) *Diagnostic{s.notCoupled, s.varianceNotDecaying, s.slowBias} {
			findings = append(findings, s.inHierarchies(mean, check))
		}
		add(append(findings, s.highKurtosis(mean), s.wastefulCoarsest(mean), s.fidelityAdvice(mean), s.modelsDropped(a))...)
	}
	add(s.samplesSkipped())
	if s.plansByClock() {
		add(diagnose("measured_costs", "Samples were allocated by measured times, so they may differ between runs. "+
			"For the same bits every time, give each level a cost and any budget in work units."))
	}
	for i, d := range found {
		if n := others[d.Code]; n > 0 {
			found[i].Message += fmt.Sprintf(" (Also for %d more of the estimates.)", n)
		}
	}
	return found
}

// shortfall says why a study that has ended missed a tolerance.
func (s *survey) shortfall(a *analysis, decision Decision) *Diagnostic {
	if decision.Status == "" || !a.HasTolerance() || a.obstacle != nil || s.met(a) {
		return nil
	}
	err, allowed := a.natural(a.knownError()), a.natural(a.allowed())
	exhausted := a.level == s.finestLevel() && (math.IsNaN(a.biasBound) ||
		a.allowance(a.allowed(), a.biasBound) < a.allowance(leastSampling*a.allowed(), 0)*1.2)
	switch {
	case exhausted && math.IsNaN(a.biasBound):
		return diagnose("levels_exhausted", "One level cannot show the bias of %s. Add finer levels, or set finest_is_exact = true in [run] "+
			"to take this level as the truth.", s.name(a))
	case exhausted:
		return diagnose("levels_exhausted", "The finest level, %d, leaves %s a bias of about %.2g, against a tolerance of %.2g. Add finer levels, "+
			"loosen the tolerance, or set finest_is_exact = true in [run] to take this level as the truth.", a.level, s.name(a), a.natural(a.biasBound), allowed)
	case s.closed:
		return diagnose("tolerance_not_met", "The samples at hand leave %s an error of %.2g, against a tolerance of %.2g. Add samples, as by continuing "+
			"the run with this estimate in its study.", s.name(a), err, allowed)
	case s.Options.Samples != nil:
		return diagnose("tolerance_not_met", "The fixed samples leave %s an error of %.2g, against a tolerance of %.2g. Remove samples from [run] "+
			"and run again in the same folder to go on.", s.name(a), err, allowed)
	case s.cost.spent(s.stacks) > s.budget()/2:
		sc := s.estimator()
		sc.budget = math.Inf(1)
		return diagnose("budget_exhausted", "The budget leaves %s an error of %.2g, against a tolerance of %.2g. The tolerances take about %.2g work units "+
			"in all; raise the budget and run again in the same folder to go on.", s.name(a), err, allowed, s.workAfter(s.cheapest(sc, 1)))
	case s.Options.Screening:
		return diagnose("tolerance_not_met", "The one plan of screening leaves %s an error of %.2g, against a tolerance of %.2g. Set algorithm = \"continuation\" "+
			"and run again in the same folder to go on.", s.name(a), err, allowed)
	}
	return diagnose("tolerance_not_met", "No affordable plan improves on an error of %.2g for %s, against a tolerance of %.2g. Raise the budget or loosen the tolerance.",
		err, s.name(a), allowed)
}

func (s *survey) totalSamples() int64 {
	var total int64
	for _, t := range s.stacks {
		total += t.good
	}
	return total
}

func (s *survey) samplesSkipped() *Diagnostic {
	var failed int64
	worst, worstRate := Term{}, 0.0
	for _, t := range s.stacks {
		failed += t.Attempted - t.good
		if rate := 1 - float64(t.good)/float64(t.Attempted); rate > worstRate {
			worst, worstRate = t.Term, rate
		}
	}
	if failed == 0 {
		return nil
	}
	return diagnose("samples_skipped", "Failed samples were skipped: %d in all, and as many as %.2g%% on %s. The estimates are those of the samples that succeed, "+
		"so they have a bias that their errors leave out, unless failures do not depend on the inputs. The result file lists the failures.", failed, 100*worstRate, worst)
}

func (s *survey) noVariation(a *analysis) *Diagnostic {
	return diagnose("no_variation", "All %d samples gave the same %s, so its error is unknown: it may depend on an event rarer than about %.1g. "+
		"Set a larger pilot in [run] to look further, or check that the inputs reach the solver.", s.totalSamples(), s.Outputs[a.Output], 3/float64(s.totalSamples()))
}

func (s *survey) constantOutput(mean *analysis) *Diagnostic {
	if s.varies(mean.Output) || mean.value == 0 {
		return nil
	}
	return diagnose("constant_output", "%s did not vary in %d samples and is taken to be constant; an event rarer than about %.1g would have been missed. "+
		"If it should vary, check that the inputs reach the solver.", s.Outputs[mean.Output], s.totalSamples(), 3/float64(s.totalSamples()))
}

func (s *survey) undefined(a *analysis) *Diagnostic {
	if finite(a.value) {
		return diagnose("undefined_statistic", "The variance of %s is too large for a float64. Rescale the output.", s.name(a))
	}
	return diagnose("undefined_statistic", "There is no value for %s: the estimated variance of the output is not "+
		"positive, or the value lies outside the range of a float64, 1e-308 to 1e308. If the output is not constant, set a larger "+
		"pilot in [run] or give it in another unit.", s.name(a))
}

func (s *survey) valueNearZero(a *analysis) *Diagnostic {
	return diagnose("relative_tolerance_on_zero", "At %.2g ± %.2g, %s cannot be told from zero, and no error is small relative to zero. "+
		"Give it an absolute tolerance as well.", a.natural(a.value), a.natural(a.standardError), s.name(a))
}

func (s *survey) smoothingLimit(a *analysis) *Diagnostic {
	if a.transient {
		return diagnose("series_not_settled", "The series has not settled by the middle of its time, which leaves %s a bias of about %.2g, against a tolerance of %.2g. "+
			"Simulate for longer, or start nearer to the stationary state.", s.name(a), a.natural(a.Approximation), a.natural(a.allowed()))
	}
	if a.Statistic.Describe().Name != "pdf" {
		return diagnose("resolution_limit", "The cells of the histogram leave %s an error of %.2g, which more samples will not lower. "+
			"Loosen the tolerance. For a value that the output takes often, move the threshold a little; for a run of an earlier "+
			"release that lacks part of its archive, start again in a new folder.", s.name(a), a.natural(a.CertainApproximation))
	}
	return diagnose("smoothing_limit", "Even the narrowest smoothing leaves %s an error of %.2g, since the density is not smooth there. "+
		"Loosen the tolerance, or choose a range without that point.", s.name(a), a.natural(a.CertainApproximation))
}

// extremeTail warns where no margin can stand in for the samples that are missing.
func (s *survey) extremeTail(a *analysis) *Diagnostic {
	if c := a.counted[0]; c.Kurtosis > extremeKurtosis/10 && c.Kurtosis > 0.02*float64(c.N) {
		return diagnose("high_kurtosis", "Samples affect %s with a kurtosis of about %.1g, so it rests on rare extremes, and both it and its error may come out "+
			"too low. A tighter tolerance makes them more reliable.", s.name(a), c.Kurtosis)
	}
	return nil
}

func (s *survey) thinTail(a *analysis) *Diagnostic {
	if wanted := a.Statistic.Describe().TailSamples; a.counted[0].N < wanted {
		return diagnose("thin_tail", "Too few samples reach the tail for the error of %s to be reliable. Give the coarsest level at least %d.", s.name(a), wanted)
	}
	return nil
}

func (s *survey) workLimit(a *analysis, work float64) *Diagnostic {
	return diagnose("work_limit", "The tolerance on %s takes at least %.1e work units, as much as %.1e samples of the coarsest level. "+
		"Loosen it, or set a budget in [run] to spend that much.", s.name(a), work, work/s.work.single[0])
}

func (s *survey) biasNotDecaying(a *analysis) *Diagnostic {
	return diagnose("bias_not_decaying", "The level differences of %s do not shrink (alpha = %.2f), so its bias is unreliable. "+
		"Check that the solver converges as the levels are refined, and that the coarse levels resolve the problem.", s.name(a), a.bias.alpha())
}

func (s *survey) tooFewLevels(a *analysis) *Diagnostic {
	switch {
	case !finite(a.standardError) || a.biasBound == 0 || len(a.ladder) >= pilotLevels || a.bias.repeats > 0:
		return nil
	case s.Options.Estimator == MultiFidelity || s.Options.FinestIsExact && s.reachesFinest(a):
		return nil
	case s.Options.FinestIsExact:
		return diagnose("too_few_levels", "The samples stop short of the finest level, and %d levels cannot show how far off it is. "+
			"Sample every level, or at least three.", len(a.ladder))
	case len(a.ladder) < 2:
		return diagnose("too_few_levels", "One level cannot show the bias, so it is unknown and the interval covers only the sampling error. "+
			"Sample three levels, or set finest_is_exact = true in [run] to take the finest level as the truth.")
	}
	return diagnose("too_few_levels", "Two levels cannot show a rate of convergence, so the bias rests on an assumed one. Sample a third level to measure it.")
}

// reachesFinest tells that a hierarchy has been sampled to its end.
func (s *survey) reachesFinest(a *analysis) bool {
	if a.grid == nil {
		return a.level == s.finestLevel()
	}
	for d, axis := range a.grid.axes {
		if len(axis.ladder) < min(pilotLevels, s.Options.Grid[d].Sizes) {
			return false
		}
	}
	return true
}

// missingValues finds an output that a goal rests on and that some samples lack, since no estimate used it when they
// were drawn.
func (s *survey) missingValues(goal Goal, counted []stack) *Diagnostic {
	for _, output := range estimators.Reads(goal.Statistic, goal.Output, len(s.Outputs)) {
		var missing int64
		for _, term := range weighted(counted...) {
			missing += term.Missing(output)
		}
		if missing > 0 {
			return diagnose("missing_values", "%s was NaN or infinite in %d of %d samples, which were kept because no estimate used it "+
				"then. So the %s has no value. Mend the solver, and run this estimate in a new folder.",
				s.Outputs[output], missing, s.totalSamples(), goal.Statistic.Describe().Of(s.Outputs[goal.Output]))
		}
	}
	return nil
}

func (s *survey) negativeVariance(a *analysis) *Diagnostic {
	for l, c := range a.counted {
		if c.PlugIn {
			return diagnose("negative_variance", "The unbiased variance of %s came out negative on level %d, which has %d samples; a plug-in estimate stands in. "+
				"More samples on that level make it reliable.", s.name(a), a.level-len(a.counted)+1+l, c.N)
		}
	}
	return nil
}
