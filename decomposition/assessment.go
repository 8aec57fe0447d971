package decomposition

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/decomposition/internal/diagnose"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// Assessment describes the samples of a study. NaN marks what is not known.
type Assessment struct {
	// Estimates are in the order of the goals.
	Estimates []Estimate
	// Terms describe the output of the first goal, with strata taken together.
	Terms []TermStatistics
	// Directions are those of a multi-index estimator, for the first goal.
	Directions []DirectionFit
	// Models are those of a multi-fidelity estimator, for the output of the first goal.
	Models []ModelStatistics
	// Rungs show how the rates of the first goal were fitted.
	Rungs []Rung
	// Work is what has been spent, and PredictedWork what the study will have
	// spent in the end.
	Work, PredictedWork float64
	MonteCarlo          MonteCarlo
	Diagnostics         []Diagnostic
	// Forecast predicts the work of other tolerances. It is nil unless the estimator is a sum over levels.
	Forecast *forecast.Model
}

// Estimate is the outcome of a goal.
type Estimate struct {
	// Part is the goal's one number, or else the one with the largest error.
	Part
	// Parts holds the numbers of a goal that has several.
	Parts []Part
	// Tolerance is the absolute error that the goal allows, or 0.
	Tolerance float64
	Rates     Rates
	// Weights holds that of each level under Auto, and 0 for one that was dropped.
	Weights []float64
	// ControlGain is how many times less variance control variates leave, or 0 without any.
	ControlGain float64
	// Series is set where the output is a time series.
	Series *estimators.SeriesSummary
	// Field is set where it is a field, or a vector in a norm. The Part is then of norms.
	Field *pointwise.Field
	// Regions and EffectiveSamples are those of a tail under importance sampling: the ways in which it is reached, and
	// how many samples of equal weight those in it are worth.
	Regions          []Region
	EffectiveSamples float64
}

// Part is a number with its errors.
type Part struct {
	estimators.Label
	Value, Bias, StandardError float64
	// HalfWidth is that of the confidence interval. It leaves out an unknown bias.
	HalfWidth float64
}

func newPart(a *method.Analysis) Part {
	m := method.AtPoint(a)
	halfWidth := max(m.HalfWidth(a.KnownBias(), a.StandardError), a.KnownBias()+rareEventMargin(a, m.Confidence))
	return Part{a.Label, a.Natural(a.Value), a.Natural(a.BiasBound), a.Natural(a.StandardError), a.Natural(halfWidth)}
}

// rareEventMargin is how far a probability may lie from its estimate where few samples, or none, are on one side.
// A normal interval is then too short, so this is the exact bound of Clopper and Pearson (1934) for the samples of
// the first term.
func rareEventMargin(a *method.Analysis, confidence float64) float64 {
	const fewEvents = 10 // the usual limit of the normal approximation to the binomial
	n, rarer := float64(a.Counted[0].N), min(a.Value, 1-a.Value)
	if !a.IsProbability() || !(rarer >= 0 && rarer*n < fewEvents) {
		return 0
	}
	return distuv.Beta{Alpha: rarer*n + 1, Beta: n - rarer*n}.Quantile((1+confidence)/2) - rarer
}

// TermStatistics describe one output on one term.
type TermStatistics struct {
	Term
	// Mean, Variance and Kurtosis are those of fine - coarse.
	Mean, Variance, Kurtosis            float64
	FineMean, FineVariance, Correlation float64
	// Gain is the variance of the mean over that with independent samples, or where Controlled is set, without its
	// control variate.
	Gain       float64
	Controlled bool
}

// MonteCarlo is the cheapest single-level run with the same errors.
type MonteCarlo struct {
	Level         int
	Samples, Work float64
}

