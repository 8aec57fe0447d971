package tests

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

func runToAnalyse(t *testing.T, study string, flags ...string) (folder string, p *process) {
	t.Helper()
	folder = t.TempDir()
	return folder, mlmc(t, 0, 0, append([]string{"run", writeStudy(t, study), "-o", folder, "--json"}, flags...)...)
}

func analyzed(t *testing.T, args ...string) *process {
	t.Helper()
	return mlmc(t, 0, 0, append([]string{"analyze", "--json"}, args...)...)
}

func finding(result record.Result, code string) string {
	for _, d := range result.Diagnostics {
		if d.Code == code {
			return d.Message
		}
	}
	return ""
}

// Studies of every kind of term and statistic.
var analysedStudies = map[string]string{
	"adaptive": `model.name = "gbm"
run = {confidence = 0.9, max_level = 4, finest_is_exact = true}
estimate = [{statistic = "mean", tolerance = 0.02}, {statistic = "kurtosis"},
  {statistic = "quantile", probability = 0.9, tolerance = 0.1}]`,
	"sobol": `model.name = "decay"
run.samples = [1500, 200, 50]
estimate = [{statistic = "sobol", second_order = true}, {statistic = "correlation", outputs = ["lambda", "u"]}]`,
	"control variates": `model.name = "decay"
run.control_variates = true
estimate = [{statistic = "mean", tolerance = 0.001}, {statistic = "cvar", probability = 0.9}]`,
	"strata": `model.name = "poisson"
run.sampling = "stratified"
estimate = [{statistic = "mean", tolerance = 0.005}, {statistic = "cdf", points = 5}]`,
	"single-level": `model.name = "poisson"
run.estimator = "single-level"
estimate = [{statistic = "mean", tolerance = 0.02}, {statistic = "variance"}]`,
}

func values(result record.Result) (all []float64) {
	for _, e := range result.Estimates {
		for _, n := range append(e.Values, e.Value, e.First["lambda"].Value, e.Total["u0"].Value,
			e.Second["u0,lambda"].Value) {
			if n.Known() {
				all = append(all, float64(n))
			}
		}
	}
	return all
}

func sameValues(t *testing.T, got, want record.Result) {
	t.Helper()
	if !slices.EqualFunc(values(got), values(want), func(a, b float64) bool {
		return math.Abs(a-b) <= 1e-10*(1+math.Abs(b))
	}) {
		t.Errorf("got %v, want %v", values(got), values(want))
	}
}

func TestAnalysisGivesTheRunsOwnResult(t *testing.T) {
	t.Parallel()
	for name, text := range analysedStudies {
		t.Run(name, func(t *testing.T) {
			folder, run := runToAnalyse(t, text)
			file := writeFile(t, filepath.Join(t.TempDir(), "renamed"),
				string(readFile(t, filepath.Join(folder, "result.h5"))))
			if got := analyzed(t, file).withoutTiming(); got != run.withoutTiming() {
				t.Errorf("printed %s, want %s", got, &run.stdout)
			}
			want, saved := run.result(), t.TempDir()
			whole := analyzed(t, file, writeStudy(t, text), "-o", saved).result()
			for _, got := range []record.Result{whole, analyzed(t, saved, writeStudy(t, "")).result()} {
				for i := range want.Estimates {
					a, _ := got.Estimates[i].MarshalJSON()
					if b, _ := want.Estimates[i].MarshalJSON(); string(a) != string(b) {
						t.Errorf("got %s, want %s", a, b)
					}
				}
				if fmt.Sprint(got.Status, got.Work, got.Levels, got.MonteCarlo) !=
					fmt.Sprint(want.Status, want.Work, want.Levels, want.MonteCarlo) {
					t.Errorf("got %+v, want %+v", got, want)
				}
			}
			if !strings.Contains(finding(whole, "study_ignored"), "[model]") {
				t.Errorf("does not say that the model is ignored: %v", whole.Diagnostics)
			}

			sheet := filepath.Join(t.TempDir(), "samples.csv")
			mlmc(t, 0, 0, "export", folder, "-o", sheet)
			imported := start(t, command(0, "analyze", sheet, writeStudy(t, text), "--json")).wait(0, 3).result()
			if name != "control variates" {
				sameValues(t, imported, want)
			} else if finding(imported, "no_control_variates") == "" {
				t.Error("does not say that imported samples have no control variates")
			}
			if imported.Work != want.Work {
				t.Errorf("imported the work %v, want %v", imported.Work, want.Work)
			}
		})
	}
}

