package hierarchy

import (
	"math"
	"testing"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
)

// levelsOf has differences with the given means and V_l = 2^(-beta l), known closely.
func levelsOf(beta float64, means ...float64) []estimators.Contribution {
	var levels []estimators.Contribution
	for l, mean := range means {
		levels = append(levels, estimators.Contribution{
			N: 1e12, Kurtosis: 3, Fine: estimators.Component{Variance: 1},
			Difference: estimators.Component{Mean: mean, Variance: math.Exp2(-beta * float64(l))},
		})
	}
	return levels
}

// withErrors has levels with the given errors, whose spread is a tenth of each difference.
func withErrors(errors ...float64) []estimators.Contribution {
	levels := levelsOf(0, errors...)
	for l := 1; l < len(errors); l++ {
		d := errors[l] - errors[l-1]
		levels[l].Difference = estimators.Component{Mean: d, Variance: d * d / 100}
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

func fit(levels []estimators.Contribution, known Known) Model {
	var terms []term.Term
	pooled := map[term.Term]term.Pooled{}
	for l, c := range levels {
		terms = append(terms, term.Term{Level: l})
		pooled[terms[l]] = term.Pooled{Contribution: c, Gain: 1, GuardedGain: 1}
	}
	if known.Truth == 0 {
		known.Truth = math.Inf(1)
	}
	return New(terms, pooled, known)
}

// At alpha = 3, half a step of the grid of rates moves the bias by 10%.
func TestBiasIsTheTailOfTheDifferencesAtAnyRate(t *testing.T) {
	for _, alpha := range []float64{0.5, 1, 2, 3} {
		m := fit(levelsOf(2*alpha, geometric(alpha, 7)...), Known{}).Bias
		want := math.Exp2(-alpha*6) / (math.Exp2(alpha) - 1)
		if got := m.At(6); got < 0.9*want || got > 1.2*want || math.Abs(m.Alpha()-alpha) > 1e-9 {
			t.Errorf("alpha %v: bias %g, want %g; fitted alpha %v", alpha, got, want, m.Alpha())
		}
	}
}

func TestThreeLevelsGiveAFairBias(t *testing.T) {
	for _, ratio := range []float64{0.5, 0.25, 0.1, -0.25} {
		tail, want := fit(withErrors(1, ratio, ratio*ratio), Known{}).Bias.Tail(2), ratio*ratio
		if tail.Expected < 0.9*want || tail.Expected > 3*want || tail.High < want {
			t.Errorf("errors that fall by %v: bias %+v, want %v", ratio, tail, want)
		}
	}
}

func TestAKnownOrderServesUnevenLevels(t *testing.T) {
	for _, cells := range [][]float64{{10, 30}, {10, 40, 50}, {10, 12, 40}} {
		var errors []float64
		for _, n := range cells {
			errors = append(errors, 1/(n*n))
		}
		var known Known
		known.Positions, known.Alpha = NewPositions(cells, 2)
		last := len(cells) - 1
		m := fit(withErrors(errors...), known).Bias
		if got, want := m.At(last), errors[last]; got < 0.9*want || got > 2*want || m.Contradicts() {
			t.Errorf("%v cells: bias %g, want %g", cells, got, want)
		}
		known.Extrapolate = true
		tail := fit(withErrors(errors...), known).Bias.Tail(last)
		if left := errors[last] + tail.Weight*(errors[last]-errors[last-1]); math.Abs(left) > 1e-9*errors[last] {
			t.Errorf("%v cells: extrapolation leaves %g of %g", cells, left, errors[last])
		}
	}
}

func TestTheLevelsOverruleAWrongOrder(t *testing.T) {
	for _, c := range []struct {
		alpha  float64
		finest int
	}{{3, 4}, {2, 2}} {
		m, want := fit(withErrors(geometric(1, c.finest+1)...), Known{Alpha: c.alpha}).Bias, math.Ldexp(1, -c.finest)
		if got := m.At(c.finest); !m.Contradicts() || got < 0.9*want || got > 1.5*want {
			t.Errorf("bias %v, want %v; contradicted: %v", got, want, m.Contradicts())
		}
	}
}

func TestFinestLevelCanBeTheTruth(t *testing.T) {
	m := fit(levelsOf(2, geometric(1, 5)...), Known{Truth: 5}).Bias
	if got := m.At(4); m.At(5) != 0 || math.Abs(32*got-1) > 0.1 {
		t.Errorf("biases %v and %v, want 1/32 and 0", got, m.At(5))
	}
}

func TestFitsResistAPreAsymptoticLevel(t *testing.T) {
	levels := levelsOf(2, geometric(1, 6)...)
	levels[1].Difference = estimators.Component{Mean: 30, Variance: 100}
	// Plain least squares would give alpha = 2.2 and beta = 3.7.
	h := fit(levels, Known{})
	if alpha, beta := h.Bias.Alpha(), h.Beta(); math.Abs(alpha-1) > 0.1 || math.Abs(beta-2) > 0.2 {
		t.Errorf("alpha %v, beta %v; want 1 and 2", alpha, beta)
	}
}

func TestASmallLastDifferenceIsNotConvergence(t *testing.T) {
	for _, last := range []float64{0, 1e-6, -1e-6} {
		if got := fit(levelsOf(2, 1, 0.5, 0.25, 0.125, last), Known{}).Bias.At(4); got < 0.02 {
			t.Errorf("last difference %v: bias %v", last, got)
		}
	}
}

func TestFewSamplesLeanOnTheLevelsBelow(t *testing.T) {
	levels := levelsOf(2, geometric(1, 5)...)
	want := levels[4].Difference.Variance
	for _, seen := range []float64{0, want / 100} {
		levels[4].N, levels[4].Difference.Variance = 4, seen
		if got := fit(levels, Known{}).Variance.At(4); got < want/2 {
			t.Errorf("4 samples with variance %g are planned at %g, against a model of %g", seen, got, want)
		}
	}
	levels[4].N = 1e9
	if got := fit(levels, Known{}).Variance.At(4); math.Abs(got/(want/100)-1) > 0.01 {
		t.Errorf("many samples with variance %g are planned at %g", want/100, got)
	}
}

func TestALevelThatHasMetNoJumpIsChargedForOne(t *testing.T) {
	// A jump of 1 in 2% of the pairs of level 1, and none in the 20 pairs of level 2.
	levels := levelsOf(0, 1, 0, 0)
	levels[1].N, levels[1].Kurtosis, levels[1].Difference.Variance = 500, 50, 0.02
	levels[2].N, levels[2].Difference.Variance = 20, 1e-5
	if m := fit(levels, Known{}).Variance; !m.Jumps || m.At(2) < 0.01 {
		t.Errorf("V_2 = %g, although jumps at half the rate would give 0.01", m.At(2))
	}
}

func TestLevelZeroLearnsOfARareEventFromLevelOne(t *testing.T) {
	levels := levelsOf(2, geometric(1, 3)...)
	missed := estimators.Component{Variance: 1e-6}
	levels[0] = estimators.Contribution{N: 200, Kurtosis: 198, Fine: missed, Difference: missed}
	levels[1].Coarse.Variance = 0.06
	if got := fit(levels, Known{}).Variance.At(0); got < 0.06 {
		t.Errorf("V_0 = %g, although level 1 has seen 0.06", got)
	}
}
