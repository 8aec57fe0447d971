// Package estimator holds the ways to combine solves into terms, and terms into a value. Each is a
// method.Estimator.
package estimator

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// maxNewLevels is the most levels that one iteration adds, since each tells whether the next is needed.
const maxNewLevels = 1

// Past manyGoals, their posteriors would take tens of megabytes.
const manyGoals = 2000

// multilevel is the telescoping sum of the differences of the levels (Giles 2008).
type multilevel struct {
	*method.State
	// role is that of the differences.
	role term.Role
	// weighedFidelities is set once fidelityAdvice has made its search.
	weighedFidelities bool
}

// NewMultilevel is multilevel Monte Carlo.
func NewMultilevel(s *method.State) method.Estimator {
	return &multilevel{State: s, role: term.Difference}
}

func (m *multilevel) Check() error { return nil }

func (m *multilevel) OfDegree(level int) []term.Term {
	if level > m.Finest {
		return nil
	}
	return []term.Term{{Level: level, Role: m.role}}
}

func (m *multilevel) Start(t term.Term) method.Start {
	return method.Start{Degree: t.Level, Fewest: m.MinSamples()}
}

func (m *multilevel) Fixed() []term.Request { return byDegree(m, m.Samples) }

// byDegree gives each term the samples of its degree.
func byDegree(e method.Estimator, samples []int64) (requests []term.Request) {
	for k, n := range samples {
		for _, t := range e.OfDegree(k) {
			requests = append(requests, term.Request{Term: t, Samples: n})
		}
	}
	return requests
}

// Seconds lets a level without samples continue the growth of those below it.
func (m *multilevel) Seconds() term.Costs {
	const leastGrowth = 1.5 // keeps the overhead of coarse solves from making fine ones look free
	c, times := term.PriorCosts(m.Levels, m.Grid), term.Times(m.Totals)
	seconds := make([]float64, len(m.Levels)) // for a unit of prior cost
	for _, t := range m.Totals {
		if t.Attempted > 0 {
			seconds[t.Level] = times[t.Term] / m.Prior.Of(t.Term)
		}
	}
	first := slices.IndexFunc(seconds, func(s float64) bool { return s > 0 })
	if first < 0 {
		return c
	}
	for l := range seconds {
		switch {
		case seconds[l] > 0:
		case l < first:
			seconds[l] = seconds[first]
		case !m.DeclaresCosts() && l > 2:
			seconds[l] = seconds[l-1] * max(seconds[l-1]/seconds[l-2], leastGrowth/term.AssumedGrowth)
		default:
			seconds[l] = seconds[l-1]
		}
		c.Single[l] *= seconds[l]
		c.Pair[l] *= seconds[l]
	}
	return c
}

// Counted lets a plain term replace the differences, which then only show its bias.
func (m *multilevel) Counted() (counted, others []term.Total) {
	if m.Plain != nil {
		return []term.Total{*m.Plain}, m.Terms
	}
	return m.Terms, nil
}

// known is what the study and the output's mean say of the levels.
func (m *multilevel) known(a *method.Analysis, terms []term.Term, part estimators.Estimate) hierarchy.Known {
	known := hierarchy.Known{Repeats: m.Repeats(terms), Truth: math.Inf(1), Jump: part.Jump, Extrapolate: m.Extrapolate}
	known.Positions, known.Alpha = hierarchy.NewPositions(m.Convergence.Sizes, m.Convergence.Order)
	if m.DeclaresCosts() && m.Finest > 0 {
		// Costs that hardly grow are mostly overhead, and say nothing of the meshes.
		known.Gamma = max(1, math.Log2(m.Levels[m.Finest].Cost/m.Levels[0].Cost)/float64(m.Finest))
	}
	known.Frugal = len(m.Goals) > manyGoals
	if m.FinestIsExact {
		known.Truth = float64(m.Finest)
	}
	if !method.IsMean(a.Statistic) {
		known.Mean = &m.MeanOf(a.Goal).Model
		known.LeavesAtom = known.Mean.Bias.LeavesAtom
		return known
	}
	known.LeavesAtom = slices.ContainsFunc(terms[min(1, len(terms)):], func(t term.Term) bool {
		_, jumps := m.Atoms(t, a.Output)
		return jumps
	})
	return known
}

func (m *multilevel) Fit(a *method.Analysis, counted []term.Term, part estimators.Estimate) []hierarchy.Spread {
	terms := term.Of(m.Terms)
	a.Model, a.Level = hierarchy.New(terms, a.Pooled, m.known(a, terms, part)), counted[len(counted)-1].Level
	a.LevelBias, a.BiasBound = a.Bias.At, a.Bias.At(a.Level)+a.Approximation
	a.HighBias = a.Bias.Tail(a.Level).High + a.Approximation
	a.ReachesTruth = m.FinestIsExact && a.Level == m.Finest
	variance := a.Variance
	if m.Plain != nil {
		variance = hierarchy.NewVariance(a.Counted[0].Contribution, a.Levels, part.Jump)
		a.Plain = &variance
	}
	spreads := make([]hierarchy.Spread, len(counted))
	for l := range spreads {
		spreads[l] = variance.Spread(l)
	}
	if weight := a.Bias.Tail(a.Level).Weight; weight != 0 {
		// Richardson extrapolation counts the last difference more than once.
		a.Value += weight * a.Levels[a.Level].Difference.Mean
		a.Factors = append(slices.Repeat([]float64{1}, len(counted)-1), extrapolationFactor(a, a.Level))
	}
	return spreads
}

