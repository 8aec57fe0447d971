package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// ownSolver is a study whose solver is a shell script beside it.
type ownSolver struct {
	t             *testing.T
	folder, study string
}

func newOwnSolver(t *testing.T, model, script string) ownSolver {
	t.Helper()
	study := writeStudy(t, `
input = [{ name = "k", distribution = "uniform", min = 0, max = 1 }]
level = [{ cells = 2, cost = 1 }, { cells = 4, cost = 2 }]
run.samples = [40, 10]
[model]
outputs = ["q"]
scratch = "scratch"
environment = { HERE = "{study_dir}" }
`+model)
	s := ownSolver{t, filepath.Dir(study), study}
	s.write(script)
	return s
}

func (s ownSolver) path(name string) string { return filepath.Join(s.folder, name) }
func (s ownSolver) write(script string)     { writeFile(s.t, s.path("solve"), "#!/bin/sh\n"+script) }

func (s ownSolver) run(ranks int, out string, flags ...string) *exec.Cmd {
	return command(ranks, append([]string{"run", s.study, "-o", s.path(out), "--json"}, flags...)...)
}

func (s ownSolver) pids() []string {
	text, _ := os.ReadFile(s.path("pids"))
	return strings.Fields(string(text))
}

func (s ownSolver) scratchIsEmpty() bool {
	left, _ := os.ReadDir(s.path("scratch"))
	return len(left) == 0
}

const (
	commandModel = "name = 'command'\ncommand = ['./solve', '{k}', '{cells}']\n"
	failsAbove   = `case $1 in 0.9*) echo "diverged on $2 cells in $PWD" >&2; exit 3;; esac; echo $1`
)

func TestAbortMendAndGoOn(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, commandModel, failsAbove)
	p := start(t, s.run(3, "out")).wait(1).saysOnce("(k = 0.9", "exit status 3",
		"Its stderr ended with:\n  diverged on", "Its files are kept in "+s.path("out/failed-solves"))
	replay := regexp.MustCompile(`Replay it with:\n  (.*)`).FindStringSubmatch(p.stderr.String())
	if replay == nil {
		t.Fatal(&p.stderr)
	}
	start(t, exec.Command("sh", "-c", replay[1])).wait(3).saysOnce("diverged on")

	s.write("echo $1")
	mended := start(t, s.run(0, "out", "--set", "model.timeout=1h")).wait(0)
	if fresh := start(t, s.run(0, "fresh")).wait(0); mended.withoutTiming() != fresh.withoutTiming() {
		t.Errorf("the mended run gave %s", &mended.stdout)
	}
	if _, err := os.Stat(s.path("out/failed-solves")); err == nil || !s.scratchIsEmpty() {
		t.Error("files were left behind")
	}
	start(t, s.run(0, "out", "--set", "model.command.2=8")).wait(2).saysOnce("model.command was")
	start(t, s.run(2, "never", "--set", "model.command.0=./slove")).wait(2).saysOnce("slove: no such file")
}

func TestSkippedSamplesDoNotDependOnTheRanks(t *testing.T) {
	t.Parallel()
	const crashingWorker = `while read -r line; do
	ks=${line##*[}; ks=${ks%%]*}; id=${line#*:}
	case ,$ks in *,0.9*) echo diverged >&2; kill -9 $$;; esac
	echo "{\"id\":${id%%,*},\"outputs\":{\"q\":[$ks]}}"
done`
	var means []float64
	for model, script := range map[string]string{commandModel: failsAbove,
		"name = 'worker'\ncommand = ['./solve']\n": crashingWorker} {
		s := newOwnSolver(t, model+"on_failure = 'skip'\nmax_failure_rate = 0.3\n", script)
		result := start(t, s.run(0, "one", "--workers", "1")).wait(0).result()
		start(t, s.run(3, "three")).wait(0)
		if both := digests(t, s.path("one"), s.path("three")); both[0] != both[1] || result.Levels[0].Failed == 0 ||
			!s.scratchIsEmpty() {
			t.Errorf("%s gave %+v", model, result)
		}
		means = append(means, float64(result.Estimates[0].Value))
	}
	if means[0] != means[1] {
		t.Errorf("a command and a worker gave %v", means)
	}
}

func TestNothingOutlivesAStoppedRun(t *testing.T) {
	const hangs = `setsid sleep 600 & away=$!; sleep 600 & touch litter; echo $$ $! $away >> "$HERE/pids"; wait`
	for _, c := range []struct {
		model  string
		ranks  int
		signal syscall.Signal
		codes  []int
	}{
		{commandModel, 0, syscall.SIGINT, []int{75}},
		{"name = 'worker'\ncommand = ['./solve']", 0, syscall.SIGTERM, []int{75}},
		{commandModel, 2, syscall.SIGUSR1, []int{75}},
		{commandModel, 0, syscall.SIGKILL, []int{-1}},
	} {
		s := newOwnSolver(t, c.model, hangs)
		p := start(t, s.run(c.ranks, "out", "--workers", "1"))
		waitFor(t, "the solves", func() bool { return len(s.pids()) >= 3 })
		p.signal(c.signal).wait(c.codes...)
		if c.signal == syscall.SIGKILL {
			waitFor(t, "the scratch to go", s.scratchIsEmpty)
		} else if !s.scratchIsEmpty() {
			t.Errorf("%v left scratch files", c.signal)
		}
		testenv.AwaitExit(t, s.pids())
	}
}
