package random

import (
	"fmt"
	"math"
)

const (
	// minTruncatedMass keeps mass * 2^-53 a normal number.
	minTruncatedMass = 1e-290
	// minTruncatedShare is the least ratio of an interval's probability to the
	// tail that it is subtracted from. Below it, few digits are left.
	minTruncatedShare = 1e-9
)

type truncated struct {
	whole        continuous
	lower, upper float64
	// mass is the probability kept, and removed that cut from each tail.
	mass    float64
	removed [2]float64
}

// Truncate returns d conditioned on lying in [lower, upper]. Either bound may
// be infinite. The interval needs a probability of at least 1e-290, and d must
// come from this package.
func Truncate(d Distribution, lower, upper float64) (Distribution, error) {
	if math.IsNaN(lower) || math.IsNaN(upper) || lower >= upper {
		return nil, refuseParameter("truncate", "must have its lower bound below its upper, not [%v, %v]", lower, upper)
	}
	switch d := d.(type) {
	case constant:
		if d.value < lower || d.value > upper {
			return nil, refuseParameter("truncate", "must contain the value of %v", d)
		}
		return d, nil
	case *empirical:
		return d.within(lower, upper)
	case *discrete:
		return d.within(lower, upper)
	case *truncated:
		return restrict(d.whole, d, lower, upper)
	case continuous:
		return restrict(d, d, lower, upper)
	}
	return nil, refuseParameter("truncate", "applies only to the built-in distributions, not %v", d)
}

// restrict truncates d, which is whole or an earlier truncation of it.
func restrict(whole continuous, d Distribution, lower, upper float64) (Distribution, error) {
	first, last := d.Support()
	if lower >= last || upper <= first {
		return nil, refuseParameter("truncate", "must overlap [%v, %v], where the values of %v lie", first, last, d)
	}
	lower, upper = max(lower, first), min(upper, last)
	belowLower, aboveLower := tailsAnywhere(whole, lower)
	belowUpper, aboveUpper := tailsAnywhere(whole, upper)
	mass, enclosing := belowUpper-belowLower, belowUpper
	if aboveLower < belowUpper {
		mass, enclosing = aboveLower-aboveUpper, aboveLower
	}
	switch {
	case enclosing < minTruncatedMass:
		return nil, refuseParameter("truncate", "must keep a probability of at least %v, "+
			"but %v is almost never in [%v, %v]", minTruncatedMass, whole, lower, upper)
	case mass < max(minTruncatedMass, minTruncatedShare*enclosing):
		return nil, refuseParameter("truncate",
			"must be wider: the probability of [%v, %v] under %v is lost in rounding", lower, upper, whole)
	}
	t := &truncated{whole, lower, upper, mass, [2]float64{belowLower, aboveUpper}}
	if !isFinite(t.quantile(math.SmallestNonzeroFloat64)) || !isFinite(t.quantile(1-0x1p-53)) {
		return nil, refuseParameter("truncate", "must have finite bounds: the values would exceed %.2g",
			math.MaxFloat64)
	}
	return t, nil
}

// tailsAnywhere extends d.tails to the whole extended real line.
func tailsAnywhere(d continuous, x float64) (below, above float64) {
	first, last := d.Support()
	switch {
	case x <= first:
		return 0, 1
	case x >= last:
		return 1, 0
	}
	return d.tails(x)
}

func (d *truncated) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.quantile(p[i])
	}
}

func (d *truncated) quantile(p float64) float64 {
	beyond := [2]float64{d.removed[lowerTail] + p*d.mass, d.removed[upperTail] + (1-p)*d.mass}
	side := lowerTail
	if beyond[upperTail] < beyond[lowerTail] {
		side = upperTail
	}
	x := d.whole.tailQuantile(side, clampTo(beyond[side], math.SmallestNonzeroFloat64, 0.5))
	return clampTo(x, d.lower, d.upper)
}

func (d *truncated) Support() (lower, upper float64) { return d.lower, d.upper }

func (d *truncated) String() string {
	return fmt.Sprintf("truncate(%v, lower=%v, upper=%v)", d.whole, d.lower, d.upper)
}
