package sampler

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/random"
)

// MaxStrata is the most strata of a level.
const MaxStrata = 256

// Strata divide each level's samples among equally likely cells of the inputs
// (Taverniers and Tartakovsky 2019). The zero value is no division.
type Strata struct {
	// Inputs index the model's inputs, and Counts gives the intervals of each.
	Inputs, Counts []int
	// Optimal gives a stratum samples in proportion to its standard deviation,
	// where the default is to give all the same.
	Optimal bool
	// Randomisations, in place of the rest, are those of quasi-Monte Carlo.
	Randomisations int
}

// Len is the number of strata, at least 1.
func (s Strata) Len() int {
	count := max(1, s.Randomisations)
	for _, c := range s.Counts {
		count *= c
	}
	return count
}

// Confine maps the uniforms behind the inputs into a stratum.
func (s Strata) Confine(uniforms [][]float64, stratum int) {
	for i, input := range s.Inputs {
		cell, count := float64(stratum%s.Counts[i]), float64(s.Counts[i])
		stratum /= s.Counts[i]
		for n, u := range uniforms[input] {
			uniforms[input][n] = min((cell+u)/count, 1-0x1p-53)
		}
	}
}

// stratified confines each tally of a term to one cell.
type stratified struct {
	Random
	cells Strata
}

// NewStratified uses the Inputs and their Counts.
func NewStratified(cells Strata) method.Sampler { return stratified{cells: cells} }

func (m stratified) Check() error {
	inputs, counts, total := m.cells.Inputs, m.cells.Counts, 1.0
	if len(inputs) != len(counts) {
		return method.KeyStrata.Errorf("there are %d inputs and %d counts; give a count for each",
			len(inputs), len(counts))
	}
	for i, count := range counts {
		if inputs[i] < 0 || count < 1 {
			return method.KeyStrata.Errorf("input %d cannot have %d strata; count inputs from 0, "+
				"and give each 2 or more", inputs[i], count)
		}
		total *= float64(count)
	}
	if total > MaxStrata {
		return method.KeyStrata.Errorf("%.4g strata are more than the limit of %d; divide only the inputs that matter "+
			"most, as in strata = { name = 8 }", total, MaxStrata)
	}
	return nil
}

func (m stratified) Strata() int { return m.cells.Len() }

func (m stratified) Draw(t term.Term, stream random.Stream, first int64, uniforms [][]float64) {
	m.Random.Draw(t, stream, first, uniforms)
	if t.Stratum > 0 {
		m.cells.Confine(uniforms, t.Stratum-1)
	}
}

// Pool gives the variances within the strata where all terms are divided. Otherwise the levels can only be compared by
// the variance of one random sample, and what the strata remove of it is their gain.
func (m stratified) Pool(s *method.State, t term.Total, tallies []estimators.Contribution) term.Pooled {
	p := pool(t, tallies)
	if len(p.Strata) == 0 {
		return p
	}
	fine := func(c estimators.Contribution) estimators.Component { return c.Fine }
	if s.AlwaysDivided(t.Term) {
		p.Between = between(p.Strata, fine) + scatter(p.Strata)
		return p
	}
	// The means of the strata also differ by their own noise.
	whole := func(part func(estimators.Contribution) estimators.Component) float64 {
		within := part(p.Within).Variance
		return within + max(0, between(p.Strata, part)+scatter(p.Strata)-within*float64(len(p.Strata))/float64(p.N))
	}
	p.Fine.Variance = whole(fine)
	p.Coarse.Variance = whole(func(c estimators.Contribution) estimators.Component { return c.Coarse })
	p.Difference.Variance = whole(func(c estimators.Contribution) estimators.Component { return c.Difference })
	if p.Difference.Variance == 0 {
		return p
	}
	// The kurtosis stays that within the strata, so the guard of the variance is that of the gain too.
	p.Gain = p.Within.Difference.Variance / p.Difference.Variance
	p.GuardedGain = p.Gain
	// Where the samples of a stratum agree, it may hold a jump that none has crossed.
	if slices.ContainsFunc(p.Strata, func(c estimators.Contribution) bool { return c.Difference.Variance == 0 }) {
		p.GuardedGain = max(p.GuardedGain, 1/float64(p.N))
	}
	return p
}

// between is the variance of the strata's means of one part.
func between(strata []estimators.Contribution, part func(estimators.Contribution) estimators.Component) float64 {
	var mean, meanSquare float64
	for _, c := range strata {
		offset := part(c).Mean - part(strata[0]).Mean
		mean, meanSquare = mean+offset/float64(len(strata)), meanSquare+offset*offset/float64(len(strata))
	}
	return max(0, meanSquare-mean*mean)
}

// scatter takes the place of that variance in a norm. It is known only of the difference.
func scatter(strata []estimators.Contribution) (mean float64) {
	for _, c := range strata {
		mean += c.Scatter / float64(len(strata))
	}
	return mean
}

func (m stratified) Adapt(s *method.State, p allocate.Problem, goals []*method.Analysis) allocate.Problem {
	if s.AlwaysDivided(s.Totals[0].Term) {
		return p
	}
	return adapted{p, goals, func(a allocate.Allocation) allocate.Problem { return a }}
}

// Split gives optimal strata samples in proportion to their standard deviations.
func (m stratified) Split(s *method.State, r term.Request) []term.Request {
	// A stratum's few samples may have missed its spread. So the shares are equal until each has about
	// fewest, and equalPart of them always is.
	const equalPart, fewest = 0.25, 10
	count := m.Strata()
	shares, deviations, total := equalShares(count), make([]float64, count), 0.0
	if t := s.Total(r.Term); !m.cells.Optimal || t.Good-t.Undivided() < fewest*int64(count) {
		return divide(s, r, shares)
	}
	for _, a := range s.Pursued() {
		for i, c := range a.Pooled[r.Term].Strata {
			deviations[i] += c.Difference.Variance / math.Pow(a.ErrorScale(), 2)
		}
	}
	for i := range deviations {
		deviations[i] = math.Sqrt(deviations[i])
		total += deviations[i]
	}
	for i := 0; i < count && total > 0; i++ {
		shares[i] = equalPart*shares[i] + (1-equalPart)*deviations[i]/total
	}
	return divide(s, r, shares)
}