const numpyQuestions = `estimate = [{statistic = "mean"}, {statistic = "variance"}, {statistic = "moment", order = 3},
  {statistic = "covariance", outputs = ["xi", "average"]},
  {statistic = "failure_probability", threshold = 1.5, method = "indicator"}]`

// numpyAgrees checks a result of numpyQuestions against the samples of some runs.
func numpyAgrees(t *testing.T, p *process, folders ...string) {
	t.Helper()
	testenv.Python(t, `
import json, sys, h5py, numpy as np
result, files = json.loads(sys.argv[1]), [h5py.File(folder + "/result.h5") for folder in sys.argv[2:]]
def h(x, xi):
    n, d = len(x), x - x.mean()
    third = n * (d**3).sum() / (n - 1) / (n - 2)
    return np.array([x.mean(), x.var(ddof=1), third, np.cov(x, xi)[0, 1], (x > 1.5).mean()])
total, variance = 0, 0
for l, row in enumerate(result["levels"]):
    pooled = lambda name: np.concatenate([f[f"levels/{l}/{name}"][:, 0] for f in files if f"levels/{l}" in f])
    xi, fine = pooled("inputs"), pooled("fine")
    coarse = pooled("coarse") if l else 0 * fine
    total, variance = total + h(fine, xi) - h(coarse, xi), variance + (fine - coarse).var(ddof=1) / len(fine)
    assert row["samples"] == len(fine)
got = [e["value"] for e in result["estimates"]]
np.testing.assert_allclose(got[:4], total[:4], rtol=1e-11)
np.testing.assert_allclose(got[4], total[4], atol=2e-3)
np.testing.assert_allclose(result["estimates"][0]["standard_error"], variance**0.5, rtol=1e-11)
`, append([]string{p.stdout.String()}, folders...)...)
}

func TestNewQuestionsAndMergesAgreeWithNumpy(t *testing.T) {
	t.Parallel()
	const poisson = "model.name = 'poisson'\nrun.samples = [70001, 3000]\n"
	questions := writeStudy(t, numpyQuestions)
	a, _ := runToAnalyse(t, poisson, "--set", "run.max_level=1")
	b, _ := runToAnalyse(t, poisson, "--seed", "2", "--set", "run.samples=[2000, 1100, 40]")
	numpyAgrees(t, analyzed(t, a, questions), a)
	merged := t.TempDir()
	both := analyzed(t, a, b, questions, "-o", merged)
	numpyAgrees(t, both, a, b)
	numpyAgrees(t, analyzed(t, merged, questions), merged)
	mlmc(t, 0, 0, "report", merged)

	// Stored sums serve a merge where there is no archive.
	bare, _ := runToAnalyse(t, poisson, "--set", "archive.samples=none")
	moments := writeStudy(t, "estimate = [{statistic = 'mean'}, {statistic = 'variance'}]")
	want := both.result()
	want.Estimates = want.Estimates[:2]
	sameValues(t, analyzed(t, b, bare, moments).result(), want)

	other, _ := runToAnalyse(t, "model.name = 'poisson'\nrun.samples = [20]\n"+
		"input = [{name = 'xi', distribution = 'uniform', min = 0, max = 1}]", "--seed", "3")
	mlmc(t, 0, 2, "analyze", a, a).saysOnce("the same run")
	mlmc(t, 0, 2, "analyze", a, bare).saysOnce("the same seed, 1,")
	mlmc(t, 0, 2, "analyze", merged, b).saysOnce("the same seed, 2,")
	mlmc(t, 0, 2, "analyze", a, other).saysOnce("different studies", "input xi was uniform")
	mlmc(t, 0, 2, "analyze", a, b, "-o", merged).saysOnce("never overwritten")
}

