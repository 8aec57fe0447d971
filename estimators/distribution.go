package estimators

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// distribution is the multilevel estimate of an output's distribution. Its values are in units of unit, whose size is
// 2^exponent. A negative unit mirrors the output, so that what is written for the upper tail serves the lower one.
type distribution struct {
	Evidence
	exponent int
	unit     float64
	// histograms holds those of each term, and summed those of all the counted terms. own is summed without controls.
	histograms  [][]*pairDistribution
	summed, own []*pairDistribution
	// rising is the unsmoothed CDF at the values, made monotone.
	values, rising []float64
	// first holds the distinct values of the first samples, in order. whole is set if all are whole numbers.
	first []float64
	whole bool
	// atoms are the values that have a probability of their own.
	atoms []float64
	// median and scale say where the distribution lies; the scale is the standard
	// deviation of a normal one.
	median, scale float64
	// plain is what coarsest has found.
	plain *distribution
}

func newDistribution(evidence Evidence, side string) *distribution {
	// A variance and its square take the fourth power of a value.
	d := &distribution{Evidence: evidence, exponent: min(max(evidence.unit(4), -1000), 1000)}
	d.unit = powerOfTwo(d.exponent)
	if side == SideBelow {
		d.unit = -d.unit
	}
	d.readHistograms()
	d.findAtoms()
	d.accumulate()
	if len(d.values) == 0 {
		return nil
	}
	d.median = d.quantile(0.5)
	// The quantiles 0.16 and 0.84 of a normal distribution are two standard deviations apart. An atom or a rare event
	// can leave that with no width, and then ones further out serve.
	for _, tail := range []float64{0.16, 0.02, 1e-3, 0} {
		d.scale = cmp.Or(d.scale, (d.quantile(1-tail)-d.quantile(tail))/2)
	}
	return d
}

// tolerance is the error allowed of a value that is in some power of the unit.
func (d *distribution) tolerance(value float64, dimension int) float64 {
	return math.Ldexp(d.Tolerance(math.Ldexp(value, dimension*d.exponent)), -dimension*d.exponent)
}

// findAtoms looks for values that recur among the first samples.
func (d *distribution) findAtoms() {
	// Two equal values may be an accident of rounding, and a rarer atom hardly bends the CDF.
	const fewest, leastShare = 3, 0.01
	for _, t := range d.own {
		for side, head := range [][]float64{t.headFine, t.headCoarse} {
			counts := map[float64]int{}
			for _, value := range head {
				counts[value/d.unit]++
			}
			for value, count := range counts {
				d.first = append(d.first, value)
				if side == 0 && count >= fewest && float64(count) >= leastShare*float64(len(head)) {
					d.atoms = append(d.atoms, value)
				}
			}
		}
	}
	slices.Sort(d.atoms)
	slices.Sort(d.first)
	d.atoms, d.first = slices.Compact(d.atoms), slices.Compact(d.first)
	d.whole = !slices.ContainsFunc(d.first, func(x float64) bool { return x*d.unit != math.Round(x*d.unit) })
}

// accumulate merges the terms' cells. Their signed sum is not monotone.
func (d *distribution) accumulate() {
	var cells int
	for _, z := range zonesOf(d.summed) {
		cells += len(z.cells)
	}
	values, heights := make([]float64, 0, cells), make([]float64, 0, cells)
	for weight, z := range zonesOf(d.summed) {
		first := len(values)
		for i := range z.cells {
			values, heights = append(values, z.centre+z.offset(i)), append(heights, weight*z.probability(i))
			if d.whole && z.unit == math.Abs(d.unit) {
				values[first+i], _ = d.exactValue(z, i)
			}
		}
		for _, atom := range d.atoms {
			if i, found := z.find(atom); found {
				values[first+i] = atom
			}
		}
	}
	values, heights = mergeRuns(values, heights)
	d.values, d.rising = values[:0], heights[:0]
	var total float64
	for i, value := range values {
		total += heights[i]
		if i+1 == len(values) || values[i+1] > value {
			d.values, d.rising = append(d.values, value), append(d.rising, total)
		}
	}
	makeRising(d.values, d.rising)
}

