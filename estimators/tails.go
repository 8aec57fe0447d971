package estimators

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/mlmc/mlmc/internal/estimators/exact"
)

// influence gives each sample's first-order effect on the moment of order p, up to
// a constant: (x-mean)^p - p mu_(p-1) (x-mean).
func influence(x []float64, p int) []float64 {
	effects := make([]float64, len(x))
	mean, slope := sum(x)/float64(len(x)), 0.0
	for _, v := range x {
		if p > 2 {
			slope += float64(p) * power(v-mean, p-1) / float64(len(x))
		}
	}
	for n, v := range x {
		effects[n] = power(v-mean, p) - slope*(v-mean)
	}
	return effects
}

func power(x float64, n int) float64 {
	result := x
	for range n - 1 {
		result *= x
	}
	return result
}

// spread returns the variance and the kurtosis of x, both 0 for a constant.
func spread(x []float64) (variance, kurtosis float64) {
	mean := sum(x) / float64(len(x))
	for _, v := range x {
		variance += (v - mean) * (v - mean) / float64(len(x))
	}
	if !(variance > 0) || math.IsInf(variance, 0) {
		return 0, 0
	}
	for _, v := range x {
		kurtosis += power((v-mean)*(v-mean)/variance, 2)
	}
	return variance, kurtosis / float64(len(x))
}

// kurtosis is that of the difference over all samples, or 0 where it is constant.
func (p *PowerSums) kurtosis() float64 {
	return p.standardisedMoments(4, func(a int) int { return pairIndex(0, a) })[4]
}

// tailKurtosis predicts m_4k / m_2k^2, the kurtosis of the output's power of
// order k. A sample seldom holds the extremes that make up m_4k, so that is
// extrapolated: the ratios m_j / m_(j-2) are continued along a line, which is
// exact for a normal distribution.
func (p *PowerSums) tailKurtosis(order int) float64 {
	return extrapolatedKurtosis(p.standardisedMoments(2*order, func(a int) int { return pairIndex(a, 0) }), order)
}

// extrapolatedKurtosis takes the standardised moments by their order.
func extrapolatedKurtosis(m []float64, order int) float64 {
	top := 2 * order
	if order < 2 || m[top] == 0 {
		return 0
	}
	ratio := m[top] / m[top-2]
	step, kurtosis := max(0, ratio-m[top-2]/m[top-4]), 1/m[top]
	for range order {
		ratio += step
		kurtosis *= ratio
	}
	return kurtosis
}

// standardisedMomentsOf returns the plug-in moments of some values by their order, or zeros for a constant.
func standardisedMomentsOf(x []float64, degree int) []float64 {
	moments, n := make([]float64, degree+1), float64(len(x))
	mean := sum(x) / n
	variance, _ := spread(x)
	for i := 0; i < len(x) && variance > 0; i++ {
		z, term := (x[i]-mean)/math.Sqrt(variance), 1/n
		for a := range moments {
			moments[a], term = moments[a]+term, term*z
		}
	}
	return moments
}

// standardisedMoments returns the plug-in moments of X+ or X- in units of its
// standard deviation, or zeros where it is constant. index finds the sum of a
// power among those of a pair.
func (p *PowerSums) standardisedMoments(degree int, index func(power int) int) []float64 {
	sum := func(power int) *exact.Sum {
		if p.Paired {
			return &p.Sums[index(power)]
		}
		return &p.Sums[power-1]
	}
	// Raw moments in units of about the root of the second sum cannot overflow.
	second, _ := sum(2).Exponent()
	raw, unit := []float64{1}, second/2
	for a := 1; a <= degree; a++ {
		scaled := sum(a).Ldexp(-a * unit)
		raw = append(raw, scaled.Float64()/float64(p.N))
	}
	moments, std := make([]float64, degree+1), math.Sqrt(raw[2]-raw[1]*raw[1])
	for a := 0; a <= degree && std > 0; a++ {
		for k := 0; k <= a; k++ {
			moments[a] += float64(combin.Binomial(a, k)) * raw[k] * math.Pow(-raw[1], float64(a-k))
		}
		moments[a] /= math.Pow(std, float64(a))
	}
	return moments
}
