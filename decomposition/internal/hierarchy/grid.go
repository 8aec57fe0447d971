package hierarchy

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// Grid predicts the size and the variance of every mixed difference of a grid.
//
// Each axis is a hierarchy, which gives its direction's rates. A mixed difference falls
// at those rates from its neighbours that have the same refined directions. Its size is
// not taken as a product of the axes', which would change with a constant added to Q.
type Grid struct {
	grid term.Grid
	Axes []Model
	// Spreads are those of the sampled indices.
	Spreads map[term.Term]Spread
	// ratios are those of one difference to the one before, in each direction.
	ratios []float64
	// These follow the grid's levels.
	sampled        []bool
	Size, Variance []float64
	// Beyond is the bias of the whole grid. An exact grid has none.
	Beyond float64
	exact  bool
}

const (
	// The ratio of successive differences is kept between fourth order and a tail that still has a sum.
	fastestRatio, slowestRatio = 1.0 / 16, 0.9
	// A sampled difference counts as at least this part of its prediction, since it may
	// be small only because its sign is changing.
	leastOfPrediction = 0.5
	// mostMixing caps the growth from one more direction, where the value below is small by chance.
	mostMixing = 2
)

// NewGrid fits the sampled indices. It asks what is known of each direction, given the terms of its axis.
func NewGrid(grid term.Grid, exact bool, pooled map[term.Term]term.Pooled, known func(int, []term.Term) Known) *Grid {
	count := grid.Len()
	m := &Grid{
		grid: grid, exact: exact, Spreads: map[term.Term]Spread{},
		sampled: make([]bool, count), Size: make([]float64, count), Variance: make([]float64, count),
	}
	for t := range pooled {
		m.sampled[term.LevelOf(grid, t.Index)] = true
	}
	var varianceRatios []float64
	for d, direction := range grid {
		var terms []term.Term
		for k := 0; k < direction.Sizes && m.sampled[k*term.Stride(grid, d)]; k++ {
			terms = append(terms, term.At(grid, k*term.Stride(grid, d)))
		}
		axis := New(terms, pooled, known(d, terms))
		ratio := axis.Bias.At(len(terms)) / axis.Bias.At(len(terms)-1)
		m.Axes, m.ratios = append(m.Axes, axis), append(m.ratios, min(max(OrZero(ratio), fastestRatio), slowestRatio))
		varianceRatios = append(varianceRatios, math.Exp2(-axis.Variance.rate))
	}
	sizes, variances := predictor{grid, m.Size, m.ratios, 0}, predictor{grid, m.Variance, varianceRatios, 0}
	// The samples come first, since predictions learn from them.
	for level, sampled := range m.sampled {
		if !sampled {
			continue
		}
		t := term.At(grid, level)
		c := pooled[t]
		if d := axisOf(t.Index); d >= 0 {
			m.Spreads[t] = m.Axes[d].Variance.Spread(t.Level)
		} else {
			m.Spreads[t] = GuardedSpread(c.Contribution, leastOfPrediction*variances.inFace(level), m.kurtosis(t.Index))
		}
		size := math.Hypot(c.Difference.Mean, math.Sqrt(c.Difference.Variance*c.GuardedGain/float64(c.N)))
		sizes.observe(level, max(size, leastOfPrediction*sizes.inFace(level)))
		variances.observe(level, m.Spreads[t].Guarded)
	}
	for level, sampled := range m.sampled {
		index := grid.Index(level)
		if !sampled {
			m.Size[level], m.Variance[level] = sizes.predict(level), variances.predict(level)
			if d := axisOf(index); d >= 0 && int(index.Of[d]) == len(m.Axes[d].Levels) {
				m.Size[level] = m.Axes[d].Bias.At(int(index.Of[d])-1) * (1 - m.ratios[d])
			}
		}
		m.Beyond += m.Size[level] * m.tail(index)
	}
	return m
}

// axisOf is the one direction that an index refines, 0 for the origin, and otherwise -1.
func axisOf(index term.Index) int {
	if term.Refined(index) > 1 {
		return -1
	}
	return max(0, slices.IndexFunc(index.Of[:], func(k uint8) bool { return k > 0 }))
}

// kurtosis is the largest that the axes of a mixed difference show.
func (m *Grid) kurtosis(index term.Index) (kurtosis float64) {
	for d, axis := range m.Axes {
		if index.Of[d] > 0 {
			kurtosis = max(kurtosis, slices.Max(axis.Variance.kurtosis))
		}
	}
	return kurtosis
}

// tail is the sum of the differences past the grid that continue an index at its
// edge, over that of the index.
func (m *Grid) tail(index term.Index) float64 {
	product := 1.0
	for d, direction := range m.grid {
		if int(index.Of[d]) == direction.Sizes-1 && !m.exact {
			product /= 1 - m.ratios[d]
		}
	}
	return product - 1
}

// Bias is that of the sampled indices. It adds the sizes of the others, though their
// signs may differ.
func (m *Grid) Bias() float64 {
	bias := m.Beyond
	for level, sampled := range m.sampled {
		if !sampled {
			bias += m.Size[level]
		}
	}
	return bias
}

// BiasOfLevel is that of a single solve on the diagonal, to first order.
func (m *Grid) BiasOfLevel(level int) (bias float64) {
	for d, axis := range m.Axes {
		last := m.grid[d].Sizes - 1
		bias += axis.Bias.At(min(level, last))
		if m.exact {
			bias -= axis.Bias.At(last)
		}
	}
	return bias
}

// predictor continues positive values over a grid, from coarse to fine.
type predictor struct {
	term.Grid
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
			sum, count = sum+p.values[level-term.Stride(p.Grid, d)]*p.ratios[d], count+1
		}
	}
	return sum / max(count, 1)
}

func (p *predictor) smallestBelow(level int) float64 {
	smallest := math.Inf(1)
	for _, below := range term.Below(p.Grid, level) {
		smallest = min(smallest, p.values[below])
	}
	return smallest
}

func (p *predictor) observe(level int, value float64) {
	if t := term.At(p.Grid, level); t.Level == 1 && term.Refined(t.Index) > 1 {
		p.mixing = max(p.mixing, min(OrZero(value/p.smallestBelow(level)), mostMixing))
	}
	p.values[level] = value
}

func (p *predictor) predict(level int) float64 {
	if term.At(p.Grid, level).Level > 1 {
		return p.inFace(level)
	}
	if p.mixing == 0 {
		return p.smallestBelow(level)
	}
	return p.mixing * p.smallestBelow(level)
}
