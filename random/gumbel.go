package random

import (
	"cmp"
	"fmt"
	"math"
)

type gumbel struct{ loc, scale float64 }

// Gumbel returns the distribution of maxima with P(X < x) = exp(-exp(-(x-loc)/scale)).
func Gumbel(loc, scale float64) (Distribution, error) {
	if err := cmp.Or(checkFinite("loc", loc), checkPositive("scale", scale)); err != nil {
		return nil, err
	}
	if overflows(gumbel{loc, 0}) {
		return refuseOverflow(gumbel{loc, scale}, "loc", "nearer to 0")
	}
	return refuseOverflow(gumbel{loc, scale}, "scale", "smaller")
}

func (d gumbel) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.tailQuantile(lowerTail, p[i])
	}
}

func (gumbel) Support() (lower, upper float64) { return math.Inf(-1), math.Inf(1) }

func (d gumbel) String() string { return fmt.Sprintf("gumbel(loc=%v, scale=%v)", d.loc, d.scale) }

// exp(-(X-loc)/scale) is exponential with a mean of 1, and has the tails of X the other way round.
func (d gumbel) tails(x float64) (below, above float64) {
	above, below = exponential{1}.tails(math.Exp((d.loc - x) / d.scale))
	return below, above
}

func (d gumbel) tailQuantile(side tail, p float64) float64 {
	return d.loc - d.scale*logOf(hazard(1-side, p))
}
