package diagnose

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/method"
)

// The checks in this file ask whether a hierarchy suits multilevel Monte Carlo.
// Most read the mean of an output, whose level statistics are the least noisy.

// inHierarchies makes a check on the levels, or on each direction of a grid.
func (c Checks) inHierarchies(a *method.Analysis, check func(*method.Analysis) *method.Diagnostic) *method.Diagnostic {
	if a.Directions == nil {
		return check(a)
	}
	for d, axis := range a.Directions {
		along := *a
		along.Model = axis
		if found := check(&along); found != nil {
			return method.Finding(found.Code, "In the direction %s: %s", c.Grid[d].Name, found.Message)
		}
	}
	return nil
}

// Telescoping compares Q_l as the fine level of one term with Q_l as the coarse level of the next. If they
// differ by so many standard errors, the sum does not telescope.
func (c Checks) Telescoping(mean *method.Analysis, standardErrors float64) *method.Diagnostic {
	const rounding = 1e-10
	return c.inHierarchies(mean, func(mean *method.Analysis) *method.Diagnostic {
		for l := 1; l < len(mean.Levels); l++ {
			below, above := mean.Levels[l-1], mean.Levels[l]
			// A small sample can miss the spread, so the largest one seen stands in.
			var variance float64
			for _, level := range mean.Levels[:l+1] {
				variance = max(variance, level.Fine.Variance, level.Coarse.Variance)
			}
			fine, coarse := below.Fine.Mean, above.Coarse.Mean
			noise := math.Sqrt(variance/float64(below.N)+variance/float64(above.N)) + rounding*math.Abs(fine)
			if min(below.N, above.N) >= method.FewSamples && math.Abs(fine-coarse) > standardErrors*noise {
				return method.Finding("telescoping_inconsistent", "On level %d, %s averages %.6g as the fine solve "+
					"but %.6g as the coarse solve of level %d, so the levels do not add up and the estimates are "+
					"wrong. A level's solve must be the same in both roles.",
					l-1, c.Outputs[mean.Output], mean.Natural(fine), mean.Natural(coarse), l)
			}
		}
		return nil
	})
}

// notCoupled pools Fisher's z of the correlations over the levels. Its variance is 1/(N - 3).
func (c Checks) notCoupled(mean *method.Analysis) *method.Diagnostic {
	const (
		useful   = 0.5   // below this correlation, a difference varies more than one solve
		strong   = 0.8   // on the finest level, it shows that only the coarse ones are poor
		belowOne = 0.999 // keeps z finite
	)
	var sum, weight float64
	for _, level := range mean.Levels {
		if r := hierarchy.Correlation(level); level.N > 3 && !math.IsNaN(r) {
			sum += float64(level.N-3) * math.Atanh(belowOne*r)
			weight += float64(level.N - 3)
		}
	}
	if weight == 0 || math.Tanh(sum/weight+1/math.Sqrt(weight)) > useful ||
		hierarchy.Correlation(mean.Levels[len(mean.Levels)-1]) > strong {
		return nil
	}
	return method.Finding("levels_not_coupled", "The fine and coarse values of %s have a correlation of only %.2f, so "+
		"the levels save nothing. Both solves of a sample must see the same randomness, the solver's own noise "+
		"included; a chaotic solution loses the coupling too.", c.Outputs[mean.Output], math.Tanh(sum/weight))
}

func (c Checks) slowVariance(mean *method.Analysis) *method.Diagnostic {
	if !mean.SlowVariance() || !c.PlansFor(mean.Output) {
		return nil
	}
	return method.Finding("variance_not_decaying", "The variance of the level differences of %s does not fall "+
		"(beta = %.2f), so multilevel sampling gains little or nothing. Check that fine and coarse share their "+
		"randomness and that the output is continuous in it; otherwise use estimator = \"single-level\".",
		c.Outputs[mean.Output], mean.Beta())
}

