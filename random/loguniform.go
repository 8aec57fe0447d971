package random

import (
	"cmp"
	"fmt"
	"math"
)

type logUniform struct {
	lower, upper float64
	// width is log(upper / lower).
	width float64
}

// LogUniform returns the distribution on [lower, upper] whose logarithm is uniform. The study keys are min and max.
func LogUniform(lower, upper float64) (Distribution, error) {
	if err := cmp.Or(checkPositive("min", lower), checkRange(lower, upper)); err != nil {
		return nil, err
	}
	return logUniform{lower, upper, logRatio(upper, lower)}, nil
}

// logRatio is log(a / b) for a > b, however near or far apart they are.
func logRatio(a, b float64) float64 {
	if excess := (a - b) / b; isFinite(excess) {
		return math.Log1p(excess)
	}
	return logOf(a) - logOf(b)
}

func (d logUniform) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.tailQuantile(nearerTail(p[i]))
	}
}

func (d logUniform) Support() (lower, upper float64) { return d.lower, d.upper }

func (d logUniform) String() string {
	return fmt.Sprintf("loguniform(min=%v, max=%v)", d.lower, d.upper)
}

func (d logUniform) tails(x float64) (below, above float64) {
	return logRatio(x, d.lower) / d.width, logRatio(d.upper, x) / d.width
}

func (d logUniform) tailQuantile(side tail, p float64) float64 {
	ends := [2]float64{d.lower, d.upper}
	root := math.Exp(float64(1-2*side) * p * d.width / 2) // its square may overflow
	return clampTo(ends[side]*root*root, d.lower, d.upper)
}
