package tests

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// The coarsest level costs more than the next.
const uselessCoarsest = `
model = { name = "decay" }
level = [
  { steps = 4, cost = 32 }, { steps = 8, cost = 8 }, { steps = 32, cost = 32 }, { steps = 128, cost = 128 },
  { steps = 512, cost = 512 }, { steps = 2048, cost = 2048 },
]
estimate = [{ statistic = "mean", tolerance = 0.002 }, { statistic = "std" }]
run = { estimator = "auto" }
archive = { samples = "all" }
`

func TestADroppedLevelShowsInEveryOutputAndKeepsItsBits(t *testing.T) {
	t.Parallel()
	study, folder := writeStudy(t, uselessCoarsest), t.TempDir()
	p := mlmc(t, 3, 0, "run", study, "-o", folder, "--json")
	if one := mlmc(t, 0, 0, "run", study, "-o", t.TempDir(), "--json"); one.withoutTiming() != p.withoutTiming() {
		t.Errorf("three ranks give\n%s\nand one\n%s", &p.stdout, &one.stdout)
	}
	testenv.Python(t, `
import json, sys, h5py, numpy as np
mean = json.loads(sys.argv[2])["estimates"][0]
w = mean["weights"]
used = [l for l in range(len(w)) if w[l]]
assert w[0] == 0 and w[-1] == 1, w
with h5py.File(sys.argv[1]) as file:
    value = w[used[0]] * file[f"skipping/{used[0]}/fine"][:].mean()
    for k, l in zip(used, used[1:]):
        term = file[f"levels/{l}" if l == k + 1 else f"skipping/{l}-{k}"]
        value += w[l] * term["fine"][:].mean() - w[k] * term["coarse"][:].mean()
np.testing.assert_allclose(mean["value"], value, rtol=1e-12)
`, filepath.Join(folder, "result.h5"), p.stdout.String())

	want := p.result().Estimates[0]
	if got := mlmc(t, 0, 0, "analyze", folder, study, "--json").result().Estimates[0]; got.Figure != want.Figure {
		t.Errorf("the stored sums give %+v, not %+v", got.Figure, want.Figure)
	}
	mlmc(t, 0, 0, "status", folder).prints("1 alone", "dropped")
	page := filepath.Join(t.TempDir(), "report.html")
	mlmc(t, 0, 0, "report", folder, "-o", page)
	if !strings.Contains(string(readFile(t, page)), ">dropped<") {
		t.Error("the report shows no dropped level")
	}
	table := writeFile(t, filepath.Join(t.TempDir(), "samples.csv"), mlmc(t, 0, 0, "export", folder).stdout.String())
	got := mlmc(t, 0, 0, "analyze", table, "--json").result().Estimates[0]
	if math.Abs(float64(got.Value-want.Value)) > 1e-12 {
		t.Errorf("the exported samples give %v, not %v", got.Value, want.Value)
	}
}

func TestAutoTakesOverAMultilevelRun(t *testing.T) {
	t.Parallel()
	study, folder := writeStudy(t, uselessCoarsest), t.TempDir()
	multilevel := []string{"run", study, "-o", folder, "--set", "run.estimator=multilevel"}
	mlmc(t, 0, 0, append(multilevel, "--set", "estimate.0.tolerance=0.03")...).prints(`estimator = "auto"`)
	before := mlmc(t, 0, 0, "status", folder, "--json").result()
	after := mlmc(t, 0, 0, "run", study, "-o", folder, "--json").result()
	if after.Estimates[0].Weights[0] != 0 || after.Levels[0].Samples != before.Levels[0].Samples {
		t.Errorf("level 0 went from %+v to %+v, with the weights %v",
			before.Levels[0], after.Levels[0], after.Estimates[0].Weights)
	}
	mlmc(t, 0, 2, multilevel...).saysOnce("estimator was auto and is now multilevel")
}