// mergeRuns is a stable sort of values that come in a few rising runs, and moves their heights with them.
func mergeRuns(values, heights []float64) ([]float64, []float64) {
	var ends []int
	for i := range values {
		if i+1 == len(values) || values[i+1] < values[i] {
			ends = append(ends, i+1)
		}
	}
	nextValues, nextHeights := make([]float64, len(values)), make([]float64, len(values))
	for ; len(ends) > 1; ends = ends[:(len(ends)+1)/2] {
		for k, n := 0, 0; k < len(ends); k += 2 {
			middle, end := ends[k], ends[min(k+1, len(ends)-1)]
			for left, right := n, middle; n < end; n++ {
				if left == middle || right < end && values[right] < values[left] {
					nextValues[n], nextHeights[n], right = values[right], heights[right], right+1
				} else {
					nextValues[n], nextHeights[n], left = values[left], heights[left], left+1
				}
			}
			ends[k/2] = end
		}
		values, heights, nextValues, nextHeights = nextValues, nextHeights, values, heights
	}
	return values, heights
}

// makeRising replaces noisy values of a CDF, which hold from each x to the next, by
// the nearest monotone ones in [0, 1] (pooling adjacent violators). That is the
// slope of the convex hull of its anti-derivative, so a narrow dip, such as one
// pair of a fine level makes, counts for no more than its area.
func makeRising(x, cdf []float64) {
	type pool struct {
		first       int
		mean, width float64
	}
	pools := make([]pool, 0, len(cdf))
	for i, value := range cdf {
		p := pool{i, value, 1}
		if j := min(i, len(x)-2); j >= 0 {
			p.width = x[j+1] - x[j]
		}
		for ; len(pools) > 0 && pools[len(pools)-1].mean > p.mean; pools = pools[:len(pools)-1] {
			last := pools[len(pools)-1]
			p = pool{last.first, last.mean + (p.mean-last.mean)*p.width/(p.width+last.width), p.width + last.width}
		}
		pools = append(pools, p)
	}
	end := len(cdf)
	for _, p := range slices.Backward(pools) {
		for ; end > p.first; end-- {
			cdf[end-1] = min(max(p.mean, 0), 1)
		}
	}
}

func (d *distribution) quantile(p float64) float64 {
	return d.values[min(sort.SearchFloat64s(d.rising, p), len(d.values)-1)]
}

func (d *distribution) cdf(x float64) float64 {
	if i := sort.Search(len(d.values), func(i int) bool { return d.values[i] > x }); i > 0 {
		return d.rising[i-1]
	}
	return 0
}

// distanceToAtom is infinite where there is none.
func (d *distribution) distanceToAtom(x float64) float64 {
	distance := math.Inf(1)
	for _, atom := range d.atoms {
		distance = min(distance, math.Abs(x-atom))
	}
	return distance
}

// noteAtom notes the first atom from low to high, if there is one.
func (d *distribution) noteAtom(result *Result, low, high float64, consequence string) {
	i := slices.IndexFunc(d.atoms, func(atom float64) bool { return low <= atom && atom <= high })
	if i >= 0 {
		mass := d.cdf(d.atoms[i]) - d.cdf(math.Nextafter(d.atoms[i], math.Inf(-1)))
		result.note("atom", "The output is exactly %.6g with a probability of about %.2g, so its CDF jumps there. %s",
			d.atoms[i]*d.unit, mass, consequence)
	}
}

func (d *distribution) indicator(x float64) Estimate {
	e := d.estimate(step, x)
	above, err, certain := d.unresolvedProbability(x)
	e.Value, e.Approximation, e.CertainApproximation = e.Value-above, err, certain
	return e
}

// unknown is the result of a statistic that has no samples to go on.
func (e Evidence) unknown() Estimate {
	estimate := Estimate{Value: math.NaN()}
	for _, term := range e.terms() {
		estimate.Contributions = append(estimate.Contributions, Contribution{N: term.N()})
	}
	return estimate
}
