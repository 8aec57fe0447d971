package estimators

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/kernel"
)

// maxCombinedOrder is the highest moment over time and realisations.
const maxCombinedOrder = 4

// powers are the means of the powers 1 to 4 of something, or weights for those.
type powers = [maxCombinedOrder]float64

// Combined returns a moment of the series' value at a random time of a random
// realisation (section 6). The statistic is one of Named or Moment.
func (s Series) Combined(statistic Statistic) (Statistic, error) {
	of, ok := statistic.(ofMoments)
	switch {
	case !ok || slices.Max(of.orders) > maxCombinedOrder:
		return nil, fmt.Errorf("moments are combined over time and realisations up to order %d", maxCombinedOrder)
	case of.orders[0] == 1 && len(of.orders) > 1:
		return nil, fmt.Errorf("%s cannot be combined over time; estimate its moments one by one", of.Name)
	case of.orders[0] == 1:
		return s.Averages(statistic), nil
	}
	of.Name, of.MinSamples = "combined "+of.Name, covarianceSamples
	if slices.Max(of.orders) > 2 && !s.NoInputs {
		// Uncertain inputs give the realisations tails of their own. A pilot that has not met them finds both the
		// moment and its error too small. Half of a normal's fourth moment lies in 4% of its samples.
		const tail = 0.04
		of.TailSamples = tailEvents / tail
	}
	in := func(w Window) Statistic { return combined{of, w} }
	return ofSeries{Description: of.Description, series: s, in: in, guide: in, guided: true}, nil
}

// combined is a function of the time averages of (x - mean)^p, averaged over samples.
// A sample has its time average m and its central moments in time, so no offset costs
// digits; those averages are polynomials in them.
type combined struct {
	ofMoments
	window Window
}

// forms has the features m, c2, c3, c4 and m^2, whose products reach every monomial.
func (c combined) forms() Forms {
	forms := Forms{Variables: []Variable{{{Index: c.window.Mean, Weight: 1}}}, Pairs: [][2]int{{0, 0}}}
	for _, column := range c.window.Moments {
		forms.Variables = append(forms.Variables, Variable{{Index: column, Weight: 1}})
	}
	return forms
}

func (c combined) Require(layout *Layout, _ int) {
	if layout.needsJoints() {
		layout.requirePolynomials(c.asPolynomials().forms)
	} else {
		layout.requireForms(c.forms())
	}
}

// asPolynomials serves terms of more than two solves. With u = m - E[m], the moment of order p is
// E[u^p] + sum over k of C(p, k) E[u^(p-k) c_k].
func (c combined) asPolynomials() ofPolynomials {
	const u, c2, c3, c4, uu, uuu, uuuu, uc2, uuc2, uc3 = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	forms := c.forms()
	forms.Pairs = [][2]int{{u, u}, {uu, u}, {uuu, u}, {u, c2}, {uu, c2}, {u, c3}}
	for a := slices.Max(c.orders); a < maxCombinedOrder; a++ {
		forms.Variables[a] = nil // it has no weight, and may be NaN
	}
	return ofPolynomials{forms, func(e []float64) (float64, []float64) {
		second, third := e[uu]+e[c2], e[uuu]+3*e[uc2]+e[c3]
		fourth := e[uuuu] + 6*(e[uuc2]+e[uu]*e[c2]) + 4*e[uc3] + e[c4]
		gradients := [][]float64{
			2: {uu: 1, c2: 1, uc3: 0},
			3: {u: 3*e[c2] - 3*second, uuu: 1, uc2: 3, c3: 1, uc3: 0},
			4: {u: 4*e[c3] - 4*third, uuuu: 1, uuc2: 6, uu: 6 * e[c2], uc3: 4, c4: 1},
		}
		value, gradient := c.evaluate(kernel.Pick([]float64{2: second, third, fourth}, c.orders))
		return value, combine(kernel.Pick(gradients, c.orders), gradient)
	}}
}

func (c combined) Estimate(evidence Evidence) Result {
	unit := c.unit(evidence)
	units := []int{unit, 2 * unit, 3 * unit, 4 * unit} // of m, c2, c3 and c4
	var estimate Estimate
	if evidence.Counted[0].Layout.needsJoints() {
		estimate = c.asPolynomials().estimate(evidence, units)
	} else {
		estimate = c.ofPairs(evidence, units)
	}
	least := c.tailKurtosis(evidence, unit)
	for i := range estimate.Contributions {
		estimate.Contributions[i].Kurtosis = max(estimate.Contributions[i].Kurtosis, least)
	}
	if estimate.Models != nil {
		estimate.Models.Kurtosis = max(estimate.Models.Kurtosis, least)
	}
	return resultIn(unit*c.dimension, estimate)
}

