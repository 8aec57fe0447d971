package hierarchy

import (
	"math"
	"testing"

	"github.com/mlmc/mlmc/estimators"
)

// levelsOf has differences with the given means and V_l = 4^-l, known closely.
func levelsOf(means ...float64) []estimators.Contribution {
	var levels []estimators.Contribution
	for l, mean := range means {
		levels = append(levels, estimators.Contribution{
			N: 1e12, Kurtosis: 3, Fine: estimators.Component{Variance: 1},
			Difference: estimators.Component{Mean: mean, Variance: math.Exp2(-2 * float64(l))},
		})
	}
	return levels
}

func geometric(alpha float64, levels int) []float64 {
	means := make([]float64, levels)
	for l := range means {
		means[l] = math.Exp2(-alpha * float64(l))
	}
	return means
}

func biasOf(levels []estimators.Contribution, truth float64) Bias {
	return newBias(levels, NewVariance(levels, levels, 0), truth, math.NaN())
}

func TestBiasIsTheTailOfTheDifferencesAtAnyRate(t *testing.T) {
	for _, alpha := range []float64{0.5, 1, 2, 3} {
		m := biasOf(levelsOf(geometric(alpha, 7)...), math.Inf(1))
		want := math.Exp2(-alpha*6) / (math.Exp2(alpha) - 1)
		if got := m.At(6); got < want || got > 1.4*want || math.Abs(m.Alpha()-alpha) > 1e-9 {
			t.Errorf("alpha %v: bias %g, want a little over %g; fitted alpha %v", alpha, got, want, m.Alpha())
		}
	}
}

func TestFinestLevelCanBeTheTruth(t *testing.T) {
	m := biasOf(levelsOf(geometric(1, 5)...), 5)
	if got := m.At(4); m.At(5) != 0 || got < 1.0/32 || got > 1.3/32 {
		t.Errorf("biases %v and %v, want 1/32 and 0", got, m.At(5))
	}
}

func TestFitsResistAPreAsymptoticLevel(t *testing.T) {
	levels := levelsOf(geometric(1, 6)...)
	levels[1].Difference = estimators.Component{Mean: 30, Variance: 100}
	// Plain least squares would give alpha = 2.2 and beta = 3.7.
	variance := NewVariance(levels, levels, 0)
	alpha, beta := biasOf(levels, math.Inf(1)).Alpha(), -variance.free.slope
	if math.Abs(alpha-1) > 0.1 || math.Abs(beta-2) > 0.2 {
		t.Errorf("alpha %v, beta %v; want 1 and 2", alpha, beta)
	}
}

func TestASmallLastDifferenceIsNotConvergence(t *testing.T) {
	for _, last := range []float64{0, 1e-6, -1e-6} {
		levels := levelsOf(1, 0.5, 0.25, 0.125, last)
		if got := biasOf(levels, math.Inf(1)).At(4); got < 0.02 {
			t.Errorf("last difference %v: bias %v", last, got)
		}
	}
}

func TestFewSamplesLeanOnTheVarianceModel(t *testing.T) {
	levels := levelsOf(geometric(1, 5)...)
	want := levels[4].Difference.Variance
	for _, seen := range []float64{0, want / 100} {
		levels[4].N, levels[4].Difference.Variance = 4, seen
		if got := NewVariance(levels, levels, 0).At(4); got < want/2 {
			t.Errorf("4 samples with variance %g are planned at %g, against a model of %g", seen, got, want)
		}
	}
	levels[4].N = 1e9
	if got := NewVariance(levels, levels, 0).At(4); math.Abs(got/(want/100)-1) > 0.01 {
		t.Errorf("many samples with variance %g are planned at %g", want/100, got)
	}
}

func TestLevelZeroLearnsOfARareEventFromLevelOne(t *testing.T) {
	levels := levelsOf(geometric(1, 3)...)
	missed := estimators.Component{Variance: 1e-6}
	levels[0] = estimators.Contribution{N: 200, Kurtosis: 198, Fine: missed, Difference: missed}
	levels[1].Coarse.Variance = 0.06
	if got := NewVariance(levels, levels, 0).At(0); got < 0.06 {
		t.Errorf("V_0 = %g, although level 1 has seen 0.06", got)
	}
}
