package decomposition

import (
	"math"
	"slices"
)

// gridModel predicts the size and the variance of every mixed difference of a grid.
//
// Each axis is a hierarchy, which gives its direction's rates. A mixed difference falls
// at those rates from its neighbours that have the same refined directions. Its size is
// not taken as a product of the axes', which would change with a constant added to Q.
type gridModel struct {
	Grid
	axes []hierarchy
	// ratios are those of one difference to the one before, in each direction.
	ratios []float64
	// These follow the grid's levels.
	sampled        []bool
	size, variance []float64
	// beyond is the bias of the whole grid, and exact tells that it has none.
	beyond float64
	exact  bool
}

const (
	fastestRatio, slowestRatio = 1.0 / 16, 0.9
	// A sampled difference counts as at least this part of its prediction, since it may
	// be small only because its sign is changing.
	leastOfPrediction = 0.5
)

func (s *survey) newGridModel(a *analysis) (m *gridModel, spreads map[Term]spread) {
	grid, exact := s.Options.Grid, s.Options.FinestIsExact
	count := grid.Len()
	m = &gridModel{Grid: grid, exact: exact, sampled: make([]bool, count), size: make([]float64, count), variance: make([]float64, count)}
	for term := range a.pooled {
		m.sampled[grid.level(term.Index)] = true
	}
	var varianceRatios []float64
	for d, direction := range grid {
		var terms []Term
		for k := 0; k < direction.Sizes && m.sampled[k*grid.stride(d)]; k++ {
			terms = append(terms, grid.Index(k*grid.stride(d)).term())
		}
		axis := a.newHierarchy(terms, s.repeats(terms), math.Inf(1), 0, math.NaN())
		ratio := axis.bias.at(len(terms)) / axis.bias.at(len(terms)-1)
		m.axes, m.ratios = append(m.axes, axis), append(m.ratios, min(max(orZero(ratio), fastestRatio), slowestRatio))
		varianceRatios = append(varianceRatios, math.Exp2(-axis.variance.beta()))
	}
	spreads = map[Term]spread{}
	sizes, variances := predictor{grid, m.size, m.ratios, 0}, predictor{grid, m.variance, varianceRatios, 0}
	// The samples come first, since predictions learn from them.
	for level, sampled := range m.sampled {
		if term := grid.Index(level).term(); sampled {
			c := a.pooled[term]
			if d := m.axisOf(term.Index); d >= 0 {
				spreads[term] = m.axes[d].variance.spread(term.Level)
			} else {
				spreads[term] = guardedSpread(c.Contribution, leastOfPrediction*variances.inFace(level), m.kurtosis(term.Index))
			}
			size := math.Hypot(c.Difference.Mean, math.Sqrt(c.Difference.Variance*c.guardedGain()/float64(c.N)))
			sizes.observe(level, max(size, leastOfPrediction*sizes.inFace(level)))
			variances.observe(level, spreads[term].guarded)
		}
	}
	for level, sampled := range m.sampled {
		index := grid.Index(level)
		if !sampled {
			m.size[level], m.variance[level] = sizes.predict(level), variances.predict(level)
			if d := m.axisOf(index); d >= 0 && int(index.Of[d]) == len(m.axes[d].ladder) {
				m.size[level] = m.axes[d].bias.at(int(index.Of[d])-1) * (1 - m.ratios[d])
			}
		}
		m.beyond += m.size[level] * m.tail(index)
	}
	return m, spreads
}

// axisOf is the one direction that an index refines, 0 for the origin, and otherwise -1.
func (m *gridModel) axisOf(index Index) int {
	if index.refined() > 1 {
		return -1
	}
	return max(0, slices.IndexFunc(index.Of[:], func(k uint8) bool { return k > 0 }))
}

// kurtosis is the largest that the axes of a mixed difference show.
func (m *gridModel) kurtosis(index Index) (kurtosis float64) {
	for d, axis := range m.axes {
		if index.Of[d] > 0 {
			kurtosis = max(kurtosis, pooledKurtosis(axis.ladder))
		}
	}
	return kurtosis
}

// tail is the sum of the differences past the grid that continue an index at its
// edge, over that of the index.
func (m *gridModel) tail(index Index) float64 {
	product := 1.0
	for d, direction := range m.Grid {
		if int(index.Of[d]) == direction.Sizes-1 && !m.exact {
			product /= 1 - m.ratios[d]
		}
	}
	return product - 1
}

// bias is that of the sampled indices. It adds the sizes of the others, though their
// signs may differ.
func (m *gridModel) bias() float64 {
	bias := m.beyond
	for level, sampled := range m.sampled {
		if !sampled {
			bias += m.size[level]
		}
	}
	return bias
}

// biasOfLevel is that of a single solve on the diagonal, to first order.
func (m *gridModel) biasOfLevel(level int) (bias float64) {
	for d, axis := range m.axes {
		last := m.Grid[d].Sizes - 1
		if bias += axis.bias.at(min(level, last)); m.exact {
			bias -= axis.bias.at(last)
		}
	}
	return bias
}

// predictor continues positive values over a grid, from coarse to fine.
type predictor struct {
	Grid
	values, ratios []float64
	// mixing is the most that a further direction has kept of a value, or 0 before
	// any has shown it.
	mixing float64
}

// inFace predicts from the neighbours that refine the same directions; 0 without any.
func (p *predictor) inFace(level int) float64 {
	var sum, count float64
	for d, k := range p.Index(level).Numbers() {
		if k > 1 {
			sum, count = sum+p.values[level-p.stride(d)]*p.ratios[d], count+1
		}
	}
	return sum / max(count, 1)
}

func (p *predictor) smallestBelow(level int) float64 {
	smallest := math.Inf(1)
	for _, below := range p.below(level) {
		smallest = min(smallest, p.values[below])
	}
	return smallest
}

func (p *predictor) observe(level int, value float64) {
	if index := p.Index(level); index.term().Level == 1 && index.refined() > 1 {
		p.mixing = max(p.mixing, min(orZero(value/p.smallestBelow(level)), 2))
	}
	p.values[level] = value
}

func (p *predictor) predict(level int) float64 {
	if p.Index(level).term().Level > 1 {
		return p.inFace(level)
	}
	if p.mixing == 0 {
		return p.smallestBelow(level)
	}
	return p.mixing * p.smallestBelow(level)
}
