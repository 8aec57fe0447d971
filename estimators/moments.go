package estimators

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// MaxOrder is the highest central moment that can be estimated.
const MaxOrder = 8

// ofMoments is a smooth function of the mean and central moments of an output.
type ofMoments struct {
	Description
	// orders lists the moments that it depends on, rising; 1 is the mean.
	orders []int
	// dimension is the power of the output's unit that the statistic has.
	dimension int
	// evaluate gives the value and the gradient at those moments.
	evaluate smoothFunction
}

func newOfMoments(name string, dimension int, evaluate smoothFunction, orders ...int) ofMoments {
	highest := slices.Max(orders)
	description := Description{Name: name}.forAnyTerms(2 * int64(highest))
	return ofMoments{description, orders, dimension, evaluate}
}

var named = []ofMoments{
	newOfMoments("mean", 1, identity, 1),
	newOfMoments("variance", 2, identity, 2),
	newOfMoments("std", 1, squareRoot, 2),
	newOfMoments("skewness", 0, standardised(3), 2, 3),
	newOfMoments("kurtosis", 0, standardised(4), 2, 4),
	newOfMoments("mean_std_skewness", 1, meanStdSkewness, 1, 2, 3),
}

// Names lists the statistics that Named knows: those with no parameter.
func Names() []string {
	names := make([]string, len(named))
	for i, s := range named {
		names[i] = s.Name
	}
	return names
}

// Named returns the statistic with one of Names.
func Named(name string) (Statistic, bool) {
	i := slices.Index(Names(), name)
	if i < 0 {
		return nil, false
	}
	return named[i], true
}

// Moment returns the central moment of an order up to MaxOrder. Order 1 is
// the mean, as in Pisaroni et al. (2017), eq. 9.
func Moment(order int) (Statistic, error) {
	if order < 1 || order > MaxOrder {
		return nil, fmt.Errorf("the order of a moment is from 1 to %d, not %d", MaxOrder, order)
	}
	moment := newOfMoments("moment", order, identity, order)
	moment.Order = order
	return moment, nil
}

// MeanStd returns the risk measure mean + k std.
func MeanStd(k float64) Statistic {
	s := newOfMoments(meanStdName, 1, func(m []float64) (float64, []float64) {
		std, slope := spreadInRisk(m[1])
		return m[0] + k*std, []float64{1, k * slope}
	}, 1, 2)
	s.K = &k
	return s
}

// meanStdSkewness is the risk measure mean + std + mean skewness (Nobile 2018).
func meanStdSkewness(m []float64) (float64, []float64) {
	std, slope := spreadInRisk(m[1])
	if std == 0 {
		return m[0], []float64{1, 0, 0}
	}
	skewness, gradient := standardised(3)(m[1:])
	return m[0] + std + m[0]*skewness, []float64{1 + skewness, slope + m[0]*gradient[0], m[0] * gradient[1]}
}

// spreadInRisk is the std and its derivative. A robust design may have none to speak of, and
// then keeps its mean though its variance comes out negative.
func spreadInRisk(variance float64) (std, slope float64) {
	if variance <= 0 {
		return 0, 0
	}
	return math.Sqrt(variance), 0.5 / math.Sqrt(variance)
}

func identity(m []float64) (float64, []float64) { return m[0], []float64{1} }

func squareRoot(m []float64) (float64, []float64) {
	std := math.Sqrt(m[0])
	return std, []float64{0.5 / std}
}

// standardised is mu_p / mu_2^(p/2).
func standardised(p float64) smoothFunction {
	return func(m []float64) (float64, []float64) {
		unit := math.Pow(math.Sqrt(m[0]), p)
		value := m[1] / unit
		return value, []float64{-p / 2 * value / m[0], 1 / unit}
	}
}

func (s ofMoments) Require(layout *Layout, _ int) {
	layout.Degree = max(layout.Degree, 2*slices.Max(s.orders))
	if layout.needsJoints() {
		layout.JointOrder = max(layout.JointOrder, slices.Max(s.orders))
	}
}

func (s ofMoments) Estimate(evidence Evidence) Result {
	unit := evidence.unit(slices.Max(s.orders))
	return resultIn(unit*s.dimension, s.estimator(evidence.inUnit(unit))(s.evaluate))
}

// smoothFunction gives a value and its gradient.
type smoothFunction = func(arguments []float64) (value float64, gradient []float64)

