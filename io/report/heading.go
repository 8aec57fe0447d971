package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

// heading is the top of a page: the status, and the size of the run.
type heading struct {
	Title string
	verdict
	Error string
	Facts []string
}

// verdict is a status in plain words. Its Tone is a class of the style sheet.
type verdict struct{ Status, Tone, Meaning string }

var verdicts = map[decomposition.Status]verdict{
	decomposition.Converged: {"Converged", "good", "The estimated errors, bias included, meet every tolerance."},
	decomposition.Completed: {"Completed", "good",
		"The samples are all done. No tolerance was set, so judge the estimates by their intervals."},
	decomposition.NotConverged: {"Not converged", "bad",
		"A tolerance was not met. These are the best estimates so far; the diagnostics say why."},
	record.Running: {"Running", "open",
		"The run was still under way, and this is its last checkpoint. Any estimates are provisional."},
	record.Interrupted: {"Interrupted", "open",
		"The run stopped at a checkpoint, and the same command continues it. Any estimates are provisional."},
	record.Failed: {"Failed", "bad", "The run stopped on an error. Any estimates are provisional."},
}

func newHeading(r *run) heading {
	result := &r.Result
	h := heading{Title: "Monte Carlo report", Error: result.Error,
		verdict: cmp.Or(verdicts[result.Status], verdict{Status: string(result.Status), Tone: "open"})}
	if model := r.setting("model"); model != "" {
		h.Title += ": " + model
	}
	var samples int64
	for _, l := range result.Levels {
		samples += l.Samples
	}
	levels := len(byOwnLevel(result.Levels))
	if more := result.Importance; more != nil {
		for _, l := range slices.Concat(more.Learning, more.Levels) {
			samples, levels = samples+l.Samples, max(levels, l.Level+1)
		}
	}
	h.Facts = []string{prose.Count(samples) + " samples on " + prose.Plural(levels, "level")}
	if !byLevelAlone(result) {
		h.Facts[0] = fmt.Sprintf("%s samples in %s of the %s estimator",
			prose.Count(samples), prose.Plural(levels, "term"), r.setting("estimator"))
	}
	if o := result.Optimization; o != nil {
		h.Facts[0] = prose.Plural(len(o.Variables), "design variable")
		if result.Status == decomposition.Completed {
			h.Meaning = "The generations are all done. Judge the designs by their intervals, " +
				"and by the history of the search."
		}
	}
	if f := result.Filtering; f != nil {
		h.Facts[0] = fmt.Sprintf("%s particles on %s in %s",
			prose.Count(samples), prose.Plural(levels, "level"), prose.Plural(f.Ensembles, "ensemble"))
		if result.Status == decomposition.Completed {
			h.Meaning = "All the observations are taken in. No tolerance was set, " +
				"so judge the estimates by their errors."
		}
	}
	if sentences := r.doubts(); h.Tone == "good" && sentences != nil {
		h.Tone, h.Status = "open", h.Status+", with reservations"
		h.Meaning += " " + strings.Join(sentences, " ")
	}
	if result.Iterations > 0 {
		h.Facts = append(h.Facts, prose.Plural(result.Iterations, stepName(result)))
	}
	if t := result.Timing; t.Workers > 0 {
		h.Facts = append(h.Facts, Duration(t.TotalWallSeconds)+" on "+prose.Plural(t.Workers, "worker"))
	}
	const notableSaving = 1.5 // a smaller ratio is within the noise of the two estimates of work
	if saving := result.MonteCarlo.Work / result.Work; result.Ended() && saving.Known() && saving >= notableSaving {
		h.Facts = append(h.Facts, significant(saving, 3)+" times less work than plain Monte Carlo")
	}
	return h
}

func (r *run) setting(name string) string {
	for _, s := range r.Identity {
		if s.Name == name {
			return s.Value
		}
	}
	return ""
}
