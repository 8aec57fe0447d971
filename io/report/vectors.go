package report

import "github.com/mlmc/mlmc/io/report/internal/chart"

func fillVectors(s *section, r *run) {
	shapeOf := r.shapes()
	for _, g := range r.groups {
		if g.vector == "" {
			continue
		}
		var points, spread []chart.Point
		for _, m := range g.members {
			points = append(points, withInterval(float64(m.element), m.Figure))
			if h := shapeOf(m.Output); m.Name == "mean" && h.std >= 0 {
				spread = append(spread, h.around(float64(m.element), h.mean))
			}
		}
		first, caption := g.members[0], "The blue band is the error of the estimate."
		if spread != nil {
			caption = "The orange band is how the output scatters; the blue one is the error of its mean."
		}
		series := r.banded(first.String(), points)
		series = append([]chart.Series{{Name: "mean ± 2 std", Style: chart.Band, Colour: chart.Orange,
			Points: spread}}, series...)
		if spread != nil {
			// The edges stay in sight where the error is wider than the scatter.
			series = append(series, edges(spread)...)
		}
		s.plot("Profile: "+nameOf(first.Estimate, g.vector), caption, chart.Chart{
			X: chart.Axis{Label: "element", Whole: true}, Y: chart.Axis{Label: first.Of(g.vector)},
			Series: series,
		})
	}
}

func edges(band []chart.Point) []chart.Series {
	var low, high []chart.Point
	for _, p := range band {
		low, high = append(low, chart.At(p.X, p.Low)), append(high, chart.At(p.X, p.High))
	}
	return []chart.Series{{Style: chart.Dashed, Colour: chart.Orange, Points: low},
		{Style: chart.Dashed, Colour: chart.Orange, Points: high}}
}
