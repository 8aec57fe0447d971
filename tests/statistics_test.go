package tests

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

func within(t *testing.T, name string, f record.Figure, want float64) {
	t.Helper()
	if !(math.Abs(float64(f.Value)-want) <= 3.5*float64(f.RMSE)) {
		t.Errorf("%s: got %+v, want %v", name, f, want)
	}
}

func TestRiskMeasuresAgreeWithTheReferenceValues(t *testing.T) {
	t.Parallel()
	var models map[string]struct{ Quantile, CVaR map[string]float64 }
	if err := json.Unmarshal(readFile(t, "../testdata/models.json"), &models); err != nil {
		t.Fatal(err)
	}
	for model, keys := range map[string]string{
		"gbm":       "relative_tolerance = 0.02",
		"diffusion": "relative_tolerance = 0.002",
		"burgers":   "relative_tolerance = 0.003",
	} {
		if !sweep.All() && model != "diffusion" {
			continue
		}
		text := fmt.Sprintf("model.name = %q\n", model)
		if model != "gbm" {
			text += "run = {sampling = 'stratified', allocation = 'optimal'}\n"
		}
		var want []float64
		for _, p := range []string{"0.9", "0.99"} {
			text += fmt.Sprintf("[[estimate]]\nstatistic = 'quantile'\nprobability = %s\n%s\n[[estimate]]\n"+
				"statistic = 'cvar'\nprobability = %[1]s\n%[2]s\n", p, keys)
			want = append(want, models[model].Quantile[p], models[model].CVaR[p])
		}
		study, folders := writeStudy(t, text), []string{t.TempDir(), t.TempDir()}
		alone := mlmc(t, 0, 0, "run", study, "-o", folders[0], "--json")
		ranks := mlmc(t, 3, 0, "run", study, "-o", folders[1], "--json")
		for i, e := range alone.result().Estimates {
			within(t, model+" "+e.String(), e.Figure, want[i])
		}
		if all := digests(t, folders...); alone.withoutTiming() != ranks.withoutTiming() || all[0] != all[1] {
			t.Errorf("%s: other bits on 3 ranks", model)
		}
	}
}

func TestNumpyRecomputesAnUnsmoothedCDFAndACovariance(t *testing.T) {
	folder := t.TempDir()
	p := mlmc(t, 2, 0, "run", writeStudy(t, `
model.name = "decay"
run.samples = [20000, 3000, 500]
estimate = [
  {statistic = "cdf", method = "indicator", range = [1, 8], points = 15},
  {statistic = "covariance", outputs = ["u0", "u"]},
  {statistic = "failure_probability", threshold = 6, method = "indicator"},
]
`), "-o", folder, "--json")
	testenv.Python(t, `
import json, sys, h5py, numpy as np
from numpy.testing import assert_allclose
cdf, covariance, failure = json.loads(sys.argv[2])["estimates"]
with h5py.File(sys.argv[1]) as file:
    def telescope(of):
        return sum(sign * of(level["inputs"][:, 0], level[side][:, 0]) for level in file["levels"].values()
                   for side, sign in [("fine", 1), ("coarse", -1)] if side in level)
    assert_allclose(cdf["x"], np.linspace(1, 8, 15))
    # A sample may share the cell of a point, and count on its other side.
    assert_allclose(cdf["value"], telescope(lambda _, q: (q[:, None] <= cdf["x"]).mean(0)), atol=1.01 / 500)
    assert_allclose(failure["value"], 1 - cdf["value"][10], atol=1e-12)
    assert_allclose(covariance["value"], telescope(lambda u0, q: np.cov(u0, q)[0, 1]), rtol=1e-11)
    assert list(file["estimates/0/value"]) == cdf["value"] and max(file["estimates/0/rmse"]) == cdf["rmse"]
`, filepath.Join(folder, "result.h5"), p.stdout.String())
}

// The solver has noise of its own, and fails for a fifth of the values of c.
func TestSobolIndicesOfAnExternalSolver(t *testing.T) {
	t.Parallel()
	study := writeStudy(t, `
input = [
  {name = "a", distribution = "normal", mean = 0, std = 1},
  {name = "b", distribution = "normal", mean = 0, std = 1},
  {name = "c", distribution = "uniform", min = 0, max = 1},
]
correlation = [{inputs = ["a", "b"], coefficient = 0.5}]
level = [{n = 1, cost = 1}]
estimate = [{statistic = "sobol", groups = {both = ["a", "b"]}}, {statistic = "mean"},
  {statistic = "quantile", probability = 0.5}]
run.finest_is_exact = true
[model]
name = "command"
command = ["awk", "-v", "a={a}", "-v", "b={b}", "-v", "c={c}", "-v", "seed={seed}", "-f", "{study_dir}/solve.awk"]
outputs = ["q"]
on_failure = "skip"
max_failure_rate = 0.5
`)
	writeFile(t, filepath.Join(filepath.Dir(study), "solve.awk"),
		`BEGIN { if (c > 0.8) exit 1; srand(seed); printf "%.17g\n", 1e6 + a + b + 6 * (rand() - 0.5) }`)
	samples := sweep.Choose(125.0, 500)
	result := mlmc(t, 2, 0, "run", study, "-o", t.TempDir(), "--json", "--set",
		fmt.Sprintf("run.samples=[%v]", samples)).result()
	// The group and the noise both have a variance of 3.
	sobol := result.Estimates[0]
	within(t, "first", sobol.First["both"], 0.5)
	within(t, "total", sobol.Total["both"], 0.5)
	within(t, "mean", result.Estimates[1].Figure, 1e6)
	within(t, "median", result.Estimates[2].Figure, 1e6)
	// A sample needs both of its draws of c to succeed, so 1 - 0.8^2 of them fail.
	if failed := result.Levels[0].Failed; sobol.Total["c"].Value != 0 ||
		math.Abs(float64(failed)-0.36*samples) > 4*math.Sqrt(0.36*0.64*samples) {
		t.Errorf("%d samples failed, and c has the index %+v", failed, sobol.Total["c"])
	}
}

func TestANewQuantileNeedsNoNewSamples(t *testing.T) {
	study, folder := writeStudy(t, "model.name = 'poisson'\nrun.samples = [5000, 2000, 100]\n"), t.TempDir()
	quantile := []string{"--json", "--set", "estimate=[{statistic='quantile', probability=0.9}]"}
	mlmc(t, 0, 0, "run", study, "-o", folder)
	later := mlmc(t, 0, 0, append([]string{"run", study, "-o", folder}, quantile...)...)
	fresh := mlmc(t, 0, 0, append([]string{"run", study, "-o", t.TempDir()}, quantile...)...)
	if later.result().Timing.NewSamples > 0 || later.result().Estimates[0].Value !=
		fresh.result().Estimates[0].Value || !strings.Contains(later.stdout.String(), `"probability": 0.9`) {
		t.Errorf("got %s, want %s", &later.stdout, &fresh.stdout)
	}
}
