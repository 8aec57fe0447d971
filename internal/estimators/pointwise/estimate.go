package pointwise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Statistic is a smooth function of the mean and the central moments at a point.
type Statistic struct {
	// Orders lists the moments that it depends on, rising; 1 is the mean.
	Orders []int
	// Dimension is the power of the field's unit that it has.
	Dimension int
	Evaluate  func(moments []float64) (value float64, gradient []float64)
}

// Part is a tally's part in the norm l2 of an estimate.
type Part struct {
	// Fine, Coarse and Difference are the norms of the whole term's linearised estimates, and the variances are the
	// weighted sums of those of one sample.
	Fine, Coarse, Difference                         float64
	FineVariance, CoarseVariance, DifferenceVariance float64
	// Scatter is the squared distance of a stratum's difference from the average of the strata.
	Scatter float64
	// Kurtosis is E|x|^4 / (E|x|^2)^2 for the influence x of a sample.
	Kurtosis float64
	// Moments are the even standardised ones of single solves, by their order. Each point counts by its part in the
	// variance.
	Moments [2*MaxOrder + 1]float64
}

// Estimate is a statistic at every value of a field, in units of 2^exponent.
type Estimate struct {
	spec     Spec
	exponent int
	value    []float64
	// least and most bound the values that the statistic can take.
	least, most float64
	terms       []term
	// components is the number of values at a point.
	components, negative, outside int
}

// term is one term's part at every value.
type term struct {
	// freedom is that of the noise at one point.
	freedom float64
	// mean is that of the linearised difference, and noise its variance.
	mean, noise []float64
	// head[i] holds the influences of the first samples at probe i. It is nil for a divided term.
	head [][]float64
}

// Exponent is that of the unit in which an estimate has all its figures.
func Exponent(e *Estimate) int { return e.exponent }

// weight is that of a value in the square of the norm l2.
func (e *Estimate) weight(value int) float64 {
	if e.spec.at == nil || e.spec.at.weights == nil {
		return float64(e.components) / float64(len(e.value))
	}
	return e.spec.at.weights[value/e.components]
}

// evaluation is the state of Evaluate.
type evaluation struct {
	*Estimate
	Statistic
	order, counted int
	centred        []*centred
	parts          [][]Part
	weights        block
	gradient       [MaxOrder + 1]block
	// probes maps a value's index to its place among the Probes. slopes[i] is the gradient there.
	probes []int
	slopes [][MaxOrder + 1]float64
}

// Evaluate estimates a statistic as the sum of the first terms that are counted. The others only get their parts. There
// is a part for each tally, and each tally has at least two samples.
func Evaluate(spec Spec, s Statistic, terms [][]Tally, counted int) (*Estimate, []Part) {
	n, unit := Len(terms[0][0].Sums), leastExponent
	e := &Estimate{spec: spec, value: make([]float64, n), components: 1, least: math.Inf(-1), most: math.Inf(1)}
	if spec.at != nil {
		e.components = n / pointsOf(spec)
	}
	v := &evaluation{Estimate: e, Statistic: s, order: slices.Max(s.Orders), counted: counted, probes: Probes(n)}
	v.slopes = make([][MaxOrder + 1]float64, len(v.probes))
	for _, tallies := range terms {
		c := newCentred(tallies, spec, v.order)
		v.centred, v.parts = append(v.centred, c), append(v.parts, make([]Part, len(tallies)))
		e.terms = append(e.terms, term{mean: make([]float64, n), noise: make([]float64, n)})
		for _, t := range tallies {
			unit, e.outside = max(unit, t.Exponent), max(e.outside, t.Outside)
		}
	}
	if unit == leastExponent {
		unit = 0
	}
	e.exponent = unit * s.Dimension
	switch {
	case spec.Exceeds:
		e.least, e.most = 0, 1
	case !slices.ContainsFunc(s.Orders, func(k int) bool { return k%2 == 1 }):
		e.least = 0
	}
	for from := 0; from < n; from += blockSize {
		to := min(from+blockSize, n)
		for _, c := range v.centred {
			c.load(basisOf(spec.Order, c.paired), from, to, unit)
		}
		v.values(from, to)
		for l := range terms {
			v.errors(l, from, to)
		}
	}
	for l := range terms {
		v.finish(l, unit)
	}
	return e, slices.Concat(v.parts...)
}

