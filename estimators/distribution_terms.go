package estimators

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/kernel"
)

// This file gives the mean of a functional under any estimator. Each histogram gives the exact mean and the variance
// of its own solve or pair. Where a term has several, their correlations come from the term's first samples.

// readHistograms also sets their weights in the estimate of the whole distribution.
func (d *distribution) readHistograms() {
	scales, weights := d.controls()
	for i, term := range d.terms() {
		var histograms []*pairDistribution
		for k := range term.histogramsPerOutput() {
			model, weight := 0, cornerSign(2*k)
			if d.grouped() {
				model = term.Group.Models()[k]
				weight = weights[term.Group][model]
			}
			t := newPairDistribution(term.Samples, d.Output, k, scales[model])
			t.weight, t.control, t.surrogate = weight*term.Weight, model < d.models()-1, term.Surrogate
			histograms = append(histograms, t)
		}
		d.histograms = append(d.histograms, histograms)
		if i < len(d.Counted) {
			d.summed = append(d.summed, histograms...)
		}
	}
	d.own = slices.DeleteFunc(slices.Clone(d.summed), func(t *pairDistribution) bool { return t.control })
}

// controls returns the scale of each model. That of a control gives it the mean and the variance of the last model, so
// that it crosses a threshold in about the same samples. The weights are the best ones for the mean, on those scales.
func (d *distribution) controls() (scales []affine, weights map[Group][]float64) {
	scales = slices.Repeat([]affine{{unit: d.unit}}, d.models())
	if !d.grouped() {
		return scales, nil
	}
	terms, high := d.inUnit(d.exponent).powerJoints(), d.models()-1
	value := monomialAbout(0, 1)
	models := terms.mean(func(int) function { return value }).Models
	groups, samples := d.groups()
	weights = map[Group][]float64{}
	for g, w := range models.Weights(groups, samples) {
		weights[groups[g]] = w
	}
	for model := range high {
		slope := math.Sqrt(models.Covariance.At(high, high) / models.Covariance.At(model, model))
		rises := models.Covariance.At(model, high) > 0
		if rises {
			offset := terms.meanInGroup(groups[0], high, value) - slope*terms.meanInGroup(groups[0], model, value)
			scales[model] = affine{offset * math.Copysign(1, d.unit), d.unit / slope}
		}
		for _, w := range weights {
			w[model] /= slope
			if !rises {
				w[model] = 0
			}
		}
	}
	return scales, weights
}

// zonesOf yields the cells of each side of some histograms, with that side's weight.
func zonesOf(histograms []*pairDistribution) iter.Seq2[float64, *zoneCells] {
	return func(yield func(float64, *zoneCells) bool) {
		for _, t := range histograms {
			for side, m := range []marginal{t.fine, t.coarse} {
				for zone := range m {
					if !yield(float64(1-2*side)*t.weight, &m[zone]) {
						return
					}
				}
			}
		}
	}
}

// total is the value of estimate alone.
func (d *distribution) total(f functional, x float64) (sum float64) {
	if d.grouped() { // the weights depend on the functional
		return d.estimate(f, x).Value
	}
	for _, t := range d.summed {
		sum += t.weight * t.mean(f, x)
	}
	return sum
}

// estimate is the mean of a functional about x.
func (d *distribution) estimate(f functional, x float64) Estimate {
	if d.grouped() {
		return d.ofGroups(f, x)
	}
	e := Estimate{Value: d.total(f, x), Influence: func(values []float64) []float64 {
		effects := make([]float64, len(values))
		for n, value := range values {
			effects[n] = f.g(value/d.unit - x)
		}
		return effects
	}}
	for _, histograms := range d.histograms {
		c := histograms[0].contribution(f, x)
		if len(histograms) > 1 {
			c = d.ofMixed(c, histograms, f, x)
		}
		e.Contributions = append(e.Contributions, c)
	}
	return e
}

// inHead returns the functional's fine - coarse in the first samples, less its mean there.
func (t *pairDistribution) inHead(f functional, x float64) []float64 {
	values := make([]float64, len(t.headFine))
	for n, fine := range t.headFine {
		values[n] = f.g(t.scale.of(fine) - x)
		if t.paired {
			values[n] -= f.g(t.scale.of(t.headCoarse[n]) - x)
		}
	}
	floats.AddConst(-sum(values)/float64(len(values)), values)
	return values
}

// ofMixed adds the further pairs to the contribution of the first. Its variance is the sum of theirs, times
// the share of that sum which the first samples show to be left.
func (d *distribution) ofMixed(c Contribution, pairs []*pairDistribution, f functional, x float64) Contribution {
	var apart float64
	mixed := make([]float64, len(pairs[0].headFine))
	for k, t := range pairs {
		if k > 0 {
			next := t.contribution(f, x).Difference
			c.Difference.Mean += cornerSign(2*k) * next.Mean
			c.Difference.Variance += next.Variance
		}
		head := t.inHead(f, x)
		floats.AddScaled(mixed, cornerSign(2*k), head)
		apart += dot(head, head)
	}
	if apart > 0 {
		c.Difference.Variance *= dot(mixed, mixed) / apart
	}
	_, c.Kurtosis = spread(mixed)
	unseen := d.unseen(f, x, len(mixed), func(sample int) float64 { return mixedGap(pairs, sample, f.h) })
	c.Difference.Variance += unseen / float64(len(mixed))
	return c
}

