package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

// verdict is a judgement in plain words. Its Tone is a class of the style sheet.
type verdict struct{ Status, Tone, Meaning string }

// outcome is how an estimate has fared, from worst to best.
type outcome int

const (
	missed outcome = iota
	doubted
	provisional
	unjudged
	met
)

// answer is what a run says of one estimate, or of the elements of a vector.
type answer struct {
	Sentence string
	verdict
	outcome outcome
	// counts has the number of its estimates with each outcome.
	counts [met + 1]int
}

const mostAnswers = 8

// opening is the start of a report: some answers, and a sentence on the rest.
type opening struct {
	Lead    string
	Answers []answer
	Rest    string
	// doubts is set where an estimate is in doubt, shown or not.
	doubts bool
}

// open gives the answers in the study's order. Where they are too many, the worst come first.
func (r *run) open() (o opening) {
	groups := r.groups
	if search := r.Result.Optimization; search != nil {
		o.Lead = searchAnswer(search)
		if o.Lead == "" || len(search.Objectives) > 1 {
			return o
		}
	} else if f := r.Result.Filtering; f != nil && len(f.Times) > 0 {
		o.Lead = "At time " + lastTime(f) + ", given the observations so far (each error is an average over the times):"
		groups = groupEstimates(filtered(f))
	} else if f != nil || !r.hasEstimates() {
		return o
	}
	var counts [met + 1]int
	for _, g := range groups {
		a := r.answerOf(g)
		for k, n := range a.counts {
			counts[k] += n
		}
		o.Answers, o.doubts = append(o.Answers, a), o.doubts || a.counts[doubted] > 0
	}
	if len(o.Answers) <= mostAnswers {
		return o
	}
	slices.SortStableFunc(o.Answers, func(a, b answer) int { return cmp.Compare(a.outcome, b.outcome) })
	var total int
	var parts []string
	for k, state := range [...]string{"not met", "in doubt", "provisional", "without a tolerance", "met"} {
		if counts[k] > 0 {
			total, parts = total+counts[k], append(parts, prose.Count(int64(counts[k]))+" "+state)
		}
	}
	o.Answers = o.Answers[:mostAnswers]
	o.Rest = fmt.Sprintf("There are %s in all: %s. The worst are shown, and mlmc export writes them all.",
		prose.Plural(total, "estimate"), prose.List(parts))
	return o
}

// hasEstimates is false until the first iteration has ended.
func (r *run) hasEstimates() bool {
	started := func(e record.Estimate) bool { return e.Value.Known() || e.StandardError.Known() }
	return r.Result.Ended() || slices.ContainsFunc(r.Result.Estimates, started)
}

// answerOf judges a group by the member that has fared worst.
func (r *run) answerOf(g group) answer {
	a, worst := answer{Sentence: r.sentenceOf(g)}, g.worst()
	a.outcome, a.verdict = r.judge(worst, g.vector)
	for _, m := range g.members {
		outcome, v := r.judge(m.Estimate, g.vector)
		a.counts[outcome]++
		if outcome < a.outcome {
			worst, a.outcome, a.verdict = m.Estimate, outcome, v
		}
	}
	if g.vector != "" {
		lead := "At worst, in " + worst.Output + ": "
		if n := a.counts[a.outcome]; n < len(g.members) {
			lead = fmt.Sprintf("This holds for %s, such as %s. ", prose.Plural(n, "element"), worst.Output)
		}
		a.Meaning = lead + a.Meaning
	}
	return a
}

