package decomposition

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/estimators"
)

// outcome is what the samples say of one goal: an analysis for each of its numbers.
type outcome struct {
	goal   Goal
	parts  []*analysis
	notes  []estimators.Note
	series *estimators.SeriesSummary
}

// defined leaves out the points at which a curve has no value.
func (o outcome) defined() []*analysis {
	parts := slices.DeleteFunc(slices.Clone(o.parts), func(a *analysis) bool { return a.Kind == estimators.KindPoint && math.IsNaN(a.value) })
	if len(parts) == 0 {
		return o.parts[:1]
	}
	return parts
}

// worst is the part with the largest error.
func (o outcome) worst() *analysis {
	parts := o.defined()
	worst := parts[0]
	for _, a := range parts {
		if a.knownError() > worst.knownError() || math.IsNaN(a.standardError) {
			worst = a
		}
	}
	return worst
}

// analysis is what the samples say of one number.
type analysis struct {
	Goal
	estimators.Label
	measure
	// Its figures, and the Goal's Tolerance, are in units of 2^exponent.
	exponent int
	value    float64
	// Approximation and CertainApproximation are those of estimators.Estimate.
	Approximation, CertainApproximation float64
	// jump is its Jump.
	jump float64
	// The hierarchy is the levels. Of a multi-index it is the direction with the most
	// bias, and of several fidelities the highest alone.
	hierarchy
	// counted holds the terms that make up the value, and pooled every term in use.
	counted []estimators.Contribution
	pooled  map[Term]pooled
	plain   bool
	// strata holds each stack's contributions before they were pooled, and between
	// the variance that this takes out of the first counted one.
	strata  map[Term][]estimators.Contribution
	between float64
	// countedVariance is the variance model of the counted levels.
	countedVariance varianceModel
	// grid is set by a multi-index estimator, and fidelities by a multi-fidelity one.
	grid       *gridModel
	fidelities *fidelityModel
	// level is the finest level in the value.
	level int
	// biasBound and standardError are the errors of the value; NaN is unknown.
	biasBound, standardError float64
	// obstacle is why sampling cannot meet the tolerance, if it cannot.
	obstacle *Diagnostic
}

// hierarchy is a sequence of differences, with the models that continue it.
type hierarchy struct {
	// transient tells that those come from the start of a series, not from smoothing.
	transient bool
	// ladder holds the differences from level 0 up, one for each of the terms.
	terms    []Term
	ladder   []estimators.Contribution
	variance varianceModel
	bias     biasModel
}

// newHierarchy fits some terms of an analysis. Level truth has no bias. The last few terms may be repeats, which say
// nothing of the bias.
func (a *analysis) newHierarchy(terms []Term, repeats int, truth, jump, knownAlpha float64) hierarchy {
	h := hierarchy{terms: terms}
	for _, term := range terms {
		h.ladder = append(h.ladder, a.pooled[term].Contribution)
	}
	h.variance = newVarianceModel(h.ladder, h.ladder, jump)
	for l, term := range terms {
		h.variance.smooth[l] *= a.pooled[term].guardedGain()
	}
	h.bias = newBiasModel(h.ladder[:len(terms)-repeats], h.variance, truth, knownAlpha)
	h.bias.repeats = repeats
	return h
}

func (s *survey) counted() (counted, others []stack) {
	if s.plain != nil {
		return []stack{*s.plain}, s.ladder
	}
	// A group that has lost all its samples leaves no gap.
	return slices.DeleteFunc(slices.Clone(s.ladder), func(t stack) bool { return t.Role == Grouped && t.good == 0 && t.Term != s.allModels() }), nil
}

func termsOf(stacks []stack) []Term {
	terms := make([]Term, len(stacks))
	for i, t := range stacks {
		terms[i] = t.Term
	}
	return terms
}

