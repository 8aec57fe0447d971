package tests

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/sweep"
)

// requestsOf returns the rows of an offline run's requests, by the names of their columns.
func requestsOf(t *testing.T, out string) (rows []map[string]string) {
	t.Helper()
	table, err := csv.NewReader(bytes.NewReader(readFile(t, filepath.Join(out, "requests.csv")))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, cells := range table[1:] {
		row := map[string]string{}
		for i, name := range table[0] {
			row[name] = cells[i]
		}
		rows = append(rows, row)
	}
	return rows
}

// answerExample takes the example offline through its rounds.
func answerExample(t *testing.T, run exampleRun, folder, out string) {
	const mostRounds = 6
	start(t, run(0, "-o", out)).wait(75).prints("round 1", "requests.csv", "results.csv")
	for round := 1; len(requestsOf(t, out)) > 0; round++ {
		if round > mostRounds {
			t.Fatal("there are too many rounds")
		}
		start(t, exec.Command("python3", filepath.Join(folder, "solve.py"), out)).wait(0)
		_ = run(0, "-o", out).Run() // the last command is repeated, and judged then
	}
	got := mlmc(t, 0, 0, "status", out, "--json").result().Estimates[0]
	if want := exactMeans["command"]; math.Abs(float64(got.Value)-want) > 3*float64(got.RMSE) {
		t.Errorf("got %v with an error of %v, want %v", got.Value, got.RMSE, want)
	}
}

const offlineStudy = `
model.name = "offline"
model.outputs = ["p", { name = "q", expression = "1 / p" }]
model.on_failure = "skip"
model.max_failure_rate = 0.5
derived = [{ name = "c", expression = "b * 2" }]
input = [
  { name = "a", distribution = "uniform", min = 0, max = 1 },
  { name = "b", distribution = "uniform", min = 0, max = 1 },
  { name = "closure", distribution = "discrete", values = ["k-omega, SST", "laminar"] },
]
level = [{ h = 0.5, cost = 1 }, { h = 0.25, cost = 4 }, { h = 0.125, cost = 16 }]
`

// answerAll takes a run to its end. With a generator, each file replaces the last with a random part of the answers.
func answerAll(t *testing.T, study, out string, rng *rand.Rand) {
	for range 40 {
		if command(0, "run", study, "-o", out).Run() == nil {
			return
		}
		rows, text := requestsOf(t, out), "id;a;p\n"
		if rng != nil && len(rows) > 20 && rng.IntN(2) == 0 {
			rng.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
			rows = rows[:len(rows)/2]
		}
		for _, row := range rows {
			number := func(name string) float64 { x, _ := strconv.ParseFloat(row[name], 64); return x }
			a, h := number("a"), number("h")
			p := fmt.Sprint(1 / (a*(1+0.1*h*h) + number("c")))
			if row["closure"] != "k-omega, SST" && row["closure"] != "laminar" {
				t.Fatalf("got the request %q", row)
			}
			if int(number("seed"))%20 == int(number("level")) {
				p = "failed"
			}
			text += strings.ReplaceAll(fmt.Sprintf("%s;%.4f;%s\n", row["id"], a, p), ".", ",")
		}
		writeFile(t, filepath.Join(out, "results.csv"), text)
	}
	t.Fatalf("the run does not end: %s", &mlmc(t, 0, 0, "run", study, "-o", out).stderr)
}

func TestOfflineRunsDoNotDependOnHowAnswersCome(t *testing.T) {
	t.Parallel()
	const mean = "estimate = [{ statistic = 'mean', output = 'q', tolerance = 0.03 }]\n"
	for name, keys := range map[string]string{
		"auto":   mean + "run = { estimator = 'auto', control_variates = false }",
		"qmc":    mean + "run = { sampling = 'qmc' }",
		"budget": "estimate = [{ statistic = 'mean', output = 'q' }]\nrun = { budget = 2000 }",
		"sobol": "estimate = [{ statistic = 'mean', output = 'q' }, { statistic = 'sobol', output = 'q' }]\n" +
			"run = { samples = [300, 8] }",
	} {
		if !sweep.All() && (name == "auto" || name == "budget") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			study, whole, split := writeStudy(t, offlineStudy+keys), t.TempDir(), t.TempDir()
			answerAll(t, study, whole, nil)
			answerAll(t, study, split, rand.New(rand.NewPCG(1, 2)))
			if both := digests(t, whole, split); both[0] != both[1] {
				t.Error("answers in parts gave other bits")
			}
			estimates := mlmc(t, 0, 0, "status", split, "--json").result().Estimates
			if e := estimates[0]; !(math.Abs(float64(e.Value)-1.5) < 3*float64(e.RMSE)) {
				t.Errorf("got a mean of %v with an error of %v, want 1.5", e.Value, e.RMSE)
			}
			if b, has := estimates[len(estimates)-1].First["b"]; has && !(math.Abs(float64(b.Value)-0.8) < 0.15) {
				t.Errorf("got an index of %v, want 0.8", b.Value)
			}
		})
	}
}

func TestCommandsWhileAnOfflineRunWaits(t *testing.T) {
	t.Parallel()
	const study = "../examples/offline/study.toml"
	out := t.TempDir()
	mlmc(t, 0, 0, "check", study).prints("valid", "mlmc run")
	mlmc(t, 0, 2, "slurm", study, "-o", out).saysOnce("needs no job")
	waiting := mlmc(t, 0, 75, "run", study, "-o", out, "--json").result()
	pilot := requestsOf(t, out)
	status := mlmc(t, 0, 0, "status", out, "--json").result()
	if waiting.MissingSolves != len(pilot) || status.MissingSolves != len(pilot) {
		t.Errorf("got %d and %d missing, for %d rows", waiting.MissingSolves, status.MissingSolves, len(pilot))
	}
	start(t, exec.Command("python3", "../examples/offline/solve.py", out)).wait(0)
	mlmc(t, 2, 75, "run", study, "-o", out).prints("As of iteration 1", "round 2")
	if bytes.Contains(readFile(t, filepath.Join(out, "requests.csv")), []byte(pilot[0]["id"])) {
		t.Error("an answered solve is asked for again")
	}
	mlmc(t, 0, 0, "status", out).prints("flux", "round 2", "results.csv")
	mlmc(t, 0, 0, "check", study, "-o", out).prints("in all")
	writeFile(t, filepath.Join(out, "results.csv"), "id,flux\n"+pilot[0]["id"]+",7\n")
	mlmc(t, 0, 2, "run", study, "-o", out).saysOnce("results.csv:2")
}
