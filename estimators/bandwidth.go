package estimators

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

const (
	// smoothingShare is the part of a tolerance that smoothing may take.
	smoothingShare = 0.3
	// The bandwidths to choose from halve this many times from the widest, which
	// is a fraction of the distribution's scale.
	halvings                   = 5
	widestForCDF, widestForPDF = 1.0 / 8, 1.0 / 2
	// The change on doubling a bandwidth is 2^r - 1 times its error of order r. A bound takes an order a little above
	// that at a kink, and an estimate takes order 2.
	leastGrowth, usualGrowth = 1.5, 3
	// stepWidth is the width, in bandwidths, of the straight ramp that is most like a smoothed step.
	stepWidth = 1.5
)

func (k *smoother) functional(h float64) functional {
	unit := 1.0
	if k.density {
		unit = 1 / h
	}
	return functional{
		low: -kernelReach * h, high: kernelReach * h, jump: unit, h: h,
		g:    func(offset float64) float64 { return unit * k.at(offset/h) },
		mean: func(m marginal, x float64) float64 { return unit * m.smoothed(k, x, h) },
	}
}

// widening is the change in the smoothed value when the bandwidth doubles. It is
// 2^r - 1 times the smoothing error, where that is of order r: 4 on a smooth
// density for the spline, but only 1 at a kink.
func (k *smoother) widening(h float64) functional {
	narrow, wide := k.functional(h), k.functional(2*h)
	return functional{
		low: wide.low, high: wide.high, jump: narrow.jump / 2, h: h,
		g:    func(offset float64) float64 { return wide.g(offset) - narrow.g(offset) },
		mean: func(m marginal, x float64) float64 { return wide.mean(m, x) - narrow.mean(m, x) },
	}
}

// widest is the largest bandwidth to try at x. It keeps the smoother off atoms. A
// CDF's also keeps within the tail that is left, which may end in a kink, unless
// even the error at a kink is within its share of the tolerance.
func (d *distribution) widest(k *smoother, x, tolerance float64) float64 {
	distance, scale := d.distanceToAtom(x), d.scaleAt(x)
	if k.density {
		return d.clearOfCrowds(x, min(distance/(2*kernelReach), widestForPDF*scale))
	}
	p, h := d.cdf(x), min(distance/(2*kernelReach), widestForCDF*max(scale, d.scale))
	half := min(p, 1-p) / 2
	inside := min(x-d.quantile(p-half), d.quantile(p+half)-x) / stepWidth
	return min(h, max(d.clearOfCrowds(x, min(h, inside)), d.widestAtKink(k, x, h, tolerance)))
}

// clearOfCrowds halves a bandwidth until the samples no longer pile up within its reach.
func (d *distribution) clearOfCrowds(x, h float64) float64 {
	for d.crowded(x, 2*h) && d.resolves(x, h/2) {
		h /= 2
	}
	return h
}

// widestAtKink is the bandwidth up to h at which a kink at x would take the smoothing's share of a tolerance.
func (d *distribution) widestAtKink(k *smoother, x, h, tolerance float64) float64 {
	// A peak within this factor of the density is taken for noise.
	const mostPeak = 3
	density := d.densityBeside(x, 2*widestForCDF*d.scale)
	if density == 0 {
		return 0
	}
	// A density that keeps rising as the bandwidth narrows is followed up.
	for {
		h = min(h, smoothingShare*tolerance/(density*k.kinkError()))
		peak := d.peakDensity(x, 2*h)
		if !(peak > mostPeak*density) {
			return h
		}
		density = peak
	}
}

// densityBeside is the larger of the mean densities just below and just above x.
func (d *distribution) densityBeside(x, reach float64) float64 {
	if reach == 0 {
		return 0
	}
	return max(d.cdf(x+reach)-d.cdf(x), d.cdf(math.Nextafter(x, -math.MaxFloat64))-d.cdf(x-reach)) / reach
}

// kinkError is the error of a CDF where a density of 1 begins, for a bandwidth of 1.
func (k *smoother) kinkError() float64 {
	upper := k.values[len(k.values)/2:]
	return (sum(upper) - upper[0]/2) * kernelReach / float64(len(upper)-1)
}

// significance is the number of standard errors beyond which a change with the
// bandwidth is certain. A curve makes hundreds of such tests, and a false alarm
// leaves a density at a narrow bandwidth, where it is all noise.
func (k *smoother) significance() float64 {
	if k.density {
		return 4
	}
	return 2.5
}

// bandwidth is one that has been chosen, with its smoothing error. A width of 0
// is no smoothing.
type bandwidth struct{ h, error, certainError float64 }

