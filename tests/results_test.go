package tests

import (
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/solvers"
)

type reference struct {
	Mean           float64
	CentralMoments map[int]float64 `json:"central_moments"`
}

func references(t *testing.T) (models map[string]reference) {
	t.Helper()
	if err := json.Unmarshal(readFile(t, "../testdata/models.json"), &models); err != nil {
		t.Fatal(err)
	}
	return models
}

func TestResultsAgreeWithTheReferenceValues(t *testing.T) {
	t.Parallel()
	for _, model := range []string{"gbm", "poisson"} {
		ref := references(t)[model]
		mu := ref.CentralMoments
		text := fmt.Sprintf("model.name = %q\narchive.samples = 'none'\n", model)
		var want []float64
		add := func(keys string, truth float64) { text, want = text+"[[estimate]]\n"+keys+"\n", append(want, truth) }
		add("statistic = 'mean'\nrelative_tolerance = 0.0005", ref.Mean)
		add("statistic = 'variance'", mu[2])
		add("statistic = 'std'", math.Sqrt(mu[2]))
		add("statistic = 'skewness'", mu[3]/math.Pow(mu[2], 1.5))
		add("statistic = 'kurtosis'\nrelative_tolerance = 0.01", mu[4]/mu[2]/mu[2])
		for order := 2; order <= 6; order++ {
			add(fmt.Sprint("statistic = 'moment'\nrelative_tolerance = 0.09\norder = ", order), mu[order])
		}
		result := mlmc(t, 2, 0, "run", writeStudy(t, text), "-o", t.TempDir(), "--json").result()
		for i, e := range result.Estimates {
			// 3.5 RMSEs leave a chance of 1% over all twenty estimates.
			if !(math.Abs(float64(e.Value)-want[i]) <= 3.5*float64(e.RMSE)) || float64(e.RMSE) > 0.1*want[i] ||
				e.RMSE > e.Tolerance {
				t.Errorf("%s: got %v = %+v, want %v", model, e, e.Figure, want[i])
			}
		}
	}
}

// h5py and numpy recompute the result from the samples, with the h-statistics
// that the paper prints.
func TestH5pyRecomputesTheResult(t *testing.T) {
	folder := t.TempDir()
	p := mlmc(t, 3, 0, "run", writeStudy(t, `
model.name = "poisson"
run.samples = [5003, 701, 53]
estimate = [{statistic = "mean"}, {statistic = "variance"}, {statistic = "moment", order = 3}]
`), "-o", folder, "--json")
	testenv.Python(t, `
import json, sys, h5py, numpy as np
from numpy.testing import assert_allclose
result = json.loads(sys.argv[2])
def h(x):
    n, d = len(x), x - x.mean()
    return np.array([x.mean(), (d**2).sum() / (n - 1), n * (d**3).sum() / (n - 1) / (n - 2)])
with h5py.File(sys.argv[1]) as file:
    assert file.attrs["format_version"] == 2 and file.attrs["status"] == "completed"
    assert 'name = "poisson"' in file["study"][()].decode()
    assert " run " in file["provenance"].attrs["command"]
    total, variance = 0, 0
    for l, n in enumerate([5003, 701, 53]):
        level = file[f"levels/{l}"]
        assert level.attrs["samples"] == n and (level["index"][:] == np.arange(n)).all()
        assert list(level["inputs"].attrs["columns"]) == ["xi"] and list(level["fine"].attrs["columns"]) == ["average"]
        assert ("coarse" in level) == (l > 0) and level["fine"].shape == (n, 1) and level["fine"].fletcher32
        xi, fine = level["inputs"][:, 0], level["fine"][:, 0]
        exact = lambda l: 6 * xi * (1 - (5 * 2**l - 1) ** -2.0) ** 2
        assert_allclose(fine, exact(l), rtol=1e-12)
        coarse = level["coarse"][:, 0] if l else 0 * fine
        shift, difference = level["shift"][0]
        plus, minus = fine - shift, 1
        if l:
            assert_allclose(coarse, exact(l - 1), rtol=1e-12)
            plus, minus = fine + coarse - (2 * shift - difference), fine - coarse - difference
        assert_allclose(level["power_sums"][0], [(plus**a * minus**b).sum() for a, b in level["exponents"]], rtol=1e-9)
        total += h(fine) - h(coarse)
        variance += (fine - coarse).var(ddof=1) / n
    assert_allclose(file["estimates/value"], total, rtol=1e-12)
    assert_allclose(file["estimates/standard_error"][0], variance**0.5, rtol=1e-12)
    assert list(file["estimates/value"]) == [e["value"] for e in result["estimates"]]
    assert list(file["estimates/statistic"].asstr()) == ["mean", "variance", "moment"]
    assert list(file["history/samples"][-1]) == [5003, 701, 53]
    assert list(file["history/value"][-1]) == list(file["estimates/value"])
    assert file["history/rates"][-1, 1] == result["rates"]["beta"]
`, filepath.Join(folder, "result.h5"), p.stdout.String())
	start(t, exec.Command("h5dump", "-d", "/levels/2/coarse", filepath.Join(folder, "result.h5"))).wait(0).prints(
		"(52,0)")
}

