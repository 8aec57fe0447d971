package report

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// seriesTable has a header, and a row for each estimate of a time series. It is empty
// where there is none.
func seriesTable(estimates []record.Estimate) (rows [][]string) {
	for _, e := range estimates {
		if s := e.Series; s != nil {
			burnIn, end := resolved(s.BurnIn, s.End-s.Start, 4), resolved(s.End, s.End-s.Start, 4)
			if s.Automatic {
				burnIn += " (auto)"
			}
			rows = append(rows, []string{nameOf(&e, e.Output), burnIn, end, significant(s.AutocorrelationTime, 3),
				significant(s.EffectiveSamples, 3)})
		}
	}
	if rows == nil {
		return nil
	}
	return slices.Insert(rows, 0,
		[]string{"time series", "burn-in", "end", "autocorrelation time", "effective samples"})
}

func fillSeries(s *section, r *run) {
	rows := seriesTable(r.Result.Estimates)
	if rows == nil {
		return
	}
	s.say("Averages over time start at the burn-in. " +
		"Values that lie an autocorrelation time apart count as independent, " +
		"and the effective samples are how many of those one realisation holds. " +
		"Both assume that the series is stationary after its burn-in.")
	s.tabulate(grid{Header: []string{"Estimate", "Burn-in", "End", "Autocorrelation time", "Effective samples"},
		Rows: rows[1:min(len(rows), foldedRows)]})
	plotted := map[string]bool{}
	for _, e := range r.Result.Estimates {
		if e.Series != nil && e.Outputs == nil && !plotted[e.Output] {
			plotted[e.Output] = true
			plotCourse(s, &e)
		}
	}
}

func plotCourse(s *section, e *record.Estimate) {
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
	c := chart.Chart{X: chart.Axis{Label: "time", Include: []float64{series.Start.Float(), series.End.Float()}},
		Y: chart.Axis{Label: e.Output}}
	caption := "The mean over realisations, averaged in " + plural(len(points), "equal bin") + "."
	if slices.ContainsFunc(series.StandardError, record.Number.Known) {
		c.Series = []chart.Series{{Name: "± 2 standard errors", Style: chart.Band, Colour: chart.Blue, Points: points}}
	}
	c.Series = append(c.Series, chart.Series{Name: "mean", Colour: chart.Blue, Points: points})
	if at := series.BurnIn.Float(); series.BurnIn > series.Start {
		c.Series = append(c.Series, chart.Series{Name: "burn-in", Style: chart.Dashed, Colour: chart.Red,
			Points: []chart.Point{chart.At(at, low), chart.At(at, high)}})
		caption += " The burn-in is that of the " + nameOf(e, e.Output) + "."
	}
	s.plot("Mean of "+e.Output+" over time", caption, c)
	if first := slices.IndexFunc(points, func(p chart.Point) bool { return p.X > series.BurnIn.Float() }); first > 0 {
		s.plot("Mean of "+e.Output+" after the burn-in", "On its own scale, which shows any drift that is left.",
			chart.Chart{X: chart.Axis{Label: "time"}, Y: c.Y, Series: []chart.Series{
				{Style: chart.Band, Colour: chart.Blue, Points: points[first:]},
				{Colour: chart.Blue, Points: points[first:]},
			}})
	}
}