// chooseBandwidth finds the widest bandwidth at x whose error, like that of every
// narrower one, is not clearly above its share of a tolerance. All levels use
// it, so that their sum telescopes.
func (d *distribution) chooseBandwidth(k *smoother, x, tolerance float64) bandwidth {
	var chosen bandwidth
	if k == nil {
		return chosen
	}
	if tolerance == 0 {
		// Without a tolerance, the sampling error sets the scale.
		tolerance = math.Sqrt(d.variance(d.smooth(k, x, bandwidth{h: max(d.widest(k, x, 0), 0) / 2}, 0)))
	}
	widest := d.widest(k, x, tolerance)
	for halving := halvings; halving >= 0; halving-- {
		h := math.Ldexp(widest, -halving)
		if !d.resolves(x, h) || !d.resolvesPairs(x, h) && (halving > 0 || !k.density) {
			continue
		}
		var certain float64
		if change := math.Abs(d.total(k.widening(h), x)); change/leastGrowth > smoothingShare*tolerance {
			certain = max(0, change-k.significance()*d.noiseOf(k.widening(h), x)) / leastGrowth
		}
		if certain > smoothingShare*tolerance && (chosen.h > 0 || !k.density) {
			break
		}
		chosen = bandwidth{h: h, certainError: max(certain, chosen.certainError)}
	}
	if chosen.h > 0 {
		change, noise := d.total(k.widening(chosen.h), x), d.noiseOf(k.widening(chosen.h), x)
		chosen.error = max(chosen.certainError, math.Sqrt(max(0, change*change-noise*noise))/usualGrowth)
	}
	return chosen
}

// noiseOf is the standard error of a functional's mean.
func (d *distribution) noiseOf(f functional, x float64) float64 {
	e := d.estimate(f, x)
	noise := math.Sqrt(d.variance(e))
	if d.grouped() {
		// Only about N/kurtosis samples lie in a narrow window. Weights that are fitted to so few hide some noise.
		noise *= 1 + float64(d.models()-1)*e.Models.Kurtosis/float64(e.Contributions[0].N)
	}
	return noise
}

// smooth estimates the CDF or the density at x. It takes a density that is known to hold there, or 0.
func (d *distribution) smooth(k *smoother, x float64, b bandwidth, density float64) Estimate {
	var e Estimate
	f := step
	if b.h == 0 {
		e = d.indicator(x)
	} else {
		f = k.functional(b.h)
		e = d.estimate(f, x)
		e.Approximation, e.CertainApproximation = b.error, b.certainError
	}
	e.Jump = f.jump
	p, near := d.cdf(x), widestForCDF*d.scaleAt(x)
	for i, t := range d.pairedTerms() {
		c, m := &e.Contributions[i], t.movesAt(x, p)
		if b.h == 0 || !k.density {
			rate := cmp.Or(density, d.densityBeside(x, max(m.drift, near)))
			c.Drift, c.Moved = m.drift*rate, Component{-rate * m.mean.Mean, rate * rate * m.mean.Variance}
		}
		for _, g := range t.gapsAt(x, m.meanSquare) {
			hits, variance := d.expect(f, x, g, near, density)
			c.Hits, c.Expected = c.Hits+hits, c.Expected+variance
		}
	}
	return e
}

// expect returns the share of samples in which pairs with some gap differ in a step at x, and the variance that this
// gives. A pair differs where it straddles x or lies within the bandwidth. The density is taken over at least a
// distance near, and is at least the one given.
func (d *distribution) expect(f functional, x float64, g gap, near, density float64) (hits, variance float64) {
	if g.size == 0 {
		return 0, 0
	}
	width := g.size + stepWidth*f.h
	reach := max(width, near)
	hits = g.probability * min(1, width*max(density, (d.cdf(x+reach)-d.cdf(x-reach))/(2*reach)))
	return hits, hits * math.Pow(f.jump*g.size/width, 2)
}

// pairedTerms yields the terms that are the difference of two solves, with their positions.
func (d *distribution) pairedTerms() iter.Seq2[int, *pairDistribution] {
	return func(yield func(int, *pairDistribution) bool) {
		for i, histograms := range d.histograms {
			if len(histograms) == 1 && histograms[0].paired && !yield(i, histograms[0]) {
				return
			}
		}
	}
}

// gapsAt are those to expect at x, where the moves have some mean square. All the pairs give their shape. But the
// values in a tail may move several times as far as the others, and the gaps then grow to match.
func (t *pairDistribution) gapsAt(x, meanSquare float64) []gap {
	gaps, overall := slices.Clone(t.gaps), 0.0
	for i, g := range gaps {
		gaps[i].size = math.Abs(t.moveAt(pair{fine: 1, difference: g.size}, x))
		overall += g.probability * gaps[i].size * gaps[i].size
	}
	if 0 < overall && overall < meanSquare {
		growth := math.Sqrt(meanSquare / overall)
		for i := range gaps {
			gaps[i].size *= growth
		}
	}
	return gaps
}

// movesAt is how far the values near x, where the CDF is p, move from the coarse level to the fine.
func (t *pairDistribution) movesAt(x, p float64) movement {
	half := min(p, 1-p) / 2
	return t.moves(p-half, p+half, func(of pair) float64 { return t.moveAt(of, x) })
}