func (s *survey) analyse(goal Goal) outcome {
	counted, others := s.counted()
	result := goal.Statistic.Estimate(estimators.Evidence{
		Output: goal.Output, Counted: weighted(counted...), Others: weighted(others...), Tolerance: goal.Allowed, BestLinear: s.Options.BestLinear,
	})
	// A relative tolerance on several numbers is relative to the largest.
	if result.Parts[0].Kind != "" && goal.HasTolerance() {
		largest := math.SmallestNonzeroFloat64 / max(goal.RelativeTolerance, 1e-300)
		for _, part := range result.Parts {
			largest = max(largest, math.Abs(orZero(part.Value)))
		}
		goal.Tolerance, goal.RelativeTolerance = goal.Allowed(largest), 0
	}
	o, missing := outcome{goal: goal, notes: result.Notes, series: result.Series}, s.missingValues(goal, counted)
	if goal.Tolerance > 0 {
		// A tolerance that is out of all proportion to the value must still have a square.
		const widest = 0x1p400
		goal.Tolerance = min(max(math.Ldexp(goal.Tolerance, -result.Exponent), 1/widest), widest)
	}
	for _, part := range result.Parts {
		if missing != nil {
			part.Value = math.NaN()
		}
		a := &analysis{
			Goal: goal, Label: part.Label, exponent: result.Exponent, value: math.Ldexp(part.Value, -result.Exponent),
			Approximation: part.Approximation, CertainApproximation: part.CertainApproximation, jump: part.Jump, obstacle: missing,
			plain: s.plain != nil, level: counted[len(counted)-1].Level, strata: map[Term][]estimators.Contribution{}, pooled: map[Term]pooled{},
		}
		for i, st := range slices.Concat(counted, others) {
			a.strata[st.Term], part.Contributions = part.Contributions[:len(st.strata)], part.Contributions[len(st.strata):]
			whole := s.pool(a.strata[st.Term])
			if a.pooled[st.Term] = whole; i < len(counted) {
				a.counted = append(a.counted, whole.Contribution)
			}
		}
		a.transient = result.Series != nil && result.Series.CountsTransient
		a.between = a.pooled[counted[0].Term].between
		s.addUp(a, termsOf(counted), s.method.fit(a, termsOf(counted), part))
		o.parts = append(o.parts, a)
	}
	return o
}

// spread is the V of a term with its guards, and the relative variance of that.
type spread struct{ guarded, noise float64 }

// addUp finds the standard error, from the spreads of the counted terms.
func (s *survey) addUp(a *analysis, terms []Term, spreads []spread) {
	var variance, noise float64
	parts := make([]float64, len(terms))
	for l, term := range terms {
		c := a.pooled[term]
		// With samples fixed in advance nothing selects for a low variance,
		// so the unbiased estimate needs no guard.
		parts[l] = c.Difference.Variance * c.gain / float64(c.N)
		if s.Options.Samples == nil || variance == 0 && parts[l] == 0 && a.jump > 0 || c.N == 1 && c.Freedom == 0 {
			parts[l] = spreads[l].guarded * c.guardedGain() / float64(c.N)
		}
		variance += parts[l]
	}
	a.standardError = math.Sqrt(variance)
	if variance > 0 {
		// On a large offset, no number of samples gives more digits than a float64 has.
		a.standardError = max(a.standardError, 0x1p-53*math.Abs(orZero(a.value)))
	}
	// Satterthwaite's degrees of freedom: 2 over the variance's relative variance.
	for l, part := range parts {
		noise += math.Pow(part/variance, 2) * max(spreads[l].noise, a.pooled[terms[l]].gainNoise)
	}
	a.measure = newMeasure(s.Options, 2/noise)
	if !finite(a.value) {
		a.value, a.biasBound, a.standardError = math.NaN(), math.NaN(), math.NaN()
	}
}

// natural converts a figure to the unit of the statistic, and naturalVariance a variance.
func (a *analysis) natural(x float64) float64         { return math.Ldexp(x, a.exponent) }
func (a *analysis) naturalVariance(v float64) float64 { return math.Ldexp(v, 2*a.exponent) }

// biasAt is the bias of a level together with that of smoothing.
func (a *analysis) biasAt(level int) float64 {
	if a.grid != nil {
		return a.grid.biasOfLevel(level) + a.Approximation
	}
	return a.bias.at(level) + a.Approximation
}

// knownError leaves out a bias that is unknown.
func (a *analysis) knownError() float64 { return a.error(orZero(a.biasBound), a.standardError) }

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// orZero replaces an unknown bias, for the plans and bounds that ignore it.
func orZero(bias float64) float64 {
	if math.IsNaN(bias) {
		return 0
	}
	return bias
}

// allowed is the tolerance at the current value. A relative one is taken of
// the value less its error, since the error is often to the high side just
// when the tolerance looks met.
func (a *analysis) allowed() float64 {
	return a.Allowed(math.Abs(a.value) / (1 + a.RelativeTolerance))
}

// allowedAtMost is the tolerance at the largest value that is still plausible.
func (a *analysis) allowedAtMost() float64 {
	return a.Allowed(math.Abs(a.value) + 3*a.standardError + orZero(a.biasBound))
}

// plainVariance is the guarded V of single-level Monte Carlo.
func (a *analysis) plainVariance() float64 {
	if a.plain {
		return a.countedVariance.at(0)
	}
	return a.typicalPlainVariance()
}

// typicalPlainVariance is N times the variance of single-level Monte Carlo.
// The fine levels have few samples each, so they are pooled.
func (a *analysis) typicalPlainVariance() float64 {
	if a.plain {
		return a.counted[0].Fine.Variance
	}
	var sum, samples float64
	for _, c := range a.ladder[1:] {
		sum += float64(c.N) * c.Fine.Variance
		samples += float64(c.N)
	}
	return max(sum/max(samples, 1), a.ladder[0].Fine.Variance)
}
