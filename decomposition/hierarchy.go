package decomposition

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/estimators"
)

// The checks in this file ask whether a hierarchy suits multilevel Monte Carlo.
// They read the mean of an output, whose level statistics are the least noisy.

// inHierarchies makes a check on the levels, or on each direction of a grid.
func (s *survey) inHierarchies(mean *analysis, check func(*analysis) *Diagnostic) *Diagnostic {
	if mean.grid == nil {
		return check(mean)
	}
	for d, axis := range mean.grid.axes {
		along := *mean
		along.hierarchy = axis
		if found := check(&along); found != nil {
			found.Message = fmt.Sprintf("In the direction %s: %s", s.Options.Grid[d].Name, found.Message)
			return found
		}
	}
	return nil
}

// telescopingFault compares Q_l as the fine level of one term with Q_l as the
// coarse level of the next. If they differ, the sum does not telescope.
func (s *survey) telescopingFault(mean *analysis) *Diagnostic {
	const standardErrors, fewestSamples = 6, 8
	for l := 1; l < len(mean.ladder); l++ {
		below, above := mean.ladder[l-1], mean.ladder[l]
		// A small sample can miss the spread, so the largest one seen stands in.
		var variance float64
		for _, c := range mean.ladder[:l+1] {
			variance = max(variance, c.Fine.Variance, c.Coarse.Variance)
		}
		gap := math.Abs(below.Fine.Mean - above.Coarse.Mean)
		noise := math.Sqrt(variance/float64(below.N)+variance/float64(above.N)) + 1e-10*math.Abs(below.Fine.Mean)
		if min(below.N, above.N) >= fewestSamples && gap > standardErrors*noise {
			return diagnose("telescoping_inconsistent", "On level %d, %s averages %.6g as the fine solve but %.6g as the coarse solve of level %d, so the levels do not "+
				"add up and the estimates are wrong. A level's solve must be the same in both roles.",
				l-1, s.Outputs[mean.Output], mean.natural(below.Fine.Mean), mean.natural(above.Coarse.Mean), l)
		}
	}
	return nil
}

// correlation is that of a term's fine and coarse values.
func correlation(c estimators.Contribution) float64 {
	covariance := (c.Fine.Variance + c.Coarse.Variance - c.Difference.Variance) / 2
	if c.Fine.Variance == 0 || c.Coarse.Variance == 0 {
		return math.NaN()
	}
	return min(max(covariance/math.Sqrt(c.Fine.Variance)/math.Sqrt(c.Coarse.Variance), -1), 1)
}

// notCoupled pools Fisher's z of the correlations over the levels.
func (s *survey) notCoupled(mean *analysis) *Diagnostic {
	var sum, weight float64
	for _, c := range mean.ladder {
		if r := correlation(c); c.N > 3 && !math.IsNaN(r) {
			sum += float64(c.N-3) * math.Atanh(0.999*r)
			weight += float64(c.N - 3)
		}
	}
	if weight == 0 || math.Tanh(sum/weight+1/math.Sqrt(weight)) > 0.5 || correlation(mean.ladder[len(mean.ladder)-1]) > 0.8 {
		return nil
	}
	return diagnose("levels_not_coupled", "The fine and coarse values of %s have a correlation of only %.2f, so the levels save nothing. Both solves of a sample "+
		"must see the same randomness, the solver's own noise included; a chaotic solution loses the coupling too.", s.Outputs[mean.Output], math.Tanh(sum/weight))
}

// slowRate is the rate per level below which a quantity counts as not decaying.
const slowRate = 0.3

func (s *survey) varianceNotDecaying(mean *analysis) *Diagnostic {
	fit := mean.variance.free
	if !(-fit.slope < slowRate+0.2 && -fit.slope+fit.slopeError < 1.3) {
		return nil
	}
	return diagnose("variance_not_decaying", "The variance of the level differences of %s does not fall (beta = %.2f), so multilevel sampling gains little or nothing. "+
		"Check that fine and coarse share their randomness and that the output is continuous in it; otherwise use estimator = \"single-level\".", s.Outputs[mean.Output], -fit.slope)
}

func (s *survey) slowBias(mean *analysis) *Diagnostic {
	if fit := mean.bias.freeFit(); !(-fit.slope < slowRate && -fit.slope+fit.slopeError < 0.7) {
		return nil
	}
	return s.biasNotDecaying(mean)
}

// highKurtosis warns where a level's variance rests on a few rare samples. A
// sample's kurtosis cannot exceed its size, so small ones warn sooner.
func (s *survey) highKurtosis(mean *analysis) *Diagnostic {
	const high, fewestSamples = 100, 50
	for _, t := range s.ladder {
		if c := mean.pooled[t.Term]; c.Kurtosis > high || c.N >= fewestSamples && c.Kurtosis > 0.6*float64(c.N) {
			return diagnose("high_kurtosis", "The differences of %s have a kurtosis of %.0f on %s, so their variance rests on about %.0f of %d samples. "+
				"If those are few, set a larger pilot in [run]; smoothing a discontinuous output also helps.", s.Outputs[mean.Output], c.Kurtosis, t.Term, math.Ceil(float64(c.N)/c.Kurtosis), c.N)
		}
	}
	return nil
}

// wastefulCoarsest compares sqrt(V C) of the first two terms with that of
// starting on level 1, with both from the same samples of level 1.
func (s *survey) wastefulCoarsest(mean *analysis) *Diagnostic {
	if len(mean.ladder) < 2 || s.Options.Estimator != Multilevel {
		return nil
	}
	first := mean.ladder[1]
	with := math.Sqrt(first.Coarse.Variance*s.work.single[0]) + math.Sqrt(first.Difference.Variance*s.work.pair[1])
	without := math.Sqrt(first.Fine.Variance * s.work.single[1])
	if first.Coarse.Variance == 0 || !(with > (1.05+1/math.Sqrt(float64(first.N)))*without) {
		return nil
	}
	return diagnose("coarsest_level_wasteful", "For %s, level 0 costs more than it saves: it makes the first two levels %.1f times as dear as starting on level 1. "+
		"Remove the coarsest level.", s.Outputs[mean.Output], with*with/(without*without))
}
