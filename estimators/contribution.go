package estimators

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/mlmc/mlmc/internal/estimators/sparse"
	"github.com/mlmc/mlmc/internal/kernel"
)

// pair is a cell of a joint histogram: a fine value and fine - coarse.
type pair struct{ fine, difference, probability float64 }

// gap is a size of fine - coarse.
type gap struct{ size, probability float64 }

// pairDistribution is one histogram of a term, ready for questions. It describes one solve, or a pair of solves.
type pairDistribution struct {
	n      int64
	paired bool
	// weight is that of fine - coarse in the estimate of the whole distribution.
	weight float64
	// control is set for a model that only lowers the variance, and surrogate for values that no solver gave.
	control, surrogate bool
	scale              affine
	// headFine and headCoarse are the first samples, not yet on that scale.
	headFine, headCoarse []float64
	// lower is of the value of each pair that is the lower one before it is brought to that scale.
	fine, coarse, lower marginal
	// pairs are in order of their fine values, and differ by at most widest.
	pairs  []pair
	widest float64
	// below[i] is the probability of the first i pairs.
	below []float64
	// Where the differences grow in proportion to the value over several decades, the gaps are fractions of it.
	proportional bool
	gaps         []gap
}

// newPairDistribution reads histogram k of an output.
func newPairDistribution(term *Samples, output, k int, scale affine) *pairDistribution {
	h := &term.histograms[slices.Index(term.Layout.Histograms, output)*term.histogramsPerOutput()+k]
	n := term.N()
	side := func(table *sparse.Counts) marginal { return newMarginal(table, &h.zones, n, scale) }
	t := &pairDistribution{n: n, paired: term.Powers[output].Paired && term.Layout.Combination != Groups, scale: scale}
	t.headFine, t.headCoarse = term.Layout.histogramValues(term.Head, output, k)
	t.fine, t.coarse, t.lower = side(&h.fine), side(&h.coarse), side(&h.lower)
	joint := &h.joint
	if !t.paired {
		joint = new([len(h.joint)]sparse.Counts)
		cells, counts := h.fine.Cells()
		for i, cell := range cells {
			joint[cell>>zoneShift].Append(kernel.JointCell(cell, 0), counts[i])
		}
	}
	count := 0
	for zone := range joint {
		cells, _ := joint[zone].Cells()
		count += len(cells)
	}
	t.pairs, t.below = make([]pair, 0, count), make([]float64, count+1)
	for zone := range joint {
		cells, counts := joint[zone].Cells()
		first := len(t.pairs)
		for i, cell := range cells {
			fine := h.zones[zone].Centre + middleOf(cell>>jointShift, jointValueBits)
			difference := middleOf(cell%(1<<jointShift), jointDifferenceBits) / scale.unit
			t.pairs = append(t.pairs, pair{scale.of(fine), difference, float64(counts[i]) / float64(n)})
			t.widest = max(t.widest, difference, -difference)
		}
		if scale.unit < 0 {
			slices.Reverse(t.pairs[first:])
		}
	}
	if len(t.fine) > 1 {
		slices.SortStableFunc(t.pairs, func(a, b pair) int { return cmp.Compare(a.fine, b.fine) })
	}
	for i, p := range t.pairs {
		t.below[i+1] = t.below[i] + p.probability
	}
	t.findGaps()
	return t
}

// proportionalSpread is the variance of ln |difference| that the value must explain for the differences to count as
// proportional to it. An output that stays within a decade or two cannot explain as much.
const proportionalSpread = 3

func (t *pairDistribution) findGaps() {
	var absolute, relative rawMoments
	var differing float64
	for _, p := range t.pairs {
		if p.difference != 0 && p.fine != 0 {
			differing += p.probability
			absolute.add(math.Log(math.Abs(p.difference)), p.probability)
			relative.add(math.Log(math.Abs(p.difference/p.fine)), p.probability)
		}
	}
	variance := func(m rawMoments) float64 { return m[1]/differing - math.Pow(m[0]/differing, 2) }
	t.proportional = variance(absolute) > proportionalSpread+2*variance(relative)
	gaps := map[uint32]float64{}
	for _, p := range t.pairs {
		gaps[kernel.Cell(math.Abs(t.moveAt(p, 1)), jointDifferenceBits)] += p.probability
	}
	for _, cell := range slices.Sorted(maps.Keys(gaps)) {
		t.gaps = append(t.gaps, gap{middleOf(cell, jointDifferenceBits), gaps[cell]})
	}
}

