package tests

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
)

func TestEveryExampleRunsAsInitWritesIt(t *testing.T) {
	t.Parallel()
	var list struct {
		Examples []struct{ Name, Description string }
	}
	if err := json.Unmarshal(mlmc(t, 0, 0, "init", "--json").stdout.Bytes(), &list); err != nil {
		t.Fatal(err)
	}
	if studies, _ := filepath.Glob("../examples/*/study.toml"); len(studies) != len(list.Examples) ||
		len(studies) == 0 {
		t.Fatalf("init lists %v of %v", list, studies)
	}
	for _, example := range list.Examples {
		t.Run(example.Name, func(t *testing.T) {
			t.Parallel()
			folder := filepath.Join(t.TempDir(), "my 'study'")
			mlmc(t, 0, 0, "init", example.Name, "-o", folder)
			mlmc(t, 0, 2, "init", example.Name, "-o", folder).saysOnce("exists already")
			// OpenFOAM's packages take 400 MB. Other tests run the solvers of the others, and link a Go program.
			swept := []string{"openfoam", "xfoil", "worker-mpi4py", "filter-go"}
			if slices.Contains(swept, example.Name) && !sweep.All() {
				return
			}
			out := filepath.Join(folder, "out")
			run := prepareExample(t, example.Name, folder)
			if example.Name == "offline" {
				answerExample(t, run, folder, out)
			}
			finished := start(t, run(0, "-o", out)).wait(0)
			if verb, _ := quickLook(t, folder); verb != "run" {
				finished.prints(out)
				if example.Name == "filter-go" || example.Name == "filter-worker" {
					checkRing(t, mlmc(t, 0, 0, "status", out, "--json").result().Filtering)
				}
				return
			}
			finished.prints("tolerance", "Work: ", filepath.Join(out, "result.h5"))
			if result := mlmc(t, 0, 0, "status", out, "--json").result(); !result.Ended() ||
				!result.Estimates[0].RMSE.Known() {
				t.Errorf("got %+v", result)
			}
			checkWayIn(t, example.Name, run, out)
			checkRealCase(t, example.Name, out)
		})
	}
}

func TestHelpAndVersion(t *testing.T) {
	mlmc(t, 0, 0, "--version").prints("mlmc version", "kernels")
	mlmc(t, 0, 0, "--help").prints("Examples:", "75  interrupted")
	for _, name := range []string{"init", "check", "run", "status"} {
		mlmc(t, 0, 0, name, "--help").prints("Examples:\n  mlmc " + name)
	}
}

func TestBadInputIsRefusedBeforeAnythingIsWritten(t *testing.T) {
	t.Parallel()
	typo := writeStudy(t, "[model]\nname = 'gbm'\n\n[[estimate]]\nstatistic = 'mean'\ntolerence = 0.1\n")
	out := filepath.Join(t.TempDir(), "out")
	for _, c := range []struct {
		ranks int
		args  []string
		says  string
	}{
		{3, []string{"run", typo, "-o", out},
			`study.toml:6: estimate[0].tolerence: unknown key; did you mean "tolerance"?`},
		{3, []string{"run", gbmExample, "-o", out, "--wrokers", "2"}, "unknown flag: --wrokers"},
		{0, []string{"run", gbmExample, "-o", out, "--set", "model.parameters.sigma=-1"}, "cannot be negative"},
		{0, []string{"run", gbmExample, "-o", out, "--set", "run.budget=1"}, "raise it to at least 8"},
		{0, []string{"run", gbmExample, "-o", out, "--workers", "0"}, "--workers must be"},
		{0, []string{"run", gbmExample, "-o", out, "--time-limit", "10"}, "not a duration"},
		{0, []string{"run", gbmExample, "-o", out, "--seed", "-1"}, "--seed must be"},
		{0, []string{"run", "missing.toml", "-o", out}, "missing.toml"},
		{0, []string{"run", gbmExample}, "-o DIR"},
		{0, []string{"run", "-o", out}, "needs one study file"},
		{0, []string{"stats"}, "Did you mean"},
		{0, []string{"init", "nope"}, "no example"},
		{0, []string{"status", t.TempDir()}, "holds no run"},
	} {
		if p := mlmc(t, c.ranks, 2, c.args...).saysOnce(c.says); p.stdout.Len() > 0 {
			t.Errorf("%v printed %s", c.args, &p.stdout)
		}
		if _, err := os.Stat(out); err == nil {
			t.Fatalf("%v made the folder", c.args)
		}
	}
}

