package decomposition

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/estimators"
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
	// Series is set where the output is a time series.
	Series *estimators.SeriesSummary
}

// Part is a number with its errors.
type Part struct {
	estimators.Label
	Value, Bias, StandardError float64
	// HalfWidth is that of the confidence interval. It leaves out an unknown bias.
	HalfWidth float64
}

func (a *analysis) part(confidence float64) Part {
	halfWidth := max(a.halfWidth(orZero(a.biasBound), a.standardError), orZero(a.biasBound)+a.rareEventMargin(confidence))
	return Part{a.Label, a.natural(a.value), a.natural(a.biasBound), a.natural(a.standardError), a.natural(halfWidth)}
}

// rareEventMargin is how far a probability may lie from its estimate where few samples, or none, are on one side. A normal
// interval is then too short, so this is the exact bound of Clopper and Pearson (1934) for the samples of the first term.
func (a *analysis) rareEventMargin(confidence float64) float64 {
	const fewEvents = 10
	n, rarer := float64(a.counted[0].N), min(a.value, 1-a.value)
	if !a.isProbability() || !(rarer >= 0 && rarer*n < fewEvents) {
		return 0
	}
	return distuv.Beta{Alpha: rarer*n + 1, Beta: n - rarer*n}.Quantile((1+confidence)/2) - rarer
}

func (a *analysis) isProbability() bool {
	name := a.Statistic.Describe().Name
	return name == "cdf" || name == "failure_probability"
}

// Rates are per level and in base 2: the differences fall as 2^(-Alpha l),
// their variances as 2^(-Beta l), and their costs grow as 2^(Gamma l).
type Rates struct{ Alpha, Beta, Gamma float64 }

// TermStatistics describe one output on one term.
type TermStatistics struct {
	Term
	// Mean, Variance and Kurtosis are those of fine - coarse.
	Mean, Variance, Kurtosis            float64
	FineMean, FineVariance, Correlation float64
	// Gain is the variance of the mean over that with independent samples.
	Gain float64
}

// DirectionFit shows how one direction of a grid converges.
type DirectionFit struct {
	Rates Rates
	Rungs []Rung
}

// ModelStatistics describe one output of one fidelity.
type ModelStatistics struct {
	// Correlation is that with the last model.
	Mean, Variance, Correlation float64
	// Dropped tells that the model is not worth its cost.
	Dropped bool
}

// MonteCarlo is the cheapest single-level run with the same errors.
type MonteCarlo struct {
	Level         int
	Samples, Work float64
}

func (s *survey) assess(decision Decision) *Assessment {
	work := s.work.spent(s.stacks)
	result := &Assessment{Work: work, PredictedWork: work, MonteCarlo: s.monteCarlo(), Diagnostics: s.diagnostics(decision)}
	if decision.Status == "" {
		result.PredictedWork = max(work, s.predicted)
	}
	for _, o := range s.outcomes {
		a := o.worst()
		e := Estimate{Part: a.part(s.Options.Confidence), Tolerance: o.goal.Allowed(a.natural(a.value)), Series: o.series}
		// One point of a curve shows its rates poorly, so the mean's stand in.
		if a.Kind == estimators.KindPoint {
			a = s.meanOf(a.Output)
		}
		if e.Rates = a.rates(s.work); len(result.Estimates) == 0 {
			s.method.describe(a, result)
		}
		for _, part := range o.parts {
			if part.Kind != "" {
				e.Parts = append(e.Parts, part.part(s.Options.Confidence))
			}
		}
		result.Estimates = append(result.Estimates, e)
	}
	mean := s.meanOf(s.Goals[0].Output)
	for _, t := range s.stacks {
		c, inUse := mean.pooled[t.Term]
		if !inUse {
			continue
		}
		statistics := TermStatistics{
			Term: t.Term, Gain: c.gain, Kurtosis: c.Kurtosis, Correlation: correlation(c.Contribution),
			Mean: mean.natural(c.Difference.Mean), Variance: mean.naturalVariance(c.Difference.Variance),
			FineMean: mean.natural(c.Fine.Mean), FineVariance: mean.naturalVariance(c.Fine.Variance),
		}
		if t.Role == Grouped || t.Solves() > 2 {
			statistics.Correlation = math.NaN()
		}
		if c.Difference.Variance == 0 {
			statistics.Kurtosis = math.NaN()
		}
		result.Terms = append(result.Terms, statistics)
	}
	return result
}

func (h hierarchy) rates(work costs) Rates {
	var data []observation
	for l, term := range h.terms {
		// Level 0 has no coarse solve, so it counts only where it must.
		if l > 0 || len(h.terms) == 2 {
			cost := work.of(term)
			if len(h.terms) == 2 {
				cost = work.single[work.grid.Levels(term)[0]]
			}
			data = append(data, observation{float64(l), math.Log2(cost), misfit(l) * misfit(l)})
		}
	}
	return Rates{h.bias.alpha(), -h.variance.free.slope, fitLine(data, noBelief).slope}
}

// monteCarlo finds the level and samples with which plain Monte Carlo would
// reach the present errors of the goals that have a tolerance, or of all.
func (s *survey) monteCarlo() MonteCarlo {
	best := MonteCarlo{Level: s.goals[0].level, Samples: math.NaN(), Work: math.NaN()}
	first, hasTolerance := 0, s.hasTolerance()
	if s.Options.Estimator == MultiFidelity {
		first = s.finestLevel()
	}
	for level := first; level <= s.finestLevel(); level++ {
		var samples float64
		for _, o := range s.outcomes {
			worst := o.worst()
			if !(worst.standardError > 0) || hasTolerance && !worst.HasTolerance() {
				continue
			}
			for _, a := range o.defined() {
				bias := a.biasAt(level)
				if level == a.level {
					bias = orZero(bias)
				}
				samples = max(samples, (a.typicalPlainVariance()+a.between)/a.allowance(worst.knownError(), bias))
			}
		}
		samples = math.Ceil(samples)
		if work := samples * s.work.single[s.Options.Grid.Diagonal(level)]; work > 0 && finite(work) && !(work >= best.Work) {
			best = MonteCarlo{level, samples, work}
		} else if level > max(best.Level, s.goals[0].level) {
			break
		}
	}
	return best
}
