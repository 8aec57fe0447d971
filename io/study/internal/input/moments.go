package input

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/random"
)

var momentKeys = []string{"mean", "std"}

// moments say how a mean and a standard deviation give a family's own parameters. Those are part of a run's identity,
// so the formulas avoid math.Exp, whose last bit depends on the processor.
type moments struct {
	own func(mean, std float64) []float64
	// least and most bound std / mean, for a family of positive values.
	least, most float64
}

var byMoments = map[string]moments{
	"lognormal": {func(mean, std float64) []float64 {
		variance := logSecondMoment(mean, std)
		return []float64{math.Log(mean) - variance/2, math.Sqrt(variance)}
	}, 1e-12, 1e6},
	"gamma": {func(mean, std float64) []float64 {
		return []float64{(mean / std) * (mean / std), std * (std / mean)}
	}, 0.0032, 31},
	"weibull": {func(mean, std float64) []float64 {
		shape := weibullShape(logSecondMoment(mean, std))
		return []float64{shape, mean / math.Gamma(1+1/shape)}
	}, 1e-12, 1e6},
	"gumbel": {own: func(mean, std float64) []float64 {
		const eulerGamma = 0.57721566490153286
		scale := std * (math.Sqrt(6) / math.Pi)
		return []float64{mean - eulerGamma*scale, scale}
	}},
}

// logSecondMoment is log(E[X²] / E[X]²).
func logSecondMoment(mean, std float64) float64 { return math.Log1p((std / mean) * (std / mean)) }

// weibullShape solves log Γ(1 + 2t) - 2 log Γ(1 + t) = target for t = 1/shape, by bisection.
func weibullShape(target float64) float64 {
	for low, high := 1e-13, 32.0; ; {
		switch t := math.Sqrt(low * high); {
		case t <= low || t >= high:
			return 1 / t
		case weibullSecondMoment(t) < target:
			low = t
		default:
			high = t
		}
	}
}

// zeta holds ζ(n) from n = 2 on.
var zeta = func() (values [18]float64) {
	for n := 2; n < len(values); n++ {
		values[n] = mathext.Zeta(float64(n), 1)
	}
	return values
}()

func weibullSecondMoment(t float64) (sum float64) {
	if t > 0.05 {
		second, _ := math.Lgamma(1 + 2*t)
		first, _ := math.Lgamma(1 + t)
		return second - 2*first
	}
	// The terms in t cancel, which leaves the sum of ζ(n) (2^n - 2) (-t)^n / n.
	for n := len(zeta) - 1; n >= 2; n-- {
		sum = zeta[n]*float64(int(1)<<n-2)/float64(n) - t*sum
	}
	return sum * t * t
}

// asGiven returns the family in terms of mean and std, if the entry has either in place of the family's own keys.
func (f family) asGiven(entry reader) (_ family, changed bool) {
	has := func(key string) bool { return entry.Has(key) }
	m, takes := byMoments[f.name]
	given := slices.IndexFunc(momentKeys, has)
	if !takes || given < 0 {
		return f, false
	}
	if own := slices.IndexFunc(f.keys, has); own >= 0 {
		entry.In(momentKeys[given]).Failf("cannot go with %s; give %s either %s, or mean and std",
			f.keys[own], f.name, strings.Join(f.keys, " and "))
	}
	return family{f.name, momentKeys, nil, func(v []float64) (random.Distribution, error) {
		if err := m.check(f.name, v[0], v[1]); err != nil {
			return nil, err
		}
		d, err := f.build(m.own(v[0], v[1]))
		if err != nil {
			return nil, &random.ParameterError{Name: "mean", Reason: fmt.Sprintf(
				"with std = %v gives values too large or too small to compute with; use other units", v[1])}
		}
		return d, nil
	}}, true
}

func (m moments) check(name string, mean, std float64) error {
	switch {
	case std <= 0:
		return &random.ParameterError{Name: "std", Reason: fmt.Sprintf(
			`must be above 0, not %v; for a fixed value, set distribution = "constant"`, std)}
	case m.most == 0:
	case mean <= 0:
		return &random.ParameterError{Name: "mean", Reason: fmt.Sprintf(
			"must be above 0, not %v, since %s has only positive values; give the mean of the input itself",
			mean, name)}
	case std/mean < m.least || std/mean > m.most:
		return &random.ParameterError{Name: "std", Reason: fmt.Sprintf(
			"must be from %v to %v times the mean for %s, not %.3g times; change it, or choose another distribution",
			m.least, m.most, name, std/mean)}
	}
	return nil
}

// ownValues are the values of the family's own keys, also where the entry gave mean and std.
func (l law) ownValues() []float64 {
	if m, takes := byMoments[l.name]; takes && slices.Equal(l.keys, momentKeys) {
		return m.own(l.values[0], l.values[1])
	}
	return l.values
}
