package decomposition

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/estimators"
)

// multiFidelity is the method of Ayoul-Guilmard et al. (2020), Algorithm 1, repeated as
// the samples grow. Its terms are groups of models. The last model has no bias.
type multiFidelity struct{ *survey }

const mostMissed = 10

// fidelityModel is what a goal's samples say of the models.
type fidelityModel struct {
	*estimators.Models
	// guard is the guarded variance of the estimate over the one that they predict.
	guard float64
}

func (p *Planner) allModels() Term { return groupTerm(1<<len(p.Levels) - 1) }

// tier 1 times the cheaper models, where the study gives no costs.
func (m multiFidelity) tier(k int) (terms []Term) {
	if k == 0 {
		return []Term{m.allModels()}
	}
	for model := 0; k == 1 && model < m.finestLevel() && !m.declaresCosts(); model++ {
		terms = append(terms, groupTerm(1<<model))
	}
	return terms
}

func (m multiFidelity) tierOf(term Term) int {
	if term == m.allModels() {
		return 0
	}
	return 1
}

// fixed nests the models' samples, as eq. 47 does.
func (m multiFidelity) fixed() (requests []Request) {
	for done := int64(0); ; {
		var group estimators.Group
		next := int64(math.MaxInt64)
		for model, n := range m.Options.Samples {
			if n > done {
				group, next = group|1<<model, min(next, n)
			}
		}
		if group == 0 {
			return requests
		}
		requests, done = append(requests, Request{Term: groupTerm(group), Samples: next - done}), next
	}
}

func (m multiFidelity) fit(a *analysis, counted []Term, part estimators.Estimate) (spreads []spread) {
	high, highSamples := m.finestLevel(), 0.0
	for _, term := range counted {
		if term.Group.Has(high) {
			highSamples += float64(a.pooled[term].N)
		}
	}
	// Weights fitted to the same samples seem to remove more variance than they do. They
	// also leave a bias, whose square is at most kurtosis/N times that variance.
	var controls float64
	for model := range high {
		if m.controls(model) {
			controls++
		}
	}
	overfit := math.Pow((highSamples-1)/max(highSamples-2-controls, 1), 2)
	if controls > 0 {
		overfit *= 1 + a.counted[0].Kurtosis/highSamples
	}
	if float64(a.counted[0].N) < m.minSamples(m.allModels()) {
		overfit = math.NaN() // failures have left too few to show a covariance
	}
	var guarded, predicted float64
	for _, term := range counted {
		c := a.pooled[term]
		s := guardedSpread(c.Contribution, c.Expected, a.counted[0].Kurtosis)
		// A group that has met less than its share of a model's extremes has missed those of
		// its weighted sum too.
		if missed := part.Models.Covariance.At(term.Level, term.Level) / c.Fine.Variance; c.N > 1 && missed > 1 {
			s.guarded *= min(missed, mostMissed)
		}
		if term.Group.Has(high) {
			s.guarded, c.Difference.Variance = s.guarded*overfit, c.Difference.Variance*overfit
			a.pooled[term] = c
		}
		spreads, guarded, predicted = append(spreads, s), guarded+s.guarded/float64(c.N), predicted+c.Expected/float64(c.N)
	}
	a.fidelities = &fidelityModel{part.Models, cmp.Or(orZero(guarded/predicted), 1)}
	alone := estimators.Component{Mean: part.Models.Values[high], Variance: part.Models.Covariance.At(high, high)}
	a.ladder = []estimators.Contribution{{N: int64(highSamples), Fine: alone, Difference: alone, Kurtosis: part.Models.Kurtosis}}
	a.variance = newVarianceModel(a.ladder, nil, 0)
	a.countedVariance, a.level, a.biasBound = a.variance, high, a.Approximation
	return spreads
}

// controls tells that a model has samples beside those of them all, and so a weight.
func (s *survey) controls(model int) bool {
	return slices.ContainsFunc(s.ladder[1:], func(t stack) bool { return t.Group.Has(model) })
}

// dropped tells that the run has gone on without a cheaper model since its pilot.
func (s *survey) dropped(model int) bool {
	var others bool
	for _, t := range s.ladder[1:] {
		if timing := !t.Paired() && t.Attempted <= fewSamples && !s.declaresCosts(); !timing {
			if others = true; t.Group.Has(model) {
				return false
			}
		}
	}
	return others && model != s.finestLevel() && float64(s.ladder[0].good) <= s.firstSamples(s.allModels())
}

