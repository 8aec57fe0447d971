package importance

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/kernel"
)

// PilotSamples are the first of the base level, of the next, and of each one after that.
var PilotSamples = [...]int64{300, 24, 6}

func isCVaR(g method.Goal) bool { return g.Statistic.Describe().Name == "cvar" }

// statistic is a failure probability, a quantile or a CVaR from the weighted samples. It reads those from its run, and
// not the terms' sums, which know no weights.
type statistic struct {
	estimators.Description
	run  *Run
	goal method.Goal
}

// Weigh returns a goal that it Has as one of the study of Tallies.
func (r *Run) Weigh(g method.Goal) method.Goal {
	s := statistic{g.Statistic.Describe(), r, g}
	s.TailSamples = min(s.TailSamples, PilotSamples[0])
	g.Statistic = s
	return g
}

func (statistic) Require(*estimators.Layout, int) {}

// linearised is a statistic as the mean of a function of the value, to first order.
type linearised struct {
	*evidence
	edge
	// beyond is set for a CVaR.
	beyond bool
	// influence is that function, in the statistic's unit. A shift of all the values changes the statistic by
	// sensitivity times as much.
	influence   func(value float64) float64
	sensitivity float64
}

func (s statistic) linearise() linearised {
	a, _ := aimOf(s.goal)
	l := linearised{evidence: s.run.evidenceOf(s.run.eventOf(s.goal))}
	l.edge, l.sensitivity, l.beyond = l.edgeOf(a), a.Sign, isCVaR(s.goal)
	step := a.Sign * l.fold / l.probability
	if a.Tail == 0 {
		step, l.sensitivity = 1, l.probability/l.fold
	}
	l.influence = func(value float64) float64 {
		switch {
		case !(value > l.threshold):
			return 0
		case l.beyond:
			return a.Sign * (value - l.threshold) / l.probability
		}
		return step
	}
	return l
}

func (s statistic) Estimate(e estimators.Evidence) estimators.Result {
	l := s.linearise()
	part := estimators.Estimate{Contributions: []estimators.Contribution{l.contribution(l.base.weights, l.base.fine, nil)}}
	sum := part.Contributions[0].Difference.Mean
	first, typical := sum, l.typicalWeight(l.edge)
	weight, moves := typical, l.moves(typical)
	for i, t := range l.terms[1:len(e.Counted)] {
		c := l.contribution(t.weights, t.fine, t.coarse)
		sum += c.Difference.Mean
		c.Fine, c.Coarse = part.Contributions[0].Fine, part.Contributions[0].Fine
		weight *= l.factorAtEdge(s.run, i+1)
		l.expect(&c, t, typical, weight)
		// The bias follows from the levels' own differences. Those of the values show it without any pair that
		// straddles the threshold, and even where a level never fails.
		if l.atom {
			// Few pairs differ at all, and the next may be the first. They get rarer by half on each level, at most.
			if below := part.Contributions[i]; i > 0 {
				c.Expected = max(c.Expected, max(below.Expected, below.Difference.Variance)/2)
			}
			c.Expected = max(c.Expected, math.Pow(weight*l.influence(l.threshold+l.fold), 2)/float64(c.N))
			c.Hits = max(c.Hits, 1/float64(c.N))
			c.Difference.Mean = l.contribution(t.weights, t.fine, t.uncorrected).Difference.Mean
		} else {
			move := moves[i]
			c.Moved = estimators.Component{
				Mean: l.sensitivity * move.Mean, Variance: l.sensitivity * l.sensitivity * move.Variance,
			}
			c.Difference.Mean = c.Moved.Mean
		}
		part.Contributions = append(part.Contributions, c)
	}
	result := estimators.Result{}
	if l.atom && s.run.Base < s.run.Finest {
		result.Notes = []estimators.Note{{Code: "output_without_margin", Message: "The output has so few values in " +
			"its tail that none says how near a sample is to failing, so the coarse levels save little. Return the " +
			"margin itself, such as a stress over its limit."}}
	}
	switch a, _ := aimOf(s.goal); {
	case a.Tail == 0:
		part.Value = min(max(sum, 0), 1)
	case l.beyond:
		part.Value, result.Exponent = a.Sign*l.threshold+sum, l.Exponent
	default:
		// The finer levels add this multiple of the tail's probability, which the base level must then leave to them.
		const most = 0.75
		added := (sum - first) / (a.Sign * l.fold)
		part.Value, result.Exponent = a.Sign*l.tail.threshold(a.Tail*(1-min(added, most))), l.Exponent
	}
	// The heaviest weights are the last to be met, so their variance is less certain than its kurtosis says.
	base := &part.Contributions[0]
	base.Freedom = min(2/hierarchy.RelativeVariance(*base, 0), math.Sqrt(float64(base.N)))
	base.Difference.Mean = part.Value
	for _, c := range part.Contributions[1:] {
		base.Difference.Mean -= c.Difference.Mean
	}
	if base.Difference.Variance == 0 { // no sample has reached the tail, though the next may
		part.Jump = l.Probability * math.Abs(l.influence(l.threshold+l.fold))
	}
	part.Value = math.Ldexp(part.Value, result.Exponent)
	result.Parts = []estimators.Estimate{part}
	return result
}

