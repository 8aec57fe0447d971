package filter

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
)

// plainExponent bounds the variances, from 2^-400 to 2^400, whose squares are safe in a float64.
const plainExponent = 400

// unitOf is the unit in which something of the size of a variance is squared. It is 1 unless
// that would underflow or overflow, and always a power of two, which changes no digit.
func unitOf(variance float64) float64 {
	if _, exponent := math.Frexp(variance); exponent < -plainExponent || exponent > plainExponent {
		return math.Ldexp(1, exponent)
	}
	return 1
}

// largestVariance is the largest among the terms of an output's mean. A step keeps the Variances,
// Between and Lagged of that output's variance in the square of its unit.
func largestVariance(step record.FilterStep, output int) float64 {
	return slices.Max(step.Quantities[2*output].Variances)
}

// inOneUnit returns quantity q of all steps, in a unit that they share.
func inOneUnit(steps []record.FilterStep, q int) (quantities []record.Quantity, unit float64) {
	var largest float64
	for _, step := range steps {
		quantities = append(quantities, step.Quantities[q])
		largest = max(largest, largestVariance(step, q/2))
	}
	if q%2 == 0 {
		return quantities, 1
	}
	unit = unitOf(largest)
	for n, step := range steps {
		ratio := unitOf(largestVariance(step, q/2)) / unit
		own := &quantities[n]
		own.Parts, own.Variances = slices.Clone(own.Parts), slices.Clone(own.Variances)
		own.Between, own.Lagged = own.Between*ratio*ratio, own.Lagged*ratio*ratio
		for term := range own.Parts {
			own.Parts[term], own.Variances[term] = own.Parts[term]/unit, own.Variances[term]*ratio*ratio
		}
	}
	return quantities, unit
}
