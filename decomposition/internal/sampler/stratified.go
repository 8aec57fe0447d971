package sampler

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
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

// Split gives optimal strata samples in proportion to their standard deviations.
func (m stratified) Split(s *method.State, r term.Request) []term.Request {
	// A stratum's few samples may have missed its spread. So the shares are equal until each has about
	// fewest, and equalPart of them always is.
	const equalPart, fewest = 0.25, 10
	count := m.Strata()
	shares, deviations, total := equalShares(count), make([]float64, count), 0.0
	if !m.cells.Optimal || s.Total(r.Term).Good < fewest*int64(count) {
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

func equalShares(count int) []float64 { return slices.Repeat([]float64{1 / float64(count)}, count) }

// divide turns a request for a whole term into one for each stratum. None gets less than it has, or than a
// variance needs.
func divide(s *method.State, r term.Request, shares []float64) (requests []term.Request) {
	if len(shares) == 1 {
		return []term.Request{r}
	}
	fewest := s.FewestEach(r.Term)
	least := slices.Repeat([]float64{float64(fewest)}, len(shares))
	for i, t := range s.Total(r.Term).Strata {
		least[i] = float64(t.Attempted + max(0, fewest-t.N()))
	}
	for i, n := range allocate.Apportion(float64(r.Samples), shares, least) {
		stratum := term.Request{Term: r.Term, Samples: int64(n), Forecast: int64(shares[i] * float64(r.Forecast))}
		stratum.Stratum = i + 1
		requests = append(requests, stratum)
	}
	return requests
}

// poolStrata leaves the variance that remains within the strata. It also returns
// the variance of the fine values between them.
func poolStrata(strata []estimators.Contribution) (whole estimators.Contribution, between float64) {
	for _, c := range strata {
		whole.N += c.N
	}
	weight := 1 / float64(len(strata))
	var noise float64
	for _, c := range strata {
		share := weight * weight * float64(whole.N) / float64(c.N)
		add := func(to *estimators.Component, part estimators.Component) {
			to.Mean, to.Variance = to.Mean+weight*part.Mean, to.Variance+share*part.Variance
		}
		add(&whole.Fine, c.Fine)
		add(&whole.Coarse, c.Coarse)
		add(&whole.Difference, c.Difference)
		whole.Hits, whole.Expected = whole.Hits+weight*c.Hits, whole.Expected+weight*c.Expected
		whole.Drift += weight * c.Drift
		noise += math.Pow(share*c.Difference.Variance, 2) * hierarchy.RelativeVariance(c, 0)
	}
	for _, c := range strata {
		between += weight * math.Pow(c.Fine.Mean-strata[0].Fine.Mean, 2)
	}
	if between > 0 {
		between = max(0, between-math.Pow(whole.Fine.Mean-strata[0].Fine.Mean, 2))
	}
	if v := whole.Difference.Variance; v > 0 {
		whole.Kurtosis = 1 + float64(whole.N)*noise/v/v
	}
	return whole, between
}
