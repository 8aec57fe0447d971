package estimators

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// ofCovariances is a smooth function of some covariances.
type ofCovariances struct {
	forms    Forms
	evaluate smoothFunction
}

// twoVariables is the covariance or the correlation of two variables.
type twoVariables struct {
	Description
	ofCovariances
	// standardised is set for a correlation, which has no unit.
	standardised bool
}

// covarianceSamples is the fewest that give a covariance an unbiased variance.
const covarianceSamples = 4

// Covariance returns the covariance of two outputs, or of an input and an output
// (Mycek and De Lozzo 2019). The names are for the result.
func Covariance(a, b Column, names [2]string) Statistic {
	return newTwoVariables("covariance", a, b, names, identity, [2]int{0, 1})
}

// Correlation is like Covariance for Pearson's correlation.
func Correlation(a, b Column, names [2]string) Statistic {
	return newTwoVariables("correlation", a, b, names, func(c []float64) (float64, []float64) {
		unit := math.Sqrt(c[1]) * math.Sqrt(c[2])
		r := c[0] / unit
		return min(max(r, -1), 1), []float64{1 / unit, -r / (2 * c[1]), -r / (2 * c[2])}
	}, [2]int{0, 1}, [2]int{0, 0}, [2]int{1, 1})
}

func newTwoVariables(name string, a, b Column, names [2]string, f smoothFunction, pairs ...[2]int) Statistic {
	a.Weight, b.Weight = 1, 1
	return twoVariables{
		Description{Name: name, Outputs: names[:]}.forAnyTerms(covarianceSamples),
		ofCovariances{Forms{[]Variable{{a}, {b}}, pairs}, f},
		len(pairs) > 1,
	}
}

func (s twoVariables) Require(layout *Layout, _ int) { s.require(layout) }

func (s twoVariables) Estimate(evidence Evidence) Result {
	units := []int{s.unit(evidence, 0), s.unit(evidence, 1)}
	if s.standardised {
		return resultIn(0, s.estimate(evidence, units))
	}
	return resultIn(units[0]+units[1], s.estimate(evidence, units))
}

// Independent samples of two levels give unbiased covariances. With any other terms they are means of products.

func (s ofCovariances) require(layout *Layout) {
	if layout.Combination == Differences {
		layout.requireForms(s.forms)
	} else {
		layout.requirePolynomials(s.forms)
	}
}

// asPolynomials has no gradient in the variables' means, since a covariance does not change with them to first order.
func (s ofCovariances) asPolynomials() ofPolynomials {
	variables := len(s.forms.Variables)
	return ofPolynomials{s.forms, func(means []float64) (float64, []float64) {
		value, gradient := s.evaluate(means[variables:])
		return value, append(make([]float64, variables), gradient...)
	}}
}

// unit is the exponent of the unit in which to take the products of a variable.
func (s ofCovariances) unit(evidence Evidence, variable int) int {
	if evidence.Counted[0].Layout.Combination != Differences {
		return unitFor(s.asPolynomials().magnitude(evidence, variable).exponent(), 2)
	}
	var m magnitude
	position := evidence.Counted[0].Layout.position(s.forms)
	for _, term := range evidence.terms() {
		p := &term.products[position]
		m.add(squares(p.sums, 2*variable), term.N(), p.shifts[variable].Fine)
		m.add(squares(p.sums, 2*variable+1), term.N(), p.shifts[variable].Difference)
	}
	return unitFor(m.exponent(), 2)
}

// estimate takes each variable in a unit of its own.
func (s ofCovariances) estimate(evidence Evidence, units []int) Estimate {
	terms := evidence.terms()
	if terms[0].Layout.Combination != Differences {
		return s.asPolynomials().estimate(evidence, units)
	}
	position, covariances := terms[0].Layout.position(s.forms), make([]float64, len(s.forms.Pairs))
	grams := make([]gram, len(terms))
	for t, term := range terms {
		grams[t] = newGram(term.products[position].inUnits(units), term.N(), term.Powers[0].Paired)
		for i := range covariances {
			if t < len(evidence.Counted) {
				alone := grams[t].form(unitVector(len(covariances), i), grams[t].difference)
				covariances[i] += term.Weight * grams[t].mean(alone)
			}
		}
	}
	value, gradient := s.evaluate(covariances)
	estimate := Estimate{Value: value}
	for _, g := range grams {
		c := Contribution{N: int64(g.n), Kurtosis: g.kurtosis}
		c.Fine, _ = g.component(g.form(gradient, fineSide))
		c.Difference, c.PlugIn = g.component(g.form(gradient, g.difference))
		if g.difference != fineSide {
			c.Coarse, _ = g.component(g.form(gradient, coarseSide))
		}
		estimate.Contributions = append(estimate.Contributions, c)
	}
	return estimate
}