func (c Checks) slowBias(mean *method.Analysis) *method.Diagnostic {
	if !mean.SlowBias() {
		return nil
	}
	return c.BiasNotDecaying(mean)
}

// BiasNotDecaying is the finding for differences that do not shrink.
func (c Checks) BiasNotDecaying(a *method.Analysis) *method.Diagnostic {
	return method.Finding("bias_not_decaying", "The level differences of %s do not shrink (alpha = %.2f), so its bias "+
		"is unreliable. Check that the solver converges as the levels are refined, and that the coarse levels resolve "+
		"the problem.", c.Name(a), a.Bias.Alpha())
}

func (c Checks) tooFewLevels(a *method.Analysis) *method.Diagnostic {
	switch enough := len(a.Levels) >= c.InformativeLevels() || a.ReachesTruth; {
	case enough || !method.Finite(a.StandardError) || a.BiasBound == 0 || a.Bias.Repeats > 0:
		return nil
	case c.FinestIsExact:
		return method.Finding("too_few_levels", "The samples stop short of the finest level, and %d levels cannot "+
			"show how far off it is. Sample every level, or at least three.", len(a.Levels))
	case len(a.Levels) < 2:
		return method.Finding("too_few_levels", "One level cannot show the bias, so it is unknown and the interval "+
			"covers only the sampling error. Sample three levels, or set finest_is_exact = true in [run] to take the "+
			"finest level as the truth.")
	}
	return method.Finding("too_few_levels", "Two levels cannot show a rate of convergence, so the bias rests on an "+
		"assumed one. Sample a third level to measure it, or give the order with convergence in [run].")
}

func (c Checks) wrongOrder(mean *method.Analysis) *method.Diagnostic {
	if !mean.Bias.Contradicts() {
		return nil
	}
	order := c.Convergence.Order
	return method.Finding("order_not_seen", "The differences of %s fall at an order of about %.2g in %s, not %g, and "+
		"the bias allows for that. Check the order in convergence, and that the coarse levels resolve the problem.",
		c.Outputs[mean.Output], order*mean.Bias.Rate()/mean.Bias.Known.Alpha, c.Convergence.Key, order)
}

// IdenticalLevels finds the finest levels of a hierarchy that only repeat the one before.
func (c Checks) IdenticalLevels(a *method.Analysis) *method.Diagnostic {
	return c.inHierarchies(a, func(a *method.Analysis) *method.Diagnostic {
		if a.Bias.Repeats == 0 {
			return nil
		}
		levels, bias := fmt.Sprintf("Levels %d to %d", a.Bias.Finest, len(a.Terms)-1), "so the bias is unknown"
		if a.Bias.Finest == 0 {
			levels = "All the sampled levels"
		}
		if !math.IsNaN(a.BiasBound) {
			bias = fmt.Sprintf("so level %d counts as the finest", a.Bias.Finest)
		}
		return method.Finding("identical_levels", "%s gave the same values in every sample, %s. Check that the solver "+
			"reads the keys that tell the levels apart. If it has no discretisation error there, set "+
			"finest_is_exact = true in [run].", levels, bias)
	})
}

// doubtfulReach warns, before the samples can tell, of a finest level that may leave too much bias.
func (c Checks) doubtfulReach(a *method.Analysis) *method.Diagnostic {
	if !a.HasTolerance() || a.Unreachable != nil || a.Directions != nil || c.Samples != nil {
		return nil
	}
	bias := a.LevelBias(c.Finest)
	if !(a.Error(bias, 0) > a.LoosestTarget()) {
		return nil
	}
	return method.Finding("levels_may_not_suffice", "The finest level, %d, may leave %s a bias of %.2g, against a "+
		"tolerance of %.2g. The samples are too few to tell, and the run will stop early if it is so. If you have a "+
		"finer level, add it: it is solved only if it is needed.",
		c.Dropped+c.Finest, c.Name(a), a.Natural(bias), a.Natural(a.Target()))
}
