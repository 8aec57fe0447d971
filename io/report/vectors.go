package report

import "github.com/mlmc/mlmc/io/report/internal/chart"

func fillVectors(s *section, r *run) {
	shapeOf := r.shapes()
	for _, g := range r.groups {
		if g.vector == "" {
			continue
		}
		var points, spread, low, high []chart.Point
		for _, m := range g.members {
			points = append(points, withInterval(float64(m.element), m.Figure))
			if h := shapeOf(m.Output); m.Name == "mean" && h.std >= 0 {
				p := h.around(float64(m.element), h.mean)
				spread = append(spread, p)
				low, high = append(low, chart.At(p.X, p.Low)), append(high, chart.At(p.X, p.High))
			}
		}
		first, caption := g.members[0], "The blue band is the error of the estimate."
		if spread != nil {
			caption = "The orange band is how the output scatters; the blue one is the error of its mean."
		}
		series := []chart.Series{chart.Band.Of("mean ± 2 std", chart.Orange, spread)}
		series = append(series, banded(r.intervalName(), first.String(), points)...)
		// The edges of the scatter stay in sight where the error is wider.
		series = append(series, chart.Dashed.Of("", chart.Orange, low), chart.Dashed.Of("", chart.Orange, high))
		s.graph("Profile: "+nameOf(first.Estimate, g.vector), caption,
			wholeAxis("element"), axis(first.Of(g.vector)), series...)
	}
}
