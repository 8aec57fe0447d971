package tests

import (
	"path/filepath"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// The solver prints a table of x, u and v on cells + 1 points, and five of its values to a file.
const tableFieldStudy = `
input = [{ name = "z", distribution = "normal", mean = 0, std = 0.3 }]
level = [{ cells = 3, cost = 1 }, { cells = 7, cost = 4 }, { cells = 16, cost = 16 }]
estimate = [
  { statistic = "std", output = "flow", norm = "max" },
  { statistic = "mean", output = "probe", norm = "l2" },
]
run.samples = [40, 12, 9]

[model]
name = "command"
command = ["awk", "-v", "z={z}", "-v", "n={cells}", '''BEGIN {{
  print "x,u,v" > "flow.csv"
  for (i = 0; i <= n; i++) printf "%.17g,%.17g,%.17g\n", i / n, exp(z * i / n), z * z * (1 + 1 / n) > "flow.csv"
  for (i = 0; i < 5; i++) printf "%d %.17g\n", i, i * z * (1 + 1 / n) > "probe.dat"
}}''']
outputs = [
  { name = "flow", field = true, file = "flow.csv", column = ["u", "v"], coordinates = ["x"], archive = true },
  { name = "probe", size = 5, file = "probe.dat", column = 2 },
]
`

// fieldOracle maps the solver's formula by NumPy's interpolation, and gives the sum of a statistic's differences.
const fieldOracle = `
import sys, h5py, numpy as np
x = np.linspace(0, 1, 17)
def flow(z, n):
    own = np.linspace(0, 1, n + 1)
    return np.stack([np.interp(x, own, np.exp(z * own)), np.full(17, z * z * (1 + 1 / n))], axis=1)
def probe(z, n):
    return np.arange(5) * z * (1 + 1 / n)
def multilevel(runs, solve, statistic):
    total = 0
    for level, (fine, coarse) in enumerate([(3, None), (7, 3), (16, 7)]):
        inputs = np.concatenate([run[f"levels/{level}/inputs"][:, 0] for run in runs])
        on = lambda n: statistic(np.array([solve(z, n) for z in inputs]))
        total = total + on(fine) - (on(coarse) if coarse else 0)
    return total
variance = lambda q: q.var(axis=0, ddof=1)
def check(got, want):
    assert np.allclose(got[:], want, rtol=1e-7, atol=1e-9), np.abs(got[:] - want).max()
files = [h5py.File(path) for path in sys.argv[1:]]
`

func TestAFieldOnUnrelatedMeshesAgreesWithNumPy(t *testing.T) {
	t.Parallel()
	study, alone, shared, other := writeStudy(t, tableFieldStudy), t.TempDir(), t.TempDir(), t.TempDir()
	want := mlmc(t, 0, 0, "run", study, "-o", alone, "--json")
	if got := mlmc(t, 3, 0, "run", study, "-o", shared, "--json"); got.withoutTiming() != want.withoutTiming() {
		t.Errorf("three ranks give\n%s\nand one\n%s", &got.stdout, &want.stdout)
	}
	mlmc(t, 0, 0, "run", study, "-o", other, "--seed", "2")
	later, merged := filepath.Join(t.TempDir(), "later.h5"), filepath.Join(t.TempDir(), "merged.h5")
	question := writeStudy(t, `estimate = [{ statistic = "failure_probability", output = "flow", threshold = 1.1 },
		{ statistic = "moment", order = 3, output = "probe", norm = "max" }]`)
	mlmc(t, 0, 0, "analyze", alone, question, "-o", later)
	mlmc(t, 0, 0, "analyze", alone, other, "-o", merged)
	testenv.Python(t, fieldOracle+`
alone, shared, other, later, merged = files
std = np.sqrt(np.maximum(0, multilevel([alone], flow, variance)))
check(alone["estimates/0/points"], x[:, None])
check(alone["estimates/0/value"], std)
assert np.isclose(alone["estimates/value"][0], std.max()) and np.isfinite(alone["estimates/0/rmse"][:]).all()
for name in "0/value", "0/rmse", "1/value", "1/half_width":
    assert np.array_equal(alone["estimates/" + name], shared["estimates/" + name])
mean = multilevel([alone], probe, lambda q: q.mean(axis=0))
check(alone["estimates/1/value"], mean)
assert np.isclose(alone["estimates/value"][1], np.sqrt(np.mean(mean ** 2)))
check(alone["levels/1/fields/5/coarse"][3], flow(alone["levels/1/inputs"][3, 0], 3).ravel())
check(later["estimates/0/value"], np.clip(multilevel([alone], flow, lambda q: (q > 1.1).mean(axis=0)), 0, 1))
third = lambda q: ((q - q.mean(axis=0)) ** 3).sum(axis=0) * len(q) / (len(q) - 1) / (len(q) - 2)
check(later["estimates/1/value"], multilevel([alone], probe, third))
check(merged["estimates/0/value"], np.sqrt(np.maximum(0, multilevel([alone, other], flow, variance))))
`, filepath.Join(alone, "result.h5"), filepath.Join(shared, "result.h5"), filepath.Join(other, "result.h5"), later,
		merged)
}

func TestWhatAFieldLacksIsRefusedWithItsMend(t *testing.T) {
	t.Parallel()
	const profile = "model.name = 'diffusion'\nrun.samples = [20, 8]\n"
	for estimate, phrase := range map[string]string{
		"{statistic = 'quantile', probability = 0.9, output = 'profile'}": "there is no quantile 0.9 at every point",
		"{statistic = 'moment', order = 5, output = 'profile'}":           "a moment up to order 4",
		"{statistic = 'covariance', outputs = ['profile', 'energy']}":     "profile is a field",
		"{statistic = 'mean', output = 'energy', norm = 'l2'}":            "remove this key",
		"{statistic = 'mean', output = 'profile', norm = 'l1'}":           "l2",
	} {
		mlmc(t, 0, 2, "check", writeStudy(t, profile+"estimate = ["+estimate+"]")).saysOnce(phrase)
	}
	mlmc(t, 0, 2, "optimize", writeStudy(t, `model.name = "airfoil"
design = [{ name = "x_upper", min = 0.4, max = 0.45 }]
objective = [{ statistic = "mean", output = "cp_upper", norm = "l2", relative_tolerance = 0.1 }]`), "-o", t.TempDir()).
		saysOnce("an optimisation has no statistics in a norm")
	folder, mean := t.TempDir(), writeStudy(t, profile+"estimate = [{statistic = 'mean', output = 'profile'}]")
	mlmc(t, 0, 2, "check", mean, "--set", "run.estimator=multi-fidelity", "--set", "run.max_level=1").
		saysOnce(`estimator = "auto"`)
	mlmc(t, 0, 0, "run", mean, "-o", folder)
	ask := func(statistic string) string {
		return writeStudy(t, "estimate = [{statistic = '"+statistic+"', output = 'profile'}]")
	}
	mlmc(t, 0, 0, "analyze", folder, ask("std")).prints("std")
	mlmc(t, 0, 2, "analyze", folder, ask("skewness")).saysOnce("has not archived the field's samples")
}