func TestAnalysisSaysWhatItLacks(t *testing.T) {
	folder, run := runToAnalyse(t, "model.name = 'decay'\nrun.samples = [5000, 1500, 7]\narchive.samples = 2000")
	got := analyzed(t, folder, writeStudy(t,
		"estimate = [{statistic = 'mean'}, {statistic = 'moment', order = 6}]")).result()
	if partial := finding(got, "partial_archive"); !strings.Contains(partial, "2000 of 5000 on level 0.") ||
		strings.Contains(partial, "mean") ||
		!strings.Contains(finding(got, "levels_left_out"), "level 2") ||
		got.Estimates[0].Figure != run.result().Estimates[0].Figure {
		t.Errorf("got %+v", got)
	}
	mlmc(t, 0, 0, "export", folder).saysOnce("only 3507 of its 6507 samples")
	mlmc(t, 0, 3, "analyze", folder, writeStudy(t, "estimate = [{statistic = 'mean', tolerance = 1e-9}]")).prints(
		"tolerance_not_met")
	mlmc(t, 0, 2, "analyze", folder, writeStudy(t, "[[estimate]]\nstatistic = 'sobol'")).saysOnce("study.toml:2",
		"the run did not make")
	strata, _ := runToAnalyse(t, analysedStudies["strata"])
	both := analyzed(t, strata, writeStudy(t, `estimate = [{statistic = "correlation", outputs = ["xi", "average"]}]`))
	// The output is proportional to xi on every level.
	if r := both.result().Estimates[0].Value; !(r > 0.999) {
		t.Errorf("the correlation over strata is %v", r)
	}
}

func TestARunUnderWayCanBeAnalysed(t *testing.T) {
	folder, mean := t.TempDir(), writeStudy(t, "[[estimate]]\nstatistic = 'mean'")
	run := start(t, command(0, "run", writeStudy(t, "model.name = 'gbm'\narchive.samples = 3e5\n"+
		"run = {samples = [1e12], checkpoint_interval = '20ms'}"), "-o", folder))
	waitFor(t, "a checkpoint with samples", func() bool { return savedWork(folder) > 1000 })
	for range 3 {
		got := analyzed(t, folder, mean).result()
		if e := got.Estimates[0]; finding(got, "run_unfinished") == "" ||
			!(math.Abs(float64(e.Value)-1.005) < 6*float64(e.StandardError)+0.002) {
			t.Errorf("got %+v", got)
		}
	}
	run.signal(syscall.SIGTERM).wait(75)
	mlmc(t, 0, 0, "analyze", folder).prints("Status: interrupted")
	mlmc(t, 0, 2, "analyze", filepath.Join(folder, "checkpoint.h5")).saysOnce("give its folder")
}

func TestFilesThatAreNoResultAreExplained(t *testing.T) {
	folder, _ := runToAnalyse(t, "model.name = 'gbm'\nrun.samples = [50000, 20]")
	whole := readFile(t, filepath.Join(folder, "result.h5"))
	file := func(content []byte) string { return writeFile(t, filepath.Join(t.TempDir(), "x.h5"), string(content)) }
	newer, foreign, flipped := file(whole), file(nil), file(whole)
	testenv.Python(t, `
import sys, h5py
with h5py.File(sys.argv[1], "r+") as file:
    file.attrs["format_version"] = 99
    offset = file["levels/0/fine"].id.get_chunk_info(0).byte_offset
with h5py.File(sys.argv[2], "w") as file:
    file["x"] = 1
with open(sys.argv[3], "r+b") as file:
    file.seek(offset + 100)
    file.write(b"damage")
`, newer, foreign, flipped)
	study := writeStudy(t, "[[estimate]]\nstatistic = 'kurtosis'")
	for path, phrase := range map[string]string{
		newer: "newer version", foreign: "not written by mlmc", file([]byte("text")): "not written by mlmc",
		file(whole[:len(whole)/2]): "damaged or cut short", flipped: "samples of level 0", t.TempDir(): "holds no run",
	} {
		mlmc(t, 0, 2, "analyze", path, study).saysOnce(phrase)
	}
}

