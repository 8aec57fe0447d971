package report

import (
	"cmp"
	"maps"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// inputSplit holds one input's values in the samples that failed and in the first
// that did not.
type inputSplit struct {
	name           string
	failed, solved []float64
	// distance is Kolmogorov and Smirnov's, between the two.
	distance float64
}

func fillFailures(s *section, r *run) {
	var failed int64
	counts := grid{Header: []string{"Level", "Failed", "Attempted", "Share"}}
	for _, l := range slices.Concat(r.Result.Levels, r.Result.BiasLevels) {
		if failed += l.Failed; l.Failed > 0 {
			attempted := l.Failed + l.Samples
			counts.Rows = append(counts.Rows, []string{capitalised(l.Kind()) + " " + l.Name(), thousands(l.Failed),
				thousands(attempted), percent(float64(l.Failed) / float64(attempted))})
		}
	}
	if failed == 0 {
		return
	}
	s.say("Failed samples were left out, " + thousands(failed) + " in all. If they gather in one region of the " +
		"inputs, the estimates miss that region and are biased by more than their errors show.")
	splits := splitInputs(r)
	if len(splits) > 1 {
		x, y := splits[0], splits[1]
		s.plot("Where samples failed", "The two inputs that best tell failed samples from solved ones.", chart.Chart{
			X: chart.Axis{Label: x.name}, Y: chart.Axis{Label: y.name}, Series: []chart.Series{
				{Name: "solved", Style: chart.Cloud, Colour: chart.Grey, Points: scatter(x.solved, y.solved)},
				{Name: "failed", Style: chart.Cloud, Colour: chart.Red, Points: scatter(x.failed, y.failed)},
			},
		})
	}
	for _, split := range splits[:min(len(splits), 2)] {
		s.plot("Failures along "+split.name, "If this input played no part, the two would have the same shape.",
			split.histograms())
	}
	s.tabulate(counts)
	s.tabulate(reasonGrid(r))
}

// splitInputs lists the inputs that vary, those that best explain the failures first.
func splitInputs(r *run) (splits []inputSplit) {
	for i, name := range r.Inputs {
		split := inputSplit{name: name}
		for _, t := range r.Terms {
			for _, f := range t.Failures {
				split.failed = append(split.failed, f.Inputs[i])
			}
			if i < len(t.Head.Inputs) {
				split.solved = append(split.solved, t.Head.Inputs[i]...)
			}
		}
		if all := slices.Concat(split.failed, split.solved); len(split.failed) == 0 ||
			!(slices.Min(all) < slices.Max(all)) {
			continue
		}
		split.distance = stat.KolmogorovSmirnov(slices.Sorted(slices.Values(split.failed)), nil,
			slices.Sorted(slices.Values(split.solved)), nil)
		splits = append(splits, split)
	}
	slices.SortStableFunc(splits, func(a, b inputSplit) int { return cmp.Compare(b.distance, a.distance) })
	return splits
}

func scatter(xs, ys []float64) (points []chart.Point) {
	const mostPoints = 600
	for i := 0; i < len(xs); i += 1 + len(xs)/mostPoints {
		points = append(points, chart.At(xs[i], ys[i]))
	}
	return points
}

func (split inputSplit) histograms() chart.Chart {
	const bins = 16
	all := slices.Concat(split.failed, split.solved)
	low := slices.Min(all)
	step := (slices.Max(all) - low) / bins
	shares := func(values []float64, offset float64) (points []chart.Point) {
		var counts [bins]float64
		for _, value := range values {
			counts[min(max(int((value-low)/step), 0), bins-1)]++
		}
		for bin, count := range counts {
			points = append(points, chart.At(low+(float64(bin)+offset)*step, 100*count/float64(len(values))))
		}
		return points
	}
	return chart.Chart{X: chart.Axis{Label: split.name}, Y: chart.Axis{Label: "share of each kind (%)"},
		Series: []chart.Series{
			{Name: "solved", Style: chart.Bars, Colour: chart.Grey, Width: 0.42 * step,
				Points: shares(split.solved, 0.29)},
			{Name: "failed", Style: chart.Bars, Colour: chart.Red, Width: 0.42 * step,
				Points: shares(split.failed, 0.71)},
		}}
}

func reasonGrid(r *run) grid {
	const mostReasons = 5
	counts := map[string]int{}
	for _, t := range r.Terms {
		for _, f := range t.Failures {
			counts[f.Reason]++
		}
	}
	reasons := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	g := grid{Header: []string{"Recorded reason", "Samples"}}
	var others int64
	for i, reason := range reasons {
		if i < mostReasons {
			g.Rows = append(g.Rows, []string{reason, thousands(int64(counts[reason]))})
		} else {
			others += int64(counts[reason])
		}
	}
	if others > 0 {
		g.Rows = append(g.Rows, []string{"Other reasons", thousands(others)})
	}
	return g
}