// moveAt is the fine - coarse that a pair leads one to expect of a value at x.
func (t *pairDistribution) moveAt(p pair, x float64) float64 {
	if t.proportional && p.fine != 0 {
		return p.difference / p.fine * x
	}
	return p.difference
}

// meanMove is the mean of fine - coarse.
func (t *pairDistribution) meanMove() (mean float64) {
	for _, p := range t.pairs {
		mean += p.probability * p.difference
	}
	return mean
}

// movement describes a move of each pair among the values between two probabilities.
type movement struct {
	// mean is as a term's, and drift its size as far as that stands out of the noise.
	mean              Component
	drift, meanSquare float64
}

// moves widens a small term's window to hold a few samples.
func (t *pairDistribution) moves(from, to float64, move func(pair) float64) movement {
	// A few samples give a variance. The drift is a floor for the bias, so it is taken short, by 2 standard errors and
	// by the 20% to which the joint histogram knows a difference.
	const fewest, standardErrors, caution = 4, 2, 0.8
	// The window's mean move is that of a point in it to within this part of a move, and worse where it was widened.
	const local = 0.35
	margin := max(0, fewest/float64(t.n)-(to-from))
	from, to = max(0, from-margin), min(1, to+margin)
	var moves rawMoments
	first, _ := slices.BinarySearch(t.below[1:], from)
	for i := first; i < len(t.pairs) && t.below[i] < to; i++ {
		if inside := min(to, t.below[i+1]) - max(from, t.below[i]); inside > 0 {
			moves.add(move(t.pairs[i]), inside/(to-from))
		}
	}
	variance, _ := moves.spread(t.n)
	noise := math.Sqrt(variance / (float64(t.n) * (to - from)))
	widened := min(1, margin/(to-from))
	return movement{
		mean:  Component{moves[0], float64(t.n) * (noise*noise + (local*local+widened*widened)*moves[1])},
		drift: caution * max(0, math.Abs(moves[0])-standardErrors*noise), meanSquare: moves[1],
	}
}

// functional is a function of the output that is constant below low, and zero
// above high. Its argument and its bounds are relative to a point x.
type functional struct {
	g         func(offset float64) float64
	low, high float64
	// mean is its exact mean over a marginal in which the point is at x.
	mean func(m marginal, x float64) float64
	// jump is the size of a step or a peak that it has, which is smoothed over the bandwidth h.
	jump, h float64
}

// step is the functional 1(Q <= x).
var step = functional{mean: marginal.cdf, jump: 1, g: func(offset float64) float64 {
	if offset <= 0 {
		return 1
	}
	return 0
}}

// contribution takes the means of a functional from the marginals, and its
// variances from the joint histogram.
func (t *pairDistribution) contribution(f functional, x float64) Contribution {
	if f.jump > 0 && f.h == 0 {
		return t.indicator(x)
	}
	if t.readsHead(x, f.h) {
		return t.ofHead(f, x)
	}
	c := Contribution{N: t.n}
	c.Fine.Mean, c.Coarse.Mean = f.mean(t.fine, x), f.mean(t.coarse, x)
	c.Difference.Mean = c.Fine.Mean - c.Coarse.Mean

	// Only the pairs near the functional's window need a closer look.
	first := sort.Search(len(t.pairs), func(i int) bool { return t.pairs[i].fine-x >= f.low-t.widest })
	var fine, coarse, difference rawMoments
	lowest := f.g(f.low)
	if below := t.below[first]; below > 0 {
		fine.add(lowest, below)
		coarse = fine
	}
	// A pair's coarse value is known only to a tenth of its difference. That matters where the functional has no
	// bound, so it is kept within the values that the coarse level took.
	highest := math.Inf(1)
	if math.IsInf(f.high, 1) {
		highest = t.coarse.highest() - x
	}
	g := func(offset float64) float64 {
		switch {
		case offset < f.low:
			return lowest
		case offset > f.high:
			return 0
		}
		return f.g(offset)
	}
	for rest := t.pairs[first:]; len(rest) > 0 && rest[0].fine-x <= f.high+t.widest; {
		// Many pairs in a row share their fine value.
		value := rest[0].fine
		a := g(value - x)
		for ; len(rest) > 0 && rest[0].fine == value; rest = rest[1:] {
			p := &rest[0]
			if a != 0 {
				fine.add(a, p.probability)
			}
			if !t.paired {
				continue
			}
			b := g(min(value-x-p.difference, highest))
			if b != 0 {
				coarse.add(b, p.probability)
			}
			if a != b {
				difference.add(a-b, p.probability)
			}
		}
	}
	if !t.paired {
		difference, coarse = fine, rawMoments{}
	}
	return t.withSpreads(c, fine, coarse, difference)
}

