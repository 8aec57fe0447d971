package report

import (
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// filterSections are those of a page that say anything of a filter.
var filterSections = []string{"filter", "diagnostics", "ranks", "study"}

// lastTime has all the digits of a time such as 1700000060.
func lastTime(f *record.Filtering) string {
	return significant(record.Number(f.Times[len(f.Times)-1]), 15)
}

func lastTimeGrid(f *record.Filtering) grid {
	last := len(f.Times) - 1
	g := grid{Header: []string{"Output", "Mean", "Variance", "Std"}}
	for _, o := range f.Outputs {
		std := record.Number(math.Sqrt(o.Variance[last].Value.Float()))
		g.Rows = append(g.Rows, []string{o.Name, withError(o.Mean[last]), withError(o.Variance[last]),
			significant(std, 3)})
	}
	return g
}

func filterErrorGrid(f *record.Filtering) grid {
	g := grid{Header: []string{"Estimate", "RMSE", "Bias", "Std error", "Tolerance"}}
	for _, e := range f.Errors {
		g.Rows = append(g.Rows, []string{e.Of(e.Output), significant(e.RMSE, 2), significant(e.Bias, 2),
			significant(e.StandardError, 2), significant(e.Tolerance, 2)})
	}
	return g
}

func truthGrid(f *record.Filtering) grid {
	g := grid{Header: []string{"Output", "Distance from the truth", "Filtered std"}}
	for _, o := range f.Outputs {
		if o.Truth != nil {
			g.Rows = append(g.Rows, []string{o.Name, significant(o.Distance, 3), significant(o.Spread, 3)})
		}
	}
	return g
}

func particleGrid(result *record.Result) grid {
	g := grid{Header: []string{"Level", "Particles", "In each ensemble", "Cost", "Part", "Variance"}}
	for _, l := range result.Levels {
		g.Rows = append(g.Rows, []string{
			l.Name(), fmt.Sprint(l.Samples), fmt.Sprint(l.Samples / int64(result.Filtering.Ensembles)),
			significant(l.Cost, 4), significant(l.Mean, 3), significant(l.Variance, 3),
		})
	}
	return g
}

func writeFiltering(w io.Writer, result *record.Result) {
	f := result.Filtering
	if done := len(f.Times); done > 0 {
		fmt.Fprintf(w, "At time %s, after %d of %s (± is the error of the computation):\n",
			lastTime(f), done, plural(f.Planned, "observation time"))
		lastTimeGrid(f).write(w)
		fmt.Fprintln(w, "Errors, as root mean squares over the times:")
		filterErrorGrid(f).write(w)
		if g := truthGrid(f); g.Rows != nil {
			fmt.Fprintln(w, "Twin experiment, as root mean squares over the times:")
			g.write(w)
		}
	}
	if len(result.Levels) > 0 {
		fmt.Fprintf(w, "Levels, in %s:\n", plural(f.Ensembles, "ensemble"))
		particleGrid(result).write(w)
	}
}

func fillFilter(s *section, r *run) {
	f := r.Result.Filtering
	if f == nil {
		return
	}
	if len(f.Times) == 0 {
		s.say("There are no estimates yet: the filter has not passed its first observation time.")
		s.tabulate(particleGrid(&r.Result).named())
		return
	}
	s.say(fmt.Sprintf("Each estimate rests on the observations up to its time. "+
		"A band shows where the true value lies with a probability of %.6g%%, if the filter's law is normal. "+
		"The first table is for the last time, %s; its ± is the error of the computation, "+
		"which more particles would shrink. The others hold root mean squares over the times, "+
		"and the levels' parts and variances are those of the first estimate.", 100*r.Result.Confidence, lastTime(f)))
	if f.Innovation.Known() {
		s.say("The squared distance of the observations from their forecasts is " + significant(f.Innovation,
			3) + " times what the model and the noise lead one to expect.")
	}
	for _, g := range []grid{lastTimeGrid(f), filterErrorGrid(f), truthGrid(f), particleGrid(&r.Result).named()} {
		s.tabulate(g)
	}
	z := distuv.UnitNormal.Quantile((1 + r.Result.Confidence) / 2)
	band := func(x, mean, variance float64) chart.Point {
		margin := z * math.Sqrt(max(0, variance))
		return chart.Point{X: x, Y: mean, Low: mean - margin, High: mean + margin}
	}
	banded := func(points []chart.Point) []chart.Series {
		return []chart.Series{
			{Name: fmt.Sprintf("%.6g%% band", 100*r.Result.Confidence), Style: chart.Band, Colour: chart.Blue,
				Points: points},
			{Name: "filtered mean", Colour: chart.Blue, Points: points},
		}
	}
	if fields := r.Assimilation.Fields; len(fields[0]) > 0 && len(fields[0][0]) > 1 {
		var points []chart.Point
		means, variances := fields[0][len(fields[0])-1], fields[1][len(fields[1])-1]
		for c := 0; c < len(means); c += stride(len(means)) {
			points = append(points, band(float64(c), means[c], variances[c]))
		}
		defer s.plot("The state at the last time", "On the finest level in use.",
			chart.Chart{X: chart.Axis{Label: "component", Whole: true}, Y: chart.Axis{Label: "state"},
				Series: banded(points)})
	}
	for _, o := range f.Outputs {
		var points []chart.Point
		for n := 0; n < len(f.Times); n += stride(len(f.Times)) {
			points = append(points, band(f.Times[n], o.Mean[n].Value.Float(), o.Variance[n].Value.Float()))
		}
		plotFiltered(s, f, o, banded(points))
	}
}

// stride thins out more points than a plot can show.
func stride(count int) int { return 1 + count/2000 }

func plotFiltered(s *section, f *record.Filtering, o record.FilteredOutput, series []chart.Series) {
	caption, truth := "This output is not observed.", chart.Series{Name: "truth", Style: chart.Dashed,
		Colour: chart.Ink}
	observed := chart.Series{Name: "observed", Style: chart.Cloud, Colour: chart.Orange}
	for _, sensor := range f.Sensors {
		for n := 0; n < len(f.Times) && sensor.Output == o.Name; n += stride(len(f.Times)) {
			observed.Points = append(observed.Points, chart.At(f.Times[n], sensor.Values[n].Float()))
			caption = fmt.Sprintf("The observations have a noise of %.6g, which the band does not include.",
				sensor.Noise)
		}
	}
	for n := 0; n < len(o.Truth); n += stride(len(f.Times)) {
		truth.Points = append(truth.Points, chart.At(f.Times[n], o.Truth[n]))
	}
	if stride(len(f.Times)) > 1 {
		caption += fmt.Sprintf(" One time in %d is shown.", stride(len(f.Times)))
	}
	s.plot("Filtered "+o.Name, caption, chart.Chart{X: chart.Axis{Label: "time"}, Y: chart.Axis{Label: o.Name},
		Series: append(series, truth, observed)})
}
