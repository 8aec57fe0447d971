package tests

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// With u = u0 exp(lambda), the mean less three stds grows with both variables.
const designStudy = `
model.name = "decay"
design = [{name = "u0", min = 8, max = 12, start = 10}, {name = "lambda", min = -2, max = 0, start = -1}]
input = [{name = "u0", distribution = "normal", mean = 10, std = 2}]
objective = [{statistic = "mean_std", k = -3, maximize = true, relative_tolerance = 0.05}]
constraint = [{expression = "u0 + 4 * lambda", max = 10}]
estimate = [{statistic = "std"}]
optimize = {generations = 4, population = 6}
`

func TestAnOptimizationIsRunShownExportedAndReported(t *testing.T) {
	study, alone, folder := writeStudy(t, designStudy), t.TempDir(), t.TempDir()
	want := mlmc(t, 0, 0, "optimize", study, "-o", alone, "--json").withoutTiming()
	mlmc(t, 0, 75, "optimize", study, "-o", folder, "--time-limit", "1ms").saysOnce("the same command continues")
	mlmc(t, 0, 0, "status", folder).prints("Status: interrupted")
	got := mlmc(t, 3, 0, "optimize", study, "-o", folder, "--json")
	if got.withoutTiming() != want {
		t.Errorf("stopped and continued on three ranks:\n%s\nwant\n%s", got.withoutTiming(), want)
	}
	testenv.Python(t, `
import json, math, sys, h5py, numpy as np
result = json.loads(sys.argv[2])["optimization"]
with h5py.File(sys.argv[1]) as file:
    trials = file["optimization"]
    (u0, rate), value, rmse = trials["design"][:].T, trials["value"][:, 0], trials["rmse"][:, 0]
    assert list(trials["design"].attrs["columns"]) == ["u0", "lambda"]
    assert list(trials["generation"]) == sorted(3 * [0] + 3 * list(range(len(result["history"]))))
    full = np.array([not result["history"][g].get("coarse") for g in trials["generation"]])
    assert all(u0 + 4 * rate <= 10) and any(full) and all((abs(value - (u0 - 6) * np.exp(rate)) < 4 * rmse)[full])
best, start = result["designs"]
assert best["objectives"][0]["value"] > 1.5 * start["objectives"][0]["value"]
assert best["objectives"][0]["value"] not in value
assert abs(best["estimates"][0]["value"] / (2 * math.exp(best["design"]["lambda"])) - 1) < 0.1
`, filepath.Join(folder, "result.h5"), got.stdout.String())
	mlmc(t, 0, 0, "analyze", folder).prints("optimum", "max mean - 3 std of u", "generations_exhausted")
	mlmc(t, 0, 0, "export", folder, "--table", "designs").prints("role,feasible,design_u0,design_lambda,",
		"\nstart,true,10,-1,")
	mlmc(t, 0, 0, "export", folder, "--table", "trials").prints(",coarse\n", "\n3,false,")
	mlmc(t, 0, 0, "slurm", study, "-o", t.TempDir()).prints(" optimize ")
	mlmc(t, 0, 0, "check", study).prints("mlmc optimize")
	mlmc(t, 0, 0, "report", folder)
	page := string(readFile(t, filepath.Join(folder, "report.html")))
	if !strings.Contains(page, "The objective of each design") {
		t.Error("the report lacks the designs")
	}
	mlmc(t, 0, 2, "run", study, "-o", folder).saysOnce("holds a run of mlmc optimize")
	mlmc(t, 0, 2, "analyze", folder, writeStudy(t, "estimate = [{statistic = 'mean'}]")).saysOnce("keeps no samples")
	mlmc(t, 0, 2, "optimize", gbmExample, "-o", t.TempDir()).saysOnce("add a [[design]]")
}