// values finds the statistic and its gradient in a block.
//
// Where the variance is within its own noise of zero, the slope of its square root means nothing, and nor does a
// quotient by it. So there the slopes, and a skewness or kurtosis, are taken at a variance as large as that noise.
func (v *evaluation) values(from, to int) {
	// A field is constant where its variance is rounding error, beside the square of its largest value.
	const constant = 1e-28
	var total [MaxOrder + 1]block
	var noise block
	for _, c := range v.centred[:v.counted] {
		for k := 1; k <= v.order; k++ {
			addScaled(&total[k], 1, &c.difference[k])
		}
		if v.order > 1 {
			c.linearise(&ofVariance, 2)
			c.spread(2)
			addScaled(&noise, 1, &c.noise)
		}
	}
	v.gradient, v.weights = [MaxOrder + 1]block{}, block{}
	moments, second := make([]float64, len(v.Orders)), slices.Index(v.Orders, 2)
	for p := range to - from {
		for i, k := range v.Orders {
			moments[i] = total[k][p]
		}
		variance, floor := total[2][p], max(math.Sqrt(noise[p]), constant)
		if second >= 0 {
			moments[second] = max(variance, floor)
		}
		value, gradient := v.Evaluate(moments)
		if second >= 0 && variance < floor && v.Dimension > 0 {
			moments[second] = max(variance, 0)
			value, _ = v.Evaluate(moments)
		} else if second >= 0 && moments[second] == constant {
			value, gradient = 0, make([]float64, len(moments))
		}
		if second >= 0 && variance < -constant {
			v.negative++
		}
		v.value[from+p], v.weights[p] = value, v.weight(from+p)
		for i, k := range v.Orders {
			v.gradient[k][p] = gradient[i]
		}
	}
	for i, p := range v.probes {
		for k := 1; p >= from && p < to && k <= v.order; k++ {
			v.slopes[i][k] = v.gradient[k][p-from]
		}
	}
}

// ofVariance is the gradient of the variance itself.
var ofVariance = [MaxOrder + 1]block{2: block(slices.Repeat([]float64{1}, blockSize))}

// weighted is the block's share of the weighted sum of x, or of x y.
func (v *evaluation) weighted(x, y *block) (sum float64) {
	for p, w := range &v.weights {
		if y != nil {
			w *= y[p]
		}
		sum += w * x[p]
	}
	return sum
}

// errors adds a block to a term's parts. Until finish, the norms are squared.
func (v *evaluation) errors(l, from, to int) {
	c, parts := v.centred[l], v.parts[l]
	c.linearise(&v.gradient, v.order)
	c.spread(v.order)
	var mean, fine block
	for _, k := range v.Orders {
		addProduct(&mean, 1, &v.gradient[k], &c.difference[k])
		addProduct(&fine, 1, &v.gradient[k], &c.fine[k])
	}
	coarse := fine
	addScaled(&coarse, -1, &mean)
	parts[0].Difference += v.weighted(&mean, &mean)
	parts[0].Fine += v.weighted(&fine, &fine)
	parts[0].Coarse += v.weighted(&coarse, &coarse)
	if v.spec.Exceeds && !c.paired {
		// An event that no sample has met may still have a probability of about 1/N.
		for p := range blockSize {
			missing := max(0, 1/c.n-c.n*c.noise[p])
			for i := range c.variances {
				c.variances[i][p] += missing
			}
			c.noise[p] += missing / c.n
		}
	}
	copy(v.terms[l].mean[from:to], mean[:])
	copy(v.terms[l].noise[from:to], c.noise[:])
	scatters, _ := c.scatters()
	for i, t := range c.tallies {
		parts[i].DifferenceVariance += v.weighted(&c.variances[i], nil)
		if scatters != nil {
			parts[i].Scatter += v.weighted(&scatters[i], nil)
		}
		if !c.paired && v.order > 1 {
			v.addMoments(&parts[i], &c.about[i], &c.variances[i])
		}
		if c.paired && v.order == 1 {
			// The variances of s + h and s - h.
			about, n := &c.about[i], float64(t.N)
			s, h := about.at(monomial{1, 0}), about.at(monomial{0, 1})
			both := v.weighted(about.at(monomial{2, 0}), nil) + v.weighted(about.at(monomial{0, 2}), nil) -
				v.weighted(s, s) - v.weighted(h, h)
			cross := 2 * (v.weighted(about.at(monomial{1, 1}), nil) - v.weighted(s, h))
			parts[i].FineVariance += max(0, both+cross) * n / (n - 1)
			parts[i].CoarseVariance += max(0, both-cross) * n / (n - 1)
		}
	}
}

