package decomposition

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/importance"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
)

// limit is an analysis of a goal, with the error that it is measured against.
type limit struct {
	*method.Analysis
	goal  int
	scale float64
}

// limiting finds the analyses with the most sampling error, and the one with the most bias.
func limiting(s *method.State) []limit {
	const noisiest = 3
	var all []limit
	hasTolerance := s.HasTolerance()
	for i, o := range s.Outcomes {
		a := o.Worst()
		scale := a.KnownError()
		if hasTolerance {
			scale = a.Target()
		}
		if scale > 0 && a.StandardError > 0 && method.Finite(scale+a.StandardError) {
			all = append(all, limit{a, i, scale})
		}
	}
	slices.SortStableFunc(all, func(a, b limit) int {
		return cmp.Compare(b.Error(0, b.StandardError)/b.scale, a.Error(0, a.StandardError)/a.scale)
	})
	if len(all) <= noisiest {
		return all
	}
	return append(all[:noisiest], slices.MaxFunc(all[noisiest:], func(a, b limit) int {
		return cmp.Compare(a.Error(a.KnownBias(), 0)/a.scale, b.Error(b.KnownBias(), 0)/b.scale)
	}))
}

// forecastOf is nil unless the estimates are telescoping sums over levels, with errors that are known.
func forecastOf(s *method.State) *forecast.Model {
	limits := limiting(s)
	if len(limits) == 0 || len(s.Terms) == 0 || s.Terms[0].Role != Difference {
		return nil
	}
	var terms []Term
	counted, _ := s.Estimator.Counted()
	for _, t := range counted {
		terms = append(terms, t.Term)
	}
	for level := terms[len(terms)-1].Level + 1; level <= s.Finest; level++ {
		terms = append(terms, Term{Level: level})
	}
	var m forecast.Model
	for _, t := range terms {
		m.Terms = append(m.Terms, forecast.Term{
			Level: s.Dropped + t.Level, Samples: s.Total(t).Good, Cost: s.Work.Of(t), SolveCost: s.Work.Single[t.Level],
		})
		if cost := s.Work.Of(t); !(cost > 0 && method.Finite(cost)) {
			return nil
		}
	}
	for _, l := range limits {
		g := l.forecast(terms)
		if s.Sampler.Strata() > 1 {
			g.SamplerGain = l.samplerGain()
		}
		if !method.Finite(floats.Sum(g.Variances) + floats.Sum(g.Biases) + g.SamplerGain) {
			return nil
		}
		m.Goals = append(m.Goals, g)
	}
	return &m
}

// forecast scales the variances so that the samples at hand give the standard error. A term without samples is taken to
// gain as much from its sampler as the one before.
func (l limit) forecast(terms []Term) forecast.Goal {
	g := forecast.Goal{Estimate: l.goal}
	gain, total := 1.0, 0.0
	for i, t := range terms {
		variance := l.Variance.At(t.Level)
		if i < len(l.Counted) {
			c := l.Counted[i]
			gain = cmp.Or(hierarchy.OrZero(c.GuardedGain), 1)
			if t.Role == Skipping {
				variance = c.Difference.Variance
			}
			if i < len(l.Factors) {
				variance *= l.Factors[i]
			}
			total += gain * variance / float64(c.N)
		}
		g.Variances = append(g.Variances, gain*variance)
		g.Biases = append(g.Biases, l.Error(hierarchy.OrZero(l.LevelBias(t.Level)+l.Approximation), 0)/l.scale)
	}
	for i := range g.Variances {
		g.Variances[i] = g.Variances[i] / total * math.Pow(l.Error(0, l.StandardError)/l.scale, 2)
	}
	// With b = s = 1 in the error's own measure, its square is 2 + 2 Correlation.
	const digits = 100
	both := l.Error(1/l.Error(1, 0), 1/l.Error(0, 1))
	g.Correlation = max(0, hierarchy.OrZero(math.Round(digits*(both*both/2-1))/digits))
	return g
}

// samplerGain compares the variance of the same numbers of random samples. Where a term has had strata from its start,
// that between them is known only for single solves, so the gain is then on the low side.
func (l limit) samplerGain() float64 {
	random, left := l.Counted[0].Between/float64(l.Counted[0].N), 0.0
	for _, c := range l.Counted {
		random += c.Difference.Variance / float64(c.N)
		left += cmp.Or(hierarchy.OrZero(c.Gain), 1) * c.Difference.Variance / float64(c.N)
	}
	if !(left > 0) {
		return 0
	}
	return random / left
}

// forecast renumbers the goals of the tails' forecast as those of the whole study. It is nil where the plain terms have
// plans of their own, whose work it does not know.
func (s *twoStudies) forecast(tails *forecast.Model) *forecast.Model {
	if tails == nil || s.plansPlain() {
		return nil
	}
	var positions []int
	for i, g := range s.Goals {
		if importance.Serves(g) && s.run.Has(g) {
			positions = append(positions, i)
		}
	}
	for i, g := range tails.Goals {
		tails.Goals[i].Estimate = positions[g.Estimate]
	}
	return tails
}
