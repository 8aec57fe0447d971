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
		series := withSpread("mean ± 2 std", spread, banded(r.intervalName(), first.String(), points))
		s.graph("Profile: "+nameOf(first.Estimate, g.vector), caption,
			wholeAxis("element"), axis(first.Of(g.vector)), series...)
	}
}

// withSpread puts the scatter of an output behind the series of its mean. Its edges stay in sight where the error is
// wider.
func withSpread(name string, spread []chart.Point, mean []chart.Series) []chart.Series {
	low := collect(spread, func(p chart.Point) chart.Point { return chart.At(p.X, p.Low) })
	high := collect(spread, func(p chart.Point) chart.Point { return chart.At(p.X, p.High) })
	return append(append([]chart.Series{chart.Band.Of(name, chart.Orange, spread)}, mean...),
		chart.Dashed.Of("", chart.Orange, low), chart.Dashed.Of("", chart.Orange, high))
}
