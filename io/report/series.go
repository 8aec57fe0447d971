package report

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// seriesGrid has a row for each estimate of a time series.
func seriesGrid(estimates []record.Estimate) grid {
	g := newGrid("Estimate", "Burn-in", "End", "Autocorrelation time", "Effective samples")
	for _, e := range estimates {
		if s := e.Series; s != nil {
			burnIn, end := resolved(s.BurnIn, s.End-s.Start, 4), resolved(s.End, s.End-s.Start, 4)
			if s.Automatic {
				burnIn += " (auto)"
			}
			g.add(nameOf(&e, e.Output), burnIn, end,
				significant(s.AutocorrelationTime, 3), significant(s.EffectiveSamples, 3))
		}
	}
	return g
}

func fillSeries(s *section, r *run) {
	g := seriesGrid(r.Result.Estimates)
	if g.Rows == nil {
		return
	}
	s.say("Averages over time start at the burn-in. " +
		"Values that lie an autocorrelation time apart count as independent, " +
		"and the effective samples are how many of those one realisation holds. " +
		"Both assume that the series is stationary after its burn-in.")
	s.tabulate(grid{Header: g.Header, Rows: g.Rows[:min(len(g.Rows), foldedRows-1)]})
	plotted := map[string]bool{}
	for _, e := range r.Result.Estimates {
		if e.Series != nil && e.Outputs == nil && !plotted[e.Output] {
			plotted[e.Output] = true
			plotMeanOverTime(s, &e)
		}
	}
}

func plotMeanOverTime(s *section, e *record.Estimate) {
	series := e.Series
	var points []chart.Point
	low, high := math.Inf(1), math.Inf(-1)
	for i := range min(len(series.Mean), len(series.StandardError)) {
		time := series.Start + (series.End-series.Start)*(record.Number(i)+0.5)/record.Number(len(series.Mean))
		point := chart.At(time.Float(), series.Mean[i].Float())
		if margin := 2 * series.StandardError[i]; margin.Known() {
			point.Low, point.High = point.Y-float64(margin), point.Y+float64(margin)
		}
		points, low, high = append(points, point), min(low, point.Low), max(high, point.High)
	}
	c := chart.Chart{X: axis("time", series.Start.Float(), series.End.Float()), Y: axis(e.Output)}
	caption := "The mean over realisations, averaged in " + prose.Plural(len(points), "equal bin") + "."
	if slices.ContainsFunc(series.StandardError, record.Number.Known) {
		c.Series = []chart.Series{chart.Band.Of("± 2 standard errors", chart.Blue, points)}
	}
	c.Series = append(c.Series, chart.Line.Of("mean", chart.Blue, points))
	if series.BurnIn > series.Start {
		mark := []chart.Point{chart.At(series.BurnIn.Float(), low), chart.At(series.BurnIn.Float(), high)}
		c.Series = append(c.Series, chart.Dashed.Of("burn-in", chart.Red, mark))
		caption += " The burn-in is that of the " + nameOf(e, e.Output) + "."
	}
	s.plot("Mean of "+e.Output+" over time", caption, c)
	if first := slices.IndexFunc(points, func(p chart.Point) bool { return p.X > series.BurnIn.Float() }); first > 0 {
		s.graph("Mean of "+e.Output+" after the burn-in", "On its own scale, which shows any drift that is left.",
			axis("time"), c.Y, banded("", "", points[first:])...)
	}
}