// assess describes the samples before an iteration of the next phase, which is empty once the study has ended.
func assess(s *method.State, next Phase) *Assessment {
	work := s.Work.Spent(s.Totals)
	result := &Assessment{
		Work: work, PredictedWork: work, MonteCarlo: monteCarlo(s), Diagnostics: diagnose.Checks{State: s}.All(next),
		Terms: termStatistics(s), Forecast: forecastOf(s), Estimates: make([]Estimate, 0, len(s.Outcomes)),
	}
	if next != "" {
		result.PredictedWork = max(work, s.Predicted)
	}
	for i, o := range s.Outcomes {
		a := o.Worst()
		e := Estimate{Part: newPart(a), Tolerance: o.Goal.Allowed(a.Natural(a.Value)), Series: o.Series}
		e.Weights, e.ControlGain, e.Field = a.Weights, a.ControlGain, a.Field
		e.Bias, e.StandardError = method.InNorm(a.Measure, e.Bias, e.StandardError)
		// One point of a curve shows its rates poorly, so the mean's stand in.
		if a.Kind == estimators.KindPoint {
			a = s.MeanOf(a.Goal)
		}
		e.Rates = a.Rates(s.Work)
		if i == 0 {
			details := s.Estimator.Describe(a)
			result.Rungs, result.Directions, result.Models = details.Levels, details.Directions, details.Models
		}
		for _, part := range o.Parts {
			if part.Kind != "" {
				e.Parts = append(e.Parts, newPart(part))
			}
		}
		result.Estimates = append(result.Estimates, e)
	}
	return result
}

func termStatistics(s *method.State) (all []TermStatistics) {
	mean := s.MeanOf(s.Goals[0])
	for _, t := range s.Totals {
		pooled, inUse := mean.Pooled[t.Term]
		if !inUse {
			continue
		}
		c := pooled.Within
		statistics := TermStatistics{
			Term: t.Term, Gain: pooled.Gain, Kurtosis: c.Kurtosis, Correlation: hierarchy.Correlation(c),
			Mean: mean.Natural(c.Difference.Mean), Variance: mean.NaturalVariance(c.Difference.Variance),
			FineMean: mean.Natural(c.Fine.Mean), FineVariance: mean.NaturalVariance(c.Fine.Variance),
		}
		statistics.Controlled = pooled.Controlled
		if t.Role == Grouped || t.Solves() > 2 {
			statistics.Correlation = math.NaN()
		}
		if c.Difference.Variance == 0 {
			statistics.Kurtosis = math.NaN()
		}
		all = append(all, statistics)
	}
	return all
}

// monteCarlo finds the level and samples with which plain Monte Carlo would
// reach the present errors of the goals that have a tolerance, or of all.
func monteCarlo(s *method.State) MonteCarlo {
	best := MonteCarlo{Level: s.Analyses[0].Level, Samples: math.NaN(), Work: math.NaN()}
	hasTolerance := s.HasTolerance()
	// One goal can rule a level out and spare the others, so those with the clearest differences come first.
	type goal struct {
		*method.Outcome
		allowed, clarity float64
	}
	var goals []goal
	for i, o := range s.Outcomes {
		if a := o.Worst(); a.StandardError > 0 && (!hasTolerance || a.HasTolerance()) {
			goals = append(goals, goal{&s.Outcomes[i], a.KnownError(), a.Bias.LastDifference() / a.KnownError()})
		}
	}
	slices.SortFunc(goals, func(a, b goal) int { return cmp.Compare(b.clarity, a.clarity) })
	for level := range s.Finest + 1 {
		var samples float64
		for _, o := range goals {
			if !method.Finite(samples) {
				break
			}
			for _, a := range o.Defined() {
				bias := a.LevelBias(level) + a.Approximation
				if level == a.Level {
					bias = hierarchy.OrZero(bias)
				}
				samples = max(samples, (a.PlainVariance()+a.Counted[0].Between)/a.Allowance(o.allowed, bias))
			}
		}
		samples = math.Ceil(samples)
		work := samples * s.Work.Single[s.Grid.Diagonal(level)]
		if work > 0 && method.Finite(work) && !(work >= best.Work) {
			best = MonteCarlo{level, samples, work}
		} else if level > max(best.Level, s.Analyses[0].Level) {
			break
		}
	}
	return best
}