// judge gives an estimate its verdict. It may be an element of a vector.
func (r *run) judge(e *record.Estimate, vector string) (outcome, verdict) {
	err, tolerance := significant(knownError(e.Figure), 2), significant(e.Tolerance, 2)
	size := "Its error is about " + err
	switch {
	case !knownError(e.Figure).Known():
		size = "Its error is unknown"
	case !e.Bias.Known():
		size = "Its sampling error is about " + err + " and that of the mesh is unknown"
	}
	if !r.Result.Ended() {
		if e.Tolerance.Known() {
			size += " so far, against a tolerance of " + tolerance
		}
		return provisional, verdict{"Provisional", "open", size + "."}
	}
	cause := r.causeOf(e, vector)
	// A tolerance may bound the interval, which the error does not show, and then only a diagnostic tells.
	named := findings[cause.Code].bearing == shortfall && cause.Code != diagnostic.ImportanceAdvised &&
		mentions(cause.Message, e.Of(e.Output))
	if e.Tolerance.Known() && r.Result.Status != decomposition.Converged && (!(e.RMSE <= e.Tolerance) || named) {
		if e.Tolerance > 0 {
			size += ", against a tolerance of " + tolerance
		}
		return missed, verdict{"Not met", "bad", size + ". " + r.explain(e, cause.Code)}
	}
	status := "In doubt"
	if e.Tolerance.Known() {
		status, size = "Met, but in doubt", size+", within the tolerance of "+tolerance
	}
	if doubt := r.doubt(e, vector); doubt != "" {
		return doubted, verdict{status, "open", size + ". " + doubt}
	} else if e.Tolerance.Known() {
		return met, verdict{"Met", "good", size + "."}
	}
	return unjudged, verdict{"No tolerance set", "plain", size + "."}
}

// causeOf finds the diagnostic that best says why an estimate has missed its tolerance, if it has. A code is given
// once, in the words of the first estimate that it is about, so the others go by what makes up their error.
func (r *run) causeOf(e *record.Estimate, vector string) (cause decomposition.Diagnostic) {
	var best int
	for _, w := range r.warnings {
		f := findings[w.Code]
		if f.mend == "" {
			continue
		}
		fit := 1
		switch {
		case w.Code == diagnostic.ImportanceAdvised && mentions(w.Message, e.Of(e.Output)):
			fit = 5
		case mentions(w.Message, e.Of(e.Output)):
			fit = 3
		case !w.concerns(e, vector):
			continue
		case (w.Code == "levels_exhausted") == (e.Bias > e.StandardError):
			fit = 2
		}
		if fit == 3 && f.bearing == shortfall {
			fit++
		}
		if fit > best {
			best, cause = fit, w.Diagnostic
		}
	}
	return cause
}

// explain says why a tolerance was not met, and what to do.
func (r *run) explain(e *record.Estimate, code string) string {
	f := findings[code]
	switch {
	case code == "levels_exhausted" && e.Bias > 0:
		return fmt.Sprintf("%s, and leaves a bias of %s that no sampling removes. %s", f.title, significant(e.Bias, 2),
			f.mend)
	case code == "budget_exhausted" && r.shortBy > 1:
		return fmt.Sprintf("%s. The tolerances take about %s times this work. %s", f.title, prose.About(r.shortBy),
			f.mend)
	case code == "":
		return "The warnings below say why."
	}
	return f.title + ". " + f.mend
}

// warning is a diagnostic, and whether it may be about any estimate.
type warning struct {
	decomposition.Diagnostic
	general bool
}

// warningsOf keeps the first of each code. It is general where it names no output, or where there are more like it.
func warningsOf(result *record.Result, groups []group) (warnings []warning) {
	for _, d := range result.Diagnostics {
		if i := slices.IndexFunc(warnings, func(w warning) bool { return w.Code == d.Code }); i >= 0 {
			warnings[i].general = true
			continue
		}
		w := warning{Diagnostic: d}
		w.general = strings.Contains(d.Message, "(Also for ") || !slices.ContainsFunc(groups, func(g group) bool {
			return slices.ContainsFunc(g.members, func(m member) bool { return w.concerns(m.Estimate, g.vector) })
		})
		warnings = append(warnings, w)
	}
	return warnings
}

func (w warning) concerns(e *record.Estimate, vector string) bool {
	named := func(output string) bool { return mentions(w.Message, output) }
	return w.general || named(e.Output) || named(vector) || slices.ContainsFunc(e.Outputs, named)
}

// mentions reports whether a message has a name, and not just as a part of a longer one.
func mentions(message, name string) bool {
	isPart := func(r rune) bool { return r == '_' || r == '[' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	for name != "" {
		before, after, found := strings.Cut(message, name)
		if !found {
			break
		}
		last, _ := utf8.DecodeLastRuneInString(before)
		next, _ := utf8.DecodeRuneInString(after)
		if !isPart(last) && !isPart(next) {
			return true
		}
		message = after
	}
	return false
}
