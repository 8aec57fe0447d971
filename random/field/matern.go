package field

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/random"
)

// The limits of a covariance. Lengths are relative to the domain.
const (
	MaxDimensions                = 3
	minSmoothness, maxSmoothness = 0.1, 10
	minLength, maxLength         = 1e-6, 100
)

// Matern is the covariance 2^(1-ν)/Γ(ν) z^ν K_ν(z) with z = sqrt(2ν) r, where r
// is the Euclidean distance in correlation lengths. ν = 1/2 gives exp(-r).
type Matern struct {
	// Smoothness is ν, from 0.1 to 10.
	Smoothness float64
	// Lengths has the correlation length of each axis, as a multiple of the
	// domain's side: 1e-6 to 100.
	Lengths []float64
}

// Check returns a *random.ParameterError for a covariance beyond the limits.
func (m Matern) Check() error {
	if len(m.Lengths) < 1 || len(m.Lengths) > MaxDimensions {
		return refuse("dimensions", "must be 1, 2 or 3, not %d", len(m.Lengths))
	}
	if !(m.Smoothness >= minSmoothness && m.Smoothness <= maxSmoothness) {
		return refuse("smoothness", "must be between %v and %v, not %v", minSmoothness, maxSmoothness, m.Smoothness)
	}
	for _, length := range m.Lengths {
		if !(length >= minLength && length <= maxLength) {
			return refuse("correlation_length", "must be between %v and %v times the side of the domain, not %v",
				minLength, maxLength, length)
		}
	}
	return nil
}

func refuse(name, format string, args ...any) error {
	return &random.ParameterError{Name: name, Reason: fmt.Sprintf(format, args...)}
}

// gaussian is the function weight exp(-rate r²).
type gaussian struct{ weight, rate float64 }

// negligible is an exponent at which exp(-x) is lost beside 1.
const negligible = 40

// mixture returns Gaussians, the widest first, whose sum is the covariance to
// 1e-12 at distances from nearest up. Each is a product over the axes.
//
// The covariance is E exp(-ν r²/2G) for G ~ Gamma(ν), and the trapezoidal rule
// in log G converges geometrically.
func (m Matern) mixture(nearest float64) []gaussian {
	const step, first = 0.2, 4.2 // in log G; beyond e^4.2, the density is negligible up to maxSmoothness
	nu := m.Smoothness
	logNorm, _ := math.Lgamma(nu)
	var terms []gaussian
	for i := 0; ; i++ {
		t := first - step*float64(i)
		term := gaussian{step * math.Exp(nu*t-math.Exp(t)-logNorm), nu / 2 * math.Exp(-t)}
		if term.rate*nearest*nearest > negligible || nu*t < -negligible {
			return terms
		}
		terms = append(terms, term)
	}
}

// ofSquaredDistance returns the covariance as a function of r², for r = 0 and
// r >= nearest.
func (m Matern) ofSquaredDistance(nearest float64) func(float64) float64 {
	if m.Smoothness == 0.5 {
		return func(r2 float64) float64 { return math.Exp(-math.Sqrt(r2)) }
	}
	terms := m.mixture(nearest)
	return func(r2 float64) (sum float64) {
		if r2 == 0 {
			return 1
		}
		for _, term := range terms {
			if term.rate*r2 > negligible {
				break
			}
			sum += term.weight * math.Exp(-term.rate*r2)
		}
		return sum
	}
}
