package record

import (
	"errors"
	"math"
	"slices"
)

// FieldInterval is the interval of one value of an estimate's Field, within the range that its statistic can have.
func FieldInterval(e *Estimate, i int) (low, high float64) {
	least, most := math.Inf(-1), math.Inf(1)
	switch {
	case e.Name == "failure_probability":
		least, most = 0, 1
	case e.Name == "std", e.Name == "variance", e.Name == "kurtosis", e.Name == "moment" && e.Order%2 == 0:
		least = 0
	}
	value, half := e.Field.Value[i], e.Field.HalfWidth[i]
	return min(max(value-half, least), most), min(max(value+half, least), most)
}

// InNorm reports whether an estimate is of a field or of a vector in a norm, even if it has no Field yet.
func InNorm(e *Estimate) bool { return e.Norm != "" && e.Name != "cdf" && e.Name != "pdf" }

// WhyNoField says why estimates have no Field to export. It is nil if one has.
func WhyNoField(estimates []Estimate) error {
	switch {
	case slices.ContainsFunc(estimates, func(e Estimate) bool { return e.Field != nil }):
		return nil
	case slices.ContainsFunc(estimates, func(e Estimate) bool { return InNorm(&e) }):
		return errors.New("the run has no estimate of its fields yet; export them once its first iteration has ended")
	}
	return errors.New("the run estimates no field; that takes an output with field = true, and an [[estimate]] of it")
}
