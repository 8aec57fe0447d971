package estimators

import (
	"math"
	"slices"
)

// The width of a distribution's bulk says little of an output that spans many decades, or has a narrow second mode.
// The functions here find its width at one point. They read the coarsest level, which has the most samples and whose
// CDF has no large steps.

const (
	// shapeSamples is the fewest samples from which a width or a density is taken.
	shapeSamples = 32
	// densest is the density, per scale, up to which the scale serves as it is. A normal distribution has 0.4.
	densest = 4
)

// coarsest is the distribution of the counted histograms that are of one solve, but for controls.
func (d *distribution) coarsest() *distribution {
	if d.plain != nil {
		return d.plain
	}
	c := &distribution{unit: d.unit, first: d.first, atoms: d.atoms, whole: d.whole}
	c.summed = slices.DeleteFunc(slices.Clone(d.own), func(t *pairDistribution) bool { return t.paired })
	c.own = c.summed
	d.plain = d
	if len(c.summed) > 0 && len(c.summed) < len(d.summed) {
		c.accumulate()
		d.plain = c
	}
	return d.plain
}

// leastStep is the probability of shapeSamples.
func (d *distribution) leastStep() float64 {
	var samples int64
	for _, t := range d.coarsest().summed {
		if !t.surrogate {
			samples += t.n
		}
	}
	return shapeSamples / float64(samples)
}

// scaleAt is the distribution's scale, unless it is far wider or far denser at x. Its width there is the distance that
// holds half of the nearer tail, on the shorter side.
func (d *distribution) scaleAt(x float64) float64 {
	// A normal distribution has a width of at most 0.67 scales.
	const widest, scalesPerWidth = 8, 2
	c := d.coarsest()
	// The coarsest level may end well inside the finer ones, and its last samples say nothing of their width.
	p, all := c.cdf(x), d.cdf(x)
	step, width := max(min(p, 1-p), min(all, 1-all), d.leastStep())/2, math.Inf(1)
	if p >= step {
		width = x - c.quantile(p-step)
	}
	if 1-p >= step {
		width = min(width, c.quantile(p+step)-x)
	}
	if finite(width) && width > 0 && p > 0 && p < 1 && (width > widest*d.scale || step/width > densest/d.scale) {
		return min(scalesPerWidth*width, max(width, d.scale))
	}
	return d.scale
}

// peakDensity is that of the densest quarter of the samples within a reach of x, or 0 where they are few or no
// denser than the scale suggests. It is infinite where that quarter has no width.
func (d *distribution) peakDensity(x, reach float64) (density float64) {
	const parts = 4
	c := d.coarsest()
	from, to := c.cdf(x-reach), c.cdf(x+reach)
	if to-from < d.leastStep() {
		return 0
	}
	step, low := (to-from)/parts, c.quantile(math.Nextafter(from, 1))
	for part := 1.0; part <= parts; part++ {
		high := c.quantile(min(from+part*step, to))
		density, low = max(density, step/(high-low)), high
	}
	if density*d.scale <= densest {
		return 0
	}
	return density
}

// crowded reports whether the samples within a reach of x pile up in a small part of it.
func (d *distribution) crowded(x, reach float64) bool {
	// Where a density jumps from zero at x, the peak is twice the mean.
	const mostPeak = 8
	c := d.coarsest()
	return d.peakDensity(x, reach)*2*reach > mostPeak*max(c.cdf(x+reach)-c.cdf(x-reach), d.cdf(x+reach)-d.cdf(x-reach))
}

// pilesUpTo reports whether the samples crowd towards an x that lies beyond them, and nearer to them than a reach.
// A sliver of a distribution with a plain end is crowded too, but not once the reach is a few times its distance.
func (d *distribution) pilesUpTo(x, reach float64) bool {
	const distances = 4
	c := d.coarsest()
	distance := max(c.quantile(0)-x, x-c.quantile(1))
	return reach > distances*distance && d.crowded(x, reach)
}
