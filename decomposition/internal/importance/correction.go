package importance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/kernel"
)

// A coarse level may be off by many times the width of a tail, or never reach the threshold at all. So each level's
// value gets the differences that the finer levels are expected to add. The levels still telescope, whatever the
// corrections are, and a pair then straddles the threshold only by what its correction has missed.

// pair is a sample of two levels, in an event's values.
type pair struct {
	z            []float64
	fine, coarse float64
	// wide is set where it was drawn before the regions were known.
	wide bool
}

// features are what a correction is linear in, besides a constant.
type features struct {
	// below is the correction of the level below, of which this one is often a fraction.
	value, below, regions bool
	// penalty is that on the coefficients of the scores, or 0 to leave those out. apart gives each region its own, and
	// products adds those of pairs of scores.
	penalty         float64
	apart, products bool
}

// candidates rise in complexity.
func candidates(inputs, regions int) []features {
	const mostFeatures = 70 // of the richer ones, which few pairs cannot fit
	all := []features{{}, {below: true}, {value: true}, {regions: true}, {value: true, below: true, regions: true}}
	for _, penalty := range []float64{30, 3, 0.3, 0.003} {
		all = append(all, features{value: true, below: true, regions: true, penalty: penalty})
	}
	rich := features{value: true, below: true, regions: true, penalty: 0.03, apart: true}
	if regions > 1 && regions*inputs <= mostFeatures {
		all = append(all, rich)
	}
	rich.products = true
	if regions*inputs+inputs*(inputs+1)/2 <= mostFeatures {
		all = append(all, rich)
	}
	return all
}

// correction predicts fine - coarse of a level from the coarse value and the point.
type correction struct {
	features
	event        *event
	under        *correction
	coefficients []float64
	// centre is a typical coarse value. span is that of all the pairs, and spans those of each region once all are
	// known.
	centre float64
	span
	spans []span
	// pairs are the learning ones and then those that estimate. missed holds what the fit to the other pairs leaves of
	// each one's difference, and miss is its root mean square near the threshold.
	pairs  []pair
	missed []float64
	miss   float64
	// row holds a sample's features, of which the first are free of the penalty.
	row  []float64
	free int
}

// describe gives the features of a sample, in memory that the next call takes.
func (c *correction) describe(coarse float64, z []float64) []float64 {
	e := c.event
	c.row = append(c.row[:0], 1)
	if c.value {
		c.row = append(c.row, (coarse-c.centre)/e.Scale)
	}
	if c.below && c.under != nil {
		c.row = append(c.row, c.under.predict(coarse, z)/e.Scale)
	}
	nearest, parts := 0, 1
	if c.regions && len(e.Regions) > 1 {
		nearest = e.nearest(z)
		c.row = append(c.row, make([]float64, len(e.Regions))...)
		c.row[len(c.row)-len(e.Regions)+nearest] = 1
	}
	c.free = len(c.row)
	if c.penalty == 0 {
		return c.row
	}
	if c.apart {
		parts = max(len(e.Regions), 1)
	}
	c.row = append(c.row, make([]float64, parts*len(z))...)
	copy(c.row[c.free+nearest%parts*len(z):], z)
	for i := 0; c.products && i < len(z); i++ {
		for _, other := range z[:i+1] {
			c.row = append(c.row, z[i]*other)
		}
	}
	return c.row
}

func (c *correction) predict(coarse float64, z []float64) float64 {
	if c.coefficients == nil {
		return 0
	}
	return c.within(kernel.Dot(c.coefficients, c.describe(coarse, z)), z)
}

// within keeps a prediction to what the pairs bear out. Outside the regions a sample weighs so much that a false
// failure would ruin the estimate, so it gets no more than the mean difference there.
func (c *correction) within(difference float64, z []float64) float64 {
	const outside = -0.5
	s, e := c.span, c.event
	if c.spans != nil {
		k := e.nearest(z)
		s = c.spans[k]
		if e.Regions[k].depth(z, e.Threshold) < outside {
			return max(min(difference, s.move), c.low)
		}
	}
	return min(max(difference, s.low), s.high)
}