// mixedGap is the distance between two values at which their difference of a step, smoothed over h, varies as much as
// the mixed difference of one sample. A direction that moves the value by a multiplies the difference by about
// 2a / (a + width of the step), and the mixed difference of the values adds to that.
func mixedGap(pairs []*pairDistribution, sample int, h float64) float64 {
	origin, scale := pairs[0].headFine[sample], math.Abs(pairs[0].scale.unit)
	moves := []float64{math.Abs(origin-pairs[0].headCoarse[sample]) / scale}
	var mixed float64
	for k, t := range pairs {
		mixed += cornerSign(2*k) * (t.headFine[sample] - t.headCoarse[sample]) / scale
		if k > 0 && k&(k-1) == 0 {
			moves = append(moves, math.Abs(origin-t.headFine[sample])/scale)
		}
	}
	slices.Sort(moves)
	gap := moves[0]
	for _, a := range moves[1:] {
		if a > 0 {
			gap *= 2 * a / (a + stepWidth*h)
		}
	}
	return gap + math.Abs(mixed)
}

// meanSquareOfMixed is that of the mixed difference of the values, in the first samples.
func meanSquareOfMixed(pairs []*pairDistribution) (mean float64) {
	for sample := range pairs[0].headFine {
		mean += math.Pow(mixedGap(pairs, sample, math.Inf(1)), 2) / float64(len(pairs[0].headFine))
	}
	return mean
}

// unseen is the sum of squares to add to that of n samples of a difference of steps, since few samples or none may have
// come near x. It is what their gaps lead one to expect, but no more than one whole step.
func (d *distribution) unseen(f functional, x float64, n int, gapOf func(sample int) float64) float64 {
	// So many gaps give their typical size.
	const enough = 32
	if f.jump == 0 {
		return 0
	}
	var expected float64
	count, near := min(n, enough), widestForCDF*d.scaleAt(x)
	for sample := range count {
		_, variance := d.expect(f, x, gap{gapOf(sample), 1 / float64(count)}, near, 0)
		expected += variance
	}
	return min(f.jump*f.jump, float64(n)*expected)
}

// ofGroups takes the best weights for this very functional.
func (d *distribution) ofGroups(f functional, x float64) Estimate {
	// How far each control's values lie from the last model's shows in the first group, which has them all.
	first, high := d.histograms[0], d.models()-1
	own, unseen := first[0], make([]float64, d.models())
	for model := range high {
		t := first[high-model]
		unseen[model] = d.unseen(f, x, len(t.headFine), func(sample int) float64 {
			return math.Abs(t.scale.of(t.headFine[sample]) - own.scale.of(own.headFine[sample]))
		})
	}
	var projections []projection
	values := make([]float64, d.models())
	for i, term := range d.Counted {
		p := projectGroup(d.histograms[i], f, x, kernel.Pick(unseen, term.Group.Models()), term.Weight)
		for column, model := range term.Group.Models() {
			if term.Group == d.Counted[0].Group {
				values[model] += term.Weight * p.means[column]
			}
		}
		projections = append(projections, p)
	}
	e := d.combine(projections)
	e.Models.Values = values
	return e
}

// projectGroup gives each control some noise of its own, the sum of squares unseen, which lowers its correlations. The
// last model has at least the scatter of one whole step. A stratum takes its share of both.
func projectGroup(models []*pairDistribution, f functional, x float64, unseen []float64, share float64) projection {
	p := projection{n: float64(models[0].n), scatter: mat.NewSymDense(len(models), nil)}
	var heads [][]float64
	var scatters, norms []float64
	for i, t := range models {
		c, head := t.contribution(f, x).Fine, t.inHead(f, x)
		scatter := 0.0
		if p.n > 1 {
			scatter = c.Variance * (p.n - 1)
		}
		if !t.control {
			scatter = max(scatter, share*f.jump*f.jump)
		}
		p.means, heads = append(p.means, c.Mean), append(heads, head)
		scatters, norms = append(scatters, scatter), append(norms, dot(head, head)+share*unseen[i])
		p.scatter.SetSym(i, i, scatter)
		for k := range i {
			if norms[i] > 0 && norms[k] > 0 {
				correlation := dot(head, heads[k]) / math.Sqrt(norms[i]) / math.Sqrt(norms[k])
				p.scatter.SetSym(i, k, correlation*math.Sqrt(scatter)*math.Sqrt(scatters[k]))
			}
		}
	}
	p.head = func(weights []float64) []float64 { return combine(heads, weights) }
	return p
}
