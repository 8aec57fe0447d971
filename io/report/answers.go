package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

// sentenceOf says what a group of estimates has found.
func (r *run) sentenceOf(g group) string {
	e := g.worst()
	name, err := "The "+nameOf(e, cmp.Or(g.vector, e.Output)), knownError(e.Figure)
	name = strings.Replace(name, "The std of ", "The standard deviation of ", 1)
	var values []record.Number
	switch {
	case g.vector != "" && e.X == nil && e.First == nil:
		values = collect(g.members, func(m member) record.Number { return m.Value })
		if span := spanOf(values, err); span != "" {
			return fmt.Sprintf("%s %s over its %s.", name, span, prose.Plural(len(g.members), "element"))
		}
	case e.X != nil:
		return fmt.Sprintf("%s is given at %s, from %s to %s.", name, prose.Plural(len(e.X), "point"),
			resolved(record.Number(e.X[0]), record.Number(e.X[len(e.X)-1]-e.X[0]), 3),
			resolved(record.Number(e.X[len(e.X)-1]), record.Number(e.X[len(e.X)-1]-e.X[0]), 3))
	case len(e.First) > 0:
		leading := slices.MaxFunc(slices.Sorted(maps.Keys(e.First)), func(a, b string) int {
			return cmp.Compare(e.First[a].Value, e.First[b].Value)
		})
		if share := e.First[leading].Value; share.Known() {
			return fmt.Sprintf("The input that matters most to %s is %s, which alone explains %.0f%% of its variance.",
				e.Output, leading, 100*min(max(share, 0), 1))
		}
	case e.Field != nil && e.Value.Known():
		values = collect(e.Field.Value, func(v float64) record.Number { return record.Number(v) })
		span, size := spanOf(values, err), toError(e.Value, err)
		switch {
		case span == "":
			return fmt.Sprintf("%s has the %s norm %s over its %s.", name, e.Norm, size, sitesOf(e.Field))
		case e.Norm == "max":
			return fmt.Sprintf("%s %s over its %s.", name, span, sitesOf(e.Field))
		}
		return fmt.Sprintf("%s %s over its %s, with a root mean square of %s.", name, span, sitesOf(e.Field), size)
	case e.Value.Known():
		return name + " is " + toError(e.Value, err) + oddsOf(e) + r.intervalOf(e.Figure) + "."
	}
	return "There is no value for the " + nameOf(e, cmp.Or(g.vector, e.Output)) + "."
}

// spanOf is empty where no value is known.
func spanOf(values []record.Number, err record.Number) string {
	values = slices.DeleteFunc(values, func(n record.Number) bool { return !n.Known() })
	if len(values) == 0 {
		return ""
	}
	return "ranges from " + toError(slices.Min(values), err) + " to " + toError(slices.Max(values), err)
}

// oddsOf spells out a small probability.
func oddsOf(e *record.Estimate) string {
	const small = 0.1
	if e.Name != "failure_probability" || !(0 < e.Value && e.Value < small) {
		return ""
	}
	return " (1 in " + prose.About(1/e.Value.Float()) + ")"
}

func (r *run) intervalOf(f record.Figure) string {
	if !f.Interval[0].Known() || !(knownError(f) > 0) {
		return ""
	}
	return fmt.Sprintf(", between %s and %s with %.6g%% confidence", toError(f.Interval[0], knownError(f)),
		toError(f.Interval[1], knownError(f)), 100*r.Result.Confidence)
}

// searchAnswer is empty until the search has its designs.
func searchAnswer(o *record.Optimization) string {
	const mostVariables = 6
	if len(o.Designs) == 0 {
		return ""
	}
	if len(o.Objectives) > 1 {
		front := slices.DeleteFunc(slices.Clone(o.Designs), func(d record.Design) bool {
			return d.Role != record.RoleFront
		})
		names := collect(o.Objectives, func(o record.Objective) string { return "the " + o.Name })
		return fmt.Sprintf("The search found %s that trade %s against each other.",
			prose.Plural(len(front), "design"), prose.List(names))
	}
	best, sentence := o.Designs[0], "At the best design"
	if len(o.Variables) <= mostVariables {
		var values []string
		for _, v := range o.Variables {
			value := resolved(record.Number(best.Values[v.Name]), record.Number(v.Max-v.Min), 3)
			values = append(values, v.Name+" = "+value)
		}
		sentence += ", " + prose.List(values)
	}
	sentence += fmt.Sprintf(", the %s is %s", o.Objectives[0].Name, withError(best.Objectives[0]))
	others := map[string]string{
		record.RoleStart: "at the start", record.RoleDeterministic: "for the design that ignores the uncertainty",
	}
	var against []string
	for _, d := range o.Designs[1:] {
		if others[d.Role] != "" {
			against = append(against, withError(d.Objectives[0])+" "+others[d.Role])
		}
	}
	if against != nil {
		sentence += ", against " + prose.List(against)
	}
	if !best.Feasible {
		return sentence + ". It breaks a constraint."
	}
	return sentence + "."
}

// filtered gives the estimates of a filter at its last time, with their errors over all the times.
func filtered(f *record.Filtering) (estimates []record.Estimate) {
	outputs := map[string]record.FilteredOutput{}
	for _, o := range f.Outputs {
		outputs[o.Name] = o
	}
	for _, e := range f.Errors {
		o, last, u := outputs[e.Output], len(f.Times)-1, record.Unknown()
		if last < 0 || len(o.Mean) <= last {
			continue
		}
		value := o.Variance[last].Value
		switch e.Name {
		case "mean":
			value = o.Mean[last].Value
		case "std":
			value = record.Number(math.Sqrt(value.Float()))
		}
		estimates = append(estimates, record.Estimate{
			Subject: e.Subject, Tolerance: e.Tolerance, Value: value, RMSE: e.RMSE, Bias: e.Bias,
			StandardError: e.StandardError, Interval: [2]record.Number{u, u},
		})
	}
	return estimates
}
