package report

import (
	"cmp"
	"fmt"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// heading is the top of a page: the status, the answers, and the size of the run.
type heading struct {
	Title string
	verdict
	Error string
	opening
	Facts []string
}

var verdicts = map[decomposition.Status]verdict{
	decomposition.Converged: {"Converged", "good", "Every tolerance is met."},
	decomposition.Completed: {"Completed", "good",
		"The samples are all done. No tolerance was set, so judge the estimates by their intervals."},
	decomposition.NotConverged: {"Not converged", "bad",
		"A tolerance was not met. These are the best estimates so far."},
	record.Running: {"Running", "open",
		"The run is still under way, and this is its last checkpoint."},
	record.Interrupted: {"Interrupted", "open",
		"The run stopped at a checkpoint, and the same command continues it."},
	record.Failed: {"Failed", "bad", "The run stopped on an error."},
}

func newHeading(r *run) heading {
	result := &r.Result
	h := heading{Title: r.title(), Error: result.Error, opening: r.open(),
		verdict: cmp.Or(verdicts[result.Status], verdict{Status: string(result.Status), Tone: "open"})}
	h.Facts = []string{"no solves yet"}
	var solves, meshes int
	for _, l := range r.timeByLevel() {
		solves, meshes = solves+int(l.Solves), meshes+int(min(1, l.Solves))
	}
	if solves > 0 {
		h.Facts[0] = prose.Plural(solves, "solve") + " on " + prose.Plural(meshes, "mesh")
	}
	if !byLevelAlone(result) {
		h.Facts = append(h.Facts, "the "+r.setting("estimator")+" estimator")
	}
	if o := result.Optimization; o != nil {
		h.Facts[0] = prose.Plural(len(o.Variables), "design variable")
		if result.Status == decomposition.Completed {
			h.Meaning = "The generations are all done. Judge the designs by their intervals, " +
				"and by the history of the search."
		}
	}
	if f := result.Filtering; f != nil {
		var particles int64
		for _, l := range result.Levels {
			particles += l.Samples
		}
		h.Facts[0] = fmt.Sprintf("%s particles on %s in %s", prose.Count(particles),
			prose.Plural(len(result.Levels), "level"), prose.Plural(f.Ensembles, "ensemble"))
		if result.Status == decomposition.Completed {
			h.Meaning = "All the observations are taken in. No tolerance was set, " +
				"so judge the estimates by their errors."
		}
	}
	if h.Tone == "good" && h.doubts {
		h.Tone, h.Status = "open", h.Status+", with reservations"
	}
	if result.Iterations > 0 {
		h.Facts = append(h.Facts, prose.Plural(result.Iterations, stepName(result)))
	}
	if t := result.Timing; t.Workers > 0 {
		h.Facts = append(h.Facts, Duration(t.TotalWallSeconds)+" on "+prose.Plural(t.Workers, "worker"))
	}
	const notableSaving = 1.5 // a smaller ratio is within the noise of the two estimates of work
	if saving := result.MonteCarlo.Work / result.Work; result.Ended() && saving.Known() && saving >= notableSaving {
		h.Facts = append(h.Facts, gainText(saving.Float())+" than plain Monte Carlo")
	}
	return h
}

func (r *run) setting(name string) string { return valueOf(r.Identity, name) }

func valueOf(settings []solvers.Setting, name string) string {
	for _, s := range settings {
		if s.Name == name {
			return s.Value
		}
	}
	return ""
}
