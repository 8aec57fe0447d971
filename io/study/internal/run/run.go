// Package run reads a study's [run] and [archive], and checks that the run can be planned and fits in memory.
package run

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// UsualConfidence is that of the intervals.
	UsualConfidence = 0.95
	// usualArchive keeps the archive of a fast model to some tens of megabytes a level.
	usualArchive = 1_000_000
)

var (
	// ErrorKeys say how errors are stated, and so still have a meaning once the samples are drawn.
	ErrorKeys = []string{
		"confidence", "interval", "error_measure", "finest_is_exact", "convergence", "extrapolate", controlKey,
	}
	planKeys = []string{"algorithm", "samples", "pilot", "budget", "max_level", "checkpoint_interval"}
	// Sections are the tables that this package reads.
	Sections = keys.Layout{
		{Table: "run", Keys: slices.Concat([]string{"estimator"}, estimatorKeys, []string{"sampling"}, samplerKeys,
			planKeys, ErrorKeys)},
		{Table: "archive", Keys: []string{"samples"}},
	}
)

// Read completes the options of ReadMethod for a model, and returns the time between checkpoints.
func Read(root keys.Reader, model solvers.Model, o *decomposition.Options) time.Duration {
	table := root.In("run")
	table.Out.Header("[run]")
	completeMethod(table, assemble.InputNames(model), o)
	o.Screening = either(table, "algorithm", "continuation", "screening", false)
	samples, pilot, counts := table.In("samples"), table.In("pilot"), keys.Counts(decomposition.MaxSamples)
	if o.Samples = keys.Convert(samples, counts); o.Samples != nil {
		table.Out.Value("samples", keys.FormatList(o.Samples, formatCount))
		if samples.Kind != document.List && o.Estimator != decomposition.SingleLevel {
			samples.Failf(`must be a list with an entry for each level; write [%s, ...], `+
				`or set estimator = "single-level"`, samples)
		}
	}
	if o.Pilot = keys.Convert(pilot, counts); len(o.Pilot) > 1 {
		table.Out.Value("pilot", keys.FormatList(o.Pilot, formatCount))
	} else if o.Pilot != nil {
		table.Out.Value("pilot", o.Pilot[0])
		if pilot.Kind == document.List && len(model.Levels) > 1 {
			pilot.Failf("one level shows no bias; list at least 2 levels, or write pilot = %d for all of them",
				o.Pilot[0])
		}
	}
	if budget := table.In("budget"); budget.Node != nil && budget.Kind == document.String {
		o.CoreTime = keys.Convert(budget, keys.Duration)
		table.Out.Text("budget", o.CoreTime.String())
	} else if budget.Node != nil {
		o.Budget = table.Number("budget", 0, keys.Budget)
	}
	if table.Has("max_level") {
		table.Out.Value("max_level", o.StudyLevels(len(model.Levels))-1)
	}
	o.Confidence = UsualConfidence
	ReadErrorKeys(table, root, o)
	settleControl(root, model, o)
	return table.Duration("checkpoint_interval", time.Minute)
}

func formatCount(count int64) string { return strconv.FormatInt(count, 10) }

// either reads and writes a key that takes one of two names, and reports whether it is the second.
func either(table keys.Reader, key, first, second string, usual bool) bool {
	names, i := []string{first, second}, 0
	if usual {
		i = 1
	}
	i = keys.Optional(table, key, i, keys.OneOf(key, names))
	table.Out.Text(key, names[i])
	return i == 1
}

// ReadErrorKeys changes the options that the table gives among ErrorKeys, and writes them all. The study
// has the levels that they refer to.
func ReadErrorKeys(table, study keys.Reader, o *decomposition.Options) {
	o.Confidence = table.Number("confidence", o.Confidence, keys.Fraction)
	o.Chebyshev = either(table, "interval", "normal", "chebyshev", o.Chebyshev)
	o.TolerancesAtConfidence = either(table, "error_measure", "rmse", "confidence", o.TolerancesAtConfidence)
	o.FinestIsExact = table.Bool("finest_is_exact", o.FinestIsExact)
	readConvergence(table, study, o)
	readControl(table, o)
}

// ReadArchive returns how many of each level's first samples are kept.
func ReadArchive(table keys.Reader) int64 {
	samples := keys.Optional(table, "samples", usualArchive, archivedSamples)
	table.Out.Header("[archive]")
	switch samples {
	case decomposition.MaxSamples:
		table.Out.Text("samples", "all")
	case 0:
		table.Out.Text("samples", "none")
	default:
		table.Out.Value("samples", samples)
	}
	return samples
}

func archivedSamples(n *document.Node) (int64, error) {
	if n.Kind == document.Integer || n.Kind == document.Float {
		return keys.Whole[int64](0, decomposition.MaxSamples)(n)
	}
	choice, err := keys.OneOf("amount", []string{"none", "all"})(n)
	if err != nil {
		return 0, n.Errorf(`cannot be %s; give a whole number with no quotes or commas, "all" or "none"`, n)
	}
	return int64(choice) * decomposition.MaxSamples, nil
}

// CheckPlan holds the study to the planner's rules, as mpirun.Run does any job.
func CheckPlan(root keys.Reader, model solvers.Model, goals []decomposition.Goal, o decomposition.Options) {
	checkFixedSamples(root.In("run"), o, o.StudyLevels(len(model.Levels)))
	planner := decomposition.Planner{Goals: goals, Options: o, Outputs: model.Outputs}
	for _, level := range model.Levels {
		planner.Levels = append(planner.Levels, decomposition.Level{Cost: level.Cost, PairCost: level.PairCost})
	}
	if o.Budget > 0 {
		// A Go program may set the costs once it has the study, so only the run weighs them against a budget.
		planner.Options.Budget, planner.Options.CoreTime = 0, math.MaxInt64
	}
	root.Locate(planner.Validate())
}

// checkFixedSamples refuses the keys that fixed samples leave without effect. A planner allows them, but in a file
// they show a misunderstanding.
func checkFixedSamples(table keys.Reader, o decomposition.Options, levels int) {
	samples := table.In("samples")
	if samples.Node == nil {
		return
	}
	table.Forbid([]string{"budget", "pilot"}, "has no meaning with the fixed samples at %s; remove one", samples.Place)
	byLevel := o.Estimator == decomposition.Multilevel || o.Estimator == decomposition.Auto
	switch {
	case o.Estimator == decomposition.SingleLevel && len(o.Samples) > 1:
		samples.Failf("has %d entries, but single-level samples one level; give one number", len(o.Samples))
	case o.Screening:
		table.In("algorithm").Failf("screening has nothing to plan with the fixed samples at %s; remove one",
			samples.Place)
	case o.FinestIsExact && byLevel && len(o.Samples) < levels:
		table.In("finest_is_exact").Failf("the samples at %s stop short of the finest level, %d; "+
			"give samples for all %d levels, or set max_level = %d", samples.Place, levels-1, levels, len(o.Samples)-1)
	}
}
