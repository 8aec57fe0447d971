package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

const mostIndices = 12

func fillSensitivity(s *section, r *run) {
	for _, e := range r.Result.Estimates {
		if e.First == nil {
			continue
		}
		share := axis("share of the variance")
		inputs, cut := largestIndices(e.Total)
		before := len(s.Figures)
		s.rows("Sobol' indices of "+e.Output, "First order is an input's effect alone; total adds its interactions. "+
			"Whiskers show the "+r.intervalName()+"."+cut, inputs, share,
			chart.BarsOf("first order", chart.Blue, 0.36, indexPoints(e.First, inputs, -0.19)),
			chart.BarsOf("total", chart.Orange, 0.36, indexPoints(e.Total, inputs, 0.19)))
		if len(s.Figures) > before {
			numbers := newGrid("Input", "First order", r.intervalName(), "Total", r.intervalName())
			numbers.Folded = "The indices of " + e.Output
			for _, name := range inputs {
				first, total := e.First[name], e.Total[name]
				numbers.add(name, toError(first.Value, knownError(first)), intervalText(first),
					toError(total.Value, knownError(total)), intervalText(total))
			}
			s.tabulate(numbers)
		}
		pairs, cut := largestIndices(e.Second)
		s.rows("Interactions in "+e.Output, "What each pair adds beyond the effects of its two inputs alone."+cut,
			pairs, share, chart.BarsOf("second order", chart.Green, 0.5, indexPoints(e.Second, pairs, 0)))
	}
}

// largestIndices names the indices to draw, with a remark if some are left out.
func largestIndices(indices map[string]record.Figure) (names []string, remark string) {
	names = slices.SortedFunc(maps.Keys(indices), func(a, b string) int {
		return cmp.Or(cmp.Compare(indices[b].Value, indices[a].Value), cmp.Compare(a, b))
	})
	if len(names) > mostIndices {
		return names[:mostIndices], fmt.Sprintf(" These are the largest %d of %d.", mostIndices, len(names))
	}
	return names, ""
}

func indexPoints(indices map[string]record.Figure, names []string, offset float64) (points []chart.Point) {
	for row, name := range names {
		points = append(points, withInterval(float64(row)+offset, indices[name]))
	}
	return points
}