func TestSamplesImportAsPeopleSaveThem(t *testing.T) {
	const plain = "level,fine,coarse\n0,1.5,\n0,2.5,\n0,5,\n1,2,1.75\n1,3,2.5\n1,4,3.25\n"
	sheet := func(text string) string { return writeFile(t, filepath.Join(t.TempDir(), "s.csv"), text) }
	for _, args := range [][]string{
		{sheet(plain)},
		{sheet("\ufeffRod, 3 May\r\n\r\nCoarse;Note;Fine (mm);Level\r\nmm;;mm;-\r\n1,75;a;2;2\r\n0;;1,5;1\r\n" +
			"2,5;;3;2\r\nNaN;;2,5;1\r\n3,25;;4;2\r\n;;5;1\r\n")},
		{sheet(" 0 1.5D+00 0\n 0 2.5D+00 0\n 0 5 0\n 1 2 1.75\n 1 3 2.5\n 1 4 3.25\n")},
		{sheet("level,q_fine\n0,1.5\n0,2.5\nlevel,q_fine\n0,5\n"),
			sheet("q_coarse,q_fine,level\n1.75,2,1\n2.5,3,1\n3.25,4,1\n")},
		{sheet(strings.Replace(plain, "level,fine,coarse", "l,Qf,Qc", 1)), "--column", "level=l", "--column",
			"fine=Qf", "--column", "coarse=3"},
		{sheet(plain + "1,#DIV/0!,2\n0,inf,\n"), "--skip-failed"},
	} {
		got := analyzed(t, args...).result()
		// The mean is 3 + 0.5, and its variance (3.25 + 0.0625)/3.
		if e := got.Estimates[0]; math.Abs(float64(e.Value)-3.5) > 1e-14 ||
			math.Abs(float64(e.StandardError)-math.Sqrt(3.3125/3)) > 1e-14 || got.Work.Known() {
			t.Errorf("%s: got %+v", readFile(t, args[0]), got)
		}
	}
	for text, phrase := range map[string]string{
		plain + "1,7,\n":   "s.csv:8: the coarse value of output is missing",
		plain + "0,7,6\n":  "s.csv:8: level 0 is the coarsest",
		plain + "3,7,6\n":  "none of level 2",
		plain + "0.5,7,\n": "a whole number",
		"a,b\n1,2\n3,4\n":  "say which is which",
	} {
		mlmc(t, 0, 2, "analyze", sheet(text)).saysOnce(phrase)
	}
	mlmc(t, 0, 2, "analyze", sheet(plain), sheet(plain)).saysOnce("duplicates")
}

