package tests

import (
	"bufio"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

// exampleRun is the command that runs an example on some ranks.
type exampleRun func(ranks int, flags ...string) *exec.Cmd

var quickLookLine = regexp.MustCompile(`(?m)^# A quick look: mlmc (\w+) study\.toml -o \S+(.*)$`)

// quickLook returns the command and flags with which the tests run an example. A slow
// one gives them in a comment, where a flag's value has no spaces but may have quotes:
//
//	# A quick look: mlmc run study.toml -o quick --set 'run.samples=[8,4]'
func quickLook(t *testing.T, folder string) (verb string, flags []string) {
	t.Helper()
	line := quickLookLine.FindStringSubmatch(string(readFile(t, filepath.Join(folder, "study.toml"))))
	if line == nil {
		return "run", nil
	}
	return line[1], strings.Fields(strings.ReplaceAll(line[2], "'", ""))
}

// prepareExample takes the steps that an example's opening comment lists.
func prepareExample(t *testing.T, name, folder string) exampleRun {
	t.Helper()
	step := func(args ...string) {
		cmd := exec.Command(args[0], args[1:]...)
		flags := "GOFLAGS=" + os.Getenv("GOFLAGS") + " -mod=readonly" // other flags would miss the build cache
		cmd.Dir, cmd.Env = folder, append(os.Environ(), flags, "GOPROXY=off", "GOWORK=off")
		start(t, cmd).wait(0)
	}
	verb, quick := quickLook(t, folder)
	executable, args := program, append([]string{verb, filepath.Join(folder, "study.toml")}, quick...)
	switch name {
	case "worker-c":
		step("cc", "-O2", "-Wall", "-Werror", "-o", "worker", "worker.c")
	case "worker-mpi-c":
		step("mpicc", "-O2", "-Wall", "-Werror", "-o", "worker", "worker.c", "-lm")
	case "umbridge":
		args = append(args, "--set", "model.url="+startServer(t, filepath.Join(folder, "server.py")))
	case "go", "filter-go":
		// This module's requirements and checksums stand in for "go mod tidy", which needs the network.
		clone, _ := filepath.Abs("..")
		writeFile(t, filepath.Join(folder, "go.sum"), string(readFile(t, "../go.sum")))
		writeFile(t, filepath.Join(folder, "go.mod"), string(readFile(t, "../go.mod")))
		step("go", "mod", "edit", "-module", "decay", "-require", "github.com/mlmc/mlmc@v0.0.0", "-replace",
			"github.com/mlmc/mlmc="+clone)
		step("go", "build", "-ldflags=-s", "-tags", buildTags())
		executable = filepath.Join(folder, "decay")
		start(t, exec.Command(executable, "check", gbmExample)).wait(0).prints("payoff").saysOnce("iteration 1 (pilot)")
	}
	return func(ranks int, flags ...string) *exec.Cmd {
		cmd := command(ranks, slices.Concat(args, flags)...)
		cmd.Args[slices.Index(cmd.Args, program)] = executable
		if cmd.Path == program {
			cmd.Path = executable
		}
		if strings.HasPrefix(name, "worker-mpi") {
			cmd.Env = testenv.MPIEnvironment() // for the worker's own launcher
		}
		return cmd
	}
}

// startServer returns the URL that a server on a free port prints.
func startServer(t *testing.T, script string) string {
	t.Helper()
	server := exec.CommandContext(t.Context(), "python3", script, "0")
	printed, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() })
	url, _ := bufio.NewReader(printed).ReadString('\n')
	return strings.TrimSpace(url)
}

func meanOver(from, to float64, f func(float64) float64) float64 {
	return quad.Fixed(f, from, to, 40, nil, 0) / (to - from)
}

// pendulum is the exact angle after one second: the time to each angle is an
// elliptic integral, which bisection inverts.
func pendulum(start, length float64) float64 {
	m := math.Pow(math.Sin(start/2), 2)
	phase := math.Sqrt(9.81/length) - mathext.CompleteK(m)
	phase = min(phase, 2*mathext.CompleteK(m)-phase)
	low, high := 0.0, math.Pi/2
	for range 50 {
		if middle := (low + high) / 2; mathext.EllipticF(middle, m) < phase {
			low = middle
		} else {
			high = middle
		}
	}
	return -2 * math.Asin(math.Sqrt(m)*math.Sin(low))
}

// exactMeans are those of each example's first output, from its closed form.
var exactMeans = map[string]float64{
	"command": meanOver(1, 2, func(k float64) float64 { return math.Tanh(k/2) / k }),
	"deck":    5000 * 16 / (8 * 8e-6) * math.Exp(-26+0.05*0.05/2),
	"worker": meanOver(0.5, 1.5, func(r float64) float64 {
		return math.Exp(-2*r) + 0.04*(1-math.Exp(-2*r))/(2*r)
	}),
	"worker-c":     meanOver(1, 3, func(r float64) float64 { return 1 / (1 + 9*math.Exp(-r)) }),
	"worker-mpi-c": expectedTemperature,
	"dakota": meanOver(0.05, 0.15, func(d float64) float64 {
		return math.Sqrt(9.81/d) * math.Tanh(2*math.Sqrt(9.81*d))
	}),
	"umbridge": meanOver(0.9, 1.1, func(a float64) float64 { return (pendulum(a, 0.98) + pendulum(a, 1.02)) / 2 }),
	"multi-fidelity": meanOver(0.9, 1.1, math.Sqrt) * meanOver(0.5, 1.5, func(a float64) float64 {
		return 4 / math.Sqrt(9.81) * mathext.CompleteK(math.Pow(math.Sin(a/2), 2))
	}),
	"go": math.Exp(-1) - math.Exp(-2),
}

// checkWayIn checks an example of a user's own solver: that the run in out solved
// its equation, and that three ranks give the same bits. A short run leaves the ranks to the compiled solvers.
func checkWayIn(t *testing.T, name string, run exampleRun, out string) {
	t.Helper()
	want, isWayIn := exactMeans[name]
	if !isWayIn {
		return
	}
	got := mlmc(t, 0, 0, "status", out, "--json").result().Estimates[0]
	if math.Abs(float64(got.Value)-want) > 3*float64(got.RMSE) {
		t.Errorf("got %v with an error of %v, want %v", got.Value, got.RMSE, want)
	}
	if !sweep.All() && name != "worker-c" && name != "go" {
		return
	}
	again := t.TempDir()
	start(t, run(3, "-o", again)).wait(0)
	if both := digests(t, out, again); both[0] != both[1] {
		t.Error("three ranks gave other bits than one")
	}
}
