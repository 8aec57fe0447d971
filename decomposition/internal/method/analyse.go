package method

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/control"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// Analyse estimates every goal. Those that no sampling can meet are marked, and the others are still pursued.
func (s *State) Analyse() {
	s.Outcomes = make([]Outcome, len(s.Goals))
	if s.ControlVariates {
		s.variates = control.New(s.Totals)
		all := !s.HasTolerance()
		s.variates.Serve(s.outputsOf(func(g Goal) bool { return all || g.HasTolerance() }))
	}
	s.analyseGoals()
}

// Finish gives control variates to the outputs that no plan was made for, once the study has ended.
func (s *State) Finish() {
	added := s.variates.Serve(s.outputsOf(func(Goal) bool { return true }))
	for i, goal := range s.Goals {
		if slices.Contains(added, goal.Output) && !OfField(goal) {
			s.Outcomes[i], s.means[subjectOf(goal)] = Outcome{}, nil
		}
	}
	if added != nil {
		s.analyseGoals()
	}
}

func (s *State) outputsOf(chosen func(Goal) bool) (outputs []int) {
	for _, goal := range s.Goals {
		if chosen(goal) && !OfField(goal) {
			outputs = append(outputs, goal.Output)
		}
	}
	return outputs
}

// analyseGoals keeps the outcomes that it has.
func (s *State) analyseGoals() {
	s.Analyses = nil
	for i, goal := range s.Goals {
		if s.Outcomes[i].Parts == nil {
			s.Outcomes[i] = s.analyse(goal, true)
		}
		if IsMean(goal.Statistic) && goal.Statistic.Describe().Norm != pointwise.Max {
			s.means[subjectOf(goal)] = s.Outcomes[i].Parts[0]
		}
		s.Analyses = append(s.Analyses, s.Outcomes[i].Defined()...)
	}
	for _, a := range s.Analyses {
		if a.Unreachable == nil {
			a.Unreachable = s.Planner.Unreachable(a)
		}
	}
}

// subject is an output, or the field or vector that has its place.
type subject struct {
	output int
	field  bool
	// tail names a weighted statistic, whose mean is that at the edge of its tail.
	tail string
}

// weightedStatistic is one that importance sampling estimates.
type weightedStatistic interface{ AtEdge() estimators.Statistic }

func isWeighted(s estimators.Statistic) bool {
	_, weighted := s.(weightedStatistic)
	return weighted
}

func subjectOf(g Goal) subject {
	if isWeighted(g.Statistic) {
		return subject{output: g.Output, tail: g.Statistic.Describe().String()}
	}
	return subject{output: g.Output, field: OfField(g)}
}

// MeanOf analyses the mean of a goal's output, whether or not that is a goal.
func (s *State) MeanOf(g Goal) *Analysis {
	if s.means[subjectOf(g)] == nil {
		mean, _ := estimators.Named("mean")
		if f, ofField := g.Statistic.(fieldStatistic); ofField {
			mean = f.Mean()
		} else if w, weighted := g.Statistic.(weightedStatistic); weighted {
			mean = w.AtEdge()
		}
		s.means[subjectOf(g)] = s.analyse(Goal{Statistic: mean, Output: g.Output}, false).Parts[0]
	}
	return s.means[subjectOf(g)]
}

// weighted lists the tallies of some terms.
func weighted(totals []term.Total) (strata []estimators.Weighted) {
	for _, total := range totals {
		for i, weight := range total.Weights() {
			t := total.Strata[i]
			strata = append(strata, estimators.Weighted{
				Samples: t.Samples, Weight: weight, Group: t.Group, Continues: i > 0, Quasi: t.Quasi,
			})
		}
	}
	return strata
}

