package pointwise

import (
	"math"

	"github.com/mlmc/mlmc/internal/mesh"
)

// The model of the levels works on norms, and gives one variance for each term and one bias. This file spreads those
// over the points again, in the pattern that the samples show.

func pointsOf(spec Spec) int {
	if spec.at == nil {
		return spec.Size
	}
	return mesh.Len(spec.at.Field)
}

// sum is the weighted sum of x.
func (e *Estimate) sum(x []float64) (total float64) {
	for p, value := range x {
		total += e.weight(p) * value
	}
	return total
}

func (e *Estimate) norm(x []float64, norm string) float64 {
	if norm == Max {
		return largest(x)
	}
	var square float64
	for p, value := range x {
		square += e.weight(p) * value * value
	}
	return math.Sqrt(square)
}

// Norm keeps the values within those that the statistic can take, and returns their norm.
func Norm(e *Estimate, norm string) float64 {
	for p, value := range e.value {
		e.value[p] = min(max(value, e.least), e.most)
	}
	return e.norm(e.value, norm)
}

// Extrapolate adds a multiple of a term's difference to the values.
func Extrapolate(e *Estimate, term int, weight float64) {
	for p, mean := range e.terms[term].mean {
		e.value[p] += weight * mean
	}
}

// Pattern scales a term's noise so that its weighted sum is 1. A few samples show the pattern poorly, so it leans on
// that of another term, which has been scaled before. That is -1 for none. It is called once for each term.
func Pattern(e *Estimate, term, other int) {
	const otherFreedom = 6 // as much as a neighbouring level counts for in a variance
	t := &e.terms[term]
	total, own := e.sum(t.noise), 1.0
	if other >= 0 {
		own, t.freedom = t.freedom/(t.freedom+otherFreedom), t.freedom+otherFreedom
	}
	if !(total > 0) {
		own, total = 0, 1
	}
	for p, noise := range t.noise {
		fallback := 1 / float64(e.components)
		if other >= 0 {
			fallback = e.terms[other].noise[p]
		}
		t.noise[p] = own*noise/total + (1-own)*fallback
	}
}

// variance is that at each value, given those of the first terms in the norm l2.
func (e *Estimate) variance(ofTerms []float64) []float64 {
	variance := make([]float64, len(e.value))
	for l, v := range ofTerms {
		for p, share := range e.terms[l].noise {
			variance[p] += v * share
		}
	}
	return variance
}

// Freedom is that of the variance at one point, by Satterthwaite's formula, given those of the first terms in l2.
func Freedom(e *Estimate, variances []float64) float64 {
	var total, noise float64
	for _, v := range variances {
		total += v
	}
	for l, v := range variances {
		noise += (v / total) * (v / total) / e.terms[l].freedom
	}
	return 1 / noise
}

// Largest describes a term in the norm max.
type Largest struct {
	// Difference is the largest size of its difference, and Factor turns its variance in l2 into one in max.
	Difference, Factor float64
}

// InMax takes the variance of each term's mean in l2. Those of the counted terms, times their factors, add up to the
// mean square of the largest error.
func InMax(e *Estimate, variances []float64, counted int) (Maximum, []Largest) {
	probes, noises := Probes(len(e.value)), make([]Noise, counted)
	for l := range noises {
		noises[l].Influences = e.terms[l].head
		for _, p := range probes {
			noises[l].Variance = append(noises[l].Variance, variances[l]*e.terms[l].noise[p])
		}
	}
	m, terms := NewMaximum(len(e.value), noises), make([]Largest, len(e.terms))
	var apart float64
	for l, t := range e.terms {
		terms[l] = Largest{largest(t.mean), m.MeanSquare(nil, t.noise)}
		if l < counted {
			apart += terms[l].Factor * variances[l]
		}
	}
	if apart > 0 {
		// The terms have their largest errors at different points.
		together := m.MeanSquare(nil, e.variance(variances[:counted]))
		for l := range terms {
			terms[l].Factor *= together / apart
		}
	}
	return m, terms
}

// Errors returns the bias and the variance at each value. The variances are those of the counted terms in l2. The bias
// has some norm, and the pattern of the differences of the given terms, finest first. Its pattern is mostly the finest
// one's, but that alone would vanish at the coarser mesh's points and wherever it changes sign.
func Errors(e *Estimate, variances []float64, bias float64, norm string, differences []int,
) (biases, variance []float64) {
	const fading = 0.5
	biases = make([]float64, len(e.value))
	weight := 1.0
	for _, l := range differences {
		mean := e.terms[l].mean
		if size := e.norm(mean, L2); size > 0 {
			for p, d := range mean {
				biases[p] += weight * (d / size) * (d / size)
			}
			weight *= fading
		}
	}
	for p, square := range biases {
		biases[p] = math.Sqrt(square)
		if weight == 1 {
			biases[p] = 1
		}
	}
	scale := bias / e.norm(biases, norm)
	for p := range biases {
		biases[p] *= scale
	}
	return biases, e.variance(variances)
}

// Field is a statistic at every value of a field, with its errors. Its interval is Value ± HalfWidth.
type Field struct {
	// At has no Mesh for a vector.
	At                     mesh.Field
	Value, RMSE, HalfWidth []float64
	// Points counts those of At. At so many values the variance came out negative.
	Points, NegativeVariances int
	// Outside is that of Sums.
	Outside int
}

// Finish turns the estimate and its Errors into a Field, in their place and in the field's own unit.
func Finish(e *Estimate, biases, variance []float64, halfWidth func(bias, standardError float64) float64) *Field {
	// Two factors, since the unit of a moment may lie outside the range of a float64 where its values do not.
	half := e.exponent / 2
	first, second := math.Ldexp(1, half), math.Ldexp(1, e.exponent-half)
	for p, bias := range biases {
		known := bias
		if math.IsNaN(bias) {
			known = 0
		}
		e.value[p] = e.value[p] * first * second
		biases[p] = math.Sqrt(bias*bias+variance[p]) * first * second
		variance[p] = halfWidth(known, math.Sqrt(variance[p])) * first * second
	}
	return &Field{At(e.spec), e.value, biases, variance, pointsOf(e.spec), e.negative, e.outside}
}