// span describes some differences: move is their mean, and low and high lie a little beyond their range.
type span struct{ low, move, high float64 }

func spanOf(differences, weights []float64) span {
	low, high := slices.Min(differences), slices.Max(differences)
	move, _ := meanAndVariance(differences, weights)
	return span{low - (high-low)/2, move, high + (high-low)/2}
}

// weigh gives each pair its part in a fit, about 1 on average. An error counts by how far it moves the boundary.
func (e *event) weigh(pairs []pair) (weights []float64) {
	const wideWeight, mostRatio = 0.05, 5
	for _, p := range pairs {
		weight := 1 / (1 + math.Pow((p.fine-e.Threshold)/e.Scale/2, 2))
		if p.wide && !pairs[len(pairs)-1].wide {
			weight *= wideWeight
		}
		if len(e.Regions) > 1 {
			weight *= math.Pow(min(max(e.Scale/e.Regions[e.nearest(p.z)].Slope, 1.0/mostRatio), mostRatio), 2)
		}
		weights = append(weights, weight)
	}
	floats.Scale(float64(len(weights))/kernel.Sum(weights), weights)
	return weights
}

// spansOf describes the pairs that fail in each region, or nearly do. A region with few has the span of all.
func (e *event) spansOf(pairs []pair, differences, weights []float64, all span) (spans []span) {
	const near, fewest = -2, 3
	rows := make([][]int, len(e.Regions))
	for n := 0; n < len(pairs) && len(e.Regions) > 0; n++ {
		if k := e.nearest(pairs[n].z); e.Regions[k].depth(pairs[n].z, e.Threshold) > near {
			rows[k] = append(rows[k], n)
		}
	}
	for _, own := range rows {
		spans = append(spans, all)
		if len(own) >= fewest {
			spans[len(spans)-1] = spanOf(kernel.Pick(differences, own), kernel.Pick(weights, own))
		}
	}
	return spans
}

// newCorrection takes the candidate whose fit predicts best the pairs that it leaves out, one at a time.
func newCorrection(e *event, under *correction, pairs []pair) *correction {
	// More pairs than mostPairs add little. A fit has a degree of freedom for every pairsEach at most, and must beat a
	// simpler one by some gain.
	const mostPairs, pairsEach, gain = 600, 3, 0.9
	best, fitted := &correction{event: e, pairs: pairs}, pairs[:min(len(pairs), mostPairs)]
	var differences, coarse []float64
	for _, p := range fitted {
		differences, coarse = append(differences, p.fine-p.coarse), append(coarse, p.coarse)
	}
	best.miss = floats.Norm(differences, 2) / math.Sqrt(max(float64(len(fitted)), 1))
	// An output with few values mostly agrees between the levels, and a fit would only blur it.
	differing := floats.Count(func(d float64) bool { return d != 0 }, differences)
	if 2*differing > len(fitted) && len(fitted) > 1 {
		weights := e.weigh(fitted)
		blank := correction{
			event: e, under: under, pairs: pairs, centre: percentile(coarse, 0.5), span: spanOf(differences, weights),
		}
		if e.Stage == learnt {
			blank.spans = e.spansOf(fitted, differences, weights, blank.span)
		}
		for i, f := range candidates(len(pairs[0].z), len(e.Regions)) {
			c := blank
			c.features = f
			freedom := c.fit(differences, weights)
			better := c.miss < gain*best.miss && pairsEach*freedom <= float64(len(fitted))
			if c.coefficients != nil && (i == 0 || better) {
				best = &c
			}
		}
	}
	for _, p := range pairs[len(best.missed):] {
		best.missed = append(best.missed, p.fine-p.coarse-best.predict(p.coarse, p.z))
	}
	return best
}

