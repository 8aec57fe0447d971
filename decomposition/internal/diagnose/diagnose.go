// Package diagnose looks in the samples for what a user should know of: faults of the solver, hierarchies that
// do not suit the method, and errors that are less reliable than they look.
package diagnose

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
)

// Checks make findings about a study. Each returns nil where it has none.
type Checks struct{ *method.State }

// All gives one finding for each code, and counts the estimates that share it. Next is the phase that follows,
// and is empty once the study has ended.
func (c Checks) All(next method.Phase) (found []method.Diagnostic) {
	others := map[string]int{}
	add := func(findings ...*method.Diagnostic) {
		seen := map[string]bool{}
		for _, d := range findings {
			if d == nil || seen[d.Code] {
				continue
			}
			seen[d.Code] = true
			if i := slices.IndexFunc(found, func(f method.Diagnostic) bool { return f.Code == d.Code }); i < 0 {
				found = append(found, *d)
			} else if found[i] != *d {
				others[d.Code]++
			}
		}
	}
	for _, o := range c.Outcomes {
		add(c.ofOutcome(o, next)...)
	}
	add(c.samplesSkipped())
	if c.Samples == nil && (!c.DeclaresCosts() || c.Timed) {
		add(method.Finding("measured_costs", "Samples were allocated by measured times, so they may differ between "+
			"runs. For the same bits every time, give each level a cost and any budget in work units."))
	}
	for i, d := range found {
		if n := others[d.Code]; n > 0 {
			found[i].Message += fmt.Sprintf(" (Also for %d more of the estimates.)", n)
		}
	}
	return found
}

func (c Checks) ofOutcome(o method.Outcome, next method.Phase) (findings []*method.Diagnostic) {
	a := o.Worst()
	mean := c.MeanOf(a.Goal)
	if next == method.PhaseExploration && !mean.Varies() {
		return append(findings, c.NoVariation(a))
	}
	var shortfall *method.Diagnostic
	for _, part := range append([]*method.Analysis{a}, o.Defined()...) {
		findings = append(findings, part.Unreachable)
		if shortfall == nil && next == "" && part.HasTolerance() && part.Unreachable == nil && !part.Met() {
			shortfall = c.Planner.Shortfall(part)
		}
	}
	findings = append(findings, shortfall)
	if next != "" {
		findings = append(findings, c.doubtfulReach(a))
	}
	for _, note := range o.Notes {
		findings = append(findings, method.Finding(note.Code, "%s: %s", c.Outputs[a.Output], note.Message))
	}
	findings = append(findings,
		c.IdenticalLevels(a), c.constantOutput(mean), c.inHierarchies(a, c.tooFewLevels),
		c.negativeVariance(a), c.thinTail(a), c.extremeTail(a),
		c.inHierarchies(mean, c.notCoupled), c.inHierarchies(mean, c.slowVariance), c.inHierarchies(mean, c.slowBias),
		c.wrongOrder(mean), c.highKurtosis(mean))
	return append(findings, c.Estimator.Diagnose(a)...)
}

func (c Checks) samplesSkipped() *method.Diagnostic {
	var failed int64
	worst, worstRate := term.Term{}, 0.0
	for _, t := range c.Totals {
		failed += t.Attempted - t.Good
		if rate := 1 - float64(t.Good)/float64(t.Attempted); rate > worstRate {
			worst, worstRate = t.Term, rate
		}
	}
	if failed == 0 {
		return nil
	}
	return method.Finding("samples_skipped", "Failed samples were skipped: %d in all, and as many as %.2g%% on %s. "+
		"The estimates are those of the samples that succeed, so they have a bias that their errors leave out, unless "+
		"failures do not depend on the inputs. The result file lists the failures.", failed, 100*worstRate, worst)
}

// ruleOfThree over N bounds, with 95% confidence, the probability of an event that N samples have not met.
const ruleOfThree = 3

// NoVariation is the finding for an output that has not varied.
func (c Checks) NoVariation(a *method.Analysis) *method.Diagnostic {
	return method.Finding("no_variation", "All %d samples gave the same %s, so its error is unknown: it may depend on "+
		"an event rarer than about %.1g. Set a larger pilot in [run] to look further, or check that the inputs reach "+
		"the solver.", c.GoodSamples(), c.Outputs[a.Output], ruleOfThree/float64(c.GoodSamples()))
}

func (c Checks) constantOutput(mean *method.Analysis) *method.Diagnostic {
	if mean.Varies() || mean.Value == 0 {
		return nil
	}
	d := method.Finding("constant_output", "%s did not vary in %d samples and is taken to be constant; an event "+
		"rarer than about %.1g would have been missed. If it should vary, check that the inputs reach the solver.",
		c.Outputs[mean.Output], c.GoodSamples(), ruleOfThree/float64(c.GoodSamples()))
	diagnostic.MarkConstant(d, c.Outputs[mean.Output])
	return d
}

// extremeTail warns where no margin can stand in for the samples that are missing.
func (c Checks) extremeTail(a *method.Analysis) *method.Diagnostic {
	const high, mostNoise = hierarchy.ExtremeKurtosis / 10, 0.02 // kurtosis/N is the relative variance of V
	if first := a.Counted[0]; first.Kurtosis > high && first.Kurtosis > mostNoise*float64(first.N) {
		return method.Finding("high_kurtosis", "Samples affect %s with a kurtosis of about %.1g, so it rests on rare "+
			"extremes, and both it and its error may come out too low. A tighter tolerance makes them more reliable.",
			c.Name(a), first.Kurtosis)
	}
	return nil
}

// highKurtosis warns where a term's variance rests on a few rare samples, about N/kurtosis of them.
func (c Checks) highKurtosis(mean *method.Analysis) *method.Diagnostic {
	// A sample's kurtosis cannot exceed its size, so a small sample warns once it reaches mostOfSize of that.
	const high, fewestSamples, mostOfSize = 100, 50, 0.6
	for _, t := range c.Terms {
		p := mean.Pooled[t.Term]
		if p.Kurtosis > high || p.N >= fewestSamples && p.Kurtosis > mostOfSize*float64(p.N) {
			return method.Finding("high_kurtosis", "The differences of %s have a kurtosis of %.0f on %s, so their "+
				"variance rests on about %.0f of %d samples. If those are few, set a larger pilot in [run]; smoothing "+
				"a discontinuous output also helps.",
				c.Outputs[mean.Output], p.Kurtosis, t.Term, math.Ceil(float64(p.N)/p.Kurtosis), p.N)
		}
	}
	return nil
}

func (c Checks) thinTail(a *method.Analysis) *method.Diagnostic {
	if wanted := a.Statistic.Describe().TailSamples; a.Counted[0].N < wanted {
		return method.Finding("thin_tail", "Too few samples reach the tail for the error of %s to be reliable. "+
			"Give the coarsest level at least %d.", c.Name(a), wanted)
	}
	return nil
}

func (c Checks) negativeVariance(a *method.Analysis) *method.Diagnostic {
	for l, p := range a.Counted {
		// In a plan, the variance of so few samples is mostly that which the other levels predict.
		if p.PlugIn && (c.Samples != nil || p.N > method.FewSamples) {
			return method.Finding("negative_variance", "The unbiased variance of %s came out negative on level %d, "+
				"which has %d samples; a plug-in estimate stands in. More samples on that level make it reliable.",
				c.Name(a), a.Level-len(a.Counted)+1+l, p.N)
		}
	}
	return nil
}