// tailKurtosis is that of the highest power of the realisations' time averages, whose extremes the first samples
// seldom hold. Where no tail is expected, it is that of a normal for joint sums and 0 for pairs.
func (c combined) tailKurtosis(evidence Evidence, unit int) float64 {
	order := slices.Max(c.orders)
	// This is the kurtosis of a normal's power, (4p-1)!! / (2p-1)!!^2.
	normal := []float64{2: 11.7, 46.2, 183.9}[order]
	if c.TailSamples == 0 {
		if evidence.Counted[0].Layout.needsJoints() {
			return normal
		}
		return 0
	}
	var averages []float64
	for _, term := range evidence.Counted {
		averages = append(averages, valuesInUnit(term.Head.Fine[c.window.Mean], unit)...)
	}
	return max(normal, extrapolatedKurtosis(standardisedMomentsOf(averages, 2*order), order))
}

// ofPairs serves terms of one solve or two.
func (c combined) ofPairs(evidence Evidence, units []int) Estimate {
	unit := units[0]
	mean := evidence.measure(named[0], c.window.Mean)
	mean = measured{math.Ldexp(mean.value, -unit), math.Ldexp(mean.standardError, -unit)}
	var moments powers
	var terms [][]levelOfSeries
	for i, term := range evidence.terms() {
		terms = append(terms, c.levels(term, mean.value, units))
		for k := 0; k < len(terms[i]) && i < len(evidence.Counted); k++ {
			for p, value := range terms[i][k].powers() {
				moments[p] += term.Weight * float64(1-2*k) * value
			}
		}
	}
	// Taking powers about an estimated mean costs the variance that of the estimate.
	moments[0], moments[1] = 0, moments[1]+mean.standardError*mean.standardError
	value, gradient := c.evaluate(kernel.Pick(append([]float64{1}, moments[:]...), c.orders))
	var weights powers
	for i, order := range c.orders {
		weights[order-1] += gradient[i]
		weights[0] -= gradient[i] * float64(order) * moments[order-2]
	}
	if moments[1] == 0 && value == 0 {
		weights = powers{} // the std of a constant has an infinite gradient
	}
	estimate := Estimate{Value: value}
	for _, levels := range terms {
		fine := levels[0].influence(weights)
		contribution := Contribution{N: int64(levels[0].n)}
		contribution.Fine, contribution.Kurtosis = fine.component(levels[0].gram)
		contribution.Difference = contribution.Fine
		if len(levels) > 1 {
			coarse := levels[1].influence(weights)
			contribution.Coarse, _ = coarse.component(levels[0].gram)
			contribution.Difference, contribution.Kurtosis = fine.minus(coarse).component(levels[0].gram)
		}
		estimate.Contributions = append(estimate.Contributions, contribution)
	}
	return estimate
}

// unit is the exponent of the series' spread, in time or between realisations.
func (c combined) unit(evidence Evidence) int {
	evidence.Output = c.window.Mean
	m, variance := evidence.magnitude(), evidence.typical(c.window.Moments[0])
	if inTime := unitExponent(math.Sqrt(variance)); variance > 0 && (!m.varies || inTime > m.spread) {
		return unitFor(inTime, maxCombinedOrder)
	}
	return unitFor(m.exponent(), maxCombinedOrder)
}

// levelOfSeries is the fine or the coarse level of a term.
type levelOfSeries struct {
	gram
	// side turns a feature and its difference into that of this level.
	side side
	// head holds the first samples of m, c2, c3 and c4, and shift the values about
	// which their features are taken.
	head  [maxCombinedOrder][]float64
	shift powers
	mean  float64
}

// squareOfMean is the position of m^2 among the features.
const squareOfMean = maxCombinedOrder

