package estimator

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/invalid"
)

// multiIndex is the method of Haji-Ali, Nobile and Tempone (2016). Every sampled index
// counts, and with an index so do all those below it.
type multiIndex struct {
	*method.State
	fits map[*method.Analysis]*hierarchy.Grid
}

// NewMultiIndex is multi-index Monte Carlo on the study's grid.
func NewMultiIndex(s *method.State) method.Estimator {
	return multiIndex{s, map[*method.Analysis]*hierarchy.Grid{}}
}

func (m multiIndex) Check() error {
	const mostSizes = math.MaxUint8 + 1 // what an entry of an index can count
	if m.IndexSet < method.Adaptive || m.IndexSet > method.FullTensor {
		return invalid.Key("run.index_set").Errorf("there is no index set %d; use one of the constants", m.IndexSet)
	}
	if len(m.Grid) == 0 || len(m.Grid) > term.MaxDirections {
		return method.KeyDirections.Errorf("multi-index takes a grid of 1 to %d directions, and there are %d; "+
			"list them", term.MaxDirections, len(m.Grid))
	}
	combinations := 1.0
	for _, d := range m.Grid {
		if d.Sizes < 1 || d.Sizes > mostSizes {
			return method.KeyDirections.Errorf("%q cannot have %d sizes; give it 1 to %d", d.Name, d.Sizes, mostSizes)
		}
		combinations *= float64(d.Sizes)
	}
	if combinations != float64(len(m.Levels)) || combinations > term.MaxGridLevels {
		return method.KeyDirections.Errorf("the sizes have %.0f combinations, and the model has %d levels; "+
			"give it a level for each, and at most %d", combinations, len(m.Levels), term.MaxGridLevels)
	}
	return nil
}

func (m multiIndex) OfDegree(k int) (terms []term.Term) {
	if k == 0 {
		return []term.Term{term.At(m.Grid, 0)}
	}
	for level := range m.Grid.Len() {
		if t := term.At(m.Grid, level); m.degree(t) == k {
			terms = append(terms, t)
		}
	}
	return terms
}

func (m multiIndex) degree(t term.Term) int {
	if m.IndexSet == method.FullTensor {
		return t.Level
	}
	return term.Degree(t.Index)
}

func (m multiIndex) Start(t term.Term) method.Start {
	start := method.Start{Degree: m.degree(t), Fewest: m.MinSamples()}
	if term.Refined(t.Index) > 1 && start.Degree >= max(hierarchy.RateLevels, len(m.Pilot)) {
		// There are many of these, and their neighbours predict their variance.
		start.Samples = method.FewSamples / 2
	}
	return start
}

func (m multiIndex) Fixed() []term.Request { return byDegree(m, m.Samples) }

// Seconds gives an index without samples the speed of the slowest below it.
func (m multiIndex) Seconds() term.Costs {
	c := term.PriorCosts(m.Levels, m.Grid)
	c.Measured = term.Times(m.Totals)
	seconds := make([]float64, len(m.Levels)) // for a unit of prior cost
	for l := range seconds {
		t := term.At(m.Grid, l)
		if measured, known := c.Measured[t]; known {
			seconds[l] = measured / m.Prior.Of(t)
		} else {
			for _, below := range term.Below(m.Grid, l) {
				seconds[l] = max(seconds[l], seconds[below])
			}
		}
		c.Single[l] *= cmp.Or(seconds[l], 1)
	}
	return c
}

func (m multiIndex) Counted() (counted, others []term.Total) { return m.Terms, nil }

func (m multiIndex) Fit(a *method.Analysis, counted []term.Term, part estimators.Estimate) []hierarchy.Spread {
	fit := hierarchy.NewGrid(m.Grid, m.FinestIsExact, a.Pooled, func(d int, terms []term.Term) hierarchy.Known {
		known := hierarchy.Known{Repeats: m.Repeats(terms), Truth: math.Inf(1), Jump: part.Jump}
		if !method.IsMean(a.Statistic) {
			known.Mean = &m.MeanOf(a.Goal).Directions[d]
		}
		return known
	})
	m.fits[a] = fit
	a.Directions, a.LevelBias, a.BiasBound = fit.Axes, fit.BiasOfLevel, fit.Bias()+a.Approximation
	a.Model = slices.MaxFunc(fit.Axes, func(x, y hierarchy.Model) int {
		return cmp.Compare(x.Bias.At(x.Bias.Finest), y.Bias.At(y.Bias.Finest))
	})
	a.Level, a.ReachesTruth = a.Bias.Finest, m.FinestIsExact
	for d, axis := range fit.Axes {
		if axis.Bias.Repeats > 0 && axis.Bias.Finest == 0 {
			a.BiasBound = math.NaN() // a direction that changes nothing shows none
		}
		a.ReachesTruth = a.ReachesTruth && len(axis.Levels) >= min(hierarchy.RateLevels, m.Grid[d].Sizes)
	}
	var spreads []hierarchy.Spread
	for _, t := range counted {
		spreads = append(spreads, fit.Spreads[t])
	}
	return spreads
}

func (m multiIndex) Describe(a *method.Analysis) (details method.Details) {
	for _, axis := range a.Directions {
		fit := method.DirectionFit{Rates: axis.Rates(m.Work), Rungs: axis.Fits(a.Exponent)}
		details.Directions = append(details.Directions, fit)
	}
	return details
}