// analyse gives a field the errors at its points only where they are wanted.
func (s *State) analyse(goal Goal, atPoints bool) Outcome {
	counted, others := s.Estimator.Counted()
	evidence := estimators.Evidence{
		Output: goal.Output, Counted: weighted(counted), Others: weighted(others),
		Tolerance: goal.Allowed, BestLinear: s.BestLinear,
	}
	result, gains := s.variates.Estimate(goal.Statistic, evidence)
	missing := s.missingValues(goal, evidence.Counted)
	norm := goal.Statistic.Describe().Norm
	// A relative tolerance on several numbers is relative to their norm. It stays positive where all are 0.
	if result.Parts[0].Kind != "" && goal.HasTolerance() {
		least := math.SmallestNonzeroFloat64 / max(goal.RelativeTolerance, 1e-300)
		goal.Tolerance, goal.RelativeTolerance = goal.Allowed(max(least, sizeOf(result.Parts, norm))), 0
	}
	o := Outcome{Goal: goal, Notes: result.Notes, Series: result.Series}
	if goal.Tolerance > 0 {
		// A tolerance that is out of all proportion to the value must still have a square.
		const widest = 0x1p400
		goal.Tolerance = min(max(math.Ldexp(goal.Tolerance, -result.Exponent), 1/widest), widest)
	}
	terms, inUse := term.Of(counted), slices.Concat(counted, others)
	for p, part := range result.Parts {
		if missing != nil {
			part.Value = math.NaN()
		}
		a := &Analysis{
			Goal: goal, Label: part.Label, Exponent: result.Exponent, Value: math.Ldexp(part.Value, -result.Exponent),
			Approximation: part.Approximation, CertainApproximation: part.CertainApproximation,
			Transient: result.Series != nil && result.Series.CountsTransient,
			Pooled:    map[term.Term]term.Pooled{}, Unreachable: missing,
		}
		rest := part.Contributions
		a.Counted = make([]term.Pooled, 0, len(counted))
		for i, t := range inUse {
			pooled := s.Sampler.Pool(s, t, rest[:len(t.Strata)])
			if gains != nil {
				pooled = gains[p][i].Of(pooled)
			}
			a.Pooled[t.Term], rest = pooled, rest[len(t.Strata):]
			if i < len(counted) {
				a.Counted = append(a.Counted, pooled)
			}
		}
		var f *field
		if result.Field != nil {
			f = newField(a, result.Field, slices.Concat(terms, term.Of(others)))
		}
		s.addUp(a, terms, s.Estimator.Fit(a, terms, part), part.Jump)
		if f != nil && atPoints && Finite(a.Value) {
			f.finish(a)
			o.Notes = fieldNotes(a.Field)
		}
		o.Parts = append(o.Parts, a)
	}
	if norm != "" && result.Field == nil {
		inNorm(o, result.Parts, counted)
	}
	return o
}

// addUp finds the standard error, from the spreads of the counted terms.
func (s *State) addUp(a *Analysis, terms []term.Term, spreads []hierarchy.Spread, jump float64) {
	var variance, uncontrolled, noise float64
	parts := make([]float64, len(terms))
	for l, t := range terms {
		c := a.Pooled[t]
		// With samples fixed in advance nothing selects for a low variance, so the unbiased estimate needs no
		// guard, unless it has missed a known jump or does not exist.
		parts[l] = c.Difference.Variance * c.Gain / float64(c.N)
		gain := c.Gain
		if s.Samples == nil || variance == 0 && parts[l] == 0 && jump > 0 || c.N == 1 && c.Freedom == 0 {
			parts[l], gain = spreads[l].Guarded*c.GuardedGain/float64(c.N), c.GuardedGain
		}
		if a.Factors != nil {
			parts[l] *= a.Factors[l]
		}
		if !c.Controlled {
			gain = 1
		}
		variance, uncontrolled = variance+parts[l], uncontrolled+parts[l]/gain
	}
	if uncontrolled != variance && variance > 0 {
		a.ControlGain = uncontrolled / variance
	}
	a.StandardError, a.variances = math.Sqrt(variance), parts
	if variance > 0 {
		// On a large offset, no number of samples gives more digits than a float64 has.
		a.StandardError = max(a.StandardError, 0x1p-53*math.Abs(hierarchy.OrZero(a.Value)))
	}
	// Satterthwaite's degrees of freedom: 2 over the variance's relative variance.
	for l, part := range parts {
		noise += math.Pow(part/variance, 2) * max(spreads[l].Noise, a.Pooled[terms[l]].GainNoise)
	}
	a.Measure = s.Intervals.measure(2 / noise)
	if a.HighBias > a.BiasBound {
		a.biasSpread = a.HighBias/a.BiasBound - 1
	}
	if !Finite(a.Value) {
		a.Value, a.BiasBound, a.StandardError = math.NaN(), math.NaN(), math.NaN()
	}
}

// missingValues finds an output that a goal rests on and that some samples lack, since no estimate used it when
// they were drawn.
func (s *State) missingValues(goal Goal, counted []estimators.Weighted) *Diagnostic {
	for _, output := range estimators.Reads(goal.Statistic, goal.Output, len(s.Outputs)) {
		var missing int64
		for _, t := range counted {
			missing += t.Missing(output)
		}
		if missing > 0 {
			return Finding("missing_values", "%s was NaN or infinite in %d of %d samples, which were kept because no "+
				"estimate used it then. So the %s has no value. Mend the solver, and run this estimate in a new "+
				"folder.", s.Outputs[output], missing, s.GoodSamples(),
				goal.Statistic.Describe().Of(s.Outputs[goal.Output]))
		}
	}
	return nil
}

// Name is that of a number in a message, such as "the mean of drag".
func (s *Study) Name(a *Analysis) string {
	name := "the " + a.Statistic.Describe().Of(s.Outputs[a.Output])
	switch a.Kind {
	case "":
		return name
	case estimators.KindPoint:
		return fmt.Sprintf("%s at %.4g", name, a.X)
	}
	return fmt.Sprintf("the %s index of %s for %s", a.Kind, a.Name, s.Outputs[a.Output])
}
