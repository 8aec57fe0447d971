package tests

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

func TestSamplesFromBeforeALevelWasDividedCountEverywhere(t *testing.T) {
	t.Parallel()
	study := writeStudy(t, `model.name = "decay"
estimate = [{ statistic = "mean", tolerance = 10 }]
run = { sampling = "stratified", strata = { lambda = 8 }, pilot = [32, 4, 2], max_level = 2, finest_is_exact = true }`)
	folder, table := t.TempDir(), filepath.Join(t.TempDir(), "samples.csv")
	grow := func(ranks int, folder string) *process {
		mlmc(t, ranks, 0, "run", study, "-o", folder)
		return mlmc(t, ranks, 0, "run", study, "-o", folder, "--json",
			"--set", "run.pilot=", "--set", "run.samples=[400, 100, 16]")
	}
	p := grow(0, folder)
	if other := grow(3, t.TempDir()); other.withoutTiming() != p.withoutTiming() {
		t.Errorf("three ranks give\n%s\nand one\n%s", &other.stdout, &p.stdout)
	}
	testenv.Python(t, `
import json, sys, h5py, numpy as np
mixed, want = 0, 0
with h5py.File(sys.argv[1]) as file:
    for level in file["levels"].values():
        values = lambda g: g["fine"][:, 0] - (g["coarse"][:, 0] if "coarse" in g else 0)
        early = values(level) if "fine" in level else np.empty(0)
        strata = [values(s) for s in level.get("strata", {}).values()]
        later = sum(map(len, strata))
        worth = later**2 / max(len(strata), 1)
        want += (early.sum() + sum(worth / len(strata) * s.mean() for s in strata)) / (len(early) + worth)
        mixed += 0 < len(early) < 8 and later > 0
assert mixed > 0
np.testing.assert_allclose(json.loads(sys.argv[2])["estimates"][0]["value"], want, rtol=1e-12)
`, filepath.Join(folder, "result.h5"), p.stdout.String())

	writeFile(t, table, mlmc(t, 0, 0, "export", folder).stdout.String())
	got, want := analyzed(t, table).result().Estimates[0], p.result().Estimates[0]
	if math.Abs(float64(got.Value/want.Value)-1) > 1e-12 {
		t.Errorf("the exported samples give %v, and the run %v", got.Value, want.Value)
	}
	// The early samples are too few for a kurtosis, and the strata are enough without them.
	kurtosis := analyzed(t, folder, writeStudy(t, `estimate = [{ statistic = "kurtosis" }]`)).result()
	if !(kurtosis.Levels[1].Variance > 0) {
		t.Errorf("level 1 is left out: %v", kurtosis.Diagnostics)
	}
}