func (multiIndex) Diagnose(*method.Analysis) []*method.Diagnostic { return nil }

// Choices are nested sets of indices.
func (m multiIndex) Choices(goals []*method.Analysis, budget float64) method.Choices {
	terms, ends := m.indexSets(m.priority(goals, budget))
	biases := map[*method.Analysis][]float64{} // by step
	for _, a := range goals {
		biases[a] = make([]float64, len(ends))
		bias, next := m.fits[a].Beyond, len(terms)
		for step, end := range slices.Backward(ends) {
			for ; next > end; next-- {
				bias += m.fits[a].Size[term.LevelOf(m.Grid, terms[next-1].Index)]
			}
			biases[a][step] = bias
		}
	}
	// One iteration may double the indices, or take one step.
	reach := 0
	for reach < len(ends)-1 && (reach == 0 || ends[reach+1] <= 2*ends[0]) {
		reach++
	}
	return method.Choices{
		Reach: reach, Highest: len(ends) - 1, MostTerms: ends[reach], Patience: 2 * len(m.Grid),
		Terms:     func(step int) []term.Term { return terms[:ends[step]] },
		Bias:      func(a *method.Analysis, step int) float64 { return biases[a][step] },
		LeastBias: m.leastBias,
		Problem: separately(goals, func(a *method.Analysis, t term.Term) float64 {
			return m.fits[a].Variance[term.LevelOf(m.Grid, t.Index)]
		}),
	}
}

func (m multiIndex) leastBias(a *method.Analysis, _ int) (bias float64) {
	for d, axis := range a.Directions {
		if !m.FinestIsExact {
			bias = max(bias, axis.Bias.AtLeast(m.Grid[d].Sizes-1))
		}
	}
	return bias
}

// indexSets lists the sampled indices, and then the others by priority. The set of a step ends at ends[step].
func (m multiIndex) indexSets(priority func(level int) float64) (terms []term.Term, ends []int) {
	keys, waiting := slices.Repeat([]float64{math.Inf(-1)}, m.Grid.Len()), []int{}
	for level := range keys {
		if m.Total(term.At(m.Grid, level)).Attempted > 0 {
			continue
		}
		// An index waits for all those below it.
		keys[level], waiting = hierarchy.OrZero(priority(level)), append(waiting, level)
		for _, below := range term.Below(m.Grid, level) {
			keys[level] = max(keys[level], keys[below])
		}
	}
	slices.SortStableFunc(waiting, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	terms, ends = term.Of(m.Terms), []int{len(m.Terms)}
	for i, level := range waiting {
		terms = append(terms, term.At(m.Grid, level))
		if i+1 == len(waiting) || keys[waiting[i+1]] > keys[level] || m.IndexSet == method.Adaptive {
			ends = append(ends, len(terms))
		}
	}
	return terms, ends
}

// priority orders the indices, lowest first.
func (m multiIndex) priority(goals []*method.Analysis, budget float64) func(level int) float64 {
	// These are the largest over the goals, each in units of its own error.
	size, deviation := make([]float64, m.Grid.Len()), make([]float64, m.Grid.Len())
	for _, a := range goals {
		fit, scale := m.fits[a], a.ErrorScale()
		for level := range size {
			size[level] = max(size[level], hierarchy.OrZero(fit.Size[level]/scale))
			deviation[level] = max(deviation[level], hierarchy.OrZero(math.Sqrt(fit.Variance[level])/scale))
		}
	}
	switch m.IndexSet {
	case method.TotalDegree:
		weights := m.degreeWeights(goals)
		return func(level int) (degree float64) {
			for d, k := range m.Grid.Index(level).Numbers() {
				degree += weights[d] * float64(k)
			}
			return degree
		}
	case method.FullTensor:
		// Only the axes choose, and the rest of the box follows them.
		return func(level int) float64 {
			if term.Refined(m.Grid.Index(level)) > 1 {
				return math.Inf(-1)
			}
			return -size[level]
		}
	}
	// The profit of an index is |E| over the cost of its samples, N = scale sqrt(V/C). Most
	// indices need so few that their first samples are what they cost.
	var sum float64
	for _, t := range m.Terms {
		sum += deviation[term.LevelOf(m.Grid, t.Index)] * math.Sqrt(m.Cost.Of(t.Term))
	}
	scale := budget / sum
	if m.HasTolerance() {
		scale = min(scale, sum)
	}
	return func(level int) float64 {
		t := term.At(m.Grid, level)
		cost := m.Cost.Of(t)
		return -size[level] / max(m.Planner.First(t)*cost, 2*scale*deviation[level]*math.Sqrt(cost))
	}
}

// degreeWeights are alpha + (gamma - beta)/2, for the goal that needs each direction most.
func (m multiIndex) degreeWeights(goals []*method.Analysis) []float64 {
	const lightest = 0.25 // keeps a direction whose rates are unknown from being refined to its end at once
	weights := slices.Repeat([]float64{math.Inf(1)}, len(m.Grid))
	for d := range weights {
		for _, a := range goals {
			r := a.Directions[d].Rates(m.Cost)
			// No weight is below the cost's own, which holds where beta = 2 alpha.
			weight := max(hierarchy.OrZero(r.Alpha+(r.Gamma-r.Beta)/2), hierarchy.OrZero(r.Gamma/2), lightest)
			weights[d] = min(weights[d], weight)
		}
	}
	return weights
}
