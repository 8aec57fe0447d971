package report

import (
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// filterSections are the sections that apply to a filter.
var filterSections = []string{"filter", "diagnostics", "ranks", "study"}

// lastTime formats the last observation time with all its digits, since it may be a timestamp such as 1700000060.
func lastTime(f *record.Filtering) string {
	return significant(record.Number(f.Times[len(f.Times)-1]), 15)
}

// shownOutputs are the estimated ones, which come first, and as many of the observed ones as a reader takes in.
func shownOutputs(f *record.Filtering) []record.FilteredOutput {
	const usual = 12
	count := min(usual, len(f.Outputs))
	for count < len(f.Outputs) && slices.ContainsFunc(f.Errors, func(e record.FilterError) bool {
		return e.Output == f.Outputs[count].Name
	}) {
		count++
	}
	return f.Outputs[:count]
}

// hiddenOutputs says what the tables and the plots leave out, if anything.
func hiddenOutputs(f *record.Filtering) string {
	if hidden := len(f.Outputs) - len(shownOutputs(f)); hidden > 0 {
		return fmt.Sprintf(`Not shown: %s. "mlmc export DIR --table filtered" writes them all.`,
			prose.Plural(hidden, "observed output"))
	}
	return ""
}

func lastTimeGrid(f *record.Filtering) grid {
	last := len(f.Times) - 1
	g := newGrid("Output", "Mean", "Variance", "Std")
	for _, o := range shownOutputs(f) {
		std := record.Number(math.Sqrt(o.Variance[last].Value.Float()))
		g.add(o.Name, withError(o.Mean[last]), withError(o.Variance[last]), significant(std, 3))
	}
	return g
}

func filterErrorGrid(f *record.Filtering) grid {
	header := []string{"Estimate", "RMSE", "Bias", "Std error", "Tolerance"}
	if slices.ContainsFunc(f.Errors, func(e record.FilterError) bool { return e.LocalisationBias > 0 }) {
		header = append(header, "Bias from the taper")
	}
	g := newGrid(header...)
	for _, e := range f.Errors {
		g.add([]string{e.Of(e.Output), significant(e.RMSE, 2), significant(e.Bias, 2), significant(e.StandardError, 2),
			significant(e.Tolerance, 2), significant(e.LocalisationBias, 2)}[:len(header)]...)
	}
	return g
}

func truthGrid(f *record.Filtering) grid {
	g := newGrid("Output", "Distance from the truth", "Filtered std")
	for _, o := range shownOutputs(f) {
		if o.Truth != nil {
			g.add(o.Name, significant(o.Distance, 3), significant(o.Spread, 3))
		}
	}
	return g
}

func particleGrid(result *record.Result) grid {
	g := newGrid("Level", "Particles", "In each ensemble", "Cost", "Part", "Variance")
	for _, l := range result.Levels {
		g.add(l.Name(), fmt.Sprint(l.Samples), fmt.Sprint(l.Samples/int64(result.Filtering.Ensembles)),
			significant(l.Cost, 4), significant(l.Mean, 3), significant(l.Variance, 3))
	}
	return g
}

func writeFiltering(w io.Writer, result *record.Result) {
	f := result.Filtering
	if done := len(f.Times); done > 0 {
		prose.Wrap(w, "", fmt.Sprintf("At time %s, after %d of %s (± is the error of the computation):",
			lastTime(f), done, prose.Plural(f.Planned, "observation time")))
		lastTimeGrid(f).write(w)
		if note := hiddenOutputs(f); note != "" {
			fmt.Fprintln(w, note)
		}
		fmt.Fprintln(w, "Errors, as root mean squares over the times:")
		filterErrorGrid(f).write(w)
		if g := truthGrid(f); g.Rows != nil {
			fmt.Fprintln(w, "Twin experiment, as root mean squares over the times:")
			g.write(w)
		}
	}
	if len(result.Levels) > 0 {
		fmt.Fprintf(w, "Levels, in %s:\n", prose.Plural(f.Ensembles, "ensemble"))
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
	if note := hiddenOutputs(f); note != "" {
		s.say(note)
	}
	if f.Innovation.Known() {
		s.say("The squared distance of the observations from their forecasts is " + significant(f.Innovation, 3) +
			" times what the model and the noise lead one to expect.")
	}
	for _, g := range []grid{lastTimeGrid(f), filterErrorGrid(f), truthGrid(f), particleGrid(&r.Result).named()} {
		s.tabulate(g)
	}
	z := distuv.UnitNormal.Quantile((1 + r.Result.Confidence) / 2)
	band := func(x, mean, variance float64) chart.Point {
		margin := z * math.Sqrt(max(0, variance))
		return chart.Point{X: x, Y: mean, Low: mean - margin, High: mean + margin}
	}
	bandName := fmt.Sprintf("%.6g%% band", 100*r.Result.Confidence)
	for _, o := range shownOutputs(f) {
		var points []chart.Point
		for n := 0; n < len(f.Times); n += stride(len(f.Times)) {
			points = append(points, band(f.Times[n], o.Mean[n].Value.Float(), o.Variance[n].Value.Float()))
		}
		plotFiltered(s, f, o, banded(bandName, "filtered mean", points))
	}
	if fields := r.Assimilation.Fields; len(fields[0]) > 0 && len(fields[0][0]) > 1 {
		var points []chart.Point
		means, variances := fields[0][len(fields[0])-1], fields[1][len(fields[1])-1]
		for c := 0; c < len(means); c += stride(len(means)) {
			points = append(points, band(float64(c), means[c], variances[c]))
		}
		s.graph("The state at the last time", "On the finest level in use.",
			wholeAxis("component"), axis("state"), banded(bandName, "filtered mean", points)...)
	}
}

// mostLinePoints is more than a plot can resolve.
const mostLinePoints = 2000

func stride(count int) int { return 1 + count/mostLinePoints }

func plotFiltered(s *section, f *record.Filtering, o record.FilteredOutput, series []chart.Series) {
	caption := "This output is not observed."
	truth, observed := chart.Dashed.Of("truth", chart.Ink, nil), chart.Cloud.Of("observed", chart.Orange, nil)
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
	s.graph("Filtered "+o.Name, caption, axis("time"), axis(o.Name), append(series, truth, observed)...)
}