// fit takes the first pairs, and returns its degrees of freedom.
func (c *correction) fit(differences, weights []float64) (freedom float64) {
	var rows [][]float64
	for _, p := range c.pairs[:len(differences)] {
		rows = append(rows, slices.Clone(c.describe(p.coarse, p.z)))
	}
	// The small penalty keeps a region that one pair has met from fitting it exactly.
	const small, mostLeverage = 1e-3, 1 - 1e-9
	penalties := slices.Repeat([]float64{small}, len(rows[0]))
	penalties[0] = 0
	kernel.Fill(penalties[c.free:], c.penalty)
	r := newRidge(rows, weights, penalties)
	if r == nil {
		return 0
	}
	c.coefficients, c.missed = r.fit(differences)
	for n, leverage := range r.leverages() {
		byOthers := differences[n] - c.missed[n]/(1-min(leverage, mostLeverage))
		c.missed[n] = differences[n] - c.within(byOthers, c.pairs[n].z)
		c.miss, freedom = c.miss+weights[n]*c.missed[n]*c.missed[n], freedom+leverage
	}
	c.miss = math.Sqrt(c.miss / float64(len(weights)))
	return freedom
}

// corrections are those of the levels after the base, in order.
type corrections []*correction

// apply turns a value of the level just below the first correction into the one expected on the last level.
func (all corrections) apply(value float64, z []float64) float64 {
	for _, c := range all {
		value += c.predict(value, z)
	}
	return value
}

// correct fits the corrections of an event up to a level.
func (r *Run) correct(e *event, finest int) (all corrections) {
	var under *correction
	for level := r.Base + 1; level <= finest; level++ {
		pairs := slices.Concat(r.pairsOf(e, comparisons(level)), r.pairsOf(e, r.estimating(level)))
		under = newCorrection(e, under, pairs)
		all = append(all, under)
	}
	return all
}

func (r *Run) pairsOf(e *event, k proposal.Key) (pairs []pair) {
	s := r.samplesOf(k)
	for n, z := range s.points {
		fine, coarse := s.Fine[e.Aim.Output][n], s.Coarse[e.Aim.Output][n]
		pairs = append(pairs, pair{z: z, fine: e.value(fine), coarse: e.value(coarse)})
	}
	for _, c := range r.cloudsOf(k) {
		for n, end := s.rows(c.From, c.To); n < end; n++ {
			pairs[n].wide = c.Mean == nil
		}
	}
	return pairs
}

// valuesOf are the corrected values of a term on the base level.
func (all corrections) valuesOf(e *event, s *samples) []float64 {
	values := make([]float64, len(s.points))
	for n, z := range s.points {
		values[n] = all.apply(e.value(s.Fine[e.Aim.Output][n]), z)
	}
	return values
}

// misleads reports whether the coarse level, even corrected, puts the samples in another order than the fine one where
// they come near to failing. It judges the wide pairs or the others, which have some spread, in units of the scores.
func (c *correction) misleads(wide bool, spread float64) bool {
	// The ranks of fewer pairs than many say little, so they are all judged, and more mildly.
	const fewest, many, nearFailure, mostTypical, mostSingle = 8, 24, 0.8, 0.35, 1.2
	var fine, predicted []float64
	for n, p := range c.pairs {
		if p.wide == wide {
			fine, predicted = append(fine, p.fine), append(predicted, p.fine-c.missed[n])
		}
	}
	if len(fine) < fewest {
		return false
	}
	// A miss that is small beside the scale changes only the order of ties, as of an output that is mostly flat.
	sorted, top, allowed := slices.Sorted(slices.Values(fine)), nearFailure, mostTypical*math.Sqrt(spread*3)/spread
	if len(fine) < many {
		top, allowed = math.Inf(-1), 1.5*allowed
	} else if !wide {
		top = -1
	}
	var squares, count float64
	for n, value := range fine {
		own, other := normalScore(sorted, value), normalScore(sorted, predicted[n])
		if max(own, other) < top {
			continue
		}
		miss := min(math.Abs(own-other), math.Abs(value-predicted[n])/c.event.Scale/spread)
		if wide && miss > mostSingle && value > c.event.Threshold && len(fine) >= many {
			return true
		}
		squares, count = squares+miss*miss, count+1
	}
	return squares > allowed*allowed*count
}
