package report

import (
	"fmt"
	"image/color"
	"io"
	"slices"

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
	names := []string{"Design"}
	for _, objective := range o.Objectives {
		names = append(names, objectiveName(objective))
	}
	for _, c := range o.Constraints {
		names = append(names, constraintName(c))
	}
	for _, v := range o.Variables {
		names = append(names, v.Name)
	}
	rows := [][]string{names}
	for _, d := range o.Designs {
		row := []string{d.Role}
		if !d.Feasible {
			row[0] += " (infeasible)"
		}
		for _, f := range slices.Concat(d.Objectives, d.Constraints) {
			row = append(row, withError(f))
		}
		for _, v := range o.Variables {
			row = append(row, resolved(record.Number(d.Values[v.Name]), record.Number(v.Max-v.Min), 6))
		}
		rows = append(rows, row)
	}
	if len(o.Objectives) == 1 {
		columns := make([][]string, len(names))
		for _, row := range rows {
			for i, cell := range row {
				columns[i] = append(columns[i], cell)
			}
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
		table(w, append([][]string{g.Header}, g.Rows...))
	} else if len(o.History) > 0 {
		last := o.History[len(o.History)-1]
		fmt.Fprintf(w, "After %s, the designs spread over %s of a range.\n",
			plural(len(o.History), "generation"), percent(last.Spread.Float()))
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
	shapes := chart.Chart{X: chart.Axis{Label: "x"}, Y: chart.Axis{Label: "y"}}
	values := chart.Chart{Y: chart.Axis{Label: o.Objectives[0].Name}}
	for i, d := range o.Designs {
		if len(o.Objectives) > 1 {
			break
		}
		outline := chart.Series{Name: d.Role, Colour: roleColours[d.Role]}
		for _, point := range d.Outline {
			outline.Points = append(outline.Points, chart.At(point[0], point[1]))
		}
		shapes.Series, values.Rows = append(shapes.Series, outline), append(values.Rows, d.Role)
		values.Series = append(values.Series, chart.Series{Style: chart.Dots, Colour: roleColours[d.Role],
			Points: []chart.Point{withInterval(float64(i), d.Objectives[0])}})
	}
	s.plot("The objective of each design", "With its "+r.intervalName()+".", values)
	s.plot("The shape of each design", "The axes have different scales.", shapes)
}

func plotFront(s *section, r *run, k int) {
	o := r.Result.Optimization
	tried := chart.Series{Name: "tried", Style: chart.Cloud, Colour: chart.Grey}
	// The first generations would shrink the front to a corner.
	for _, g := range r.Search.Generations[len(r.Search.Generations)/2:] {
		for _, t := range g.Trials {
			tried.Points = append(tried.Points, chart.At(t.Values[0], t.Values[k]))
		}
	}
	front, start := chart.Series{Name: "front", Style: chart.Dots, Colour: chart.Blue}, chart.Series{Name: "start",
		Style: chart.Dots, Colour: chart.Orange}
	for _, d := range o.Designs {
		if point := withInterval(d.Objectives[0].Value.Float(), d.Objectives[k]); d.Role == record.RoleStart {
			start.Points = append(start.Points, point)
		} else if d.Feasible {
			front.Points = append(front.Points, point)
		}
	}
	s.plot("Pareto front: "+o.Objectives[k].Name,
		"No design on the front can gain in one objective without losing in another.", chart.Chart{
			X: chart.Axis{Label: objectiveName(o.Objectives[0])}, Y: chart.Axis{Label: objectiveName(o.Objectives[k])},
			Series: []chart.Series{tried, front, start},
		})
}

func fillSearch(s *section, r *run) {
	o := r.Result.Optimization
	if o == nil {
		return
	}
	course := func(name string, colour color.NRGBA, deterministic bool,
		value func(record.Step) record.Number) chart.Series {
		series := chart.Series{Name: name, Colour: colour}
		for _, step := range o.History {
			if step.Deterministic == deterministic {
				series.Points = append(series.Points, chart.At(float64(len(series.Points)+1), value(step).Float()))
			}
		}
		return series
	}
	generation := chart.Axis{Label: "generation", Whole: true}
	for k, objective := range o.Objectives {
		best := func(step record.Step) record.Number { return step.Best[k] }
		s.plot("Search: "+objective.Name,
			"The best value so far. It jumps where a tighter tolerance brings more samples.", chart.Chart{
				X: generation, Y: chart.Axis{Label: objective.Name},
				Series: []chart.Series{course("robust", chart.Blue, false, best),
					course("without uncertainty", chart.Orange, true, best)},
			})
	}
	s.plot("Spread and tolerance", "As the designs draw together, they are evaluated more accurately.",
		chart.Chart{X: generation, Y: chart.Axis{Log: true}, Series: []chart.Series{
			course("spread, as a part of the range", chart.Green, false, func(step record.Step) record.Number {
				return step.Spread
			}),
			course("tolerance", chart.Ink, false, func(step record.Step) record.Number { return step.Tolerances[0] }),
		}})
}
