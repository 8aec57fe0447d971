package pointwise

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mlmc/mlmc/internal/kernel"
)

// The largest of n correlated normal errors is taken to be that of fewer independent ones. How many follows from a
// multiplier bootstrap (Chernozhukov, Chetverikov and Kato 2013): the first samples of each term, times independent
// normal numbers, give errors with the right correlations at the probes.

// Maximum is the law of the largest error of a field or a curve.
type Maximum struct {
	// Points is the number of independent errors whose largest has the same mean square. Band is the same for the 95%
	// quantile of the largest error in units of its own standard deviation.
	Points, Band float64
}

// Noise is a term's part in the error at the Probes.
type Noise struct {
	// Variance[i] is that at probe i, and Influences[i] are those of some samples there. Where those are missing or do
	// not vary, the error is taken to be independent of the others.
	Variance   []float64
	Influences [][]float64
}

const (
	replicates = 1024
	// The probes are taken all, and in two subsets that are each so many times smaller.
	thinning = 4
)

// NewMaximum is that of n values.
func NewMaximum(n int, terms []Noise) Maximum {
	errors, variance := bootstrap(terms)
	m := len(variance)
	if m == n {
		return fitMaximum(errors, variance)
	}
	few, more := m/(thinning*thinning), m/thinning
	a, b := fitMaximum(errors[:few], variance[:few]), fitMaximum(errors[:more], variance[:more])
	c := fitMaximum(errors, variance)
	// More points add less and less to a smooth field, and in proportion to a rough one. So the growth of the logarithm
	// is continued as a geometric series.
	extend := func(a, b, c float64) float64 {
		before, last := math.Log(b/a), min(max(math.Log(c/b), 0), math.Log(thinning))
		ratio := 1.0
		if last < before {
			ratio = last / before
		}
		for size := float64(m); size < float64(n); size *= thinning {
			last *= ratio
			c *= math.Exp(last * min(1, math.Log(float64(n)/size)/math.Log(thinning)))
		}
		return min(c, float64(n))
	}
	return Maximum{extend(a.Points, b.Points, c.Points), extend(a.Band, b.Band, c.Band)}
}

// bootstrap returns replicates of the error at each probe, and its variance.
func bootstrap(terms []Noise) (errors [][]float64, variance []float64) {
	random := rand.New(rand.NewPCG(1, 1))
	normals := func(count int) []float64 {
		z := make([]float64, count)
		for i := range z {
			z[i] = random.NormFloat64()
		}
		return z
	}
	variance, errors = make([]float64, len(terms[0].Variance)), make([][]float64, len(terms[0].Variance))
	for i := range errors {
		errors[i] = make([]float64, replicates)
	}
	for _, t := range terms {
		var multipliers []float64
		for i, v := range t.Variance {
			variance[i] += v
			var x []float64
			if t.Influences != nil {
				x = t.Influences[i]
			}
			size := math.Sqrt(kernel.Dot(x, x))
			if !(size > 0 && size <= math.MaxFloat64) {
				for r, z := range normals(replicates) {
					errors[i][r] += math.Sqrt(v) * z
				}
				continue
			}
			if multipliers == nil {
				multipliers = normals(replicates * len(x))
			}
			for r, scale := 0, math.Sqrt(v)/size; r < replicates; r++ {
				errors[i][r] += scale * kernel.Dot(x, multipliers[r*len(x):][:len(x)])
			}
		}
	}
	return errors, variance
}

func fitMaximum(errors [][]float64, variance []float64) Maximum {
	const level, halvings = 0.95, 20
	largest, standardised := make([]float64, replicates), make([]float64, replicates)
	for i, v := range variance {
		for r := 0; v > 0 && r < replicates; r++ {
			square := errors[i][r] * errors[i][r]
			largest[r], standardised[r] = max(largest[r], square), max(standardised[r], square/v)
		}
	}
	var meanSquare float64
	for _, square := range largest {
		meanSquare += square / replicates
	}
	law, low, high := newLaw(nil, variance), 1.0, float64(len(variance))
	for range halvings {
		if middle := math.Sqrt(low * high); law.meanSquare(middle) < meanSquare {
			low = middle
		} else {
			high = middle
		}
	}
	slices.Sort(standardised)
	z := math.Sqrt(standardised[int(math.Round(level*replicates))])
	band := math.Log(level) / math.Log1p(-math.Erfc(z/math.Sqrt2))
	return Maximum{low, min(max(band, 1), float64(len(variance)))}
}

// MeanSquare is E[max (bias + error)^2] for errors of some variances. The biases may be nil.
func (m Maximum) MeanSquare(bias, variance []float64) float64 {
	return newLaw(bias, variance).meanSquare(m.Points)
}

// law holds the logarithm of P(|bias + error| < t) at evenly spaced t: its least among the values, and its mean over
// the others.
type law struct {
	start, step   float64
	least, others []float64
}

func newLaw(bias, variance []float64) law {
	// Values of about the same bias and deviation are taken together. No error exceeds reach deviations.
	const classes, steps, reach = 32, 96, 7
	mostBias, mostDeviation := largest(bias), math.Sqrt(largest(variance))
	if !(mostDeviation > 0 && mostDeviation+mostBias <= math.MaxFloat64) {
		return law{start: mostBias + mostDeviation}
	}
	var table [classes + 1][classes + 1]struct{ count, bias, deviation float64 }
	for p, v := range variance {
		b, deviation, row := 0.0, math.Sqrt(v), 0
		if mostBias > 0 {
			b, row = math.Abs(bias[p]), int(classes*math.Abs(bias[p])/mostBias)
		}
		class := &table[row][int(classes*deviation/mostDeviation)]
		class.count, class.bias, class.deviation = class.count+1, class.bias+b, class.deviation+deviation
	}
	l := law{start: max(0, mostBias-reach*mostDeviation), least: make([]float64, steps), others: make([]float64, steps)}
	l.step = (mostBias + reach*mostDeviation - l.start) / steps
	for _, row := range table {
		for _, class := range row {
			for i := 0; class.count > 0 && i < steps; i++ {
				t, b := l.start+(float64(i)+0.5)*l.step, class.bias/class.count
				scale := math.Sqrt2 * max(class.deviation/class.count, 1e-9*l.step)
				const impossible = -700 // keeps the sums finite
				inside := max(math.Log1p(-min(1, (math.Erfc((t-b)/scale)+math.Erfc((t+b)/scale))/2)), impossible)
				l.least[i], l.others[i] = min(l.least[i], inside), l.others[i]+class.count*inside
			}
		}
	}
	for i, least := range l.least {
		l.others[i] = (l.others[i] - least) / float64(max(len(variance)-1, 1))
	}
	return l
}

// meanSquare integrates 2 t P(max > t). The likeliest value counts in full, however few are like it.
func (l law) meanSquare(points float64) float64 {
	square := l.start * l.start
	for i, least := range l.least {
		square -= 2 * (l.start + (float64(i)+0.5)*l.step) * l.step * math.Expm1(least+(points-1)*l.others[i])
	}
	return square
}
