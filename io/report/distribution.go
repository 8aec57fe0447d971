package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

func fillDistribution(s *section, r *run) {
	var outputs []string
	tails := map[string][]*record.Estimate{}
	for _, e := range r.scalars() {
		if e.Name == "quantile" || e.Name == "cvar" {
			if tails[e.Output] == nil {
				outputs = append(outputs, e.Output)
			}
			tails[e.Output] = append(tails[e.Output], e)
		}
	}
	for i := range r.Result.Estimates {
		if e := &r.Result.Estimates[i]; e.X != nil {
			plotCurve(s, r, e)
		}
	}
	for _, output := range outputs {
		plotQuantiles(s, r, output, tails[output])
	}
}

func plotCurve(s *section, r *run, e *record.Estimate) {
	var points []chart.Point
	for i := range min(len(e.X), len(e.Values), len(e.Lower), len(e.Upper)) {
		points = append(points, withInterval(e.X[i],
			record.Figure{Value: e.Values[i], Interval: [2]record.Number{e.Lower[i], e.Upper[i]}}))
	}
	y, caption := axis("density", 0), "How likely each value is."
	if e.Name == "cdf" {
		y, caption = axis("probability", 0, 1), "The probability of staying at or below each value."
	}
	band, holds := r.intervalName(), "point by point"
	if e.Norm == "max" {
		band, holds = r.bandName(), "the whole curve at once"
	}
	caption += " The band holds " + holds + ", and may be thinner than the line."
	if sentence := r.roughness(e); sentence != "" {
		caption += " " + strings.Replace(sentence, "That is", "The curve is", 1)
	}
	if e.Method != "" {
		caption += " Method: " + e.Method + "."
	}
	s.graph(nameOf(e, e.Output), caption, axis(e.Output), y, banded(band, "estimate", points)...)
}

// banded is a line within a band.
func banded(band, line string, points []chart.Point) []chart.Series {
	return []chart.Series{chart.Band.Of(band, chart.Blue, points), chart.Line.Of(line, chart.Blue, points)}
}

// cutOf is the probability of the quantile at which a tail begins.
func cutOf(e *record.Estimate) float64 {
	if e.Side == estimators.SideBelow {
		return min(e.Probability, 1-e.Probability)
	}
	return e.Probability
}

func plotQuantiles(s *section, r *run, output string, estimates []*record.Estimate) {
	const mostRows, logRatio = 12, 1000 // past these, names give way to an axis, and a linear scale to a log one
	slices.SortStableFunc(estimates, func(a, b *record.Estimate) int {
		return cmp.Compare(cutOf(a), cutOf(b))
	})
	c := chart.Chart{X: axis("probability"), Y: axis(output), Series: []chart.Series{
		chart.Dots.Of("quantile", chart.Blue, nil), chart.Dots.Of("CVaR, the mean beyond it", chart.Orange, nil),
	}}
	low, high := estimates[0].Value, estimates[0].Value
	for i, e := range estimates {
		low, high = min(low, e.Value), max(high, e.Value)
		series, x := &c.Series[0], cutOf(e)
		if e.Name == "cvar" {
			series = &c.Series[1]
		}
		if len(estimates) <= mostRows {
			x, c.Rows = float64(i), append(c.Rows, e.String())
		}
		series.Points = append(series.Points, withInterval(x, e.Figure))
	}
	c.Y.Log = low > 0 && high > logRatio*low
	s.plot("Quantiles of "+output, "Each has its "+r.intervalName()+".", c)
}
