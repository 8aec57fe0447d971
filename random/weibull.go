package random

import (
	"cmp"
	"fmt"
	"math"
)

type weibull struct{ shape, scale float64 }

// Weibull returns the distribution with P(X > x) = exp(-(x/scale)^shape).
func Weibull(shape, scale float64) (Distribution, error) {
	if err := cmp.Or(checkPositive("shape", shape), checkPositive("scale", scale)); err != nil {
		return nil, err
	}
	if overflows(weibull{shape, 1}) {
		return refuseOverflow(weibull{shape, 1}, "shape", "larger")
	}
	return refuseOverflow(weibull{shape, scale}, "scale", "smaller")
}

func (d weibull) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.tailQuantile(lowerTail, p[i])
	}
}

func (weibull) Support() (lower, upper float64) { return 0, math.Inf(1) }

func (d weibull) String() string {
	return fmt.Sprintf("weibull(shape=%v, scale=%v)", d.shape, d.scale)
}

func (d weibull) tails(x float64) (below, above float64) {
	return exponential{1}.tails(math.Exp(d.shape * logOf(x/d.scale)))
}

func (d weibull) tailQuantile(side tail, p float64) float64 {
	return d.scale * math.Exp(logOf(hazard(side, p))/d.shape)
}