// estimator returns what estimates functions of the statistic's moments. It uses unbiased h-statistics where the
// samples are independent and the weights fixed.
func (s ofMoments) estimator(evidence Evidence) func(smoothFunction) Estimate {
	layout, central := evidence.Counted[0].Layout, slices.Max(s.orders) > 1
	var estimate func(ofMoments, Evidence) Estimate
	switch {
	case central && layout.keepsCorners():
		estimate = ofMoments.ofCorners
	case central && layout.Combination == Divided:
		estimate = ofMoments.divided
	case layout.needsJoints():
		estimate = ofMoments.linearised
	default:
		m := estimateMoments(evidence, s.orders)
		return func(f smoothFunction) Estimate {
			value, gradient := f(m.values)
			estimate := m.linearise(value, gradient)
			estimate.Influence = func(values []float64) []float64 {
				effects := make([]float64, len(values))
				if evidence.exponent != 0 {
					values = valuesInUnit(values, evidence.exponent)
				}
				for i, order := range s.orders {
					addInfluence(effects, gradient[i], values, nil, order)
				}
				return effects
			}
			return estimate
		}
	}
	return func(f smoothFunction) Estimate { return estimate(ofMoments{orders: s.orders, evaluate: f}, evidence) }
}

// momentEstimates holds the multilevel moments of an output, and what the errors
// of their functions need.
type momentEstimates struct {
	orders []int
	values []float64
	terms  []termMoments
}

type termMoments struct {
	HStatistics
	n int64
	// head holds the first samples of the term's pair of solves, and then of any further pairs.
	head []signedPair
	// kurtosis is a floor for that of any influence, from all the samples.
	kurtosis float64
}

// signedPair has no coarse values in a term of one solve.
type signedPair struct {
	sign         float64
	fine, coarse []float64
}

func estimateMoments(evidence Evidence, orders []int) momentEstimates {
	terms := evidence.terms()
	m := momentEstimates{orders, make([]float64, len(orders)), make([]termMoments, 0, len(terms))}
	for i, term := range terms {
		sums := &term.Powers[evidence.Output]
		t := termMoments{HStatistics: sums.quickHStatistics(orders), n: sums.N}
		t.kurtosis = max(sums.kurtosis(), sums.tailKurtosis(slices.Max(orders)))
		t.head = []signedPair{{sign: 1, fine: term.Head.Fine[evidence.Output]}}
		if sums.Paired {
			t.head[0].coarse = term.Head.Coarse[evidence.Output]
		}
		if i < len(evidence.Counted) {
			floats.AddScaled(m.values, term.Weight, t.Difference.H)
		}
		m.terms = append(m.terms, t)
	}
	return m
}

// linearise gives the errors of a function of the moments by the delta method,
// with the covariances between the moments.
func (m momentEstimates) linearise(value float64, gradient []float64) Estimate {
	estimate := Estimate{Value: value, Contributions: make([]Contribution, 0, len(m.terms))}
	for _, t := range m.terms {
		c := Contribution{N: t.n, Fine: t.Fine.along(gradient, t.n), Coarse: t.Coarse.along(gradient, t.n)}
		c.Difference = t.Difference.along(gradient, t.n)
		if c.Fine.Variance < 0 {
			c.Fine.Variance, _ = m.spread(gradient, signedPair{sign: 1, fine: t.head[0].fine})
		}
		plugIn, kurtosis := m.spread(gradient, t.head...)
		c.Kurtosis = max(kurtosis, t.kurtosis)
		if c.Difference.Variance < 0 {
			c.Difference.Variance, c.PlugIn = plugIn, true
		}
		estimate.Contributions = append(estimate.Contributions, c)
	}
	return estimate
}

// spread is that of the influence of some fine values, less that of their coarse ones.
func (m momentEstimates) spread(gradient []float64, pairs ...signedPair) (variance, kurtosis float64) {
	column := spareColumns.Get().(*[]float64)
	defer spareColumns.Put(column)
	*column = append((*column)[:0], make([]float64, len(pairs[0].fine))...)
	for i, order := range m.orders {
		for _, p := range pairs {
			addInfluence(*column, p.sign*gradient[i], p.fine, p.coarse, order)
		}
	}
	return spread(*column)
}

var spareColumns = sync.Pool{New: func() any { return new([]float64) }}

func combine(columns [][]float64, weights []float64) []float64 {
	sum := make([]float64, len(columns[0]))
	for i, column := range columns {
		floats.AddScaled(sum, weights[i], column)
	}
	return sum
}

// along projects the moments on a gradient. Moments that are exactly zero
// stay so under the infinite gradient of the std of a constant.
func (m Moments) along(gradient []float64, n int64) Component {
	var c Component
	for i, g := range gradient {
		if m.H[i] != 0 {
			c.Mean += g * m.H[i]
		}
		for j, other := range gradient {
			if m.Covariance[i][j] != 0 {
				c.Variance += g * m.Covariance[i][j] * other * float64(n)
			}
		}
	}
	return c
}
