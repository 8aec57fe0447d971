package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

const (
	// A vector of more than listedElements has one row for each statistic.
	listedElements = 4
	// The table shows openRows, and folds away up to foldedRows more.
	openRows, foldedRows = 20, 200
)

func fillEstimates(s *section, r *run) {
	if !r.hasEstimates() {
		s.say("There are no estimates yet: the first iteration has not ended.")
		return
	}
	var rows [][]string
	var summarised, unknownBias bool
	for _, g := range r.groups {
		worst := g.worst()
		unknownBias = unknownBias || !worst.Bias.Known() && worst.StandardError.Known()
		summarised = summarised ||
			worst.Norm == "" && (len(g.members) > listedElements || worst.X != nil || worst.First != nil)
		if len(g.members) > listedElements {
			rows = append(rows, vectorRow(g))
			continue
		}
		for _, m := range g.members {
			rows = append(rows, estimateRow(m.Estimate))
		}
	}
	explanation := "The error has two parts. The bias comes from the meshes, and only a finer one lowers it. " +
		"The standard error comes from having only so many samples, and more solves lower it. The error is the " +
		"root of the sum of their squares."
	if summarised {
		explanation += " For a curve, a vector or a set of indices, it is that of the worst part."
	}
	s.say(explanation)
	if sentence := normsExplained(r.Result.Estimates); sentence != "" {
		s.say(sentence)
	}
	if unknownBias {
		s.say("Where the bias is unknown, the interval covers sampling alone.")
	}
	header := []string{"Estimate", "Value", r.intervalName(), "Error", "Bias", "Standard error", "Tolerance"}
	s.tabulate(grid{Header: header, Rows: rows[:min(len(rows), openRows)]})
	rest := rows[min(len(rows), openRows):]
	folded := fmt.Sprint(len(rest), " more")
	if len(rest) > foldedRows {
		folded = fmt.Sprintf("The next %d of %d more; mlmc export writes them all", foldedRows, len(rest))
	}
	s.tabulate(grid{folded, header, rest[:min(len(rest), foldedRows)]})
}

// normsExplained says what the figures of estimates with a norm mean. It is empty where none has one.
func normsExplained(estimates []record.Estimate) string {
	var meanings []string
	for _, norm := range [][2]string{{"l2", "l2 is the root mean square"}, {"max", "max is the largest"}} {
		if slices.ContainsFunc(estimates, func(e record.Estimate) bool { return e.Norm == norm[0] }) {
			meanings = append(meanings, norm[1])
		}
	}
	if meanings == nil {
		return ""
	}
	return "A row with a norm stands for all its points: " + strings.Join(meanings, ", and ") + "."
}

// nameOf spells a statistic for people.
func nameOf(e *record.Estimate, output string) string {
	description := e.Description
	if description.Threshold != nil {
		relation := " > "
		if e.Side == estimators.SideBelow {
			relation = " < "
		}
		return fmt.Sprint("probability of ", output, relation, *description.Threshold)
	}
	switch description.Name {
	case "cdf", "pdf":
		description.Name = strings.ToUpper(description.Name)
	case "cvar":
		description.Name = "CVaR"
	case "sobol":
		description.Name = "Sobol' indices"
	case "moment":
		description.Name = "central moment"
	}
	return description.Of(output)
}

func intervalText(f record.Figure) string {
	if !f.Interval[0].Known() {
		return absent
	}
	return toError(f.Interval[0], knownError(f)) + " to " + toError(f.Interval[1], knownError(f))
}

func estimateRow(e *record.Estimate) []string {
	value, tolerance := toError(e.Value, knownError(e.Figure)), significant(e.Tolerance, 2)
	switch {
	case e.X != nil:
		value = prose.Plural(len(e.X), "point")
	case e.First != nil:
		value = prose.Plural(len(e.First), "input")
	case !e.Value.Known():
		value = "undefined"
	}
	if e.Tolerance.Known() && (!e.RMSE.Known() || e.RMSE > e.Tolerance) {
		tolerance += " (not met)"
	}
	return []string{
		nameOf(e, e.Output) + inNorm(e), value, intervalText(e.Figure),
		significant(e.RMSE, 2), significant(e.Bias, 2), significant(e.StandardError, 2), tolerance,
	}
}

func vectorRow(g group) []string {
	var values []record.Number
	for _, m := range g.members {
		if m.Value.Known() {
			values = append(values, m.Value)
		}
	}
	worst := g.worst()
	row := estimateRow(worst)
	row[0], row[2] = nameOf(worst, g.vector)+" ("+prose.Plural(len(g.members), "element")+")", absent
	if len(values) > 0 {
		err := knownError(worst.Figure)
		row[1] = "from " + toError(slices.Min(values), err) + " to " + toError(slices.Max(values), err)
	}
	return row
}

// withinBounds keeps probabilities, their intervals and the bands of CDFs in [0, 1], which results of
// format 1 do not.
func withinBounds(estimates []record.Estimate) []record.Estimate {
	clip := func(numbers ...record.Number) []record.Number {
		return collect(numbers, func(n record.Number) record.Number { return min(max(n, 0), 1) })
	}
	estimates = slices.Clone(estimates)
	for i := range estimates {
		if e := &estimates[i]; e.Name == "cdf" || e.Name == "failure_probability" {
			e.Value, e.Interval = clip(e.Value)[0], [2]record.Number(clip(e.Interval[:]...))
			e.Values, e.Lower, e.Upper = clip(e.Values...), clip(e.Lower...), clip(e.Upper...)
		}
	}
	return estimates
}
