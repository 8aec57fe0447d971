package importance

import (
	"math"
	"slices"
)

// evidence holds the terms that estimate, in the corrected values of an event.
type evidence struct {
	*event
	corrections corrections
	// terms start with that of the base level, which is also base. tail holds its values in order.
	terms []weightedTerm
	base  weightedTerm
	tail  tailOf
}

// reach is an event with the level that its values are corrected to.
type reach struct {
	*event
	finest int
}

// weightedTerm has the values of a term on the last level in use, as far as its own levels predict them.
type weightedTerm struct {
	*samples
	fine []float64
	// coarse has the correction of the term's own level, from its other samples, and uncorrected has not.
	coarse, uncorrected []float64
	// differences are fine - coarse as solved. parents holds the row of each sample in the term below.
	differences []float64
	parents     []int
}

// finestSampled is the last level of the estimate.
func (r *Run) finestSampled() int {
	finest := r.Base
	for finest < r.Finest && len(r.samplesOf(r.estimating(finest+1)).points) > 0 {
		finest++
	}
	return finest
}

func (r *Run) evidenceOf(e *event) *evidence { return r.evidenceUpTo(e, r.finestSampled()) }

// evidenceUpTo takes a level that need have only learning samples.
func (r *Run) evidenceUpTo(e *event, finest int) *evidence {
	if v, known := r.evidence[reach{e, finest}]; known {
		return v
	}
	v := &evidence{event: e, corrections: r.correct(e, finest)}
	r.evidence[reach{e, finest}] = v
	v.base.samples = r.samplesOf(r.estimating(r.Base))
	v.base.fine = v.corrections.valuesOf(e, v.base.samples)
	v.tail = newTail(v.base.fine, scaled(1/float64(len(v.base.fine)), v.base.weights))
	v.terms = []weightedTerm{v.base}
	for i, c := range v.corrections {
		t, above := weightedTerm{samples: r.samplesOf(r.estimating(r.Base + 1 + i))}, v.corrections[i+1:]
		for _, index := range t.index {
			row, _ := slices.BinarySearch(v.terms[i].index, r.Picks(r.Base + 1 + i)[index].Index)
			t.parents = append(t.parents, min(row, len(v.terms[i].index)-1))
		}
		for n := len(c.pairs) - len(t.points); n < len(c.pairs); n++ {
			p := c.pairs[n]
			t.fine = append(t.fine, above.apply(p.fine, p.z))
			t.uncorrected = append(t.uncorrected, above.apply(p.coarse, p.z))
			t.coarse = append(t.coarse, above.apply(p.fine-c.missed[n], p.z))
			t.differences = append(t.differences, p.fine-p.coarse)
		}
		v.terms = append(v.terms, t)
	}
	return v
}

// edge is where a tail starts on the base level.
type edge struct {
	threshold, probability float64
	// fold is the distance over which the tail's probability falls by a factor of e. atom is set where the output has
	// few values in the tail, so that it has no density.
	fold float64
	atom bool
}

// edgeOf takes an aim in the event's tail.
func (v *evidence) edgeOf(a aim) edge {
	g := edge{threshold: v.value(a.Limit), probability: a.Tail, fold: v.Scale}
	if a.Tail > 0 {
		g.threshold = v.tail.threshold(a.Tail)
	} else if g.probability = v.tail.above(g.threshold); g.probability == 0 {
		return g
	}
	// The probabilities stay within what the samples have, which is about 1.
	all := v.tail.above(math.Inf(-1))
	more, less := min(2*g.probability, (g.probability+all)/2), g.probability/2
	inner, outer := v.tail.threshold(more), v.tail.threshold(less)
	if outer > inner && more > less {
		g.fold = (outer - inner) / math.Log(more/less)
	}
	// A coarse level may be flat where the finer ones are not, so the next one speaks if there is any.
	const enough, repeats = 200, 4
	var outputs []float64
	for n := 0; v.corrections == nil && n < len(v.base.fine) && len(outputs) < enough; n++ {
		if v.base.fine[n] >= g.threshold {
			outputs = append(outputs, v.base.fine[n])
		}
	}
	for n := 0; v.corrections != nil && n < len(v.corrections[0].pairs) && len(outputs) < enough; n++ {
		if p := v.corrections[0].pairs[n]; p.fine >= g.threshold {
			outputs = append(outputs, p.fine)
		}
	}
	g.atom = len(outputs) > 0 && len(outputs) >= repeats*len(slices.Compact(slices.Sorted(slices.Values(outputs))))
	return g
}

// inTail returns the weights of the base level's samples that lie beyond a threshold.
func (v *evidence) inTail(threshold float64) (weights []float64) {
	for n, value := range v.base.fine {
		if value > threshold {
			weights = append(weights, v.base.weights[n])
		}
	}
	return weights
}

// typicalWeight is that of a sample on the base level at the edge, averaged by the probability that it stands for.
func (v *evidence) typicalWeight(g edge) float64 {
	var sum, squares float64
	for n, value := range v.base.fine {
		if x := (value - g.threshold) / g.fold; x > 0 {
			// A weight falls as exp(-x), so this undoes that in the nearest fold and no further.
			w, near := v.base.weights[n], math.Exp(-x)
			sum, squares = sum+w*near, squares+w*w*near*math.Exp(min(x, 1))
		}
	}
	if sum == 0 {
		return 0
	}
	return squares / sum
}