func TestTheArchiveKeepsTheFirstSamples(t *testing.T) {
	study := writeStudy(t, "model.name = 'gbm'\nrun.samples = [5000, 1500, 20]\n")
	for limit, want := range map[string]string{"none": "0 0 0", "1777": "1777 1500 20", "all": "5000 1500 20"} {
		folder := t.TempDir()
		mlmc(t, 0, 0, "run", study, "-o", folder, "--set", "archive.samples="+limit)
		got := testenv.Python(t, `
import sys, h5py
with h5py.File(sys.argv[1]) as file:
    for level in file["levels"].values():
        assert list(level["index"]) == list(range(len(level["fine"])))
        assert level["inputs"].shape == (len(level["fine"]), 0)
    print(*(len(level["index"]) for level in file["levels"].values()))
`, filepath.Join(folder, "result.h5"))
		if strings.TrimSpace(got) != want {
			t.Errorf("%s: kept %s, want %s", limit, got, want)
		}
	}
}

// The layout page lists every object of real files, and no other.
func TestTheLayoutPageMatchesAFile(t *testing.T) {
	t.Parallel()
	var files []string
	for _, study := range []string{
		"model.name = 'decay'\nrun.samples = [50, 20]\nestimate = [{statistic = 'cdf'}, {statistic = 'sobol', " +
			"second_order = true}]",
		"model.name = 'poisson'\nrun = {estimator = 'single-level', sampling = 'stratified'}\n" +
			"estimate = [{statistic = 'mean', relative_tolerance = 0.05}]",
		"model.name = 'poisson'\nrun.estimator = 'single-level'\n" +
			"estimate = [{statistic = 'mean', relative_tolerance = 0.05}]",
		"model.name = 'elliptic3d'\nrun = {estimator = 'multi-index', sampling = 'qmc', randomisations = 4, " +
			"samples = [8, 8]}",
		"model.name = 'elliptic3d'\nrun = {estimator = 'multi-index', samples = [8, 8]}",
		"model.name = 'gbm'\nrun = {estimator = 'multi-fidelity', max_level = 1, samples = [20, 10]}",
		uselessCoarsest,
		tableFieldStudy,
		"model.name = 'darcy'\nrun.samples = [4, 4]\nestimate = [{statistic = 'mean', output = 'pressure_field'}]",
		"model.name = 'decay'\nrun = {sampling = 'importance', samples = [200, 20]}\n" +
			"estimate = [{statistic = 'failure_probability', threshold = 12}]",
	} {
		folder := t.TempDir()
		mlmc(t, 0, 0, "run", writeStudy(t, study), "-o", folder)
		files = append(files, filepath.Join(folder, "result.h5"))
	}
	search := t.TempDir()
	mlmc(t, 0, 0, "optimize", writeStudy(t, designStudy), "-o", search, "--set", "optimize.generations=1")
	filtered := t.TempDir()
	mlmc(t, 0, 0, "filter", writeStudy(t, twinStudy), "-o", filtered)
	files = append(files, fileWithFailuresAhead(t), filepath.Join(search, "result.h5"),
		filepath.Join(filtered, "result.h5"))
	testenv.Python(t, `
import re, sys, h5py
text = open("../docs/reference/files.md").read().split("## Layout")[1].split("\n## ")[0].split("\n- ", 1)[1]
text += open("../io/internal/runfile/doc.go").read()
documented = set()
for name in re.findall(r"\x60((?:/|<term>[/@])[^\x60]+)\x60", text):
    stem, _, members = name.rstrip("}").partition("{")
    documented.update(stem + member for member in members.split(","))
# The first three are groups. A run leaves the fields of samples out of turn only by chance.
documented -= {"/restart", "/provenance", "/timing", "/restart/<term>/ahead_fields/solves",
               "/restart/<term>/ahead_fields/<i>"}
found, terms = set(), set()
def add(name, item):
    name = "/" + name
    weighted = re.match(r"/importance/(learning|levels)/[\d-]+", name)
    if weighted:
        terms.add(f"/importance/{weighted[1]}/<s>")
        name = name.replace(weighted[0], "/importance/levels/<s>" if name.endswith("/weight") else "/levels/0")
    name = re.sub(r"^/restart/importance/\w+", "/restart/levels", name)
    term = re.search(r"/(levels|bias_levels|skipping|indices|groups)/[\d-]+(/(strata|randomisations)/\d+)?", name)
    if term and "samples" in item.attrs:
        terms.add(f"<term>/{term[3]}/<s>" if term[3] else f"/{term[1]}/<{term[1].removeprefix('bias_')[0]}>")
    name = name.replace(term[0], "/<term>").replace("/<term>", "<term>", name.startswith(term[0])) if term else name
    name = re.sub(r"/(first|total|second)/", "/<kind>/", re.sub(r"/\d+", "/<i>", name))
    name = re.sub(r"(meshes|>/fields)/<i>", r"\1/<j>", name).replace("/estimates/<i>/mesh/", "/meshes/<j>/")
    found.update(f"{name}@{key}" for key in item.attrs if key not in ("crc32", "columns", "rows"))
    if isinstance(item, h5py.Group) and "mesh" in item:
        found.add(name + "/mesh")
    if isinstance(item, h5py.Dataset):
        found.add(name)
for path in sys.argv[1:]:
    with h5py.File(path) as file:
        add("", file)
        file.visititems(add)
found |= terms
assert found == documented, (sorted(found - documented), sorted(documented - found))
`, files...)
}

// fileWithFailuresAhead writes the objects that a run leaves only by chance, or with a user's solver.
func fileWithFailuresAhead(t *testing.T) string {
	t.Helper()
	state := &record.State{Inputs: []string{"k"}, Outputs: []string{"q"},
		Layout: estimators.NewLayout(1, estimators.Differences), Result: record.Blank()}
	term, failure := record.NewTerm(decomposition.Term{}, 1,
		state.Layout), []record.Failure{{Index: 1, Inputs: []float64{0}, Reason: "diverged"}}
	term.Failures, term.Ahead, state.Terms = failure, []*record.Chunk{{From: 1, To: 2, Failures: failure}},
		[]*record.Term{term}
	state.Solver, state.StalledSeconds = &record.Solver{}, 1
	state.Identity = []solvers.Setting{{Name: "the texts of k", Value: `["a"]`}}
	path := filepath.Join(t.TempDir(), "result.h5")
	if err := archive.Write(path, state, nil, func(func(decomposition.Term, record.Samples) error) error {
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return path
}
