package estimator

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// multiFidelity is the method of Ayoul-Guilmard et al. (2020), Algorithm 1, repeated as
// the samples grow. Its terms are groups of models. The last model has no bias.
type multiFidelity struct {
	*method.State
	fits map[*method.Analysis]*allocate.Models
}

// NewMultiFidelity weighs the cheaper levels as control variates, or by the best linear unbiased estimator.
func NewMultiFidelity(s *method.State) method.Estimator {
	return multiFidelity{s, map[*method.Analysis]*allocate.Models{}}
}

// all is the group of all the models, which the pilot samples.
func (m multiFidelity) all() term.Term { return term.OfGroup(1<<len(m.Levels) - 1) }

func (m multiFidelity) Check() error {
	switch models := len(m.Levels); {
	case models < 2 || models > estimators.MaxModels:
		return method.KeyEstimator.Errorf("multi-fidelity takes 2 to %d levels, the last as the truth, and there are "+
			"%d; list them as [[level]]s, or set max_level", estimators.MaxModels, models)
	case len(m.Pilot) > 1:
		return method.KeyPilot.Errorf("the pilot of multi-fidelity solves all the levels on the same samples; " +
			"give one number")
	case len(m.Samples) > 0 && len(m.Samples) != models:
		return method.KeySamples.Errorf("multi-fidelity needs the solves of each of the %d levels; "+
			"give a list of that length", models)
	case len(m.Samples) > 0 && slices.Min(m.Samples) < m.Samples[models-1]:
		return method.KeySamples.Errorf("every level is solved wherever the last is; "+
			"give each at least its %d, or remove the level", m.Samples[models-1])
	}
	return nil
}

// OfDegree has all the models at degree 0. Degree 1 times the cheaper ones, where the study gives no costs.
func (m multiFidelity) OfDegree(k int) (terms []term.Term) {
	if k == 0 {
		return []term.Term{m.all()}
	}
	for model := 0; k == 1 && model < m.Finest && !m.DeclaresCosts(); model++ {
		terms = append(terms, term.OfGroup(1<<model))
	}
	return terms
}

func (m multiFidelity) Start(t term.Term) method.Start {
	if t == m.all() {
		// The weights use up a degree of freedom each, and so does the mean of each stratum. Two are to be left.
		freedom := math.Ceil(float64(len(m.Levels)+2) / float64(m.Sampler.Strata()))
		return method.Start{Fewest: max(m.MinSamples(), 1+int64(freedom))}
	}
	return method.Start{Degree: 1, Fewest: 1, Samples: method.FewSamples}
}

// Fixed nests the models' samples, as eq. 47 does.
func (m multiFidelity) Fixed() (requests []term.Request) {
	done := int64(0)
	for _, next := range slices.Compact(slices.Sorted(slices.Values(m.Samples))) {
		var group estimators.Group
		for model, n := range m.Samples {
			if n >= next {
				group |= 1 << model
			}
		}
		requests, done = append(requests, term.Request{Term: term.OfGroup(group), Samples: next - done}), next
	}
	return requests
}

// Seconds times the cheaper models alone where it can, and gives the others what is left of a sample of them all.
func (m multiFidelity) Seconds() term.Costs {
	const leastLeft = 0.05 // noise in the times must not leave the others nothing
	c := term.PriorCosts(m.Levels, m.Grid)
	c.Measured = term.Times(m.Totals)
	whole, known := c.Measured[m.all()]
	if !known {
		return c
	}
	left, prior := whole, 0.0
	alone := func(model int) float64 { return c.Measured[term.OfGroup(1<<model)] }
	for model, cost := range c.Single {
		left -= alone(model)
		if alone(model) == 0 {
			prior += cost
		}
	}
	for model, cost := range c.Single {
		c.Single[model] = cmp.Or(alone(model), max(left, leastLeft*whole)*cost/prior)
	}
	return c
}

// Counted leaves out a group that has lost all its samples, which leaves no gap.
func (m multiFidelity) Counted() (counted, others []term.Total) {
	lost := func(t term.Total) bool { return t.Good == 0 && t.Term != m.all() }
	return slices.DeleteFunc(slices.Clone(m.Terms), lost), nil
}

func (m multiFidelity) Fit(a *method.Analysis, counted []term.Term, part estimators.Estimate) []hierarchy.Spread {
	const mostMissed = 10 // a group of two or three samples may have next to no variance by chance
	high, highSamples := m.Finest, 0.0
	for _, t := range counted {
		if t.Group.Has(high) {
			highSamples += float64(a.Pooled[t].N)
		}
	}
	overfit := m.overfit(a.Counted[0].Contribution, highSamples)
	var spreads []hierarchy.Spread
	var guarded, predicted float64
	fit := &allocate.Models{Models: part.Models, Guarded: map[term.Term]float64{}}
	for _, t := range counted {
		c := a.Pooled[t]
		s := hierarchy.GuardedSpread(c.Contribution, c.Expected, a.Counted[0].Kurtosis)
		// A group that has met less than its share of a model's extremes has missed those of its weighted sum too.
		if missed := part.Models.Covariance.At(t.Level, t.Level) / c.Fine.Variance; c.N > 1 && missed > 1 {
			s.Guarded *= min(missed, mostMissed)
		}
		if t.Group.Has(high) {
			s.Guarded, c.Difference.Variance = s.Guarded*overfit, c.Difference.Variance*overfit
			a.Pooled[t] = c
		}
		spreads, fit.Guarded[t] = append(spreads, s), s.Guarded
		guarded, predicted = guarded+s.Guarded/float64(c.N), predicted+c.Expected/float64(c.N)
	}
	m.fits[a], fit.Guard = fit, cmp.Or(hierarchy.OrZero(guarded/predicted), 1)
	alone := estimators.Component{Mean: part.Models.Values[high], Variance: part.Models.Covariance.At(high, high)}
	a.Levels = []estimators.Contribution{
		{N: int64(highSamples), Fine: alone, Difference: alone, Kurtosis: part.Models.Kurtosis},
	}
	a.Variance = hierarchy.NewVariance(a.Levels[0], nil, 0)
	a.Level, a.ReachesTruth, a.BiasBound, a.LevelBias = high, true, a.Approximation, m.levelBias
	return spreads
}

