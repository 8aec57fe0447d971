package estimators

import (
	"math"

	"github.com/mlmc/mlmc/internal/estimators/exact"
	"github.com/mlmc/mlmc/internal/kernel"
)

// influence is a sample's first-order effect on the moment of order p, up to a constant:
// (x-mean)^p - p mu_(p-1) (x-mean).
type influence struct {
	order       int
	mean, slope float64
}

func influenceAmong(x []float64, p int) influence {
	f := influence{order: p, mean: sum(x) / float64(len(x))}
	if p > 2 {
		var sums [MaxOrder]float64
		kernel.PowerSums(sums[:p+p%2], x, f.mean, 1, p+p%2)
		f.slope = float64(p) * sums[p-2] / float64(len(x))
	}
	return f
}

func (f influence) at(x float64) float64 {
	x -= f.mean
	switch f.order {
	case 1:
		return x
	case 2:
		return x * x
	}
	return power(x, f.order) - f.slope*x
}

// addInfluence adds a multiple of the influence of the fine values, less that of the coarse ones if there are any.
func addInfluence(effects []float64, weight float64, fine, coarse []float64, p int) {
	f, effects := influenceAmong(fine, p), effects[:len(fine)]
	if coarse == nil {
		for n, x := range fine {
			effects[n] += weight * f.at(x)
		}
		return
	}
	c, coarse := influenceAmong(coarse, p), coarse[:len(fine)]
	for n, x := range fine {
		effects[n] += weight * (f.at(x) - c.at(coarse[n]))
	}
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
	n := float64(len(x))
	mean := sum(x) / n
	var sums [4]float64
	kernel.PowerSums(sums[:], x, mean, 1, len(sums))
	if variance = sums[1] / n; !(variance > 0) || math.IsInf(variance, 0) {
		return 0, 0
	}
	if !wellScaled(sums[3]) {
		kernel.PowerSums(sums[:], x, mean, powerOfTwo(-unitExponent(variance)/2), len(sums))
	}
	return variance, n * (sums[3] / sums[1] / sums[1])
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
	if order < 2 {
		return 0
	}
	moments := p.standardisedMoments(2*order, func(a int) int { return pairIndex(a, 0) })
	return extrapolatedKurtosis(moments[:], order)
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
func (p *PowerSums) standardisedMoments(degree int, index func(power int) int) (moments [2*MaxOrder + 1]float64) {
	sum := func(power int) *exact.Sum {
		if p.Paired {
			return &p.Sums[index(power)]
		}
		return &p.Sums[power-1]
	}
	// Raw moments in units of about the root of the second sum cannot overflow.
	second, _ := sum(2).Exponent()
	for a := 1; a <= degree; a++ {
		moments[a] = sum(a).Scaled(-a*(second/2)) / float64(p.N)
	}
	moments[0] = 1
	std := math.Sqrt(moments[2] - moments[1]*moments[1])
	if !(std > 0) {
		return [len(moments)]float64{}
	}
	recentre(moments[:degree+1], moments[1])
	for a := 1; a <= degree; a++ {
		moments[a] /= power(std, a)
	}
	return moments
}

// recentre turns the means of x^0, x^1 and so on into those of x - mean, one factor at a time.
func recentre(moments []float64, mean float64) {
	for done := range len(moments) - 1 {
		for a := len(moments) - 1; a > done; a-- {
			moments[a] -= mean * moments[a-1]
		}
	}
}