func (c combined) levels(term Weighted, mean float64, units []int) []levelOfSeries {
	forms := c.forms()
	paired := term.Powers[0].Paired
	products := term.products[term.Layout.position(forms)].inUnits(units)
	g := newGram(products, term.N(), paired)
	level := func(s side, head [][]float64) levelOfSeries {
		l := levelOfSeries{gram: g, side: s, mean: mean}
		for a, variable := range forms.Variables {
			l.head[a] = valuesInUnit(head[variable[0].Index], units[a])
			l.shift[a] = products.shifts[a].Fine + s[1]*products.shifts[a].Difference
			if a >= slices.Max(c.orders) {
				clear(l.head[a]) // it has no weight, and may be NaN
			}
		}
		return l
	}
	if paired {
		return []levelOfSeries{level(fineSide, term.Head.Fine), level(coarseSide, term.Head.Coarse)}
	}
	return []levelOfSeries{level(fineSide, term.Head.Fine)}
}

func (l levelOfSeries) meanOf(a int) float64 { return l.means[2*a] + l.side[1]*l.means[2*a+1] }

func (l levelOfSeries) meanOfProduct(a, b int) float64 {
	var scatter float64
	for i, left := range l.side {
		for j, right := range l.side {
			scatter += left * right * l.centred.At(2*a+i, 2*b+j)
		}
	}
	return scatter/l.n + l.meanOf(a)*l.meanOf(b)
}

// powers are the means of (x - mean)^p over time and all samples.
func (l levelOfSeries) powers() powers {
	const m, c2, c3, c4, mm = 0, 1, 2, 3, squareOfMean
	moment := func(c int) float64 { return l.shift[c] + l.meanOf(c) }
	times := func(c, feature int) float64 { return l.shift[c]*l.meanOf(feature) + l.meanOfProduct(c, feature) }
	return kernel.ShiftPowers(powers{
		l.meanOf(m),
		l.meanOf(mm) + moment(c2),
		l.meanOfProduct(m, mm) + 3*times(c2, m) + moment(c3),
		l.meanOfProduct(mm, mm) + 6*times(c2, mm) + 4*times(c3, m) + moment(c4),
	}, l.shift[m]-l.mean)
}

// linearised is a sample's influence on a combined moment. The sums know the variance
// only of its Taylor polynomial in the features, which for order 2 is all of it.
type linearised struct {
	mean float64
	// taylor weighs the features. whole and truncated are the influence and that
	// polynomial in the head's samples.
	taylor, whole, truncated []float64
}

func (l levelOfSeries) influence(weights powers) linearised {
	about := func(sample powers) powers {
		return kernel.ShiftPowers(powers{0, sample[1], sample[2], sample[3]}, sample[0]-l.mean)
	}
	w, y, d, means := weights, about(l.shift), l.shift[0]-l.mean, l.powers()
	slopes := [...]float64{
		w[0] + 2*w[1]*y[0] + 3*w[2]*y[1] + 4*w[3]*y[2], w[1] + 3*w[2]*d + 6*w[3]*d*d, w[2] + 4*w[3]*d, w[3],
		squareOfMean: w[1] + 3*w[2]*y[0] + 6*w[3]*y[1],
	}
	f := linearised{mean: dot(w[:], means[:])}
	for _, slope := range slopes {
		f.taylor = append(f.taylor, slope, l.side[1]*slope)
	}
	for n := range l.head[0] {
		var sample powers
		var features [len(slopes)]float64
		for a := range sample {
			sample[a], features[a] = l.head[a][n], l.head[a][n]-l.shift[a]
		}
		features[squareOfMean], sample = features[0]*features[0], about(sample)
		f.whole, f.truncated = append(f.whole, dot(w[:], sample[:])), append(f.truncated, dot(slopes[:], features[:]))
	}
	return f
}

func (f linearised) minus(other linearised) linearised {
	subtract := func(a, b []float64) []float64 { return combine([][]float64{a, b}, []float64{1, -1}) }
	return linearised{
		f.mean - other.mean, subtract(f.taylor, other.taylor),
		subtract(f.whole, other.whole), subtract(f.truncated, other.truncated),
	}
}

// component takes the head's variance, times the factor by which all the samples
// change that of the Taylor polynomial.
func (f linearised) component(g gram) (c Component, kurtosis float64) {
	variance, kurtosis := spread(f.whole)
	var scatter float64
	for i, weight := range f.taylor {
		scatter += weight * dot(mat.Row(nil, i, g.centred), f.taylor)
	}
	if inHead, _ := spread(f.truncated); inHead > 0 && scatter > 0 {
		return Component{f.mean, variance / inHead * scatter / (g.n - 1)}, kurtosis
	}
	return Component{f.mean, max(variance*g.n, scatter) / (g.n - 1)}, kurtosis
}
