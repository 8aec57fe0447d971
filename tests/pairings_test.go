package tests

import (
	"path/filepath"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

const everyKindOfSum = `
model.name = "decay"
level = [{ steps = 8 }, { steps = 16 }, { steps = 64 }]
estimate = [
  { statistic = "quantile", probability = 0.8 },
  { statistic = "correlation", outputs = ["lambda", "u"] },
  { statistic = "sobol" },
]
`

func TestGroupsOfStrataKeepTheirBitsOnAnyRanksAndInFiles(t *testing.T) {
	t.Parallel()
	study := writeStudy(t, everyKindOfSum+`[run]
estimator = "multi-fidelity"
sampling = "stratified"
samples = [3000, 1000, 200]`)
	folder := t.TempDir()
	want := mlmc(t, 0, 0, "run", study, "-o", t.TempDir(), "--json")
	if got := mlmc(t, 3, 0, "run", study, "-o", folder, "--json"); got.withoutTiming() != want.withoutTiming() {
		t.Errorf("three ranks give\n%s\nand one\n%s", &got.stdout, &want.stdout)
	}
	for i, e := range mlmc(t, 0, 0, "analyze", folder, study, "--json").result().Estimates[:2] {
		if e.Figure != want.result().Estimates[i].Figure {
			t.Errorf("the stored sums give %+v, not %+v", e.Figure, want.result().Estimates[i].Figure)
		}
	}
}

func TestMixedDifferencesOfAnyStatisticAgreeWithTheArchive(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	study := writeStudy(t, `estimate = [
  { statistic = "failure_probability", method = "indicator", threshold = 1.9 },
  { statistic = "covariance", outputs = ["k", "q"] },
]`+twoDirections)
	p := mlmc(t, 2, 0, "run", study, "-o", folder, "--json", "--set", "run.samples=[60, 30, 10]")
	testenv.Python(t, `
import json, sys, h5py, numpy as np
with h5py.File(sys.argv[1]) as file:
    def mean(f):
        total = 0
        for term in file["indices"].values():
            solves = np.hstack([term[side][:] for side in ("fine", "coarse") if side in term])
            total += (f(solves, term["inputs"][:]) @ [1, -1, -1, 1][:solves.shape[1]]).mean()
        return total
    mean_k, mean_q = mean(lambda q, k: k + 0 * q), mean(lambda q, k: q)
    want = [mean(lambda q, k: 1.0 * (q > 1.9)), mean(lambda q, k: (q - mean_q) * (k - mean_k))]
np.testing.assert_allclose([e["value"] for e in json.loads(sys.argv[2])["estimates"]], want, rtol=1e-10)
`, filepath.Join(folder, "result.h5"), p.stdout.String())
}
