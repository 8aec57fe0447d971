package report

import (
	"fmt"
	"slices"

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

// doubts says which estimates of a run that has ended are of no use, whatever its status.
func (r *run) doubts() (sentences []string) {
	const mostDoubts = 3
	if !r.Result.Ended() {
		return nil
	}
	for i := range r.Result.Estimates {
		if sentence := r.doubt(&r.Result.Estimates[i]); sentence != "" {
			sentences = append(sentences, sentence)
		}
	}
	if more := len(sentences) - mostDoubts; more > 0 {
		return append(sentences[:mostDoubts], fmt.Sprintf("The like holds for %d more.", more))
	}
	return sentences
}

// doubt says why an estimate is of no use, or is empty. Where the user has set a tolerance, that is taken as what
// they can use, except for curves: a rough one is not worth plotting at any tolerance.
func (r *run) doubt(e *record.Estimate) string {
	name, err := "The "+nameOf(e, e.Output), knownError(e.Figure)
	is, it := "is", "it"
	if e.First != nil {
		is, it = "are", "them"
	}
	rough := func(against string) string {
		mend := "Give " + it + " a tolerance."
		if e.Tolerance.Known() {
			mend = "Tighten its tolerance."
		}
		return fmt.Sprintf("%s %s too rough to use, with an error of %s%s. %s",
			name, is, significant(err, 2), against, mend)
	}
	known := slices.DeleteFunc(slices.Clone(e.Values), func(n record.Number) bool { return !n.Known() })
	switch {
	case !e.Value.Known() && len(known) == 0 && !err.Known():
		return "There is no value for the " + nameOf(e, e.Output) + "."
	case e.Name == "cdf" && err > roughShare:
		return rough("")
	case e.Name == "cdf" && !r.jumps(e.Output):
		for i := 1; i < len(known); i++ {
			if step := known[i] - known[i-1]; step > roughStep {
				return fmt.Sprintf("%s is too rough to use, since it rises by %s between two points. "+
					"Give it a narrower range or more points.", name, significant(step, 2))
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
// the kept samples show which: only an atom makes a value repeat. An optimisation keeps none.
func (r *run) jumps(output string) bool {
	j := slices.Index(r.Outputs, output)
	isAtom := func(d decomposition.Diagnostic) bool { return d.Code == "atom" }
	repeats := func(t *record.Term) bool {
		return len(slices.Compact(slices.Sorted(slices.Values(t.Head.Fine[j])))) < t.Head.Len()
	}
	return slices.ContainsFunc(r.Result.Diagnostics, isAtom) &&
		(r.Search != nil || j >= 0 && slices.ContainsFunc(r.Terms, repeats))
}