// side weighs a pair's two quadratic features: the fine product, and the
// difference of the products.
type side [2]float64

var fineSide, coarseSide, differenceSide = side{1, 0}, side{1, -1}, side{0, 1}

// gram holds a term's features as means, and sums of products about them.
type gram struct {
	Forms
	n        float64
	means    []float64
	centred  *mat.SymDense
	kurtosis float64
	// difference is the side that enters the telescoping sum.
	difference side
}

func newGram(p *products, n int64, paired bool) gram {
	k := p.forms.features()
	g := gram{Forms: p.forms, n: float64(n), difference: fineSide}
	if paired {
		g.difference = differenceSide
	}
	means, centred, sums := readGram(p.sums, k, g.n)
	g.means, g.centred = means, centred
	// The kurtosis of an influence is taken as the largest of its features'.
	for i := g.linearFeatures(); i < k; i++ {
		mean, variance := g.means[i], g.centred.At(i, i)/g.n
		third, fourth := sums[0].Float64()/g.n, sums[1].Float64()/g.n
		sums = sums[2:]
		if variance > 0 && g.difference[i%2] != 0 {
			central := fourth - 4*mean*third + 6*mean*mean*variance + 3*power(mean, 4)
			g.kurtosis = max(g.kurtosis, central/(variance*variance))
		}
	}
	return g
}

// form is the quadratic z' A z in the linear features z. Its value in a sample is
// the sum of the quadratic features with the given weights.
type form struct {
	a       *mat.Dense
	weights []float64
}

func (g gram) form(gradient []float64, s side) form {
	linear := g.linearFeatures()
	f := form{mat.NewDense(linear, linear, nil), make([]float64, g.features())}
	add := func(i, j int, weight float64) {
		f.a.Set(i, j, f.a.At(i, j)+weight/2)
		f.a.Set(j, i, f.a.At(j, i)+weight/2)
	}
	for i, pair := range g.Pairs {
		fine, difference, xa, xb := gradient[i]*s[0], gradient[i]*s[1], 2*pair[0], 2*pair[1]
		f.weights[linear+2*i], f.weights[linear+2*i+1] = fine, difference
		add(xa, xb, fine)
		add(xa, xb+1, difference)
		add(xa+1, xb, difference)
		add(xa+1, xb+1, -difference)
	}
	return f
}

// timesScatter is A C, where C holds the centred sums of the linear features.
func (g gram) timesScatter(f form) *mat.Dense {
	var product mat.Dense
	product.Mul(f.a, g.centred.SliceSym(0, g.linearFeatures()))
	return &product
}

// mean is the unbiased estimate of the form's covariances: tr(A C)/(N-1).
func (g gram) mean(f form) float64 { return mat.Trace(g.timesScatter(f)) / (g.n - 1) }

// component falls back on the plug-in variance where the unbiased one is negative.
func (g gram) component(f form) (c Component, plugIn bool) {
	c, fallback := g.unbiased(f)
	if c.Variance < 0 {
		c.Variance, plugIn = fallback, true
	}
	return c, plugIn
}

// unbiased adds to the mean N times the unbiased estimate of its variance. With q the form
// of a centred sample and T = tr(A C), that estimate is
//
//	[N(N-1) sum (q - T/N)^2 + 2 T^2/(N-1) - 2 tr(ACAC)] / [N(N-1)(N-2)(N-3)],
//
// which for one pair is eq. 7 of Pisaroni et al. (2017).
func (g gram) unbiased(f form) (c Component, plugInVariance float64) {
	// Centring the sample changes q by -2 (A m)' z and a constant.
	linear := g.linearFeatures()
	weights := mat.NewVecDense(len(f.weights), f.weights)
	for i := range linear {
		f.weights[i] = -2 * dot(f.a.RawRowView(i), g.means[:linear])
	}
	scatter, ac := max(0, mat.Inner(weights, g.centred, weights)), g.timesScatter(f)
	var squared mat.Dense
	squared.Mul(ac, ac)
	n, trace := g.n, mat.Trace(ac)
	numerator := n*(n-1)*scatter + 2*trace*trace/(n-1) - 2*mat.Trace(&squared)
	return Component{trace / (n - 1), numerator / ((n - 1) * (n - 2) * (n - 3))}, scatter / n
}