func (v *evaluation) addMoments(part *Part, about *table, variances *block) {
	const least = 1e-60 // keeps the fourth power of a variance above zero
	var weights, inverse block
	for p, variance := range about.at(monomial{2, 0}) {
		if variance > least {
			weights[p], inverse[p] = variances[p], 1/variance
		}
	}
	for k := 0; k <= 2*v.order; k += 2 {
		part.Moments[k] += v.weighted(&weights, about.at(monomial{k, 0}))
		for p := range weights {
			weights[p] *= inverse[p]
		}
	}
}

// finish completes a term's parts with what only its first samples show.
func (v *evaluation) finish(l, unit int) {
	c, parts := v.centred[l], v.parts[l]
	whole := parts[0]
	for i, t := range c.tallies {
		p := &parts[i]
		p.Difference, p.Fine, p.Coarse = math.Sqrt(whole.Difference), math.Sqrt(whole.Fine), math.Sqrt(whole.Coarse)
		for k := 2 * v.order; k >= 0 && p.Moments[0] > 0; k-- {
			p.Moments[k] /= p.Moments[0]
		}
		influences := v.influences(t.Sums, 0, unit)
		switch {
		case !c.paired:
			p.FineVariance, p.Coarse = p.DifferenceVariance, 0
		default:
			coarse := v.influences(t.Sums, 1, unit)
			if v.order > 1 {
				p.FineVariance, _ = v.spreadOf(influences)
				p.CoarseVariance, _ = v.spreadOf(coarse)
			}
			for j, column := range coarse {
				for n, x := range column {
					influences[j][n] -= x
				}
			}
		}
		_, p.Kurtosis = v.spreadOf(influences)
		v.terms[l].freedom += 2 * float64(t.N-1) / (max(kurtosisAtPoints(influences), 3) - 1)
		if len(c.tallies) == 1 {
			v.terms[l].head = influences
		}
	}
}

// influences are those of one solve of the first samples, at each probe and about their mean.
func (v *evaluation) influences(s *Sums, solve, unit int) [][]float64 {
	samples := int(min(s.N, headSamples))
	columns, width := make([][]float64, len(v.probes)), len(s.Head)/samples
	for i := range columns {
		x, at, scale := make([]float64, samples), solve*len(v.probes)+i, math.Ldexp(1, -unit)
		for n := range x {
			x[n] = (s.Head[n*width+at] - s.Head[at]) * scale
		}
		centre(x)
		var moments [MaxOrder + 1]float64
		for _, value := range x {
			moments[2] += value * value
			moments[3] += value * value * value
		}
		g := v.slopes[i]
		linear := g[1] - (3*g[3]*moments[2]+4*g[4]*moments[3])/float64(samples)
		for n, value := range x {
			x[n] = value * (linear + value*(g[2]+value*(g[3]+value*g[4])))
		}
		columns[i] = centre(x)
	}
	return columns
}

func centre(x []float64) []float64 {
	var sum float64
	for _, value := range x {
		sum += value
	}
	floats.AddConst(-sum/float64(len(x)), x)
	return x
}

// spreadOf gives the variance and the kurtosis of influences in the norm l2, as the probes show them.
func (v *evaluation) spreadOf(columns [][]float64) (variance, kurtosis float64) {
	var total, second, fourth float64
	squares := make([]float64, len(columns[0]))
	for i, column := range columns {
		weight := v.weight(v.probes[i])
		total += weight
		for n, x := range column {
			squares[n] += weight * x * x
		}
	}
	for _, square := range squares {
		second += square
	}
	if !(second > 0) {
		return 0, 0
	}
	for _, square := range squares {
		fourth += (square / second) * (square / second)
	}
	n := float64(len(squares))
	return second / (n - 1) * float64(v.components) / total, n * fourth
}

// kurtosisAtPoints is that at one probe, pooled over them. It exceeds that in the norm where each point has rare large
// values of its own.
func kurtosisAtPoints(columns [][]float64) float64 {
	var fourths, squares float64
	for _, column := range columns {
		var second, fourth float64
		for _, x := range column {
			second, fourth = second+x*x, fourth+x*x*x*x
		}
		fourths, squares = fourths+fourth, squares+second*second
	}
	if !(squares > 0) {
		return 0
	}
	return float64(len(columns[0])) * fourths / squares
}