func (m multiFidelity) describe(a *analysis, to *Assessment) {
	ofMean, high := m.meanOf(a.Output), m.finestLevel()
	mean := ofMean.fidelities
	for model, value := range mean.Values {
		variance := mean.Covariance.At(model, model)
		correlation := mean.Covariance.At(model, high) / math.Sqrt(variance) / math.Sqrt(mean.Covariance.At(high, high))
		to.Models = append(to.Models, ModelStatistics{
			ofMean.natural(value), ofMean.naturalVariance(variance), min(max(correlation, -1), 1), m.dropped(model),
		})
	}
}

func (m multiFidelity) extend(sc *scheme) {
	chain := fidelityChain{survey: m.survey}
	if m.Options.BestLinear {
		for group := range m.allModels().Group {
			chain.groups = append(chain.groups, group+1)
		}
	} else {
		// The goals that are furthest from their tolerances choose the models.
		const choosers = 3
		goals := slices.Clone(sc.goals)
		slices.SortStableFunc(goals, func(a, b *analysis) int {
			return cmp.Compare(b.standardError/b.errorScale(), a.standardError/a.errorScale())
		})
		for _, a := range goals[:min(len(goals), choosers)] {
			groups, _ := bestNesting(a.fidelities.Fidelities, m.cost.single)
			chain.groups = append(chain.groups, groups...)
		}
	}
	sc.chain, sc.mostTerms = chain, math.MaxInt
}

// fidelityChain has the one step of its candidate groups.
type fidelityChain struct {
	*survey
	groups []estimators.Group
}

func (fidelityChain) bias(*analysis, int) float64      { return 0 }
func (fidelityChain) leastBias(*analysis, int) float64 { return 0 }

func (c fidelityChain) problem(sc scheme, _ int) problem {
	groups := slices.Clone(c.groups)
	for _, t := range c.ladder {
		groups = append(groups, t.Group)
	}
	slices.Sort(groups)
	var terms []Term
	for _, group := range slices.Compact(groups) {
		terms = append(terms, groupTerm(group))
	}
	// The cheapest comes first, since it gets what rounding leaves of a budget.
	slices.SortStableFunc(terms, func(a, b Term) int { return cmp.Compare(c.cost.of(a), c.cost.of(b)) })
	p := groupProblem{allocation: c.allocation(sc, terms)}
	for _, a := range sc.goals {
		p.goals = append(p.goals, a.fidelities)
	}
	return p
}

func (s *survey) modelsDropped(a *analysis) *Diagnostic {
	var dropped []string
	for model := 0; a.fidelities != nil && model < s.finestLevel(); model++ {
		if s.dropped(model) {
			dropped = append(dropped, fmt.Sprint(model))
		}
	}
	if len(dropped) == 0 {
		return nil
	}
	return diagnose("models_dropped", "These levels add too little for their cost, and were not solved after the pilot: %s. "+
		"Remove them from the study to spare their pilot too.", strings.Join(dropped, ", "))
}

// fidelityAdvice recommends multi-fidelity for levels that correlate but do not converge.
// Only neighbours have been solved together, so other correlations are taken as the
// products of theirs, which is too low where each level has an error of its own. The search
// is slow, so only the first such output gets it.
func (s *survey) fidelityAdvice(mean *analysis) *Diagnostic {
	const worthwhile = 1.2
	if s.weighedFidelities || s.Options.Estimator > SingleLevel || len(mean.ladder) < 2 || s.varianceNotDecaying(mean) == nil && s.slowBias(mean) == nil {
		return nil
	}
	s.weighedFidelities = true
	high := len(mean.ladder) - 1
	first := max(0, high+1-estimators.MaxModels)
	covariance := mat.NewSymDense(high+1-first, nil)
	for l := first; l <= high; l++ {
		covariance.SetSym(l-first, l-first, 1)
		c := mean.ladder[l]
		// Fisher's z, less one standard error.
		r := math.Tanh(max(0, math.Atanh(0.999999*math.Abs(orZero(correlation(c))))-1/math.Sqrt(max(float64(c.N-3), 1))))
		for below := first; below < l; below++ {
			covariance.SetSym(l-first, below-first, r*covariance.At(l-1-first, below-first))
		}
	}
	_, work := bestNesting(estimators.NewFidelities(covariance, false), s.work.single[first:high+1])
	if gain := s.work.single[high] / work; gain >= worthwhile {
		return diagnose("multi_fidelity_advised", "The levels of %s do not converge, but they correlate. With level %d as the truth, estimator = \"multi-fidelity\" "+
			"should take about %.2g times less work than plain Monte Carlo there. Set it in [run], with max_level = %d.", s.Outputs[mean.Output], high, gain, high)
	}
	return nil
}
