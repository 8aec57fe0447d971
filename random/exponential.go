package random

import (
	"fmt"
	"math"
)

type exponential struct{ mean float64 }

// Exponential returns the distribution with P(X > x) = exp(-x/mean).
func Exponential(mean float64) (Distribution, error) {
	if err := checkPositive("mean", mean); err != nil {
		return nil, err
	}
	return refuseOverflow(exponential{mean}, "mean", "smaller")
}

func (d exponential) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.mean * hazard(lowerTail, p[i])
	}
}

func (exponential) Support() (lower, upper float64) { return 0, math.Inf(1) }

func (d exponential) String() string { return fmt.Sprintf("exponential(mean=%v)", d.mean) }

func (d exponential) tails(x float64) (below, above float64) {
	return -math.Expm1(-x / d.mean), math.Exp(-x / d.mean)
}

func (d exponential) tailQuantile(side tail, p float64) float64 { return d.mean * hazard(side, p) }

// hazard is -log P(X > x), for the x beyond which a tail has probability p.
func hazard(side tail, p float64) float64 {
	if side == upperTail {
		return -logOf(p)
	}
	return -math.Log1p(-p)
}
