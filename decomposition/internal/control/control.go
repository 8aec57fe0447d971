// Package control lowers the variance of a term by a control variate: a sparse polynomial of the inputs that stands in
// for the solver. The term's statistic of that surrogate is subtracted, and the surrogate's true statistic added. No
// sample is corrected by a fit that has seen it, so a poor fit adds no bias.
package control

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

const (
	// fewestSamples leave a fit and a test of it. Past mostSamples the known mean would be no better than their own.
	fewestSamples, mostSamples = 6, mostPoints
	// worthwhile is the gain below which a control is used. A smaller saving may be chance.
	worthwhile = 0.8
	// mostOutputs keeps the fits of an iteration to some seconds.
	mostOutputs = 128
)

// Variates are the control variates of a study's samples so far. They must be independent, and of one or two solves.
type Variates struct {
	tallies   []term.Tally
	variables []variable
	served    []int
	// surrogates and variates are those of one output, by term.
	output     int
	surrogates map[term.Term]*surrogate
	variates   map[term.Term]*variate
}

// New is nil where the study has no inputs, or they cannot be drawn again.
func New(totals []term.Total) *Variates {
	var tallies []term.Tally
	for _, total := range totals {
		if t := total.Strata[0]; t.Origin != nil && t.Head.Len() > 0 && len(t.Head.Inputs) > 0 {
			tallies = append(tallies, t)
		}
	}
	if tallies == nil {
		return nil
	}
	longest := slices.MaxFunc(tallies, func(a, b term.Tally) int { return a.Head.Len() - b.Head.Len() })
	return &Variates{tallies: tallies, variables: newInputs(longest).variables(), output: -1}
}

// Serve sets the outputs that have control variates, unless they are too many. It returns those that are new.
func (v *Variates) Serve(outputs []int) (added []int) {
	outputs = slices.Compact(slices.Sorted(slices.Values(outputs)))
	if v == nil || len(outputs) > mostOutputs {
		return nil
	}
	for _, output := range outputs {
		if !slices.Contains(v.served, output) {
			added = append(added, output)
		}
	}
	v.served = outputs
	return added
}

// surrogate is nil where a term has none.
func (v *Variates) surrogate(t term.Tally) *surrogate {
	s, known := v.surrogates[t.Term]
	if known {
		return s
	}
	// Of the terms that solve the coarse level, the one with the most samples stands in for it.
	var coarse *surrogate
	var below term.Tally
	for _, other := range v.tallies {
		if t.Paired() && other.Level == term.Coarse(t.Term) && other.Attempted > below.Attempted {
			below = other
		}
	}
	if below.Samples != nil {
		coarse = v.surrogate(below)
	}
	if coarse != nil || !t.Paired() {
		s = newSurrogate(newInputs(t), v.variables, v.output, coarse)
	}
	v.surrogates[t.Term] = s
	return s
}

// variate is nil where a term has none.
func (v *Variates) variate(samples *estimators.Samples, output int) *variate {
	if output != v.output {
		v.output, v.surrogates, v.variates = output, map[term.Term]*surrogate{}, map[term.Term]*variate{}
	}
	i := slices.IndexFunc(v.tallies, func(t term.Tally) bool { return t.Samples == samples })
	if i < 0 || v.variables == nil || samples.Head.Len() < fewestSamples || v.tallies[i].Attempted > mostSamples {
		return nil
	}
	t := v.tallies[i]
	if _, known := v.variates[t.Term]; !known && v.surrogate(t).varies() {
		v.variates[t.Term] = v.surrogate(t).variate()
	}
	return v.variates[t.Term]
}

// Estimate is the statistic's, with a control for each term where that helps. The contributions keep the variances
// of the samples. gains[part][term] is the share of those that is left, and zero for a term without a control.
func (v *Variates) Estimate(s estimators.Statistic, e estimators.Evidence) (result estimators.Result, gains [][]Gain) {
	result = s.Estimate(e)
	if v == nil || !slices.Contains(v.served, e.Output) || !estimators.HasInfluence(s) {
		return result, nil
	}
	terms := slices.Concat(e.Counted, e.Others)
	variates := make([]*variate, len(terms))
	for i, t := range terms {
		variates[i] = v.variate(t.Samples, e.Output)
		// Where the samples alone give no value, the control may.
		if variates[i] != nil && variates[i].overall(result) >= worthwhile {
			variates[i] = nil
		}
	}
	if !slices.ContainsFunc(variates, func(c *variate) bool { return c != nil }) {
		return result, nil
	}
	result = withControls(s, e, terms, variates)
	for _, part := range result.Parts {
		each := make([]Gain, len(terms))
		for i, c := range variates {
			each[i] = c.known(part.Influence)
		}
		gains = append(gains, each)
	}
	return result, gains
}

// withControls follows each controlled term by its surrogate with the opposite weight, and by the known points. Their
// means then become part of the term's own.
func withControls(s estimators.Statistic, e estimators.Evidence, terms []estimators.Weighted,
	variates []*variate,
) estimators.Result {
	var all []estimators.Weighted
	var counted int
	byPosition := map[int]*variate{}
	for i, t := range terms {
		byPosition[len(all)] = variates[i]
		all = append(all, t)
		if c := variates[i]; c != nil {
			all = append(all, estimators.Weighted{Samples: c.own, Weight: -t.Weight, Surrogate: true},
				estimators.Weighted{Samples: c.exact, Weight: t.Weight, Surrogate: true})
		}
		if i < len(e.Counted) {
			counted = len(all)
		}
	}
	e.Counted, e.Others = all[:counted:counted], all[counted:]
	e.Gain = func(position int, f func([]float64) []float64) float64 {
		return cmp.Or(byPosition[position].known(f).GuardedGain, 1)
	}
	result := s.Estimate(e)
	for p, part := range result.Parts {
		contributions, rest := make([]estimators.Contribution, len(terms)), part.Contributions
		for i := range terms {
			contributions[i], rest = rest[0], rest[1:]
			if variates[i] != nil {
				contributions[i].Difference.Mean += rest[1].Difference.Mean - rest[0].Difference.Mean
				rest = rest[2:]
			}
		}
		result.Parts[p].Contributions = contributions
	}
	return result
}
