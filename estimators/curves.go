package estimators

import (
	"cmp"
	"math"
	"slices"
)

// Grid is the equally spaced points of a curve. Where Low and High are equal, the
// range is found from the samples.
type Grid struct {
	Low, High float64
	Points    int
}

// points uses the grid's own range, or else round numbers about the one given.
func (g Grid) points(low, high float64) []float64 {
	switch {
	case g.Low < g.High:
		low, high = g.Low, g.High
	case low < high:
		const fewestSteps = 5 // of a power of ten, so that rounding outwards adds at most 40%
		unit := math.Pow(10, math.Floor(math.Log10((high-low)/fewestSteps)))
		low, high = unit*math.Floor(low/unit), unit*math.Ceil(high/unit)
	default:
		margin := cmp.Or(math.Abs(low)/2, 1)
		low, high = low-margin, high+margin
	}
	x := make([]float64, g.Points)
	for i := range x {
		x[i] = low + (high-low)*float64(i)/float64(len(x)-1)
	}
	x[len(x)-1] = high
	return x
}

// ofHistogram is a statistic that reads an output's histogram.
type ofHistogram struct {
	Description
	estimate func(*distribution) Result
}

func newOfHistogram(description Description, estimate func(*distribution) Result) Statistic {
	return ofHistogram{description.forAnyTerms(2), estimate}
}

func (ofHistogram) Require(layout *Layout, output int) { layout.requireHistogram(output) }

func (s ofHistogram) Estimate(evidence Evidence) Result {
	d := newDistribution(evidence, s.Side)
	if d == nil {
		return Result{Parts: []Estimate{evidence.unknown()}}
	}
	return s.estimate(d)
}

// CDFMethods and PDFMethods list the methods of CDF and PDF, the default first.
var (
	CDFMethods = []string{MethodSpline, MethodIndicator, MethodPolynomial, MethodGaussian}
	PDFMethods = []string{MethodSpline, MethodGaussian, MethodGramCharlier}
)

// CDF returns P(Q <= x) on a grid, by one of CDFMethods. Its values rise, and lie
// in [0, 1].
func CDF(grid Grid, method string) Statistic {
	return newOfHistogram(Description{Name: "cdf", Method: method, Grid: grid}, func(d *distribution) Result {
		const tail = 1e-3 // the probability that the default range leaves out at each end
		k, x := cdfSmoothers()[method], d.points(grid, tail)
		result, values := Result{}, make([]float64, len(x))
		d.noteAtom(&result, x[0], x[len(x)-1], "No smoothing crosses it.")
		for i, at := range x {
			part := d.smooth(k, at, d.chooseBandwidth(k, at, d.Tolerance(1)), 0)
			part.Label, values[i] = Label{Kind: KindPoint, X: at * d.unit}, part.Value
			result.Parts = append(result.Parts, part)
		}
		makeRising(x, values)
		for i, value := range values {
			result.Parts[i].Value = value
		}
		return result
	})
}

// points are those of a grid, whose range by default leaves out a probability in each tail.
func (d *distribution) points(grid Grid, tail float64) []float64 {
	return valuesInUnit(grid.points(d.quantile(tail)*d.unit, d.quantile(1-tail)*d.unit), d.exponent)
}

// PDF returns the density on a grid, by one of PDFMethods.
func PDF(grid Grid, method string) Statistic {
	description := Description{Name: "pdf", Method: method, Grid: grid}
	if method == MethodGramCharlier {
		return gramCharlier{description.forAnyTerms(2 * 4)}
	}
	// Fewer samples do not show where the values pile up, and the bandwidth then comes out too wide.
	description.TailSamples = 30 * tailEvents
	return newOfHistogram(description, func(d *distribution) Result {
		const tail = 5e-3 // more than for a CDF, since a density is far noisier in its tails
		k, x := pdfSmoothers()[method], d.points(grid, tail)
		var peak float64
		exists := make([]bool, len(x))
		for i, at := range x {
			exists[i] = d.hasDensity(k, at)
			if exists[i] {
				peak = max(peak, d.total(k.functional(d.widest(k, at, 0)), at))
			}
		}
		parts := make([]Estimate, len(x))
		for i, at := range x {
			parts[i] = d.unknown()
			if exists[i] {
				parts[i] = d.smooth(k, at, d.chooseBandwidth(k, at, d.tolerance(peak, -1)), 0)
				parts[i].Value = max(0, parts[i].Value)
			}
			parts[i].Label = Label{Kind: KindPoint, X: at * d.unit}
		}
		result := resultIn(-d.exponent, parts...)
		d.noteAtom(&result, x[0], x[len(x)-1], "The density leaves that probability out, and has no value next to it.")
		if i := slices.Index(exists, false); i >= 0 && result.Notes == nil && d.scale > 0 {
			result.note("unresolved_density", "The values pile up at or next to %.6g, more narrowly than the samples "+
				"resolve, so the density has no value there. A cdf, or the density of the output's logarithm, "+
				"shows them.", x[i]*d.unit)
		}
		return result
	})
}

