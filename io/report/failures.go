package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// inputSplit holds one input's values in the samples that failed, and in the first few that were solved.
type inputSplit struct {
	name           string
	failed, solved []float64
	// distance is the Kolmogorov-Smirnov distance between the two.
	distance float64
}

func fillFailures(s *section, r *run) {
	var failed int64
	counts := newGrid("Level", "Failed", "Attempted", "Share")
	for k, levels := range record.AllLevels(&r.Result) {
		for _, l := range levels {
			failed += l.Failed
			if l.Failed > 0 {
				attempted := l.Failed + l.Samples
				name := []string{"", "", "learning ", "weighted "}[k] + l.Kind() + " " + l.Name()
				counts.add(capitalised(name), prose.Count(l.Failed), prose.Count(attempted),
					percent(float64(l.Failed)/float64(attempted)))
			}
		}
	}
	if failed == 0 {
		return
	}
	s.say("Failed samples were left out, " + prose.Count(failed) + " in all. If they gather in one region of the " +
		"inputs, the estimates miss that region and are biased by more than their errors show.")
	if r.Result.Importance != nil {
		s.say("Importance sampling also tries inputs far from any likely ones. Its failures there do no harm, unless " +
			"a diagnostic says so.")
	}
	splits := splitInputs(r)
	if len(splits) > 1 {
		x, y := splits[0], splits[1]
		s.graph("Where samples failed", "The two inputs that best tell failed samples from solved ones.",
			axis(x.name), axis(y.name), chart.Cloud.Of("solved", chart.Grey, scatter(x.solved, y.solved)),
			chart.Cloud.Of("failed", chart.Red, scatter(x.failed, y.failed)))
	}
	for _, split := range splits[:min(len(splits), 2)] {
		s.graph("Failures along "+split.name, "If this input played no part, the two would have the same shape.",
			axis(split.name), axis("share of each kind (%)"), split.histograms()...)
	}
	s.tabulate(counts)
	s.tabulate(reasonGrid(r))
}

// splitInputs lists the inputs that vary, those that best explain the failures first.
func splitInputs(r *run) (splits []inputSplit) {
	names := slices.Clone(r.Inputs)
	for _, input := range r.TextInputs() {
		for _, column := range input.Columns {
			names[column] += " (" + legend(input.Texts) + ")"
		}
	}
	for i, name := range names {
		split := inputSplit{name: name}
		for _, t := range r.Terms {
			for _, f := range t.Failures {
				split.failed = append(split.failed, f.Inputs[i])
			}
			if i < len(t.Head.Inputs) {
				split.solved = append(split.solved, t.Head.Inputs[i]...)
			}
		}
		all := slices.Concat(split.failed, split.solved)
		if len(split.failed) == 0 || !(slices.Min(all) < slices.Max(all)) {
			continue
		}
		split.distance = stat.KolmogorovSmirnov(slices.Sorted(slices.Values(split.failed)), nil,
			slices.Sorted(slices.Values(split.solved)), nil)
		splits = append(splits, split)
	}
	slices.SortStableFunc(splits, func(a, b inputSplit) int { return cmp.Compare(b.distance, a.distance) })
	return splits
}

// legend says which text each of the first positions stands for.
func legend(texts []string) string {
	const shown = 5
	var parts []string
	for i, text := range texts[:min(len(texts), shown)] {
		parts = append(parts, fmt.Sprintf("%d = %.20s", i, text))
	}
	if len(texts) > shown {
		parts = append(parts, "…")
	}
	return strings.Join(parts, ", ")
}

func scatter(xs, ys []float64) (points []chart.Point) {
	const mostPoints = 600
	for i := 0; i < len(xs); i += 1 + len(xs)/mostPoints {
		points = append(points, chart.At(xs[i], ys[i]))
	}
	return points
}

// histograms returns two bars side by side in each bin.
func (split inputSplit) histograms() []chart.Series {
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
	return []chart.Series{
		chart.BarsOf("solved", chart.Grey, 0.42*step, shares(split.solved, 0.29)),
		chart.BarsOf("failed", chart.Red, 0.42*step, shares(split.failed, 0.71)),
	}
}

func reasonGrid(r *run) grid {
	const mostReasons = 5
	counts := map[string]int64{}
	for _, t := range r.Terms {
		for _, f := range t.Failures {
			counts[f.Reason]++
		}
	}
	reasons := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	g := newGrid("Recorded reason", "Samples")
	var others int64
	for i, reason := range reasons {
		if i < mostReasons {
			g.add(reason, prose.Count(counts[reason]))
		} else {
			others += counts[reason]
		}
	}
	if others > 0 {
		g.add("Other reasons", prose.Count(others))
	}
	return g
}
