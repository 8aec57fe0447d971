package tests

import (
	"math"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
)

// The mean of decay is 10 exp(-1 + 1/32). Backward Euler is of first order, and leaves it about 1.7 / steps too high.
const (
	decayMean  = 3.795571881830896
	decayStudy = "model.name = 'decay'\nestimate = [{ statistic = 'mean', tolerance = 0.015 }]\n"
	firstOrder = "run.convergence={in='steps', order=1}"
)

// meetsTolerance fails a right estimate, whose RMSE is the tolerance at most, about 3 times in 1000.
func meetsTolerance(t *testing.T, result record.Result) {
	t.Helper()
	if e := result.Estimates[0]; !(math.Abs(float64(e.Value)-decayMean) < 3*float64(e.Tolerance)) {
		t.Errorf("got %v for %v, with a tolerance of %v", e.Value, decayMean, e.Tolerance)
	}
	if len(result.Diagnostics) > 0 {
		t.Errorf("the diagnostics are %v", result.Diagnostics)
	}
}

func TestTwoLevelsOfAKnownOrderAreEnough(t *testing.T) {
	t.Parallel()
	study, folder := writeStudy(t, decayStudy+"level = [{ steps = 40 }, { steps = 400 }]"), t.TempDir()
	mlmc(t, 0, 3, "run", study, "-o", folder).prints("too_few_levels")
	p := mlmc(t, 0, 0, "run", study, "-o", folder, "--json", "--set", firstOrder)
	meetsTolerance(t, p.result())
	if got, want := analyzed(t, folder, writeStudy(t, "")).result(), p.result(); got.Estimates[0].Figure !=
		want.Estimates[0].Figure {
		t.Errorf("analyze gives %+v, and the run %+v", got.Estimates[0].Figure, want.Estimates[0].Figure)
	}
}

// Taken for even levels, the short last step would pass for fast convergence, and the long one for none.
func TestUnevenLevelsKeepTheirBiasAndRates(t *testing.T) {
	t.Parallel()
	for levels, finest := range map[string]float64{
		"{ steps = 10 }, { steps = 100 }, { steps = 120 }": 120, "{ steps = 16 }, { steps = 20 }, { steps = 80 }": 80,
	} {
		study := writeStudy(t, "model.name = 'decay'\nlevel = ["+levels+"]\n"+
			"run = { samples = [4000, 4000, 4000], convergence = { in = 'steps' } }")
		result := mlmc(t, 0, 0, "run", study, "-o", t.TempDir(), "--json").result()
		if ratio := float64(result.Estimates[0].Bias) / (1.7 / finest); !(ratio > 0.7 && ratio < 2) {
			t.Errorf("with %s, the bias is %.2f times the true one", levels, ratio)
		}
		if hasDiagnostic(result, "bias_not_decaying") || hasDiagnostic(result, "variance_not_decaying") {
			t.Errorf("with %s, the diagnostics are %v", levels, result.Diagnostics)
		}
	}
}

// The finest level's bias, 0.035, is more than twice the tolerance.
func TestExtrapolationRemovesABiasAboveTheTolerance(t *testing.T) {
	t.Parallel()
	study := writeStudy(t, decayStudy+"level = [{ steps = 6 }, { steps = 12 }, { steps = 24 }, { steps = 48 }]")
	folder := t.TempDir()
	mlmc(t, 0, 0, "check", study, "--set", firstOrder).prints("levels_may_not_suffice")
	mlmc(t, 0, 3, "run", study, "-o", folder, "--set", firstOrder).prints("levels_exhausted")
	result := mlmc(t, 0, 0, "run", study, "-o", folder, "--json", "--set", firstOrder,
		"--set", "run.extrapolate=true").result()
	meetsTolerance(t, result)
	// On the same samples, the two values differ by the bias, which the finest difference gives to a few percent.
	plain := mlmc(t, 0, 3, "analyze", "--json", folder, writeStudy(t, "run.extrapolate = false")).result()
	if removed := float64(plain.Estimates[0].Value - result.Estimates[0].Value); math.Abs(removed/0.035-1) > 0.2 {
		t.Errorf("extrapolation removed %v", removed)
	}
}
