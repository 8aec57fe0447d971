package importance

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/estimators"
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

func (s statistic) Estimate(e estimators.Evidence) (result estimators.Result) {
	l := s.linearise()
	base := l.contribution(l.base.weights, l.base.fine, nil)
	// The heaviest weights are the last to be met, so their variance is less certain than its kurtosis says.
	base.Freedom = min(2/hierarchy.RelativeVariance(base, 0), math.Sqrt(float64(base.N)))
	differences, added := l.differences(s.run, base, len(e.Counted)-1)
	var part estimators.Estimate
	switch a, _ := aimOf(s.goal); {
	case a.Tail == 0:
		part.Value = min(max(base.Difference.Mean+added, 0), 1)
	case l.beyond:
		part.Value, result.Exponent = a.Sign*l.threshold+base.Difference.Mean+added, l.Exponent
	default:
		// The finer levels add this share of the tail's probability, which the base level must then leave to them.
		const most = 0.75
		share := min(added/(a.Sign*l.fold), most)
		part.Value, result.Exponent = a.Sign*l.tail.threshold(a.Tail*(1-share)), l.Exponent
	}
	base.Difference.Mean = part.Value
	for _, c := range differences {
		base.Difference.Mean -= c.Difference.Mean
	}
	if base.Difference.Variance == 0 { // no sample has reached the tail, though the next may
		part.Jump = l.Probability * math.Abs(l.step())
	}
	if l.atom && s.run.Base < s.run.Finest {
		result.Notes = []estimators.Note{{Code: "output_without_margin", Message: "The output has so few values in " +
			"its tail that none says how near a sample is to failing, so the coarse levels save little. Return the " +
			"margin itself, such as a stress over its limit."}}
	}
	part.Value, part.Contributions = math.Ldexp(part.Value, result.Exponent), slices.Insert(differences, 0, base)
	result.Parts = []estimators.Estimate{part}
	return result
}

// step is the influence of a typical value in the tail.
func (l linearised) step() float64 { return l.influence(l.threshold + l.fold) }

// contribution is that of the weighted influence of the fine values, less that of any coarse ones.
func (l linearised) contribution(weights, fine, coarse []float64) estimators.Contribution {
	effects := make([]float64, len(fine))
	for n, value := range fine {
		effects[n] = l.influence(value)
		if coarse != nil {
			effects[n] -= l.influence(coarse[n])
		}
		effects[n] *= weights[n]
	}
	mean, variance := meanAndVariance(effects, ones(len(effects)))
	own := estimators.Component{Mean: mean, Variance: variance}
	return estimators.Contribution{
		N: int64(len(effects)), Fine: own, Difference: own, Kurtosis: kurtosis(effects, ones(len(effects))),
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