func (m *multilevel) Choices(goals []*method.Analysis, _ float64) method.Choices {
	finest := len(m.Terms) - 1
	return method.Choices{
		Lowest: finest, Reach: finest + maxNewLevels, Highest: m.Finest, MostTerms: len(m.Terms) + maxNewLevels,
		Terms: func(level int) (terms []term.Term) {
			for l := range level + 1 {
				terms = append(terms, term.Term{Level: l, Role: m.role})
			}
			return terms
		},
		Bias:      func(a *method.Analysis, level int) float64 { return a.Bias.At(level) },
		LeastBias: func(a *method.Analysis, level int) float64 { return a.Bias.AtLeast(level) },
		Problem: func(p allocate.Allocation) allocate.Problem {
			top := slices.MaxFunc(p.Terms, func(a, b term.Term) int { return a.Level - b.Level })
			return separately(goals, func(a *method.Analysis, t term.Term) float64 {
				if t == top {
					return a.Variance.At(t.Level) * extrapolationFactor(a, t.Level)
				}
				return a.Variance.At(t.Level)
			})(p)
		},
	}
}

// extrapolationFactor multiplies the variance of a level's difference where that is the last.
func extrapolationFactor(a *method.Analysis, level int) float64 {
	if !a.Bias.Extrapolate {
		return 1
	}
	return math.Pow(1+a.Bias.Tail(level).Weight, 2)
}

// separately is the problem of terms whose variances do not depend on each other's samples.
func separately(
	goals []*method.Analysis, variance func(*method.Analysis, term.Term) float64,
) func(allocate.Allocation) allocate.Problem {
	return func(p allocate.Allocation) allocate.Problem {
		p.Variance = make([][]float64, len(goals))
		for g, a := range goals {
			for _, t := range p.Terms {
				p.Variance[g] = append(p.Variance[g], variance(a, t))
			}
		}
		return p
	}
}

func (m *multilevel) Describe(a *method.Analysis) method.Details {
	return method.Details{Levels: a.Fits(a.Exponent)}
}

func (m *multilevel) Diagnose(a *method.Analysis) []*method.Diagnostic {
	mean := m.MeanOf(a.Goal)
	if m.Levels[0].Chained { // which multi-fidelity cannot take
		return []*method.Diagnostic{m.wastefulCoarsest(mean)}
	}
	return []*method.Diagnostic{m.wastefulCoarsest(mean), m.fidelityAdvice(mean)}
}

// wastefulCoarsest compares sqrt(V C) of the first two terms with that of starting on level 1, with both from the
// same samples of level 1.
func (m *multilevel) wastefulCoarsest(mean *method.Analysis) *method.Diagnostic {
	const worthwhile = 1.05 // a tenth of the work, beside the noise of 1/sqrt(N)
	if len(mean.Levels) < 2 || m.role != term.Difference {
		return nil
	}
	first := mean.Levels[1]
	with := math.Sqrt(first.Coarse.Variance*m.Work.Single[0]) + math.Sqrt(first.Difference.Variance*m.Work.Pair[1])
	without := math.Sqrt(first.Fine.Variance * m.Work.Single[1])
	if first.Coarse.Variance == 0 || !(with > (worthwhile+1/math.Sqrt(float64(first.N)))*without) {
		return nil
	}
	return method.Finding("coarsest_level_wasteful", "For %s, level 0 costs more than it saves: it makes the first "+
		"two levels %.1f times as dear as starting on level 1. Remove the coarsest level, or set "+
		"estimator = \"auto\" in [run], which drops it and keeps this run's samples.",
		m.Outputs[mean.Output], with*with/(without*without))
}

// fidelityAdvice recommends multi-fidelity for levels that correlate but do not converge. Only neighbours have been
// solved together, so other correlations are taken as the products of theirs, which is too low where each level
// has an error of its own. The search is slow, so only the first such output gets it.
func (m *multilevel) fidelityAdvice(mean *method.Analysis) *method.Diagnostic {
	const (
		worthwhile = 1.2      // a smaller gain does not repay a new study
		belowOne   = 0.999999 // keeps Fisher's z finite
	)
	slow := mean.SlowVariance() || mean.SlowBias()
	if m.weighedFidelities || len(mean.Levels) < 2 || mean.Variance.Jumps || !slow || !m.PlansFor(mean.Output) {
		return nil
	}
	m.weighedFidelities = true
	high := len(mean.Levels) - 1
	first := max(0, high+1-estimators.MaxModels)
	covariance := mat.NewSymDense(high+1-first, nil)
	for l := first; l <= high; l++ {
		covariance.SetSym(l-first, l-first, 1)
		// Fisher's z, less one standard error.
		z := math.Atanh(belowOne * math.Abs(hierarchy.OrZero(hierarchy.Correlation(mean.Levels[l]))))
		r := math.Tanh(max(0, z-1/math.Sqrt(max(float64(mean.Levels[l].N-3), 1))))
		for below := first; below < l; below++ {
			covariance.SetSym(l-first, below-first, r*covariance.At(l-1-first, below-first))
		}
	}
	_, work := allocate.BestNesting(estimators.NewFidelities(covariance, false), m.Work.Single[first:high+1])
	if gain := m.Work.Single[high] / work; gain >= worthwhile {
		return method.Finding("multi_fidelity_advised", "The levels of %s do not converge, but they correlate. With "+
			"level %d as the truth, estimator = \"multi-fidelity\" should take about %.2g times less work than plain "+
			"Monte Carlo there. Set it in [run], with max_level = %d.", m.Outputs[mean.Output], high, gain, high)
	}
	return nil
}
