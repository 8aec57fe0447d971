package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// endlessStudy would take years, whatever the speed of the machine. The keys are added to its finest level.
func endlessStudy(keys, more string) string {
	return `level = [{ n = 4, cost = 1 }, { n = 8, cost = 1.5` + keys + ` }]
input = [{ name = "x", distribution = "normal", mean = 0, std = 1 }]
estimate = [{ statistic = "mean", tolerance = 3e-5 }]
run = { finest_is_exact = true, pilot = 4, control_variates = false }
` + more + `
[model]
name = "command"
command = ["awk", "-v", "x={x}", "-v", "n={n}", "BEGIN { print x + x * x / n }"]
outputs = ["q"]
`
}

// The site is a mock, whose sbatch keeps the script.
func TestTheLinesThatACheckGivesWorkWhenPasted(t *testing.T) {
	t.Parallel()
	const fourNodes = "main*|4|16|1|16|64000|NO|1-infinite|(null)"
	for name, c := range map[string]struct {
		study, sinfo string
		cores        int
		directives   []string
	}{
		"unknown site": {endlessStudy("", ""), "", 1024, []string{"--ntasks=1024"}},
		"small site":   {endlessStudy("", ""), fourNodes, 64, []string{"--ntasks=64"}},
		"memory": {endlessStudy(", resources = { memory = '8MiB' }", ""), strings.Replace(fourNodes, "64000", "32", 1),
			16, []string{"--ntasks=16", "--mem-per-cpu=8M"}},
		"own size": {endlessStudy("", "slurm = { nodes = 2, tasks = 6, time = '3h' }"), fourNodes, 6,
			[]string{"--ntasks=6", "--time=03:00:00"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			home, study := t.TempDir(), "-it's $(a) study.toml"
			writeFile(t, filepath.Join(home, study), c.study)
			for tool, script := range map[string]string{
				"sinfo": "echo '" + c.sinfo + "'", "sbatch": "cat > submitted; echo 7", "scontrol": "", "squeue": "",
			} {
				script = "#!/bin/sh\n" + script + "\n"
				if err := os.WriteFile(filepath.Join(home, tool), []byte(script), 0o755); err != nil {
					t.Fatal(err)
				}
			}
			paste := func(code int, line string, args ...string) *process {
				shell := exec.Command("sh", append([]string{"-c", line, "sh"}, args...)...)
				shell.Dir, shell.Env = home, append(testenv.MPIEnvironment(),
					fmt.Sprintf("PATH=%s:%s:%s", home, filepath.Dir(program), os.Getenv("PATH")))
				return start(t, shell).wait(code)
			}
			var checked struct {
				Advice struct {
					Command string
					Job     struct {
						Cores int
						Slurm string
					}
				}
			}
			check := paste(0, `mlmc check -o pilot --json --set "$2" -- "$1"`, study, `title="a'; b"`)
			if err := json.Unmarshal(check.stdout.Bytes(), &checked); err != nil {
				t.Fatal(err)
			}
			advice := checked.Advice
			paste(75, advice.Command+" --time-limit 0.1s")
			paste(0, advice.Job.Slurm).prints("Submitted job 7")
			script := string(readFile(t, filepath.Join(home, "submitted")))
			for _, directive := range c.directives {
				asked := advice.Job.Cores == c.cores && strings.Contains(script, directive+"\n")
				if !asked && buildTags() != "nompi" {
					t.Errorf("%+v gives a script without %s:\n%s", advice, directive, script)
				}
			}
		})
	}
}

func TestAnEventTooRareToSampleHasNoPredictionAndFailsAStrictCheck(t *testing.T) {
	t.Parallel()
	study := writeStudy(t, "model.name = 'gbm'\n"+
		"estimate = [{ statistic = 'failure_probability', threshold = 50, relative_tolerance = 0.1 }]")
	text := mlmc(t, 0, 0, "check", study).prints("importance_sampling_advised").stdout.String()
	strict := mlmc(t, 0, 3, "check", study, "--strict", "--json").result()
	if strings.Contains(text, "Time:") || !strict.OutOfReach ||
		strict.PredictedWork+strict.Timing.RemainingSeconds > 0 {
		t.Errorf("the check gives %+v, and says\n%s", strict, text)
	}
}
