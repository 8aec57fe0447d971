package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// tailEvents is how many samples the coarsest level should have in a tail.
const tailEvents = 20

func tailDescription(name string, probability float64) Description {
	tail := min(probability, 1-probability)
	return Description{Name: name, Probability: probability, TailSamples: int64(tailEvents / tail)}
}

// Quantile returns the value that the output stays below with a probability in
// (0, 1). It solves F(q) = probability on the anti-derivative spline.
func Quantile(probability float64) Statistic {
	return newOfHistogram(tailDescription("quantile", probability), func(d *distribution) Result {
		k, q := cdfSmoothers()[MethodSpline], d.quantile(probability)
		slope := d.quantileSlope(probability)
		b := d.chooseBandwidth(k, q, d.tolerance(q, 1)/slope)
		if b.h > 0 {
			q = d.solve(k.functional(b.h), probability, q, b.h)
		}
		// To first order the quantile moves by -slope times the CDF.
		var density float64
		if slope > 0 {
			density = 1 / slope
		}
		part := d.smooth(k, q, b, density)
		if b.h == 0 && d.grouped() {
			// The first guess had the weights of the mean. One step of Newton's method gives it the best ones.
			q += slope * (probability - part.Value)
		}
		part.scaleContributions(-slope)
		part.Models = part.Models.scaled(slope * slope)
		part.Value, part.Jump = q, slope
		part.Approximation, part.CertainApproximation = slope*part.Approximation, slope*part.CertainApproximation
		if b.h == 0 {
			part.Approximation = d.unresolvedValue(q)
			part.CertainApproximation = d.coarsest().unresolvedValue(q)
		}
		// Inside an atom the CDF has no slope to move the quantile by, but the atom itself may move.
		for i, t := range d.pairedTerms() {
			if slope == 0 {
				part.Contributions[i].Drift = t.driftOfAtom(probability)
			}
		}
		// An atom counts as near within 2% of either tail.
		const near, rounding = 0.98, 1e-9
		low, high := d.quantile(near*probability-rounding), d.quantile(1-near*(1-probability))
		result := resultIn(d.exponent, part)
		d.noteAtom(&result, low, high, "The quantile is at or next to it, where its error is not normal.")
		return result
	})
}

// driftOfAtom is fine - coarse of the pair at a probability, if a neighbour shares it.
func (t *pairDistribution) driftOfAtom(p float64) float64 {
	for _, pair := range t.pairs {
		p -= pair.probability
		if p > 0 {
			continue
		}
		if math.Round(pair.probability*float64(t.n)) > 1 {
			return math.Abs(pair.difference)
		}
		break
	}
	return 0
}

// quantileSlope is dq/dp = 1/density, as a secant (Woodruff 1952). A secant over
// part of the tail is steady; one over the CDF's error still sees a gap. One sample
// of a fine level can outweigh the whole tail and flatten both, so the coarsest
// level's own secant is a floor.
func (d *distribution) quantileSlope(p float64) float64 {
	secant := func(of *distribution, step float64) float64 {
		low, high := max(0, p-step), min(1, p+step)
		return (of.quantile(high) - of.quantile(low)) / (high - low)
	}
	noise := 2 * math.Sqrt(d.variance(d.indicator(d.quantile(p))))
	step := d.secantStep(p)
	slope := secant(d, max(step, noise))
	if noise > 0 {
		slope = max(slope, secant(d, noise)/2)
	}
	return max(slope, secant(d.coarsest(), step))
}

// secantStep is a third of the nearer tail, or less where the quantile function bends so much within it that its secant
// is far from its tangent.
func (d *distribution) secantStep(p float64) float64 {
	// An exponential's two sides differ by a factor of 1.4.
	const mostBend = 3
	c, step := d.coarsest(), min(p, 1-p)/3
	for ; step/2 >= d.leastStep(); step /= 2 {
		below, above := c.quantile(p)-c.quantile(p-step), c.quantile(p+step)-c.quantile(p)
		if min(below, above) == 0 || max(below, above) <= mostBend*min(below, above) {
			break
		}
	}
	return step
}

