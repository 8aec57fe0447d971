package estimators

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat/distuv"
)

// kernelReach is the half-width of every kernel, in bandwidths.
const kernelReach = 4

// smoother is a function g(s) of s = (Q - x)/h whose mean estimates the CDF at x,
// or h times the density. It is linear between equally spaced knots from
// -kernelReach to kernelReach, and constant beyond.
type smoother struct {
	values []float64
	// density is set where the mean is to be divided by h.
	density bool
}

func (k *smoother) knot(i int) float64 {
	return kernelReach * (2*float64(i)/float64(len(k.values)-1) - 1)
}

func (k *smoother) at(s float64) float64 {
	last := len(k.values) - 1
	position := (s + kernelReach) * float64(last) / (2 * kernelReach)
	if !(position > 0) {
		return k.values[0]
	}
	if position >= float64(last) {
		return k.values[last]
	}
	i := int(position)
	return k.values[i] + (position-float64(i))*(k.values[i+1]-k.values[i])
}

// bend is the change of slope at a knot: g(s) = g(inf) + sum bend_i (s_i - s)+.
func (k *smoother) bend(i int) float64 {
	last := len(k.values) - 1
	return (k.values[min(i+1, last)] - 2*k.values[i] + k.values[max(i-1, 0)]) * float64(last) / (2 * kernelReach)
}

func tabulate(density bool, g func(s float64) float64) *smoother {
	const intervals = 128 // the straight pieces then miss a kernel by less than 1e-3
	k := &smoother{make([]float64, intervals+1), density}
	for i := range k.values {
		k.values[i] = g(k.knot(i))
	}
	return k
}

// antiDerivative is the method of Krumscheid and Nobile (2017): the CDF is the
// derivative of a cubic spline through Phi(t) = E[(t - Q)+] at nine knots about x.
// That is linear in Phi, so it is the mean of one function of Q. The density is
// the spline's second derivative, blended with the second difference so that their
// errors of order h^2 cancel.
func antiDerivative(density bool) *smoother {
	k := &smoother{make([]float64, 2*kernelReach+1), density}
	knots, phi := make([]float64, len(k.values)), make([]float64, len(k.values))
	for i := range knots {
		knots[i] = k.knot(i)
	}
	const hatSecondMoment = 1.0 / 6
	var secondMoment float64
	for i, s := range knots {
		for j, t := range knots {
			phi[j] = max(0, t-s)
		}
		var spline interp.NotAKnotCubic
		_ = spline.Fit(knots, phi) // it fails only for knots that do not rise
		k.values[i] = spline.PredictDerivative(0)
		if density {
			k.values[i] = 4*spline.PredictDerivative(0.5) - 3*spline.PredictDerivative(0) - spline.PredictDerivative(1)
			secondMoment += k.values[i] * (s*s + hatSecondMoment)
		}
	}
	if density {
		// The second difference is the mean of a hat function.
		blend := hatSecondMoment / (hatSecondMoment - secondMoment)
		floats.Scale(blend, k.values)
		k.values[kernelReach] += 1 - blend
	}
	// The ends are exact but for rounding, which would look like variance.
	k.values[0], k.values[len(knots)-1] = math.Round(k.values[0]), 0
	return k
}

// The methods of estimating a distribution.
const (
	MethodSpline       = "spline"
	MethodIndicator    = "indicator"
	MethodPolynomial   = "polynomial"
	MethodGaussian     = "gaussian"
	MethodGramCharlier = "gram-charlier"
)

// gaussianWidth is the Gaussian kernel's deviation, in bandwidths.
const gaussianWidth = 0.75

// cdfSmoothers has none for the indicator. The polynomial is that of Giles,
// Nagapetyan and Ritter (2015) for a density with three derivatives.
var cdfSmoothers = sync.OnceValue(func() map[string]*smoother {
	return map[string]*smoother{
		MethodSpline: antiDerivative(false),
		MethodPolynomial: tabulate(false, func(s float64) float64 {
			s = min(max(s/2, -1), 1)
			return 0.5 - (9*s-5*s*s*s)/8
		}),
		MethodGaussian: tabulate(false, func(s float64) float64 {
			cut := distuv.UnitNormal.CDF(-kernelReach / gaussianWidth)
			return math.Round(1e15*(distuv.UnitNormal.CDF(-s/gaussianWidth)-cut)/(1-2*cut)) / 1e15
		}),
	}
})

var pdfSmoothers = sync.OnceValue(func() map[string]*smoother {
	gaussian := distuv.Normal{Sigma: gaussianWidth}
	truncated := func(s float64) float64 { return gaussian.Prob(s) - gaussian.Prob(kernelReach) }
	return map[string]*smoother{MethodSpline: antiDerivative(true), MethodGaussian: tabulate(true, truncated)}
})
