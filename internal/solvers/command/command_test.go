package command_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

const header = "[model]\nname = 'command'\n"

// script is a study whose solver is a shell script, with k as $1 and the study's
// folder as $2.
func script(t *testing.T, keys, body string) *solvetest.Case {
	t.Helper()
	return solvetest.New(t, header+"command = ['./solve', '{k}', '{study_dir}']\noutputs = ['q']\n"+keys+
		solvetest.TwoLevels, "solve", "#!/bin/sh\n"+body)
}

func TestFineAndCoarseShareInputsAndSeed(t *testing.T) {
	c := solvetest.New(t, header+"command = ['echo', '{k}', '{seed}', '{cells}', '{level}']\n"+
		"outputs = ['a', 'b', 'c', 'd']"+solvetest.TwoLevels)
	got := c.Outputs(0.1)
	if seed := got[1]; seed < 1 || !slices.Equal(got, []float64{0.1, seed, 8, 1, 0.1, seed, 4, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestAFolderWithEverythingInIt(t *testing.T) {
	c := solvetest.New(t, header+`command = ['sh', 'solve.sh', '{v:file}', '{note}']
parameters = { note = "$(echo 1); 'x'" }
templates = ['deck.inp.template', { "case/mesh" = 'mesh{cells}' }]
copy = ['case', '*.out']
link = { table = 'big table' }
stdin = '{k:F6.2}'
environment = { CELLS = '{cells}' }
outputs = [{ name = 'all', size = 7, file = 'q.out' }, { name = 'last', pattern = 'last: (\S+)' }]
[[input]]
name = "v"
size = 2
distribution = "normal"
mean = 0
std = 1
`+solvetest.TwoLevels,
		"solve.sh", `set -e; [ "$2" = "\$(echo 1); 'x'" ]; [ ! -e q.out ]; [ -L table ]; [ "$OMP_NUM_THREADS" ]
cat "$1" deck.inp case/mesh case/keep table - > q.out; echo 0 > case/keep; echo "last: $CELLS"; echo bye`,
		"deck.inp.template", "\ufeff{k:E12.4}\r\n", "mesh4", "40\n", "mesh8", "80\n", "case/mesh", "0\n", "case/keep",
		"5\n", "big table", "6\n", "q.out", "stale")
	want := []float64{2, 2, 2, 80, 5, 6, 2, 8, 2, 2, 2, 40, 5, 6, 2, 4}
	if got := c.Outputs(2); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWhatWouldFailEverySampleIsFoundFirst(t *testing.T) {
	for keys, want := range map[string]string{
		"command = ['no-such-solver']": `study.toml:4: model.command: there is no program ` +
			`"no-such-solver"`,
		"command = ['echo 1']":                            "no shell splits it",
		"command = ['./plain']":                           "is not executable; run chmod +x",
		"command = ['./solve_{cells}']":                   "solve_8: no such file",
		"command = ['./windows']":                         "Windows line ends",
		"command = ['./foreign']":                         "needs /no/such/python",
		"command = ['sh', '{study_dir}/gone.sh']":         "gone.sh: no such file",
		"command = ['sh', 'gone.sh']":                     "gone.sh: no such file",
		"command = ['true']\ncopy = ['*.msh']":            "model.copy: ",
		"command = ['true']\ncopy = ['.']":                "copied into itself",
		"command = ['true']\nstdin_file = 'gone'":         "model.stdin_file: ",
		"command = ['true']\ntemplates = ['plain']":       `plain:2: unknown placeholder {cell}; did you mean "cells"?`,
		"command = ['true']\nlink='d'\noutput_file='d/q'": "all solves would write d/q",
	} {
		c := solvetest.New(t, header+keys+"\noutputs = ['q']"+solvetest.TwoLevels,
			"plain", "\n{cell}", "solve_4", "#!/bin/sh\n", "windows", "#!/bin/sh\r\n", "foreign",
			"#!/no/such/python\n", "d/x", "")
		solvetest.Says(t, c.Model.Check(), want)
	}
}

func TestEachKindOfFailure(t *testing.T) {
	for body, want := range map[string]string{
		"echo 1; echo why " +
			">&2; exit 3": `the solve on level 1: it ended with exit status 3; its stderr ended with "why"`,
		"kill -SEGV $$":                 "signal SIGSEGV",
		"echo NaN":                      "not a finite number",
		"true":                          "cannot read q from stdout: there is nothing in it",
		"yes":                           "printed more than 4 MiB",
		"yes >&2":                       "printed more than 4 MiB",
		"echo $PWD/deck >&2; echo 1 2":  `its stderr ended with "./deck"`,
		"mkdir d; chmod 0 d; echo '**'": "overflowed",
	} {
		c := script(t, "max_output = '4MiB'", body)
		c.Evidence = ""
		solvetest.Says(t, c.Failure(1), want)
	}
	solvetest.Says(t, script(t, "output_file = 'q'", "true").Failure(1), "it wrote no file q")
	solvetest.Says(t, script(t, "output_file = 'q'", "mkfifo q").Failure(1), "q is not a file")
}

func TestAProgramThatAScriptLacksStopsTheRun(t *testing.T) {
	c := script(t, "on_failure = 'skip'\nretries = 2", `echo >> "$2/calls"; no-such-solver`)
	c.Evidence = ""
	batch, err := c.Try(t.Context(), 1, 2)
	solvetest.Says(t, err, "lacks a program or a library", "no-such-solver")
	if batch.Failed(0) || c.Read("calls") != "\n" {
		t.Errorf("got %v after the calls %q", batch.Failures, c.Read("calls"))
	}
}

func TestRetriesGetTheSameInputsInAFreshFolder(t *testing.T) {
	const flaky = `[ ! -e litter ] || exit 9; touch litter
echo $1 >> "$2/calls"; [ $(wc -l < "$2/calls") -ge 3 ] && echo $1`
	c := script(t, "retries = 2", flaky)
	if got := c.Outputs(7); !slices.Equal(got, []float64{7, 7}) || c.Read("calls") != "7\n7\n7\n7\n" {
		t.Errorf("got %v after %q", got, c.Read("calls"))
	}
	solvetest.Says(t, script(t, "retries = 1", flaky).Failure(7), "tried 2 times: it ended with exit status 1")
}

func TestAFailureIsKeptAndReplayed(t *testing.T) {
	c := script(t, "stdin = '{cells}'\nenvironment = { A = 'x {k}' }",
		`read cells; [ $cells = 8 ] && echo 1 && exit
rm mlmc-stdin.txt; touch core; echo "bad $1 $cells $A" >&2; exit 4`)
	failure := c.Failure(2.5)
	solvetest.Says(t, failure, "the solve on level 0", "Its stderr ended with:\n  bad 2.5 4 x 2.5\n",
		filepath.Join(c.Evidence, "level-1-sample-10-on-level-0"))
	c.Read("failed/level-1-sample-10-on-level-0/core")
	if got := solvetest.Replay(t, failure); got != "bad 2.5 4 x 2.5\n" {
		t.Errorf("the replay printed %q", got)
	}
	c = solvetest.New(t, header+"command = ['cat', 'mesh']\noutputs = ['q']", "mesh", "1")
	solvetest.Says(t, c.Failure(0), "write {study_dir}/mesh")
}

// family starts a child in the solver's process group and one outside it.
const family = `sleep 600 & echo $! >> "$2/pids"
setsid sleep 600 >/dev/null 2>&1 & echo $! >> "$2/pids"
echo $$ >> "$2/pids"
`

func allGone(t *testing.T, c *solvetest.Case) {
	t.Helper()
	testenv.AwaitExit(t, strings.Fields(c.Read("pids")))
}

func TestNoProcessOutlivesItsSolve(t *testing.T) {
	c := script(t, "", family+"echo 1")
	c.Outputs(1)
	c.Close()
	allGone(t, c)

	for _, ending := range []string{"wait", "exec >&- 2>&-; sleep 600"} {
		c = script(t, "timeout = '0.5s'", "trap '' TERM; "+family+ending)
		solvetest.Says(t, c.Failure(1), "the timeout of 500ms")
		allGone(t, c)
	}
}

func TestCancellingIsNotAFailure(t *testing.T) {
	c := script(t, "", family+`touch "$2/ready"; wait`)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		defer cancel()
		for _, err := os.Stat(c.Folder + "/ready"); err != nil &&
			ctx.Err() == nil; _, err = os.Stat(c.Folder + "/ready") {
			time.Sleep(time.Millisecond)
		}
	}()
	batch, err := c.Try(ctx, 1)
	if _, kept := os.Stat(c.Evidence); !errors.Is(err, context.Canceled) || batch.Failed(0) || kept == nil {
		t.Errorf("got %v and %v", err, batch.Failures)
	}
	allGone(t, c)
}

func TestLevelsWithProgramsOfTheirOwn(t *testing.T) {
	const text = header + `outputs = ['q']
stdin = '{k}'
output_pattern = 'q = (\S+)'
[[input]]
name = "k"
distribution = "uniform"
min = 0
max = 9
[[level]]
cells = 4
command = ['sed', 's/^/q = {cells:I1}/']
[[level]]
cells = 16
command = ['cat']
templates = 'deck.tpl'
stdin_file = 'deck'
output_pattern = ''
[[level]]
cells = 32
command = ['missing']
[[level]]
cells = 64
command = ['sh', '-c', 'echo q = $N > out']
environment = { N = '{cells}' }
output_file = 'out'`
	solvetest.Says(t, solvetest.New(t, text, "deck.tpl", "").Model.Check(),
		`study.toml:23: level[2].command: there is no program "missing"`)
	c := solvetest.New(t, text, "deck.tpl", "{cells}{k}", "missing", "#!/bin/sh\n")
	c.Levels = []int{3, 1, 0}
	if got := c.Outputs(2); !slices.Equal(got, []float64{64, 162, 42}) {
		t.Errorf("got %v", got)
	}
}
