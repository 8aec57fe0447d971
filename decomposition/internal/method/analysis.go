package method

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// Goal is a statistic of one output, and the accuracy wanted of it.
type Goal struct {
	Statistic estimators.Statistic
	// Output indexes the model's outputs.
	Output int
	// Tolerance is absolute and RelativeTolerance a fraction of the value.
	// With both, the looser holds; with neither, the goal is just reported.
	Tolerance, RelativeTolerance float64
}

// HasTolerance reports whether the goal asks for an accuracy.
func (g Goal) HasTolerance() bool { return g.Tolerance > 0 || g.RelativeTolerance > 0 }

// IsMean reports whether a statistic is the mean of its output.
func IsMean(s estimators.Statistic) bool {
	d := s.Describe()
	return d.Name == "mean" || d.Order == 1
}

// Allowed is the error that the goal allows an estimate of the given value.
func (g Goal) Allowed(value float64) float64 {
	if math.IsNaN(value) {
		return g.Tolerance
	}
	return max(g.Tolerance, g.RelativeTolerance*math.Abs(value))
}

// Outcome is what the samples say of one goal: an analysis for each of its numbers.
type Outcome struct {
	Goal   Goal
	Parts  []*Analysis
	Notes  []estimators.Note
	Series *estimators.SeriesSummary
}

// Defined leaves out the points at which a curve has no value.
func (o Outcome) Defined() []*Analysis {
	if len(o.Parts) == 1 {
		return o.Parts
	}
	parts := slices.DeleteFunc(slices.Clone(o.Parts), func(a *Analysis) bool {
		return a.Kind == estimators.KindPoint && math.IsNaN(a.Value)
	})
	if len(parts) == 0 {
		return o.Parts[:1]
	}
	return parts
}

// Worst is the part with the largest error.
func (o Outcome) Worst() *Analysis {
	parts := o.Defined()
	worst := parts[0]
	for _, a := range parts {
		if a.KnownError() > worst.KnownError() || math.IsNaN(a.StandardError) {
			worst = a
		}
	}
	return worst
}

// Analysis is what the samples say of one number. Its figures, and the Goal's Tolerance, are in units of
// 2^Exponent. NaN is unknown.
type Analysis struct {
	Goal
	estimators.Label
	Measure
	Fit
	Exponent             int
	Value, StandardError float64
	// ControlGain is how many times less variance control variates leave, or 0 without any.
	ControlGain float64
	// Approximation and CertainApproximation are those of estimators.Estimate. Transient is set where they come
	// from the start of a series, not from smoothing.
	Approximation, CertainApproximation float64
	Transient                           bool
	// Counted holds the terms that make up the value, and Pooled every term in use.
	Counted []term.Pooled
	Pooled  map[term.Term]term.Pooled
	// Unreachable is why sampling cannot meet the tolerance, if it cannot.
	Unreachable *Diagnostic
	// Field holds the points behind a norm. Band is the number of independent points that a curve's band allows for,
	// or 0 where each point has an interval of its own.
	Field *pointwise.Field
	Band  float64

	// variances are the parts of the counted terms in the square of the standard error.
	variances []float64
}

// Fit is the part of an analysis that the estimator sets.
type Fit struct {
	// Model is that of the levels. Of a multi-index it is the direction with the most bias, and of several
	// fidelities the highest alone.
	hierarchy.Model
	// Directions holds all the hierarchies, where there are several.
	Directions []hierarchy.Model
	// Plain models the variance of the plain term, where that is the value.
	Plain *hierarchy.Variance
	// Weights holds that of each level in the value, where the estimator chooses them. It is 0 for a dropped level.
	// Factors holds what they do to the variance of each counted term.
	Weights, Factors []float64
	// Level is the finest level in the value. ReachesTruth is set where the samples reach a level without bias.
	Level        int
	ReachesTruth bool
	// BiasBound is that of the value, with its Approximation. LevelBias is that of one level's solve, without.
	BiasBound float64
	// HighBias is what the bias is unlikely to exceed, where that is more.
	HighBias  float64
	LevelBias func(level int) float64
}

// Natural converts a figure to the unit of the statistic.
func (a *Analysis) Natural(x float64) float64 { return math.Ldexp(x, a.Exponent) }

// NaturalVariance converts a variance to the square of that unit.
func (a *Analysis) NaturalVariance(v float64) float64 { return math.Ldexp(v, 2*a.Exponent) }

// KnownBias is the bias, or 0 where that is unknown.
func (a *Analysis) KnownBias() float64 { return hierarchy.OrZero(a.BiasBound) }

// KnownError leaves out a bias that is unknown.
func (a *Analysis) KnownError() float64 { return a.Error(a.KnownBias(), a.StandardError) }

// Met reports whether the error is known and within the tolerance.
func (a *Analysis) Met() bool { return a.Error(a.BiasBound, a.StandardError) <= a.Target() }

// Target is the tolerance at the current value. A relative one, r, looks met soonest when the value is too high. A run
// that stops z standard errors too high has a relative error of r z/(1 - r z), whose RMS is about r (1 + 4.5 r^2).
func (a *Analysis) Target() float64 {
	return a.Allowed(math.Abs(a.Value) / (1 + 4.5*a.RelativeTolerance*a.RelativeTolerance))
}

// Plausible is the number of standard errors within which the true value is taken to lie.
const Plausible = 3

// LoosestTarget is the tolerance at the largest value that is still plausible.
func (a *Analysis) LoosestTarget() float64 {
	return a.Allowed(math.Abs(a.Value) + Plausible*a.StandardError + a.KnownBias())
}

// PositiveTarget is the Target, but no less than a small part of the loosest.
func (a *Analysis) PositiveTarget() float64 {
	const least = 1e-6 // keeps a plan finite where a relative tolerance meets a value of 0
	return max(a.Target(), least*a.LoosestTarget())
}

// ErrorScale weighs a goal's error against the others': by its tolerance, or else by the error of one sample of
// plain Monte Carlo.
func (a *Analysis) ErrorScale() float64 {
	if scale := a.PositiveTarget(); scale > 0 {
		return scale
	}
	return cmp.Or(hierarchy.OrZero(math.Sqrt(a.GuardedPlainVariance())), 1)
}

// GuardedPlainVariance is the V with which single-level Monte Carlo is planned.
func (a *Analysis) GuardedPlainVariance() float64 {
	if a.Plain != nil {
		return a.Plain.At(0)
	}
	return a.PlainVariance()
}

// PlainVariance is N times the variance of single-level Monte Carlo. The fine levels have few samples each, so
// they are pooled.
func (a *Analysis) PlainVariance() float64 {
	if a.Plain != nil {
		return a.Counted[0].Fine.Variance
	}
	var sum, samples float64
	for _, c := range a.Levels[1:] {
		sum += float64(c.N) * c.Fine.Variance
		samples += float64(c.N)
	}
	return max(sum/max(samples, 1), a.Levels[0].Fine.Variance)
}

// Varies reports whether any two samples of one term have differed.
func (a *Analysis) Varies() bool {
	return a.Variance.Jump > 0 || a.Plain != nil && a.Plain.Jump > 0 || a.Counted[0].Between > 0
}

// IsProbability reports whether the value is the share of the samples in which an event occurs.
func (a *Analysis) IsProbability() bool {
	name := a.Statistic.Describe().Name
	return name == "cdf" || name == "failure_probability" && !isWeighted(a.Statistic)
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
