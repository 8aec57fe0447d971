package invalid

import (
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/estimators"
)

const (
	// thinnestTail needs some ten billion samples to be seen at all.
	thinnestTail = 1e-9
	// mostPoints of a curve take about 8 GiB on each level.
	mostPoints = 1 << 20
	// widestRange keeps the spacing of a curve's points finite.
	widestRange = 1e300
)

// Statistic refuses the bad arguments that the constructors of estimators take on trust.
func Statistic(key Key, d estimators.Description) error {
	switch {
	case d.Threshold != nil && !(math.Abs(*d.Threshold) <= math.MaxFloat64):
		return (key + ".threshold").Errorf("must be finite, not %v; give an ordinary number", *d.Threshold)
	case d.K != nil && !(math.Abs(*d.K) <= math.MaxFloat64):
		return (key + ".k").Errorf("must be finite, not %v; give an ordinary number", *d.K)
	}
	switch d.Name {
	case "quantile", "cvar":
		if !(min(d.Probability, 1-d.Probability) >= thinnestTail) {
			return (key + ".probability").Errorf("no sampling reaches as far into a tail as %v; "+
				"give a fraction, and keep at least %g from 0 and 1", d.Probability, thinnestTail)
		}
	case "failure_probability":
		return checkMethod(key, d, estimators.CDFMethods)
	case "cdf":
		return checkCurve(key, d, estimators.CDFMethods)
	case "pdf":
		return checkCurve(key, d, estimators.PDFMethods)
	}
	return nil
}

// checkMethod takes no method for the indicator, which is no smoothing.
func checkMethod(key Key, d estimators.Description, methods []string) error {
	if slices.Contains(methods, d.Method) || d.Method == "" && slices.Contains(methods, estimators.MethodIndicator) {
		return nil
	}
	return (key + ".method").Errorf("%s has no method %q; choose one of %s", d.Name, d.Method,
		strings.Join(methods, ", "))
}

func checkCurve(key Key, d estimators.Description, methods []string) error {
	if d.Grid.Points < 2 || d.Grid.Points > mostPoints {
		return (key + ".points").Errorf("cannot be %d; give a whole number from 2 to %d", d.Grid.Points, mostPoints)
	}
	if width := d.Grid.High - d.Grid.Low; !(width >= 0 && width < widestRange) {
		return (key + ".range").Errorf("must rise, and be narrower than %g; put the lower end first", widestRange)
	}
	return checkMethod(key, d, methods)
}