// contribution is that of the weighted influence of the fine values, less that of any coarse ones.
func (l linearised) contribution(weights, fine, coarse []float64) estimators.Contribution {
	effects := make([]float64, len(fine))
	for n, value := range fine {
		if effects[n] = l.influence(value); coarse != nil {
			effects[n] -= l.influence(coarse[n])
		}
		effects[n] *= weights[n]
	}
	mean, variance := meanAndVariance(effects, ones(len(effects)))
	c := estimators.Contribution{N: int64(len(effects)), Difference: estimators.Component{Mean: mean, Variance: variance}}
	c.Fine, c.Kurtosis = c.Difference, kurtosis(effects, ones(len(effects)))
	return c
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
			parents := pick(l.terms[i].differences, t.parents)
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
	// A level that is off by so much is far from the asymptote, and its difference would pass for fast convergence. So it
	// counts as no more than second order gives, and as just that where its mean is lost in its scatter.
	const farOff, secondOrder = 0.5, 4
	for i := len(moves) - 2; i >= 0; i-- {
		t, next := l.terms[i+1], moves[i+1]
		mean, variance := meanAndVariance(t.differences, l.relevance(t, typical))
		if math.Sqrt(mean*mean+variance) > farOff*l.Scale &&
			(math.Abs(moves[i].Mean) > secondOrder*math.Abs(next.Mean) || mean*mean < variance) {
			moves[i] = estimators.Component{Mean: secondOrder * next.Mean, Variance: secondOrder * secondOrder * next.Variance}
		}
	}
	return moves
}

// factorAtEdge is what refinement multiplies the weight of a sample at the edge by. It was chosen by its value on the
// level below, which may have been well off the edge.
func (l linearised) factorAtEdge(r *Run, step int) (factor float64) {
	chosen, b := r.choose(step, r.evidenceOf), r.bandOf(l.evidence, l.edge, step, l.beyond)
	misses, nearness := l.missesOf(l.edge, step)
	sum := total(nearness)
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
	floats.Scale(1/total(weights), weights)
	var size, square float64
	for n, value := range t.fine {
		// On one side of the threshold the squared weights rise as exp(2x / fold), and on the other they fall.
		x := math.Abs(value-t.coarse[n]) / l.fold
		size += weights[n] * math.Sinh(2*min(x, widest)) / 2
		square += weights[n] * x * x
	}
	step := l.influence(l.threshold + l.fold)
	if l.beyond {
		c.Hits, c.Expected = tailHits, square*step*step*l.probability*weight*0.75
	} else if weight > 0 {
		c.Hits, c.Expected = min(size*l.probability/weight, 0.5), size*step*step*l.probability*weight
	}
}

// AtEdge returns the mean of the output where the tail starts, whose differences show how the levels converge there.
func (s statistic) AtEdge() estimators.Statistic {
	mean, _ := estimators.Named("mean")
	return edgeMean{mean.Describe(), s}
}

type edgeMean struct {
	estimators.Description
	of statistic
}

func (edgeMean) Require(*estimators.Layout, int) {}

func (m edgeMean) Estimate(e estimators.Evidence) estimators.Result {
	const normalKurtosis = 3
	l := m.of.linearise()
	level := estimators.Component{Mean: l.Aim.Sign * l.threshold, Variance: l.Scale * l.Scale}
	c := estimators.Contribution{N: int64(len(l.base.fine)), Fine: level, Difference: level, Kurtosis: normalKurtosis}
	part := estimators.Estimate{Value: math.Ldexp(level.Mean, l.Exponent), Contributions: []estimators.Contribution{c}}
	typical := l.typicalWeight(l.edge)
	for i, move := range l.moves(typical)[:len(e.Counted)-1] {
		t := l.terms[i+1]
		c.N, c.Coarse, c.Difference = int64(len(t.fine)), level, move
		c.Kurtosis = kurtosis(t.differences, l.relevance(t, typical))
		c.Difference.Mean *= l.Aim.Sign
		part.Contributions = append(part.Contributions, c)
	}
	return estimators.Result{Parts: []estimators.Estimate{part}, Exponent: l.Exponent}
}

// PlainVariance is N times the variance with which plain Monte Carlo estimates a goal that the run Has.
func (r *Run) PlainVariance(g method.Goal) (variance float64) {
	l := statistic{run: r, goal: g}.linearise()
	var mean float64
	for _, t := range l.tail {
		mean, variance = mean+t.weight*l.influence(t.value), variance+t.weight*math.Pow(l.influence(t.value), 2)
	}
	if a, _ := aimOf(g); a.Tail > 0 {
		return math.Ldexp(variance-mean*mean, 2*l.Exponent)
	}
	return max(variance-mean*mean, 0)
}
