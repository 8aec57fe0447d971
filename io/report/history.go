package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

func fillHistory(s *section, r *run) {
	const mostHistories = 3
	estimates := r.Result.Estimates
	hardest := collect(r.groups, group.worst)
	slices.SortStableFunc(hardest, func(a, b *record.Estimate) int { return cmp.Compare(strain(b), strain(a)) })
	for i := range estimates {
		if len(r.History) > 1 && slices.Contains(hardest[:min(len(hardest), mostHistories)], &estimates[i]) {
			plotHistory(s, r, i)
		}
	}
}

func plotHistory(s *section, r *run, position int) {
	e := &r.Result.Estimates[position]
	var total, bias, noise, tolerance []chart.Point
	for _, it := range r.History {
		if position < min(len(it.Bias), len(it.StandardError)) {
			b, n := it.Bias[position], it.StandardError[position]
			total = append(total, chart.At(it.Work, math.Hypot(b, n)))
			tolerance = append(tolerance, chart.At(it.Work, e.Tolerance.Float()))
			bias, noise = append(bias, chart.At(it.Work, b)), append(noise, chart.At(it.Work, n))
		}
	}
	s.graph("Error against work: "+nameOf(e, e.Output), "The estimated error at the end of each iteration.",
		logAxis("work"), logAxis("error"),
		chart.Line.Of("bias", chart.Orange, bias), chart.Line.Of("sampling", chart.Green, noise),
		chart.Joined.Of("total", chart.Blue, total), chart.Dashed.Of("tolerance", chart.Ink, tolerance))
}