func TestExportedTablesAreExactAndInert(t *testing.T) {
	folder, run := runToAnalyse(t, analysedStudies["sobol"], "--set",
		`estimate=[{statistic="sobol"}, {statistic="cdf", points=3}, {statistic="std"}]`)
	hostile, tables := t.TempDir(), t.TempDir()
	analyzed(t, writeFile(t, filepath.Join(tables, "in.csv"), "level,\"fine_=A1;+B2\"\n0,1\n0,2\n0,4\n0,NaN\n"),
		"--skip-failed", "-o", hostile)
	mlmc(t, 0, 0, "report", hostile)
	for _, table := range []string{"samples", "levels", "history", "estimates", "failures"} {
		mlmc(t, 0, 0, "export", folder, "--table", table, "-o", filepath.Join(tables, table))
		mlmc(t, 0, 0, "export", hostile, "--table", table, "-o", filepath.Join(tables, "hostile-"+table),
			"--json").prints(`"rows"`)
	}
	testenv.Python(t, `
import csv, json, sys, h5py
result, file = json.loads(sys.argv[1]), h5py.File(sys.argv[2] + "/result.h5")
table = lambda name: list(csv.DictReader(open(sys.argv[3] + "/" + name)))
column = lambda rows, name: [float(row[name]) for row in rows]
rows = [row for row in table("samples") if row["level"] == "1"]
assert column(rows, "coarse_u") == list(file["levels/1/coarse"][:, 0])
assert column(rows, "input_u0") == list(file["levels/1/inputs"][:, 0])
assert column(table("levels"), "variance") == [level["variance"] for level in result["levels"]]
sobol, cdf, std = result["estimates"]
indices = [sobol[kind][name]["value"] for kind in ("first", "total") for name in ("lambda", "u0")]
assert column(table("estimates"), "value") == indices + cdf["value"] + [std["value"]]
last = table("history")[-1]
assert float(last["value"]) == std["value"] and last["samples_level_2"] == "50" and table("failures") == []
assert table("hostile-estimates")[0]["output"] == table("hostile-history")[0]["output"] == "'=A1;'+B2"
assert [row["index"] for row in table("hostile-failures")] == ["3"]
assert column(table("hostile-samples"), "fine_=A1;'+B2") == [1, 2, 4]
`, run.stdout.String(), folder, tables)
	mlmc(t, 0, 2, "export", folder, "-o", filepath.Join(folder, "result.h5")).saysOnce("name a CSV file")
}

func TestThePythonExampleRecomputesTheResult(t *testing.T) {
	folder, run := runToAnalyse(t, "model.name = 'gbm'\nrun.samples = [3000, 500, 100]\n"+
		"estimate = [{statistic = 'mean'}, {statistic = 'variance'}]")
	picture := filepath.Join(t.TempDir(), "levels.png")
	printed := testenv.Python(t, `import runpy; runpy.run_path("../examples/read_result.py", run_name="__main__")`,
		filepath.Join(folder, "result.h5"), picture)
	got := record.Result{Estimates: make([]record.Estimate, 2)}
	_, err := fmt.Sscanf(printed, "mean %g\nvariance %g", &got.Estimates[0].Value, &got.Estimates[1].Value)
	if err != nil {
		t.Fatal(err, printed)
	}
	sameValues(t, got, run.result())
	if info, err := os.Stat(picture); err != nil || info.Size() < 5000 {
		t.Errorf("no plot: %v", err)
	}
}

// The values are known from a run with far more samples. The quantile comes from the archive, which has only some.
func TestAnalysisGivesARunControlVariates(t *testing.T) {
	t.Parallel()
	const text = "model.name = 'decay'\nrun.samples = [1200, 100]\narchive.samples = 1100\n"
	first, plain := runToAnalyse(t, text)
	second, _ := runToAnalyse(t, text, "--seed", "2")
	const estimates = "estimate = [{statistic = 'mean'}, {statistic = 'quantile', probability = 0.5}]"
	_, long := runToAnalyse(t, text+estimates, "--seed", "3", "--set", "run.samples=[4e6, 4e5]")
	question := writeStudy(t, "run.control_variates = true\n"+estimates)
	want, merged := long.result().Estimates, t.TempDir()
	for _, args := range [][]string{{first, question}, {first, second, question, "-o", merged}} {
		got := analyzed(t, args...).result().Estimates
		for i, e := range got {
			if e.ControlGain < 5 || math.Abs(float64(e.Value-want[i].Value)) >
				4*math.Hypot(float64(e.StandardError), float64(want[i].StandardError)) {
				t.Errorf("%+v with a gain of %v, not %+v", e.Figure, e.ControlGain, want[i].Figure)
			}
		}
	}
	sameValues(t, analyzed(t, first, writeStudy(t, "")).result(), plain.result())
	mlmc(t, 0, 0, "analyze", first, question).prints("Control variates alone: ")
	if finding(analyzed(t, merged, question).result(), "no_control_variates") == "" {
		t.Error("does not say that merged samples have no control variates")
	}
}
