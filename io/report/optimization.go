package report

import (
	"fmt"
	"image/color"
	"io"
	"slices"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

func objectiveName(o record.Objective) string {
	if o.Maximize {
		return "max " + o.Name
	}
	return "min " + o.Name
}

func constraintName(c record.Constraint) string {
	name := c.Name
	if c.Min.Known() {
		name = fmt.Sprint(c.Min, " <= ", name)
	}
	if c.Max.Known() {
		name += fmt.Sprint(" <= ", c.Max)
	}
	return name
}

func withError(f record.Figure) string {
	if !(knownError(f) > 0) {
		return significant(f.Value, 10)
	}
	return toError(f.Value, knownError(f)) + " ± " + significant(knownError(f), 2)
}

// designGrid has a row for each design of a front, and otherwise a column.
func designGrid(o *record.Optimization) grid {
	names := slices.Concat([]string{"Design"}, collect(o.Objectives, objectiveName),
		collect(o.Constraints, constraintName))
	for _, v := range o.Variables {
		names = append(names, v.Name)
	}
	rows := [][]string{names}
	for _, d := range o.Designs {
		row := []string{d.Role}
		if !d.Feasible {
			row[0] += " (infeasible)"
		}
		row = append(row, collect(slices.Concat(d.Objectives, d.Constraints), withError)...)
		for _, v := range o.Variables {
			row = append(row, resolved(record.Number(d.Values[v.Name]), record.Number(v.Max-v.Min), 6))
		}
		rows = append(rows, row)
	}
	if len(o.Objectives) == 1 {
		columns := make([][]string, len(names))
		for i := range columns {
			columns[i] = collect(rows, func(row []string) string { return row[i] })
		}
		rows = columns
	}
	return grid{Header: rows[0], Rows: rows[1:]}
}

func writeOptimization(w io.Writer, result *record.Result) {
	o := result.Optimization
	if len(o.Designs) > 0 {
		fmt.Fprintln(w, "On fresh samples (± is the RMSE):")
		g := designGrid(o)
		prose.Table(w, append([][]string{g.Header}, g.Rows...))
	} else if len(o.History) > 0 {
		last := o.History[len(o.History)-1]
		fmt.Fprintf(w, "After %s, the designs spread over %s of a range.\n",
			prose.Plural(len(o.History), "generation"), percent(last.Spread.Float()))
		for k, objective := range o.Objectives {
			fmt.Fprintf(w, "Best %s: %s\n", Printable(objective.Name), significant(last.Best[k], 6))
		}
	}
	if len(o.Objectives) == 1 && len(o.Designs) > 0 && len(o.Designs[0].Estimates) > 0 {
		fmt.Fprintln(w, "At the optimum:")
		writeEstimates(w, result)
	}
}

var roleColours = map[string]color.NRGBA{record.RoleStart: chart.Grey, record.RoleDeterministic: chart.Orange,
	record.RoleOptimum: chart.Blue, record.RoleFront: chart.Blue}

func fillDesigns(s *section, r *run) {
	o := r.Result.Optimization
	if o == nil || len(o.Designs) == 0 {
		return
	}
	s.say("These were evaluated on fresh samples, which had no part in the search; ± is the root mean square error. " +
		"The estimates below are those of the first.")
	s.tabulate(designGrid(o))
	for k := 1; k < len(o.Objectives); k++ {
		plotFront(s, r, k)
	}
	if len(o.Objectives) > 1 {
		plotFrontShapes(s, o)
		return
	}
	var roles []string
	var outlines, values []chart.Series
	for i, d := range o.Designs {
		colour := roleColours[d.Role]
		roles, outlines = append(roles, d.Role), append(outlines, chart.Line.Of(d.Role, colour, outline(d)))
		values = append(values, chart.Dots.Of("", colour, []chart.Point{withInterval(float64(i), d.Objectives[0])}))
	}
	s.rows("The objective of each design", "With its "+r.intervalName()+".",
		roles, axis(o.Objectives[0].Name), values...)
	s.graph("The shape of each design", "The axes have different scales.", axis("x"), axis("y"), outlines...)
}

func outline(d record.Design) []chart.Point {
	return collect(d.Outline, func(point [2]float64) chart.Point { return chart.At(point[0], point[1]) })
}

func plotFrontShapes(s *section, o *record.Optimization) {
	front := slices.DeleteFunc(slices.Clone(o.Designs), func(d record.Design) bool {
		return d.Role != record.RoleFront
	})
	if len(front) == 0 {
		return
	}
	s.graph("Shapes along the front", "The first is best in "+o.Objectives[0].Name+". The axes have different scales.",
		axis("x"), axis("y"), chart.Line.Of("first", chart.Blue, outline(front[0])),
		chart.Line.Of("middle", chart.Green, outline(front[len(front)/2])),
		chart.Line.Of("last", chart.Orange, outline(front[len(front)-1])))
}

func plotFront(s *section, r *run, k int) {
	o := r.Result.Optimization
	var tried, front, start []chart.Point
	// The first generations would shrink the front to a corner.
	for _, g := range r.Search.Generations[len(r.Search.Generations)/2:] {
		if g.Coarse {
			continue
		}
		for _, t := range g.Trials {
			tried = append(tried, chart.At(t.Values[0], t.Values[k]))
		}
	}
	for _, d := range o.Designs {
		point := withInterval(d.Objectives[0].Value.Float(), d.Objectives[k])
		if d.Role == record.RoleStart {
			start = append(start, point)
		} else if d.Feasible {
			front = append(front, point)
		}
	}
	s.graph("Pareto front: "+o.Objectives[k].Name,
		"No design on the front can gain in one objective without losing in another.",
		axis(objectiveName(o.Objectives[0])), axis(objectiveName(o.Objectives[k])),
		chart.Cloud.Of("tried", chart.Grey, tried), chart.Dots.Of("front", chart.Blue, front),
		chart.Dots.Of("start", chart.Orange, start))
}

func fillSearch(s *section, r *run) {
	o := r.Result.Optimization
	if o == nil {
		return
	}
	history := func(deterministic bool, value func(record.Step) record.Number) (points []chart.Point) {
		for _, step := range o.History {
			if step.Deterministic == deterministic {
				points = append(points, chart.At(float64(len(points)+1), value(step).Float()))
			}
		}
		return points
	}
	for k, objective := range o.Objectives {
		best := func(step record.Step) record.Number { return step.Best[k] }
		s.graph("Search: "+objective.Name,
			"The best value so far. It jumps where more samples or finer levels come in.",
			wholeAxis("generation"), axis(objective.Name), chart.Line.Of("robust", chart.Blue, history(false, best)),
			chart.Line.Of("without uncertainty", chart.Orange, history(true, best)))
	}
	spread := history(false, func(step record.Step) record.Number { return step.Spread })
	tolerance := history(false, func(step record.Step) record.Number { return step.Tolerances[0] })
	s.graph("Spread and tolerance", "Generations with few samples, or of the coarsest level, have no tolerance.",
		wholeAxis("generation"), logAxis(""), chart.Line.Of("spread, as a part of the range", chart.Green, spread),
		chart.Line.Of("tolerance", chart.Ink, tolerance))
}
