package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// An estimate is too rough to use beyond these.
const (
	// roughShare bounds the error of a CDF or a Sobol' index, whose 95% interval then spans a fifth of [0, 1].
	roughShare = 0.05
	// roughDensity bounds the error of a density, relative to its peak.
	roughDensity = 0.25
	// roughProbability bounds the error of a probability, relative to it or to its complement.
	roughProbability = 0.5
	// roughStep bounds the rise of a CDF from one point to the next.
	roughStep = 0.5
)

// doubt says why an estimate's error may not be trusted, or is empty.
func (r *run) doubt(e *record.Estimate, vector string) string {
	const mostWarnings = 2
	if rough := r.roughness(e); rough != "" {
		return rough
	}
	var titles []string
	for _, w := range r.warnings {
		// An atom makes the error of a quantile unreliable, and no other.
		doubts := findings[w.Code].bearing == castsDoubt || w.Code == "atom" && e.Name == "quantile"
		if doubts && len(titles) < mostWarnings && w.concerns(e, vector) {
			titles = append(titles, titleOf(w.Code)+" (see "+w.Code+" below).")
		}
	}
	return strings.Join(titles, " ")
}

// roughness says why an estimate is of no use, or is empty. Where the user has set a tolerance, that is taken as what
// they can use, except for curves: a rough one is not worth plotting at any tolerance.
func (r *run) roughness(e *record.Estimate) string {
	err := knownError(e.Figure)
	rough := func(against string) string {
		mend := "Give it a tolerance."
		if e.Tolerance.Known() {
			mend = "Tighten its tolerance."
		}
		return "That is too rough to use" + against + ". " + mend
	}
	known := slices.DeleteFunc(slices.Clone(e.Values), func(n record.Number) bool { return !n.Known() })
	switch {
	case !e.Value.Known() && len(known) == 0 && !err.Known():
		return "The samples give it no value."
	case e.Name == "cdf" && err > roughShare:
		return rough("")
	case e.Name == "cdf" && !r.jumps(e.Output):
		for i := 1; i < len(known); i++ {
			if step := known[i] - known[i-1]; step > roughStep {
				return fmt.Sprintf("It is too rough to use, since it rises by %s between two points. "+
					"Give it a narrower range or more points.", significant(step, 2))
			}
		}
	case e.Name == "pdf" && len(known) > 0 && err > roughDensity*slices.Max(known):
		return rough(" against a peak of " + significant(slices.Max(known), 2))
	case e.Tolerance.Known(), record.InNorm(e):
	case e.First != nil && err > roughShare:
		return rough("")
	case e.Name == "failure_probability" && err > roughProbability*min(e.Value, 1-e.Value):
		return rough(" at a value of " + toError(e.Value, err))
	}
	return ""
}

// jumps reports whether the true CDF of an output has a step. The diagnostic says that some output has an atom, and
// the kept samples show which: only an atom makes a value repeat. An optimisation keeps none, and a
// result alone has none.
func (r *run) jumps(output string) bool {
	j := slices.Index(r.Outputs, output)
	isAtom := func(d decomposition.Diagnostic) bool { return d.Code == "atom" }
	repeats := func(t *record.Term) bool {
		return len(slices.Compact(slices.Sorted(slices.Values(t.Head.Fine[j])))) < t.Head.Len()
	}
	return slices.ContainsFunc(r.Result.Diagnostics, isAtom) &&
		(r.Terms == nil || r.Search != nil || j >= 0 && slices.ContainsFunc(r.Terms, repeats))
}
