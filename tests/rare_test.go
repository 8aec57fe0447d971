package tests

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// ln u = ln u0 + lambda is normal, with the mean -1 and the variance 0.04 + 0.09 + 2 * 0.5 * 0.2 * 0.3 = 0.19.
const rareStudy = `
[model]
name = "decay"

[[input]]
name = "u0"
distribution = "lognormal"
mu = 0
sigma = 0.2

[[input]]
name = "lambda"
distribution = "normal"
mean = -1
std = 0.3

[[correlation]]
inputs = ["u0", "lambda"]
coefficient = 0.5

[[estimate]]
statistic = "failure_probability"
threshold = 0.04
side = "below"
relative_tolerance = 0.1

[[estimate]]
statistic = "mean"

[run]
sampling = "importance"
`

func TestARareEventOfCorrelatedInputs(t *testing.T) {
	t.Parallel()
	study, folder, spread := writeStudy(t, rareStudy), t.TempDir(), math.Sqrt(0.19)
	index := (-1 - math.Log(0.04)) / spread
	p := mlmc(t, 0, 0, "run", study, "-o", folder, "--json")
	if other := mlmc(t, 3, 0, "run", study, "-o", t.TempDir(), "--json"); other.withoutTiming() != p.withoutTiming() {
		t.Errorf("three ranks give\n%s\nand one\n%s", &other.stdout, &p.stdout)
	}
	later := writeStudy(t, "[[estimate]]\nstatistic = \"quantile\"\nprobability = 2.866516e-7\n")
	saved := filepath.Join(t.TempDir(), "later")
	mlmc(t, 0, 0, "analyze", folder, later, "-o", saved)
	estimates := slices.Concat(p.result().Estimates, analyzed(t, saved).result().Estimates)
	for i, want := range []float64{math.Erfc(index/math.Sqrt2) / 2, math.Exp(-1 + 0.19/2), math.Exp(-1 - 5*spread)} {
		if e := estimates[i]; !(math.Abs(float64(e.Value)-want) < 4*float64(e.RMSE) && float64(e.RMSE) < 0.1*want) {
			t.Errorf("the %s is %v ± %v, not %v", e.Name, e.Value, e.RMSE, want)
		}
	}
	// Given ln u, the likeliest lambda is its regression on that, whose slope is (0.09 + 0.03) / 0.19.
	regions, lambda := estimates[0].Regions, -1-0.12/0.19*index*spread
	if len(regions) != 1 || math.Abs(regions[0].ReliabilityIndex-index) > 0.1 ||
		math.Abs(float64(regions[0].Inputs["lambda"])-lambda) > 0.1 {
		t.Errorf("the regions are %+v, not one at %v with lambda = %v", regions, index, lambda)
	}
	mlmc(t, 0, 0, "report", folder)
	if page := string(readFile(t, filepath.Join(folder, "report.html"))); !strings.Contains(page, "Likeliest failing") {
		t.Error("the report draws no design point")
	}
}

func TestTheArchivedWeightsGiveTheEstimate(t *testing.T) {
	t.Parallel()
	folder, table := t.TempDir(), filepath.Join(t.TempDir(), "samples.csv")
	p := mlmc(t, 0, 0, "run", writeStudy(t, rareStudy), "-o", folder, "--json",
		"--set", "run.max_level=0", "--set", "run.finest_is_exact=true")
	writeFile(t, table, mlmc(t, 0, 0, "export", folder).stdout.String())
	testenv.Python(t, `
import csv, json, sys, h5py, numpy as np
with h5py.File(sys.argv[1]) as file:
    weight, u = file["importance/levels/0/weight"][:], file["importance/levels/0/fine"][:, 0]
np.testing.assert_allclose(np.mean(weight * (u < 0.04)), json.loads(sys.argv[2])["estimates"][0]["value"], rtol=1e-12)
assert weight.max() <= 10 and abs(weight.mean() - 1) < 4 * weight.std() / len(weight) ** 0.5
rows = [row for row in csv.DictReader(open(sys.argv[3])) if row["role"] == "weighted"]
np.testing.assert_array_equal([float(row["weight"]) for row in rows], weight)
`, filepath.Join(folder, "result.h5"), p.stdout.String(), table)
	mlmc(t, 0, 2, "analyze", table).saysOnce("has the weights of importance sampling")
}
