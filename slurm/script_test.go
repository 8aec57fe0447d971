package slurm

import (
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

func mustScript(t *testing.T, r Request, folder string, command ...string) string {
	t.Helper()
	script, err := r.Script(folder, command)
	if err != nil {
		t.Fatal(err)
	}
	return script
}

func runScript(script string, env ...string) (output string, code int) {
	cmd := exec.Command("bash", "-c", script)
	cmd.Env = slices.Concat(os.Environ(), []string{"SLURM_JOB_ID=7", "SLURM_RESTART_COUNT="}, env)
	text, _ := cmd.Output()
	return string(text), cmd.ProcessState.ExitCode()
}

func TestDirectives(t *testing.T) {
	r := Request{
		JobName: `my "job" #1`, Partition: "a,b", Account: "packjob", Nodes: 2, Tasks: 8,
		TasksPerNode: 4, CPUsPerTask: 3,
		Time: 36*time.Hour + time.Second, Memory: "4G", Directives: []string{"--qos=long"},
	}
	const want = `#!/bin/bash
#SBATCH --job-name="my \"job\" #1"
#SBATCH --partition=a,b
#SBATCH --account=pack\job
#SBATCH --nodes=2
#SBATCH --ntasks=8
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=3
#SBATCH --mem=4G
#SBATCH --time=1-12:01:00
#SBATCH --output=/scratch/5%%j/slurm.log
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --qos=long

`
	if got := mustScript(t, r, "/scratch/5%j", "mlmc"); !strings.HasPrefix(got, want) {
		t.Errorf("got\n%s", got)
	}
}

func TestWordsStayTextAndPassShellcheck(t *testing.T) {
	words := []string{"a b", "$HOME", "`id`", `it's`, `"q"`, `end\`, "#5%", "~/x", "“q’", "*", "{a,b}", "!", ""}
	testenv.FakeCommands(t, map[string]string{"module": `printf '%s\n' "$@"`})
	script := mustScript(t, Request{Modules: words, Launcher: []string{"printf", `%s\n`}}, "out", words...)
	lines := strings.Join(words, "\n") + "\n"
	if got, code := runScript(script); got != "load\n"+lines+lines || code != 0 {
		t.Errorf("exit %d with\n%s", code, got)
	}
	if _, err := exec.LookPath("shellcheck"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("shellcheck is missing")
	}
	cmd := exec.Command("shellcheck", "-")
	cmd.Stdin = strings.NewReader(script)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestOnlyAnInterruptedRunIsRequeued(t *testing.T) {
	// Slurm's signals may come again while the script asks for the requeue.
	testenv.FakeCommands(t, map[string]string{"scontrol": `kill -TERM $$
[ "$1" = show ] && echo "PreemptTime=$PREEMPTED" || echo "scontrol $*"`})
	const terminated = `kill -TERM $PPID; sleep 0.1; exit 75`
	type ending struct {
		run, env string
		code     int
		requeued bool
	}
	endings := []ending{
		{"exit 75", "SLURM_RESTART_COUNT=1", 75, true},
		{"exit 75", "SLURM_RESTART_COUNT=2", 75, false},
		{`trap 'exit 75' USR1; sleep 0.1; kill -USR1 $PPID; while :; do sleep 0.01; done`, "PREEMPTED=None", 75, true},
		{terminated, "PREEMPTED=None", 75, false},
		{terminated, "PREEMPTED=None Reason=TimeLimit", 75, true},
		{terminated, "PREEMPTED=2030-01-01T00:00:00", 75, true},
	}
	for _, code := range []int{0, 1, 2, 3, 137} {
		endings = append(endings, ending{"exit " + strconv.Itoa(code), "PREEMPTED=None", code, false})
	}
	for _, e := range endings {
		out, code := runScript(mustScript(t, Request{MaxRequeues: 2}, "out", "sh", "-c", e.run), e.env)
		if code != e.code || strings.Contains(out, "scontrol requeue") != e.requeued {
			t.Errorf("%+v: exit %d with %q", e, code, out)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		request            Request
		folder, word, says string
	}{
		{Request{}, "a\nb", "mlmc", "one line"},
		{Request{}, "out", "a\rb", "one line"},
		{Request{Nodes: 4, Tasks: 2}, "out", "mlmc", "fewer nodes"},
		{Request{Nodes: 2, Tasks: 5, TasksPerNode: 2}, "out", "mlmc", "do not fit"},
		{Request{Time: time.Minute, Margin: time.Minute}, "out", "mlmc", "shorten the margin"},
	} {
		if _, err := c.request.Script(c.folder, []string{c.word}); err == nil ||
			!strings.Contains(err.Error(), c.says) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