func TestContinuingAFinishedRun(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	run := []string{"run", "../examples/poisson/study.toml", "-o", folder, "--json"}
	first := mlmc(t, 0, 0, run...)
	before := readFile(t, filepath.Join(folder, "result.h5"))
	if again := mlmc(t, 2, 0, run...); again.withoutTiming() != first.withoutTiming() {
		t.Errorf("the same command gave %s", &again.stdout)
	}
	mlmc(t, 2, 2, append(run, "--seed", "2", "--set", "input.xi.a=3")...).saysOnce("seed was 1 and is now 2",
		"is now beta(a=3, b=6")
	if files, _ := os.ReadDir(folder); len(files) != 1 ||
		!bytes.Equal(before, readFile(t, filepath.Join(folder, "result.h5"))) {
		t.Errorf("the run was touched: %v", files)
	}
	tighter := mlmc(t, 0, 0, append(run, "--set", "estimate.0.relative_tolerance=0.0005", "--workers", "1")...).result()
	var added int64
	for l, level := range tighter.Levels {
		added += level.Samples
		if l < len(first.result().Levels) {
			added -= first.result().Levels[l].Samples
		}
	}
	if added == 0 || tighter.Timing.NewSamples != added {
		t.Errorf("%d samples were solved to add %d", tighter.Timing.NewSamples, added)
	}
}

func TestCheckPredictsTheRun(t *testing.T) {
	folder := t.TempDir()
	mlmc(t, 2, 0, "check", gbmExample).prints("Var[dQ]", "kurtosis", "correlation", "alpha", "in all",
		"Advice:", "mpirun -n 2 ", " run "+gbmExample+" -o out")
	pilot := mlmc(t, 0, 0, "check", gbmExample, "-o", folder, "--json", "--set", "run.pilot=5000").result()
	result := mlmc(t, 0, 0, "run", gbmExample, "-o", folder, "--json", "--set", "run.pilot=5000").result()
	if ratio := pilot.PredictedWork / float64(result.Work); ratio < 0.5 || ratio > 2 ||
		pilot.Status != decomposition.Completed || pilot.Timing.RemainingSeconds <= 0 {
		t.Errorf("predicted %+v for a work of %v", pilot, result.Work)
	}
}

func TestCheckSaysWhatTheRunWouldOfAToleranceOutOfReach(t *testing.T) {
	t.Parallel()
	with := func(args ...string) []string {
		return append(args, gbmExample, "--set", "estimate=[{statistic='mean', tolerance=1e-4}]",
			"--set", "run.max_level=2")
	}
	run := mlmc(t, 0, 3, with("run", "--json", "-o", t.TempDir())...).result()
	mlmc(t, 0, 0, with("check")...).prints("levels_exhausted", "cannot be met")
	lenient := mlmc(t, 0, 0, with("check", "--json")...).result()
	strict := mlmc(t, 2, 3, with("check", "--json", "--strict")...).result()
	if lenient.Status != decomposition.Completed || strict.Status != decomposition.NotConverged {
		t.Errorf("the status is %s, and with --strict %s", lenient.Status, strict.Status)
	}
	for _, check := range []record.Result{lenient, strict} {
		if !check.OutOfReach || check.Work != run.Work || !slices.Equal(check.Diagnostics, run.Diagnostics) {
			t.Errorf("the check gives %+v, and the run %+v", check, run)
		}
	}
	if mlmc(t, 0, 0, "check", gbmExample, "--json", "--strict").result().OutOfReach {
		t.Error("the example's own tolerance is out of reach")
	}
}

func TestNotConvergedStillWritesItsBestEstimate(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	result := mlmc(t, 2, 3, "run", gbmExample, "-o", folder, "--json", "--set", "run.max_level=2").result()
	if result.Status != decomposition.NotConverged || result.Diagnostics[0].Code != "levels_exhausted" ||
		len(readFile(t, filepath.Join(folder, "result.h5"))) == 0 {
		t.Errorf("got %+v", result)
	}
	mlmc(t, 0, 0, "run", gbmExample, "-o", folder, "--set", "run.max_level=2", "--set", "run.finest_is_exact=true")
	mlmc(t, 0, 3, "run", gbmExample, "-o", t.TempDir(), "--set", "model.parameters.strike=100").prints("no_variation")
}

func TestASolverFailureEndsAllRanksWithOneMessage(t *testing.T) {
	study := writeStudy(t, "model = {name = 'gbm', parameters = {rate = -1000}}\nrun.samples = [1e9, 1e6]\n")
	p := mlmc(t, 4, 1, "run", study, "-o", t.TempDir(), "--json").saysOnce("gave payoff = ")
	if result := p.result(); result.Status != record.Failed || !strings.Contains(result.Error, "gave payoff = ") {
		t.Errorf("got %+v", result)
	}
}

func TestProgressIsABarOnATerminalAndLinesInALog(t *testing.T) {
	log := mlmc(t, 2, 0, "run", gbmExample, "-o", t.TempDir()).saysOnce("iteration 1 (pilot)",
		"iteration 2 (").stderr.String()
	if !strings.Contains(log, "% iteration") || regexp.MustCompile(`(ms|0\.\d+s), ETA`).MatchString(log) ||
		strings.ContainsAny(log, "\r\x1b") {
		t.Errorf("the log is %q", log)
	}
	terminal := exec.Command("python3", "-c", `
import pty, sys
pty.spawn(["sh", "-c", 'stty cols 120; TERM=xterm "$@"', "sh", *sys.argv[1:]])`, program, "run", gbmExample,
		"-o", t.TempDir())
	start(t, terminal).wait(0).prints("\r[#", "% iteration", "Status: converged")
}
