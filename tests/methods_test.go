package tests

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// The solver's output has an error in each size, and in both together.
const twoDirections = `
[model]
name = "command"
command = ["awk", "BEGIN {{ printf \"%.17g\\n\", {k} * (1 + 1 / {cells}^2) * (1 + {dt}) }}"]
outputs = ["q"]
[[input]]
name = "k"
distribution = "uniform"
min = 1
max = 2
[[level]]
cells = 2
dt = 0.25
cost = 8
[[level]]
cells = 4
dt = 0.125
cost = 32
[[level]]
cells = 8
dt = 0.125
cost = 64
[run]
estimator = "multi-index"
index_set = "full-tensor"
samples = [12, 6, 4]
`

func TestAUsersSolverGetsOneSizeForEachDirection(t *testing.T) {
	folder := t.TempDir()
	p := mlmc(t, 2, 0, "run", writeStudy(t, twoDirections), "-o", folder, "--json")
	testenv.Python(t, `
import json, sys, h5py, numpy as np
from numpy.testing import assert_allclose
result, cells, dt, mean, variance = json.loads(sys.argv[2]), [2, 4, 8], [0.25, 0.125], 0, 0
with h5py.File(sys.argv[1]) as file:
    assert sorted(file["indices"]) == ["0-0", "0-1", "1-0", "1-1", "2-0", "2-1"]
    for name, term in file["indices"].items():
        solves = {name: term["fine"][:, 0]}
        if "coarse" in term:
            solves |= {label.split()[-1]: values
                       for label, values in zip(term["coarse"].attrs["columns"], term["coarse"][:].T)}
        index, difference, cost = np.array(name.split("-"), int), 0, 0
        for corner, values in solves.items():
            i, j = map(int, corner.split("-"))
            assert_allclose(values, term["inputs"][:, 0] * (1 + 1 / cells[i]**2) * (1 + dt[j]), rtol=1e-14)
            difference, cost = difference + (-1)**(sum(index) - i - j) * values, cost + cells[i] / dt[j]
        assert_allclose([level["cost"] for level in result["levels"] if level["index"] == list(index)], [cost])
        mean, variance = mean + difference.mean(), variance + difference.var(ddof=1) / len(difference)
assert_allclose([result["estimates"][0][key] for key in ("value", "standard_error")], [mean, variance**0.5], rtol=1e-12)
assert [d["name"] for d in result["directions"]] == ["cells", "dt"]
`, filepath.Join(folder, "result.h5"), p.stdout.String())
}

func TestBadDirectionsAreRefused(t *testing.T) {
	for want, keys := range map[string][]string{
		"dt changes between the levels too":  {"run.directions=['cells']"},
		"not a key that changes":             {"run.directions=['cells', 'time']"},
		"changes again after level 1":        {"level.1.cells=2"},
		"no key changes":                     {"level.cells=2", "level.dt=1"},
		"set estimator = \"multi-index\"":    {"run.estimator=multilevel"},
		"solves of each of the 3 levels":     {"run={estimator='multi-fidelity', samples=[9, 8]}"},
		"give each at least its 9":           {"run={estimator='multi-fidelity', samples=[20, 8, 9]}"},
		"multi-fidelity takes 2 to 12 level": {"run={estimator='multi-fidelity', budget=1e4, max_level=0}"},
	} {
		if _, err := study.Parse("s.toml", []byte(twoDirections), keys, nil); err == nil ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", keys, err, want)
		}
	}
}