// levelBias is unknown for the cheaper models.
func (m multiFidelity) levelBias(model int) float64 {
	if model < m.Finest {
		return math.NaN()
	}
	return 0
}

// overfit is the factor by which weights that are fitted to the same samples seem to remove more variance than
// they do. They also leave a bias, whose square is at most kurtosis/N times that variance.
func (m multiFidelity) overfit(all estimators.Contribution, highSamples float64) float64 {
	if float64(all.N) < m.Fewest(m.all()) {
		return math.NaN() // failures have left too few to show a covariance
	}
	// A model has a weight once it has samples beside those of them all.
	var controls float64
	for model := range m.Finest {
		if slices.ContainsFunc(m.Terms[1:], func(t term.Total) bool { return t.Group.Has(model) }) {
			controls++
		}
	}
	factor := math.Pow((highSamples-1)/max(highSamples-2-controls, 1), 2)
	if controls > 0 {
		factor *= 1 + all.Kurtosis/highSamples
	}
	return factor
}

func (m multiFidelity) Choices(goals []*method.Analysis, _ float64) method.Choices {
	return m.among(m.candidates(goals), goals)
}

// candidates are all the groups for the best linear estimator, and nested ones for control variates.
func (m multiFidelity) candidates(goals []*method.Analysis) (groups []estimators.Group) {
	if m.BestLinear {
		for group := range m.all().Group {
			groups = append(groups, group+1)
		}
		return groups
	}
	// The search is slow, so only the few goals that are furthest from their tolerances choose the models.
	const choosers = 3
	goals = slices.SortedStableFunc(slices.Values(goals), func(a, b *method.Analysis) int {
		return cmp.Compare(b.StandardError/b.ErrorScale(), a.StandardError/a.ErrorScale())
	})
	for _, a := range goals[:min(len(goals), choosers)] {
		nested, _ := allocate.BestNesting(m.fits[a].Fidelities, m.Cost.Single)
		groups = append(groups, nested...)
	}
	return groups
}

// among has one step, whose terms are the sampled groups and some candidates.
func (m multiFidelity) among(groups []estimators.Group, goals []*method.Analysis) method.Choices {
	for _, t := range m.Terms {
		groups = append(groups, t.Group)
	}
	slices.Sort(groups)
	var terms []term.Term
	for _, group := range slices.Compact(groups) {
		terms = append(terms, term.OfGroup(group))
	}
	// The cheapest comes first, since it gets what rounding leaves of a budget.
	slices.SortStableFunc(terms, func(a, b term.Term) int { return cmp.Compare(m.Cost.Of(a), m.Cost.Of(b)) })
	none := func(*method.Analysis, int) float64 { return 0 }
	return method.Choices{
		MostTerms: math.MaxInt, Bias: none, LeastBias: none,
		Terms: func(int) []term.Term { return terms },
		Problem: func(allocation allocate.Allocation) allocate.Problem {
			p := allocate.Groups{Allocation: allocation, Fewest: m.Fewest}
			for _, a := range goals {
				p.Goals = append(p.Goals, m.fits[a])
			}
			return p
		},
	}
}

// dropped reports whether the run has gone on without a cheaper model since its pilot.
func (m multiFidelity) dropped(model int) bool {
	var others bool
	for _, t := range m.Terms[1:] {
		if !t.Paired() && float64(t.Attempted) <= m.Planner.First(t.Term) && !m.DeclaresCosts() {
			continue // it was only timed
		}
		if t.Group.Has(model) {
			return false
		}
		others = true
	}
	return others && model != m.Finest && float64(m.Terms[0].Good) <= m.Planner.First(m.all())
}

func (m multiFidelity) Describe(a *method.Analysis) (details method.Details) {
	mean, high := m.MeanOf(a.Goal), m.Finest
	covariance := m.fits[mean].Covariance
	for model, value := range m.fits[mean].Values {
		variance := covariance.At(model, model)
		correlation := covariance.At(model, high) / math.Sqrt(variance) / math.Sqrt(covariance.At(high, high))
		details.Models = append(details.Models, method.ModelStatistics{
			Mean: mean.Natural(value), Variance: mean.NaturalVariance(variance),
			Correlation: min(max(correlation, -1), 1), Dropped: m.dropped(model),
		})
	}
	return details
}

func (m multiFidelity) Diagnose(*method.Analysis) []*method.Diagnostic {
	var dropped []string
	for model := range m.Finest {
		if m.dropped(model) {
			dropped = append(dropped, fmt.Sprint(model))
		}
	}
	if len(dropped) == 0 {
		return nil
	}
	return []*method.Diagnostic{method.Finding("models_dropped", "These levels add too little for their cost, and "+
		"were not solved after the pilot: %s. Remove them from the study to spare their pilot too.",
		strings.Join(dropped, ", "))}
}
