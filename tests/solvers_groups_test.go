package tests

import (
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
)

// The solver takes three steps, and notes each in a restart file and in a log. The second hangs on the coarse level of
// the first pair, until the file go exists.
const resumingSolver = `step=0
if [ $3 = 1 ]; then step=$(cat restart); else [ ! -e restart ] || exit 9; fi
while [ $step -lt 3 ]; do
	if [ $step = 1 ] && [ $2 = 2 ] && [ ! -e "$HERE/go" ]; then echo $$ > "$HERE/pids"; sleep 60; fi
	step=$((step + 1)); echo $step > restart; echo $step >> sum; echo "$1 $2 $step" >> "$HERE/log"
done
awk -v k=$1 -v cells=$2 '{ s += $1 } END { print s * k + 1 / cells }' sum`

func TestAResumableSolveLosesNoStepToAStop(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, "name = 'command'\ncommand = ['./solve', '{k}', '{cells}', '{resumed}']\n"+
		"resumable = true\ncopy = ['sum']\n", resumingSolver)
	writeFile(t, s.path("sum"), "100\n")
	flags := []string{"--workers", "1", "--set", "run.samples=[2, 2]"}
	p := start(t, s.run(0, "out", flags...))
	waitFor(t, "the solve that hangs", func() bool { return len(s.pids()) > 0 })
	p.signal(syscall.SIGTERM).wait(75)
	if done := strings.Count(string(readFile(t, s.path("log"))), "\n"); done != 4 {
		t.Fatalf("%d steps are done, not the fine solve's and one more", done)
	}
	writeFile(t, s.path("go"), "")
	resumed := start(t, s.run(0, "out", flags...)).wait(0)
	steps := slices.Sorted(strings.Lines(string(readFile(t, s.path("log")))))
	if len(steps) != 3*6 || len(slices.Compact(steps)) != 3*6 {
		t.Errorf("six solves took the steps %q", steps)
	}
	if _, err := os.Stat(s.path("out/running-solves")); err == nil {
		t.Error("the solves' folders are left")
	}
	sameValues(t, resumed.result(), start(t, s.run(0, "whole", flags...)).wait(0).result())
}

func TestASlowSolveIsNamedWithItsHostAndFolder(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, "name = 'command'\ncommand = ['./solve', '{k}', '{level}-{index}']\n",
		`if [ $2 = 1-7 ]; then pwd > "$HERE/folder"; sleep 8; fi; echo $1`)
	p := start(t, s.run(0, "out", "--workers", "2")).wait(0)
	host, _ := os.Hostname()
	p.saysOnce("level 1: a solve of sample 7 has run for",
		"on "+host+" in "+strings.TrimSpace(string(readFile(t, s.path("folder")))))
}

// A solve holds a lock on each GPU that it sees, and gives their number.
func TestEachSolveSeesOnlyItsGPUs(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, commandModel, `gpus=$(echo $CUDA_VISIBLE_DEVICES | tr , ' ')
for gpu in $gpus; do mkdir "$HERE/$gpu" || exit 1; done; sleep 0.02
for gpu in $gpus; do rmdir "$HERE/$gpu"; done; echo $gpus | wc -w`)
	run := func(gpus, out string) *process {
		cmd := s.run(0, out, "--set", "level.1.resources={gpus=2}", "--set", "run.samples=[4, 4]")
		cmd.Env = append(cmd.Environ(), "CUDA_VISIBLE_DEVICES="+gpus)
		return start(t, cmd)
	}
	levels := run("GPU-a,GPU-b,GPU-c", "out").wait(0).result().Levels
	if levels[0].FineMean != 0 ||
		levels[1].FineMean != 2 || levels[1].Mean != 2 {
		t.Errorf("the solves saw %+v", levels)
	}
	run("0", "few").wait(2).saysOnce("needs 2 gpus, but the run has 1")
}