func TestOtherMethodsAreAnalysedMergedExportedAndReported(t *testing.T) {
	for name, c := range map[string]struct{ study, section, heading string }{
		"multi-index": {"model.name = 'elliptic3d'\nrun = {estimator = 'multi-index', samples = [1500, 100, 20]}",
			"Indices in nx and ny", "term,index,solve,"},
		"multi-fidelity": {"model.name = 'gbm'\nrun = {estimator = 'multi-fidelity', max_level = 2, " +
			"samples = [3000, 900, 300]}", "Correlation against cost", "term,index,solve,"},
		"qmc": {"model.name = 'gbm'\nrun = {sampling = 'qmc', randomisations = 8, samples = [16384, 512, 64]}",
			"Gain from quasi-random", "level,randomisation,index,"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const std = "estimate = [{statistic = 'mean'}, {statistic = 'std'}]"
			first, second, asked := t.TempDir(), t.TempDir(), t.TempDir()
			mlmc(t, 0, 0, "run", writeStudy(t, c.study), "-o", first)
			mlmc(t, 0, 0, "run", writeStudy(t, c.study), "-o", second, "--seed", "2")
			want := mlmc(t, 0, 0, "run", writeStudy(t, c.study+"\n"+std), "-o", asked, "--json").result().Estimates
			for i, got := range mlmc(t, 0, 0, "analyze", first, writeStudy(t, std), "--json").result().Estimates {
				if !(math.Abs(float64(got.Value/want[i].Value-1)) < 1e-9 &&
					math.Abs(float64(got.StandardError/want[i].StandardError-1)) < 1e-6) {
					t.Errorf("from the archive: %+v, want %+v", got.Figure, want[i].Figure)
				}
			}
			merged := mlmc(t, 0, 0, "analyze", first, second, "--json").result().Estimates[0]
			if gain := want[0].StandardError / merged.StandardError; !(gain > 0.8 && gain < 3 &&
				math.Abs(float64(merged.Value-want[0].Value)) < 4*float64(want[0].StandardError)) {
				t.Errorf("merged: %+v; alone: %+v", merged.Figure, want[0].Figure)
			}
			mlmc(t, 0, 0, "export", first).prints(c.heading)
			mlmc(t, 0, 0, "report", first)
			if !strings.Contains(string(readFile(t, filepath.Join(first, "report.html"))), c.section) {
				t.Errorf("the report lacks %q", c.section)
			}
		})
	}
}

// poisson's output is 6 xi, and here uniform on (0, 6).
var pairedStatistics = [][]struct {
	entry string
	exact float64
}{
	{{"statistic='mean'", 3}, {"statistic='std'", math.Sqrt(3)}, {"statistic='moment', order=4",
		testmodel.Moment(4, func(k int) float64 { return math.Pow(6, float64(k)) / float64(k+1) })}},
	{{"statistic='quantile', probability=0.75", 4.5}, {"statistic='cvar', probability=0.75", 5.25},
		{"statistic='failure_probability', threshold=2", 2.0 / 3}},
	{{"statistic='covariance', outputs=['xi', 'average']", 0.5}},
}

func TestEveryPairingIsRightOnABuiltInModel(t *testing.T) {
	for _, estimator := range []string{"multilevel", "single-level", "multi-index", "multi-fidelity"} {
		for _, sampling := range []string{"random", "stratified", "qmc"} {
			for _, statistics := range pairedStatistics {
				var entries []string
				for _, s := range statistics {
					entries = append(entries, "{"+s.entry+", relative_tolerance=0.05}")
				}
				name := fmt.Sprint(estimator, ", ", sampling, ", ", entries)
				s, err := study.Parse("s.toml", []byte(
					"model.name = 'poisson'\ninput = [{name='xi', distribution='uniform', min=0, max=1}]"), []string{
					"estimate=[" + strings.Join(entries, ", ") + "]", "run.estimator=" + estimator,
					"run.sampling=" + sampling, "run.max_level=3",
				}, builtin.Models())
				if err != nil {
					t.Fatal(name, err)
				}
				result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0],
					mpirun.Job{Seed: 1, Model: s.Model, Goals: s.Goals, Options: s.Options, Workers: 1})
				if err != nil {
					t.Fatal(name, err)
				}
				for i, e := range result.Estimates {
					if exact := statistics[i].exact; result.Status != "converged" ||
						!(math.Abs(float64(e.Value)-exact) < 3*0.05*exact) {
						t.Errorf("%s: %s is %v, want %v; %s", name, e.String(), e.Value, exact, result.Status)
					}
				}
			}
		}
	}
}
