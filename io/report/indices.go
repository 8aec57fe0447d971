package report

import (
	"image/color"
	"math"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

func fillIndices(s *section, result *record.Result) {
	s.say(ratesExplained)
	if len(result.Directions) == 0 {
		return
	}
	s.say("Each index corrects those below it, in all the directions that it refines. The rates are those of " +
		fittedSubject(&result.Estimates[0]) + ".")
	plotAxes(s, result, "Corrections by direction",
		"The size of each correction where one direction alone is refined.", "absolute value",
		func(f record.Fit) record.Number { return record.Number(math.Abs(f.Difference.Float())) })
	if variancesFit(s, result.Directions[0].Fits) {
		plotAxes(s, result, "Variance by direction", "What one sample of those corrections adds to the variance.",
			"variance", func(f record.Fit) record.Number { return f.Variance })
	}
	rates := newGrid("Direction", "Alpha", "Beta", "Gamma")
	for d, direction := range result.Directions {
		r := direction.Rates
		rates.add(direction.Name, fixed(r.Alpha, 2), fixed(r.Beta, 2), fixed(r.Gamma, 2))
		if d > 0 {
			plotIndexSet(s, result, d-1, d)
		}
	}
	s.tabulate(rates)
}

func plotAxes(s *section, result *record.Result, title, caption, label string, value func(record.Fit) record.Number) {
	var series []chart.Series
	colours := []color.NRGBA{chart.Blue, chart.Orange, chart.Red, chart.Ink, chart.Grey}
	for d, direction := range result.Directions[:min(len(colours), len(result.Directions))] {
		series = append(series, chart.Line.Of(direction.Name, colours[d], byLevel(direction.Fits[1:], value)))
	}
	s.graph(title, caption, wholeAxis("refinements"), logAxis(label), series...)
}

func plotIndexSet(s *section, result *record.Result, x, y int) {
	var points []chart.Point
	for _, l := range result.Levels {
		points = append(points, chart.At(float64(l.Index[x]), float64(l.Index[y])))
	}
	across, up := result.Directions[x].Name, result.Directions[y].Name
	s.graph("Indices in "+across+" and "+up, "The pairs of refinements that were sampled.",
		wholeAxis(across), wholeAxis(up), chart.Dots.Of("", chart.Blue, points))
}