// hasDensity is false where an atom would leave too narrow a bandwidth, where the cells are too wide for it, and just
// beyond the end of samples that pile up towards it.
func (d *distribution) hasDensity(k *smoother, x float64) bool {
	scale, p := d.scaleAt(x), d.coarsest().cdf(x)
	const nearestAtom = 1.0 / 8 // in scales; any nearer, and the estimate is all noise
	if d.distanceToAtom(x) <= nearestAtom*scale || !d.resolves(x, d.widest(k, x, 0)) {
		return false
	}
	return 0 < p && p < 1 || !d.pilesUpTo(x, 2*widestForPDF*scale)
}

// FailureProbability returns P(Q > threshold), by one of CDFMethods.
func FailureProbability(threshold float64, method string) Statistic {
	return failureProbability(threshold, method, "")
}

// FailureProbabilityBelow returns P(Q < threshold), by one of CDFMethods.
func FailureProbabilityBelow(threshold float64, method string) Statistic {
	return failureProbability(threshold, method, SideBelow)
}

func failureProbability(threshold float64, method, side string) Statistic {
	description := Description{Name: failureName, Threshold: &threshold, Method: method, Side: side}
	return newOfHistogram(description, func(d *distribution) Result {
		k, x := cdfSmoothers()[method], threshold/d.unit
		part := d.smooth(k, x, d.chooseBandwidth(k, x, d.Tolerance(1-d.cdf(x))), 0)
		// The contributions are those of the CDF.
		part.scaleContributions(-1)
		const rounding = 1e-15 // of the weights of strata, which add up to 1
		part.Value = min(1-part.Value, 1)
		if part.Value < rounding {
			part.Value = 0
		}
		result, near := Result{Parts: []Estimate{part}}, d.scaleAt(x)/100
		d.noteAtom(&result, x-near, x+near, "The threshold is next to it.")
		return result
	})
}

// gramCharlier is the series of type A in four moments (Pisaroni et al. 2017,
// section 5.3). Its errors are those of the series, not its distance from the density.
type gramCharlier struct{ Description }

var fourMoments = ofMoments{orders: []int{1, 2, 3, 4}}

func (gramCharlier) Require(layout *Layout, output int) { fourMoments.Require(layout, output) }

func (s gramCharlier) Estimate(evidence Evidence) Result {
	unit := evidence.unit(4)
	estimate := fourMoments.estimator(evidence.inUnit(unit))
	moment := func(i int) float64 {
		return estimate(func(m []float64) (float64, []float64) { return m[i], unitVector(len(m), i) }).Value
	}
	mean, std := moment(0), math.Sqrt(moment(1))
	if !(std > 0) {
		return Result{Parts: []Estimate{evidence.unknown()}}
	}
	var parts []Estimate
	var negative []float64
	const reach = 4 // standard deviations of the default range, past which the series is all but zero
	for _, x := range s.Grid.points(math.Ldexp(mean-reach*std, unit), math.Ldexp(mean+reach*std, unit)) {
		part := estimate(func(m []float64) (float64, []float64) { return gramCharlierSeries(math.Ldexp(x, -unit), m) })
		part.Label = Label{Kind: KindPoint, X: x}
		if part.Value < 0 {
			negative = append(negative, x)
		}
		parts = append(parts, part)
	}
	result := resultIn(-unit, parts...)
	if len(negative) > 0 {
		result.note("negative_density", "The Gram-Charlier series is negative at %d points between %.4g and %.4g, "+
			`so four moments do not describe this distribution. Use method = "spline".`,
			len(negative), negative[0], negative[len(negative)-1])
	}
	return result
}

// gramCharlierSeries is phi(z) (1 + a3 He3(z) + a4 He4(z)) / sigma, with its gradient
// in the mean and the central moments.
func gramCharlierSeries(x float64, m []float64) (float64, []float64) {
	std := math.Sqrt(m[1])
	z := (x - m[0]) / std
	he := [7]float64{1, z}
	for n := 1; n < 6; n++ {
		he[n+1] = z*he[n] - float64(n)*he[n-1]
	}
	phi := math.Exp(-z*z/2) / (std * math.Sqrt(2*math.Pi))
	a3, a4 := m[2]/(6*power(std, 3)), (m[3]/(m[1]*m[1])-3)/24
	// Each term is a derivative of the normal density, which obeys the heat equation.
	return phi * (1 + a3*he[3] + a4*he[4]), []float64{
		phi * (he[1] + a3*he[4] + a4*he[5]) / std,
		phi * ((he[2]+a3*he[5]+a4*he[6])/2 - he[4]/4) / m[1],
		phi * he[3] / (6 * power(std, 3)),
		phi * he[4] / (24 * m[1] * m[1]),
	}
}
