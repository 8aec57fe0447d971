package estimators

import (
	"slices"

	"github.com/mlmc/mlmc/internal/kernel"
)

// Groups of models, and divided mixed differences, are linear in their samples, and so estimate the mean of any
// polynomial. The mean comes first, then the moments about it, and their function last. That leaves a bias of the order
// of the mean's variance.

// powerJoints are the terms with the Joints of the output's powers.
func (e Evidence) powerJoints() joints {
	j := joints{Evidence: e}
	for _, term := range e.terms() {
		j.samples = append(j.samples, powersSample(term.Samples, e.Output))
	}
	return j
}

// momentsOfControl returns a model's plug-in central moments by their order, with its mean as order 1.
func (j joints) momentsOfControl(model, highest int) []float64 {
	group := j.largestGroup(model)
	first := j.samples[slices.IndexFunc(j.Counted, func(term Weighted) bool { return term.Group == group })]
	shift, raw := first.shifts[slices.Index(group.Models(), model)].Fine, make([]float64, first.width())
	for a := range raw {
		raw[a] = j.meanOfControl(model, monomialAbout(shift, a+1))
	}
	moments := []float64{1, shift + raw[0]}
	for a := 2; a <= highest; a++ {
		coefficients := monomialAbout(raw[0], a).about(0, len(raw))
		moments = append(moments, coefficients[0]+dot(coefficients[1:], raw))
	}
	return moments
}

func (s ofMoments) linearised(evidence Evidence) Estimate {
	terms, highest := evidence.powerJoints(), slices.Max(s.orders)
	var models [][]float64
	for model := range evidence.models() - 1 {
		models = append(models, terms.momentsOfControl(model, highest))
	}
	// The output's own moments come last, and start from any point among its values.
	own := make([]float64, highest+1)
	own[1] = evidence.Counted[0].Powers[evidence.Output].Shift.Fine
	models = append(models, own)
	for order := 1; order <= highest; order++ {
		own[order] += terms.mean(func(m int) function { return monomialAbout(models[m][1], order) }).Value
	}
	// The influence has a mean of zero, but for the weights that suit it better.
	estimate := terms.mean(func(m int) function {
		_, gradient := s.evaluate(kernel.Pick(models[m], s.orders))
		return s.influence(models[m], gradient)
	})
	value, gradient := s.evaluate(kernel.Pick(own, s.orders))
	estimate.Value += value
	if estimate.Models != nil {
		for _, moments := range models {
			value, _ := s.evaluate(kernel.Pick(moments, s.orders))
			estimate.Models.Values = append(estimate.Models.Values, value)
		}
		for i, term := range evidence.Counted {
			c := &estimate.Contributions[i]
			c.Fine.Mean += estimate.Models.Values[term.Group.Models()[0]]
			c.Kurtosis = max(c.Kurtosis, term.Powers[evidence.Output].tailKurtosis(highest))
		}
		return estimate
	}
	// Power sums describe the first two solves of each term.
	for i, c := range estimateMoments(evidence, s.orders).linearise(value, gradient).Contributions {
		linearised := &estimate.Contributions[i]
		linearised.Fine, linearised.Coarse = c.Fine, c.Coarse
		switch terms.samples[i].solves {
		case 1:
			linearised.Difference.Mean += value
			fallthrough
		case 2:
			linearised.Kurtosis = max(linearised.Kurtosis, c.Kurtosis)
		}
	}
	return estimate
}

// influence is the statistic's derivative in a sample: the gradient times
// (x - mean)^p - p mu_(p-1) (x - mean) - mu_p. It is zero where that has none.
func (s ofMoments) influence(moments, gradient []float64) polynomial {
	p := polynomial{moments[1], make([]float64, len(moments))}
	if !finite(sum(gradient)) {
		return p
	}
	for i, order := range s.orders {
		p.coefficients[order] += gradient[i]
		if order > 1 {
			p.coefficients[0] -= gradient[i] * moments[order]
		}
		if order > 2 {
			p.coefficients[1] -= gradient[i] * float64(order) * moments[order-1]
		}
	}
	return p
}

