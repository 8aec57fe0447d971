package importance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/kernel"
)

// differences returns the contributions of the first terms after the base, and what they add to its mean. That is only
// what their corrections have missed. Their own means are for the bias, and so are those of the levels as solved.
func (l linearised) differences(
	r *Run, base estimators.Contribution, count int,
) (all []estimators.Contribution, added float64) {
	typical := l.typicalWeight(l.edge)
	weight, moves := typical, l.moves(typical)
	for i, t := range l.terms[1:][:count] {
		c := l.contribution(t.weights, t.fine, t.coarse)
		added, weight = added+c.Difference.Mean, weight*l.factorAtEdge(r, i+1)
		c.Fine, c.Coarse = base.Fine, base.Fine
		l.expect(&c, t, typical, weight)
		if l.atom {
			// Few pairs differ at all, and the next may be the first. They get rarer by half on each level, at most.
			c.Expected, c.Hits = max(c.Expected, math.Pow(weight*l.step(), 2)/float64(c.N)), max(c.Hits, 1/float64(c.N))
			if i > 0 {
				c.Expected = max(c.Expected, max(all[i-1].Expected, all[i-1].Difference.Variance)/2)
			}
			c.Difference.Mean = l.contribution(t.weights, t.fine, t.uncorrected).Difference.Mean
		} else {
			// How far the values move needs no pair to straddle the threshold, nor the coarse level ever to fail.
			c.Moved = multiple(l.sensitivity, moves[i])
			c.Difference.Mean = c.Moved.Mean
		}
		all = append(all, c)
	}
	return all, added
}

func multiple(factor float64, c estimators.Component) estimators.Component {
	return estimators.Component{Mean: factor * c.Mean, Variance: factor * factor * c.Variance}
}

// relevance weighs a term's samples by what they say of the edge. One whose weight is far below the typical one lies
// where the inputs hardly ever do.
func (l linearised) relevance(t weightedTerm, typical float64) (weights []float64) {
	const farBelow, least = 100, 1e-9
	for n, value := range t.fine {
		likely := min(1, farBelow*t.weights[n]/max(typical, math.SmallestNonzeroFloat64))
		weights = append(weights, least+likely*l.nearness(value, l.edge))
	}
	return weights
}

// moves are the means of fine - coarse at the edge, each with N times its variance, for the terms after the base.
// A sample's difference is often in proportion to the one that it had on the level below, whose mean is better known.
func (l linearised) moves(typical float64) (moves []estimators.Component) {
	const fewest, rounding = 3, 1e-12 // the latter keeps a variance positive, which marks a move as known
	var below estimators.Component
	for i, t := range l.terms[1:] {
		weights := l.relevance(t, typical)
		worth := effective(weights)
		mean, variance := meanAndVariance(t.differences, weights)
		variance /= worth
		if i > 0 && worth > fewest {
			parents := kernel.Pick(l.terms[i].differences, t.parents)
			weighed := floats.MulTo(make([]float64, len(weights)), weights, parents)
			ratio := kernel.Dot(weighed, t.differences) / kernel.Dot(weighed, parents)
			rest, left := meanAndVariance(floats.AddScaledTo(weighed, t.differences, -ratio, parents), weights)
			if left = left/(worth-2) + ratio*ratio*below.Variance; left < variance {
				mean, variance = rest+ratio*below.Mean, left
			}
		}
		below = estimators.Component{Mean: mean, Variance: max(variance, rounding*mean*mean)}
		moves = append(moves, estimators.Component{Mean: mean, Variance: below.Variance * float64(len(weights))})
	}
	// A level that is off by so much is far from the asymptote, and its difference would pass for fast convergence. So
	// it counts as no more than second order gives, and as just that where its mean is lost in its scatter.
	const farOff, secondOrder = 0.5, 4
	for i := len(moves) - 2; i >= 0; i-- {
		t, next := l.terms[i+1], moves[i+1]
		mean, variance := meanAndVariance(t.differences, l.relevance(t, typical))
		if math.Sqrt(mean*mean+variance) > farOff*l.Scale &&
			(math.Abs(moves[i].Mean) > secondOrder*math.Abs(next.Mean) || mean*mean < variance) {
			moves[i] = multiple(secondOrder, next)
		}
	}
	return moves
}

// factorAtEdge is what refinement multiplies the weight of a sample at the edge by. It was chosen by its value on the
// level below, which may have been well off the edge.
func (l linearised) factorAtEdge(r *Run, step int) (factor float64) {
	chosen, b := r.choose(step, r.evidenceOf), r.bandOf(l.evidence, l.edge, step, l.beyond)
	misses, nearness := l.missesOf(l.edge, step)
	sum := kernel.Sum(nearness)
	for n, miss := range misses {
		factor += nearness[n] * chosen.mean / max(b.at(-miss), chosen.least) / sum
	}
	return factor
}

// expect sets the variance that the errors of a term's correction give it, whether or not any pair has straddled the
// threshold yet. A sample at the edge has a typical weight on the base level, and some weight in this term.
func (l linearised) expect(c *estimators.Contribution, t weightedTerm, typical, weight float64) {
	// Past widest folds the weights no longer grow exponentially. Of a tail, about tailHits count.
	const widest, tailHits = 2, 0.3
	weights := l.relevance(t, typical)
	floats.Scale(1/kernel.Sum(weights), weights)
	var size, square float64
	for n, value := range t.fine {
		// On one side of the threshold the squared weights rise as exp(2x / fold), and on the other they fall.
		x := math.Abs(value-t.coarse[n]) / l.fold
		size += weights[n] * math.Sinh(2*min(x, widest)) / 2
		square += weights[n] * x * x
	}
	step := l.step()
	if l.beyond {
		c.Hits, c.Expected = tailHits, square*step*step*l.probability*weight*0.75
	} else if weight > 0 {
		c.Hits, c.Expected = min(size*l.probability/weight, 0.5), size*step*step*l.probability*weight
	}
}
