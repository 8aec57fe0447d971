// Package space measures the distances between a filter's observations and the components of its state.
package space

import "math"

// MaxAxes is the most dimensions in which Taper is a correlation.
const MaxAxes = 3

// Distance is the Euclidean one in units of a length along each axis. An axis with a period above 0 closes on
// itself. An axis on which a point has NaN adds nothing.
func Distance(a, b, lengths, periods []float64) float64 {
	var sum float64
	for axis, length := range lengths {
		d := math.Abs(a[axis] - b[axis])
		if periods != nil && periods[axis] > 0 {
			d -= float64(periods[axis] * math.Round(d/periods[axis]))
		}
		if !math.IsNaN(d) {
			sum += float64(d / length * (d / length))
		}
	}
	return math.Sqrt(sum)
}

// Taper is the piecewise rational correlation of Gaspari and Cohn (1999), at a distance in units of its support.
// It falls from 1 to 5/24 at a half, and is 0 from 1 on.
func Taper(distance float64) float64 {
	switch z := 2 * distance; {
	case z <= 1:
		return 1 + z*z*(-5.0/3+z*(5.0/8+z*(0.5-z/4)))
	case z < 2:
		// The factored form keeps its sign near the end.
		return math.Pow(2-z, 4) * (z*z + 2*z - 0.5) / (12 * z)
	}
	return 0
}
