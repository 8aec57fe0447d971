package decomposition

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/estimators"
)

// multiIndex is the method of Haji-Ali, Nobile and Tempone (2016). Every sampled index
// counts, and with an index so do all those below it.
type multiIndex struct{ *survey }

func (m multiIndex) tier(k int) (terms []Term) {
	for level := range m.Options.Grid.Len() {
		if term := m.Options.Grid.Index(level).term(); m.tierOf(term) == k {
			if terms = append(terms, term); k == 0 {
				break
			}
		}
	}
	return terms
}

func (m multiIndex) tierOf(term Term) int {
	if m.Options.IndexSet == FullTensor {
		return term.Level
	}
	return term.Index.degree()
}

func (m multiIndex) fixed() []Request { return m.fixedTiers() }

func (m multiIndex) fit(a *analysis, counted []Term, _ estimators.Estimate) (spreads []spread) {
	grid, byTerm := m.newGridModel(a)
	a.grid, a.biasBound = grid, grid.bias()+a.Approximation
	a.hierarchy = slices.MaxFunc(grid.axes, func(x, y hierarchy) int { return cmp.Compare(x.bias.at(x.bias.finest), y.bias.at(y.bias.finest)) })
	a.countedVariance, a.level = a.variance, a.bias.finest
	if slices.ContainsFunc(grid.axes, func(axis hierarchy) bool { return axis.bias.repeats > 0 && axis.bias.finest == 0 }) {
		a.biasBound = math.NaN() // a direction that changes nothing shows none
	}
	for _, term := range counted {
		spreads = append(spreads, byTerm[term])
	}
	return spreads
}

func (m multiIndex) describe(a *analysis, to *Assessment) {
	for _, axis := range a.grid.axes {
		to.Directions = append(to.Directions, DirectionFit{axis.rates(m.work), axis.rungs(a.exponent)})
	}
}

// indexSets is a chain of nested sets of indices.
type indexSets struct {
	*survey
	// terms start with the sampled ones. The set of a step ends at ends[step].
	terms []Term
	ends  []int
	// biases[goal][step] is what each set leaves.
	biases map[*analysis][]float64
}

func (m multiIndex) extend(sc *scheme) {
	grid, priority := m.Options.Grid, m.priority(sc)
	keys, waiting := make([]float64, grid.Len()), []int{}
	for level := range keys {
		if keys[level] = math.Inf(-1); m.stack(grid.Index(level).term()).Attempted > 0 {
			continue
		}
		// An index waits for all those below it.
		keys[level], waiting = orZero(priority(level)), append(waiting, level)
		for _, below := range grid.below(level) {
			keys[level] = max(keys[level], keys[below])
		}
	}
	slices.SortStableFunc(waiting, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	sets := indexSets{survey: m.survey, terms: termsOf(m.ladder), biases: map[*analysis][]float64{}}
	sets.ends = []int{len(sets.terms)}
	for i, level := range waiting {
		sets.terms = append(sets.terms, grid.Index(level).term())
		if i+1 == len(waiting) || keys[waiting[i+1]] > keys[level] || m.Options.IndexSet == Adaptive {
			sets.ends = append(sets.ends, len(sets.terms))
		}
	}
	for _, a := range sc.goals {
		sets.biases[a] = sets.biasesOf(a)
	}
	// One iteration may double the indices, or take one step.
	sc.chain, sc.highest, sc.patience = sets, len(sets.ends)-1, 2*len(grid)
	for sc.reach < sc.highest && (sc.reach == 0 || sets.ends[sc.reach+1] <= 2*sets.ends[0]) {
		sc.reach++
	}
	sc.mostTerms = sets.ends[sc.reach]
}

// priority orders the indices, lowest first.
func (m multiIndex) priority(sc *scheme) func(level int) float64 {
	grid, goals := m.Options.Grid, sc.goals
	// worth is the largest over the goals, each in units of its own error.
	worth := func(of func(g *gridModel) float64) (largest float64) {
		for _, a := range goals {
			largest = max(largest, orZero(of(a.grid)/a.errorScale()))
		}
		return largest
	}
	switch m.Options.IndexSet {
	case TotalDegree:
		weights := m.degreeWeights(goals)
		return func(level int) (degree float64) {
			for d, k := range grid.Index(level).Numbers() {
				degree += weights[d] * float64(k)
			}
			return degree
		}
	case FullTensor:
		// Only the axes choose, and the rest of the box follows them.
		return func(level int) float64 {
			if grid.Index(level).refined() > 1 {
				return math.Inf(-1)
			}
			return -worth(func(g *gridModel) float64 { return g.size[level] })
		}
	}
	// The profit of an index is |E| over the cost of its samples, N = scale sqrt(V/C). Most
	// indices need so few that their first samples are what they cost.
	deviation := func(level int) float64 {
		return worth(func(g *gridModel) float64 { return math.Sqrt(g.variance[level]) })
	}
	var sum float64
	for _, t := range m.ladder {
		sum += deviation(grid.level(t.Index)) * math.Sqrt(m.cost.of(t.Term))
	}
	scale := sc.budget / sum
	if m.hasTolerance() {
		scale = min(scale, sum)
	}
	return func(level int) float64 {
		term := grid.Index(level).term()
		cost := m.cost.of(term)
		return -worth(func(g *gridModel) float64 { return g.size[level] }) / max(m.firstSamples(term)*cost, 2*scale*deviation(level)*math.Sqrt(cost))
	}
}

// degreeWeights are alpha + (gamma - beta)/2, for the goal that needs each direction most.
func (m multiIndex) degreeWeights(goals []*analysis) []float64 {
	const lightest = 0.25
	weights := slices.Repeat([]float64{math.Inf(1)}, len(m.Options.Grid))
	for d := range weights {
		for _, a := range goals {
			rates := a.grid.axes[d].rates(m.cost)
			// No weight is below the cost's own, which holds where beta = 2 alpha.
			weights[d] = min(weights[d], max(orZero(rates.Alpha+(rates.Gamma-rates.Beta)/2), orZero(rates.Gamma/2), lightest))
		}
	}
	return weights
}

func (c indexSets) biasesOf(a *analysis) []float64 {
	biases, bias, next := make([]float64, len(c.ends)), a.grid.beyond, len(c.terms)
	for step, end := range slices.Backward(c.ends) {
		for ; next > end; next-- {
			bias += a.grid.size[a.grid.level(c.terms[next-1].Index)]
		}
		biases[step] = bias
	}
	return biases
}

func (c indexSets) bias(a *analysis, step int) float64 { return c.biases[a][step] }

func (c indexSets) leastBias(a *analysis, _ int) (bias float64) {
	for d, axis := range a.grid.axes {
		if !a.grid.exact {
			bias = max(bias, axis.bias.atLeast(a.grid.Grid[d].Sizes-1))
		}
	}
	return bias
}

func (c indexSets) problem(sc scheme, step int) problem {
	return c.survey.problem(sc, c.terms[:c.ends[step]], func(a *analysis, term Term) float64 { return a.grid.variance[a.grid.level(term.Index)] })
}