// ofHead is the contribution of a difference whose samples are all in its head.
func (t *pairDistribution) ofHead(f functional, x float64) Contribution {
	var fine, coarse, difference rawMoments
	share := 1 / float64(t.n)
	for n, value := range t.headFine {
		a, b := f.g(t.scale.of(value)-x), f.g(t.scale.of(t.headCoarse[n])-x)
		fine.add(a, share)
		coarse.add(b, share)
		difference.add(a-b, share)
	}
	c := Contribution{N: t.n}
	c.Fine.Mean, c.Coarse.Mean, c.Difference.Mean = fine[0], coarse[0], difference[0]
	return t.withSpreads(c, fine, coarse, difference)
}

// mean is that of a functional's fine - coarse.
func (t *pairDistribution) mean(f functional, x float64) float64 {
	if t.readsHead(x, f.h) {
		return t.ofHead(f, x).Difference.Mean
	}
	return f.mean(t.fine, x) - f.mean(t.coarse, x)
}

// indicator is the contribution to P(Q <= x) without smoothing. The difference is
// not zero for just the pairs that lie on both sides of x.
func (t *pairDistribution) indicator(x float64) Contribution {
	// Whole numbers of samples, since the zones' shares add up only to rounding.
	n := float64(t.n)
	count := func(m marginal) float64 { return math.Round(m.cdf(x) * n) }
	f, c := count(t.fine)/n, count(t.coarse)/n
	var fine, coarse, difference rawMoments
	fine.add(1, f)
	coarse.add(1, c)
	difference = fine
	if t.paired {
		either := count(t.lower)
		if t.scale.unit < 0 { // the lower value has become the higher, and counts the pairs that lie wholly below x
			either = count(t.fine) + count(t.coarse) - either
		}
		difference = rawMoments{}
		difference.add(1, either/n-c)
		difference.add(-1, either/n-f)
	}
	means := Contribution{N: t.n}
	means.Fine.Mean, means.Coarse.Mean, means.Difference.Mean = f, c, f-c
	return t.withSpreads(means, fine, coarse, difference)
}

func (t *pairDistribution) withSpreads(c Contribution, fine, coarse, difference rawMoments) Contribution {
	c.Fine.Variance, _ = fine.spread(t.n)
	c.Coarse.Variance, _ = coarse.spread(t.n)
	c.Difference.Variance, c.Kurtosis = difference.spread(t.n)
	return c
}

// rawMoments holds the first four.
type rawMoments [4]float64

func (m *rawMoments) add(x, probability float64) {
	square := x * x
	m[0], m[1] = m[0]+probability*x, m[1]+probability*square
	m[2], m[3] = m[2]+probability*square*x, m[3]+probability*square*square
}

// spread returns the sample variance and the kurtosis, both 0 for a constant.
func (m rawMoments) spread(n int64) (variance, kurtosis float64) {
	variance = m[1] - m[0]*m[0]
	const rounding = 1e-13 // of a difference of two sums
	if variance <= rounding*m[1] {
		return 0, 0
	}
	fourth := m[3] - 4*m[2]*m[0] + 6*m[1]*m[0]*m[0] - 3*power(m[0], 4)
	kurtosis = fourth / (variance * variance)
	if !(kurtosis < float64(n)) {
		kurtosis = float64(n) // the most that n samples can show, and the guess where a fourth power is out of range
	}
	return variance * float64(n) / float64(n-1), kurtosis
}
