package analysis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/record"
)

const partialArchive = "partial_archive"

func diagnose(code, format string, args ...any) decomposition.Diagnostic {
	return decomposition.Diagnostic{Code: code, Message: fmt.Sprintf(format, args...)}
}

func hasCode(code string) func(decomposition.Diagnostic) bool {
	return func(d decomposition.Diagnostic) bool { return d.Code == code }
}

func (a *Answer) name(goal decomposition.Goal) string {
	return "the " + goal.Statistic.Describe().Of(a.planner.Outputs[goal.Output])
}

// some joins the first few of a list.
func some(list []string) string {
	const shown = 8
	if more := len(list) - shown; more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(list[:shown], ", "), more)
	}
	return strings.Join(list, ", ")
}

// coverage says where a group rests on fewer samples than the runs have.
func (a *Answer) coverage(g *group) (found []decomposition.Diagnostic) {
	var names, counts []string
	for _, i := range g.goals {
		names = append(names, a.name(a.planner.Goals[i]))
	}
	for _, t := range g.terms {
		all := a.counted[slices.IndexFunc(a.counted, func(c *record.Term) bool { return c.Term == t.Term })]
		if t.Done < all.Done {
			counts = append(counts, fmt.Sprintf("%d of %d on %s", t.N(), all.Done-all.Failed, t.Term))
		}
	}
	if len(counts) > 0 {
		mend := `To use them all, put the estimate in the study before it runs, or set samples = "all" under [archive].`
		if !g.archive {
			mend = "The stored sums include samples that finished out of turn; they serve again once the run has ended."
		}
		found = append(found, diagnose(partialArchive,
			"The archive holds only part of the samples, and %s had to be estimated from those: %s. "+
				"The errors allow for that. %s", some(names), some(counts), mend))
	}
	if t := g.leftOut; t != nil {
		found = append(found, diagnose("levels_left_out", "With %d samples, %s has too few for the error of %s, "+
			"which is therefore estimated from the coarser levels. "+
			"The bias allows for that; more samples there would lower it.", t.N(), t.Term, some(names)))
	}
	return found
}

// caveats are the findings that hold for all the estimates.
func (a *Answer) caveats() (found []decomposition.Diagnostic) {
	if ignored := a.question.Ignored; len(ignored) > 0 {
		found = append(found, diagnose("study_ignored", "The samples are already drawn, "+
			"so these parts of the study are ignored, and not compared with the run: %s.",
			strings.Join(ignored, ", ")))
	}
	if *a.planner.Options.ControlVariates && a.pool.lacksSeeds() {
		found = append(found, diagnose("no_control_variates", "Control variates draw the inputs again from a run's "+
			"seed, which imported and merged samples lack, so these estimates have none. Give the runs themselves."))
	}
	if solver := a.pool.solver(); solver != nil {
		found = append(found, solver.Findings...)
	}
	var coarser []string
	finest := slices.MaxFunc(a.pool.runs, func(x, y source) int { return x.plainLevel() - y.plainLevel() })
	for _, run := range a.pool.runs {
		if !run.State.Result.Ended() {
			found = append(found, diagnose("run_unfinished",
				"%s has not ended (its status is %s); the estimates are those of the samples in its last checkpoint.",
				run.path, run.State.Result.Status))
		}
		if run.plainLevel() < finest.plainLevel() {
			coarser = append(coarser, run.path)
		}
	}
	if len(coarser) > 0 {
		found = append(found, diagnose("levels_left_out",
			"Single-level runs are pooled on the finest level that any of them chose, "+
				"so the samples of %s only serve for the bias.", some(coarser)))
	}
	return found
}

// solver is what the runs know of their solver, or nil.
func (p *Pool) solver() (solver *record.Solver) {
	for _, run := range p.runs {
		solver = changes.Pool(solver, run.State.Solver)
	}
	return solver
}

// plainLevel is the level that a single-level run chose, or -1.
func (s source) plainLevel() int {
	level := -1
	for _, t := range s.State.Terms {
		if t.Role == decomposition.Plain {
			level = max(level, t.Level)
		}
	}
	return level
}
