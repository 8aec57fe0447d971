package report

import (
	"slices"

	"github.com/mlmc/mlmc/internal/record"
)

// withinBounds keeps probabilities, their intervals and the bands of CDFs in [0, 1], which results of
// format 1 do not.
func withinBounds(estimates []record.Estimate) []record.Estimate {
	clip := func(numbers ...record.Number) (clipped []record.Number) {
		for _, n := range numbers {
			clipped = append(clipped, min(max(n, 0), 1))
		}
		return clipped
	}
	estimates = slices.Clone(estimates)
	for i := range estimates {
		if e := &estimates[i]; e.Name == "cdf" || e.Name == "failure_probability" {
			e.Value, e.Interval = clip(e.Value)[0], [2]record.Number(clip(e.Interval[:]...))
			e.Values, e.Lower, e.Upper = clip(e.Values...), clip(e.Lower...), clip(e.Upper...)
		}
	}
	return estimates
}
