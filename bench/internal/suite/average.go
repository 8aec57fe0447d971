package suite

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Average is the mean of a positive figure over some runs, such as their work, or a ratio of two such means.
type Average struct {
	Value float64
	// relativeError is the standard error over the value, from that many runs.
	relativeError float64
	runs          int
}

// Mean is the arithmetic mean of some runs.
func Mean(x []float64) Average {
	mean, std := stat.MeanStdDev(x, nil)
	return Average{mean, stat.StdErr(std/mean, float64(len(x))), len(x)}
}

// GeometricMean is the geometric mean of some runs.
func GeometricMean(x []float64) Average {
	logs := make([]float64, len(x))
	for i := range x {
		logs[i] = math.Log(x[i])
	}
	mean, std := stat.MeanStdDev(logs, nil)
	return Average{math.Exp(mean), stat.StdErr(std, float64(len(x))), len(x)}
}

// In gives the average in multiples of an exact unit.
func (a Average) In(unit float64) Average { return Average{a.Value / unit, a.relativeError, a.runs} }

// Over is the ratio to an average of other runs.
func (a Average) Over(b Average) Average {
	return Average{a.Value / b.Value, math.Hypot(a.relativeError, b.relativeError), min(a.runs, b.runs)}
}

// chance is the factor by which the runs may be off on one side, by Student's law. One run gets no allowance.
func (a Average) chance() float64 {
	if a.runs < 2 {
		return 1
	}
	return math.Exp(a.relativeError * distuv.StudentsT{Sigma: 1, Nu: float64(a.runs - 1)}.Quantile(1-falseAlarm))
}

// AtMost reports whether the true mean may be at most a target.
func (a Average) AtMost(most float64) bool { return a.Value <= most*a.chance() }

// AtLeast reports whether the true mean may be at least a target.
func (a Average) AtLeast(least float64) bool { return a.Value*a.chance() >= least }

// String gives the value and its standard error.
func (a Average) String() string {
	if a.runs < 2 {
		return fmt.Sprintf("%.3g", a.Value)
	}
	return fmt.Sprintf("%.3g ± %.2g", a.Value, a.Value*a.relativeError)
}

// MeanAtMost checks an average against its target.
func MeanAtMost(most float64, a Average) string { return Check(a.AtMost(most), "%v", a) }

// MeanLimit is MeanAtMost for a known limit, which stays listed even where chance alone could explain the excess.
func MeanLimit(most float64, a Average, asKnown bool, cause string) string {
	return Limit(a.Value <= most, asKnown || a.AtMost(most), cause, "%v", a)
}