// ofPolynomials is a smooth function of the means of some variables, and of the means of their products about those.
type ofPolynomials struct {
	forms Forms
	// evaluate takes those means, feature by feature. Its gradient is that in the means of the features about a fixed
	// centre, so that it includes the effect of moving the centre.
	evaluate func(means []float64) (value float64, gradient []float64)
}

// magnitude is that of one variable, over all the terms.
func (s ofPolynomials) magnitude(evidence Evidence, variable int) (m magnitude) {
	for _, term := range evidence.terms() {
		j := s.joint(term)
		m.add(squares(j.sums, variable), term.N(), j.shifts[variable].Fine)
	}
	return m
}

func (s ofPolynomials) joint(term Weighted) *Joint {
	return &term.polynomials[term.Layout.polynomialsIndex.find(term.Layout.Polynomials, s.forms)]
}

// feature is the polynomial that is one feature about a centre.
func (s ofPolynomials) feature(centre []float64, i int) function {
	return multivariate{s.forms, centre, unitVector(1+len(centre), 1+i)}
}

// influence is the gradient times the features about their means. It is zero where there is no gradient.
func (s ofPolynomials) influence(means []float64) function {
	_, gradient := s.evaluate(means)
	if !finite(sum(gradient)) {
		clear(gradient)
	}
	variables := len(s.forms.Variables)
	constant := -dot(gradient[variables:], means[variables:])
	return multivariate{s.forms, means, append([]float64{constant}, gradient...)}
}

// estimate takes each variable in a unit of its own.
func (s ofPolynomials) estimate(evidence Evidence, units []int) Estimate {
	terms := joints{Evidence: evidence}
	for _, term := range evidence.terms() {
		sample := readJoint(s.joint(term).inUnits(units...), term.N())
		sample.head = s.joint(term).features(term.Head, 0, units, new([]float64))
		terms.samples = append(terms.samples, sample)
	}
	// Each variable starts from its shift. It is then moved to its mean, before the products are taken about that.
	means, high := make([][]float64, evidence.models()), evidence.models()-1
	for m := range means {
		means[m] = make([]float64, terms.samples[0].width())
		for v, shift := range terms.samples[0].shiftsOf(high - m) {
			means[m][v] = shift.Fine
		}
	}
	for i := range means[high] {
		for m := range high {
			means[m][i] += terms.meanOfControl(m, s.feature(means[m], i))
		}
		means[high][i] += terms.mean(func(m int) function { return s.feature(means[m], i) }).Value
	}
	estimate := terms.mean(func(m int) function { return s.influence(means[m]) })
	value, _ := s.evaluate(means[high])
	estimate.Value += value
	if estimate.Models != nil {
		for _, own := range means {
			value, _ := s.evaluate(own)
			estimate.Models.Values = append(estimate.Models.Values, value)
		}
		return estimate
	}
	for i, term := range evidence.terms() {
		c, sample := &estimate.Contributions[i], terms.samples[i]
		if sample.solves == 1 {
			c.Difference.Mean += value
			c.Fine = c.Difference
			continue
		}
		// The sums hold only the difference, so the first samples describe its first two solves.
		weights := s.influence(means[high]).weights(sample.shifts, sample.width())
		features := make([][]float64, sample.width())
		for solve, to := range []*Component{&c.Fine, &c.Coarse} {
			for k := range features {
				features[k] = make([]float64, term.Head.Len())
			}
			s.joint(term).ofSolve(func(k int) []float64 { return features[k] }, term.Head, 0, solve, units)
			values := combine(features, weights[1:])
			to.Mean = value + weights[0] + sum(values)/float64(len(values))
			to.Variance, _ = spread(values)
		}
	}
	return estimate
}