// solve finds by bisection where a smoothed CDF reaches p, near a first guess.
func (d *distribution) solve(f functional, p, guess, step float64) float64 {
	low, high := guess-step, guess+step
	for ; d.total(f, low) > p; step *= 2 {
		low -= step
	}
	for ; d.total(f, high) < p && step < math.MaxFloat64; step *= 2 {
		high += step
	}
	const halvings = 50 // the digits of a float64
	for range halvings {
		if middle := (low + high) / 2; d.total(f, middle) < p {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// mostExcess caps, in variances, the square of a CVaR's bias from noise. The formula holds only where that is small.
const mostExcess = 2

// CVaR returns the mean of the output's upper tail beyond a quantile. It is the
// least value of the anti-derivative t + E[(Q - t)+] / (1 - probability), which the
// histogram gives at any t. An error in t changes it only to second order.
func CVaR(probability float64) Statistic {
	return newOfHistogram(tailDescription("cvar", probability), upperTailMean(probability))
}

// CVaRBelow returns the mean of the output's lower tail. That tail has the smaller of the probabilities p and 1 - p, so
// both 0.01 and 0.99 give the mean of the lowest 1%.
func CVaRBelow(p float64) Statistic {
	description, ofMirrored := tailDescription("cvar", p), upperTailMean(max(p, 1-p))
	description.Side = SideBelow
	return newOfHistogram(description, func(d *distribution) Result {
		result := ofMirrored(d)
		part := &result.Parts[0]
		part.Value = 0 - part.Value // a plain negation would turn 0 into -0
		part.scaleContributions(-1)
		if part.Models != nil {
			floats.Scale(-1, part.Models.Values)
		}
		return result
	})
}

func upperTailMean(probability float64) func(*distribution) Result {
	return func(d *distribution) Result {
		tail := 1 - probability
		excess := functional{
			g: func(offset float64) float64 { return max(0, offset) / tail }, high: math.Inf(1),
			mean: func(m marginal, x float64) float64 { return m.excess(x) / tail },
		}
		q, low := d.threshold(probability, excess)
		part := d.estimate(excess, q)
		part.Value += q
		part.Jump = max(0, part.Value-q) / tail
		part.Approximation = d.unresolvedExcess(q) / tail
		for i, histograms := range d.histograms {
			c := &part.Contributions[i]
			c.Hits = tail
			// A mixed difference may have no sample in the tail, where it is about as large as elsewhere.
			if len(histograms) > 1 && histograms[0].paired {
				c.Difference.Variance = max(c.Difference.Variance, meanSquareOfMixed(histograms)/tail)
			}
		}
		for i, t := range d.pairedTerms() {
			c := &part.Contributions[i]
			m := t.moves(probability, 1, func(p pair) float64 { return p.difference })
			c.Moved, c.Drift, c.Expected = m.mean, m.drift, m.meanSquare/tail
		}
		// That bias shrinks with the samples, so it is added to their variance.
		if variance := d.expectedVariance(part); low > 0 && variance > 0 {
			factor := 1 + min(low*low/variance, mostExcess)
			for i := range part.Contributions {
				c := &part.Contributions[i]
				c.Difference.Variance, c.Expected = factor*c.Difference.Variance, factor*c.Expected
			}
			part.Models = part.Models.scaled(factor)
		}
		return resultIn(d.exponent, part)
	}
}

// threshold is the t at which a CVaR is taken, with the bias that its noise leaves. The least value of a noisy curve is
// low by about slope Var[F] / (2 tail), and as much again in some runs. One pair of a level with few samples can
// outweigh the whole tail, so where that bias matters, t comes from a CDF that is smoothed widely.
func (d *distribution) threshold(p float64, excess functional) (t, bias float64) {
	// An error in t counts only to second order, so the bandwidth may be this part of the distribution's scale.
	const negligible, widest = 0.1, 0.4
	t, slope := d.quantile(p), d.quantileSlope(p)
	if !(slope > 0) {
		return t, 0
	}
	bias = slope * d.expectedVariance(d.smooth(nil, t, bandwidth{}, 1/slope)) / (1 - p)
	tolerance, c := d.tolerance(t+d.total(excess, t), 1), d.coarsest()
	if tolerance == 0 || bias <= negligible*tolerance || d.grouped() || len(d.atoms) > 0 {
		return t, bias
	}
	// The coarsest level shows the shape, and how far smoothing moves its quantile.
	k, step := cdfSmoothers()[MethodSpline], d.secantStep(p)
	slope = (c.quantile(p+step) - c.quantile(p-step)) / (2 * step)
	h := widest * min((c.quantile(0.84)-c.quantile(0.16))/2, slope*math.Sqrt(p*(1-p))/2)
	if !d.resolves(t, h) {
		return t, bias
	}
	guess := c.quantile(p)
	for _, term := range d.summed {
		if term.paired {
			guess += term.weight * term.meanMove()
		}
	}
	smooth := d.solve(k.functional(h), p, guess, h)
	moved := d.total(k.widening(h), smooth) / usualGrowth
	variance := d.expectedVariance(d.smooth(k, smooth, bandwidth{h: h}, 1/slope))
	if left := slope * (variance + moved*moved) / (1 - p); left < bias {
		return smooth, left
	}
	return t, bias
}

// expectedVariance does not take a term in which nothing has differed at its word.
func (d *distribution) expectedVariance(e Estimate) float64 {
	e.Contributions = slices.Clone(e.Contributions)
	for i, c := range e.Contributions {
		e.Contributions[i].Difference.Variance = max(c.Difference.Variance, c.Expected)
	}
	return d.variance(e)
}
