package command_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
	"github.com/mlmc/mlmc/io/study"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantOutputs(t *testing.T, c *solvetest.Case, k float64, want ...float64) {
	t.Helper()
	if got := c.Outputs(k); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestACaseIsCopiedAndFilledInPlace(t *testing.T) {
	const dictionary = "FoamFile { version 2.0; object U; }\nwalls\n{\n" +
		"  lid{type fixedValue; value uniform ({k} 0 0);}\n" +
		"  a{b{n {cells};}} list 4{0}; c ${k}; d #eval{ $k * 2 }; e #{ if (x) { y(); } #}; f {}\n}\n" +
		"// u_{max}\ncode #{\n  scalar x{y};\n#};\n"
	filled := strings.NewReplacer("({k}", "(3", "{cells}", "8").Replace(dictionary)
	c := solvetest.New(t, `[model]
name = "command"
case = "cavity"
templates = ["0/U", "system/*"]
steps = [["./Allrun"], ["sh", "-c", "test {level} = 0 || cmp 0/U want"], ["cat", "alias/n", "-"]]
stdin = "{k}"
outputs = [{ name = "n", pattern = 'n=(\S+)' }, "k"]`+solvetest.TwoLevels,
		"cavity/0/U", dictionary, "cavity/want", filled, "cavity/system/n.tpl", "n={cells}\n",
		"cavity/system/deep/x", "{x}", "common/mesh", "old\n", "cavity/.git/HEAD", "",
		"cavity/out/result.h5", "format_version mlmc", "cavity/start/checkpoint.h5", "the solver's",
		"cavity/Allrun", "#!/bin/sh -e\ntest -d empty; test -L alias; test -L later; test ! -L mesh; test ! -e out\n"+
			"test -d start; test ! -e .git; "+
			" grep -q old mesh; echo new >mesh; echo new >absolute; grep -q new system/deep/x\n")
	root := filepath.Join(c.Folder, "cavity")
	must(t, os.Mkdir(root+"/empty", 0o555))
	for name, target := range map[string]string{
		"alias": "system", "later": "made/by/a/step", "mesh": "../common/mesh", "absolute": root + "/system/deep/x",
	} {
		must(t, os.Symlink(target, filepath.Join(root, name)))
	}
	wantOutputs(t, c, 3, 8, 3, 4, 3)
	if c.Read("common/mesh")+c.Read("cavity/system/deep/x") != "old\n{x}" || len(c.Model.Warnings) > 0 {
		t.Errorf("a solve wrote through a link, or there are warnings: %v", c.Model.Warnings)
	}
	sources := c.Model.Sources()
	if !slices.Contains(sources, root+"/want") || slices.Contains(sources, root+"/out/result.h5") {
		t.Errorf("the sources are %v", sources)
	}
}

func TestAGlobTakesTheLatestFileThatTheSolveWrote(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "command"
case = "case"
command = ["./run", "{k:.0f}", "{cells}"]
outputs = [
  { name = "p", file = "*/p" }, { name = "v", size = 2, column = 2, file = "*/line_*.dat" },
  { name = "u", field = true, file = "*/line_*.dat" }, { name = "odd", file = "u[0].dat" },
]`+solvetest.TwoLevels,
		"case/0/p", "-1", "case/99/p", "-2", "case/99/line_99.dat", "0 -3\n1 -3\n", "case/run", `#!/bin/sh -e
test -f 0/p; echo 7 >'u[0].dat'; echo 8 >u0.dat
test $1 = 1 && exit
for t in 1e-05 0.5 2 10; do mkdir $t; echo $t >$t/p; test $1 = 2 || printf "0 $t\n1 $t\n" >$t/line_$t.dat; done
test $1 != 3 || { mkdir final; echo 5 >final/p; }
`)
	wantOutputs(t, c, 0, 10, 10, 10, 7, 10, 10, 10, 10, 7, 10)
	solvetest.Says(t, c.Failure(1), "it wrote no file */p; all that match are from before this solve: 0/p")
	solvetest.Says(t, c.Failure(2), "it wrote no file */line_*.dat", "holds nothing")
	solvetest.Says(t, c.Failure(3), "*/p matches 0.5/p, 10/p, 1e-05/p, 2/p, final/p, whose numbers do not tell")
}

func TestAFailureNamesItsStep(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "command"
steps = [["sh", "make.sh", "{k:.0f}"], ["./made", "{k:.0f}"], ["true"]]
outputs = ["y"]
[[input]]
name = "k"
distribution = "uniform"
min = 0
max = 9
[[level]]
steps = 4
`, "make.sh", `echo 99; test $1 = 2 || printf 'echo "$1"; test $1 = 0' >made; chmod +x made; exit 0`)
	wantOutputs(t, c, 0, 0)
	failure := c.Failure(1)
	solvetest.Says(t, failure, "step 2 (made): it ended with exit status 1")
	if got := solvetest.Replay(t, failure); got != "1\n" {
		t.Errorf("the replay printed %q", got)
	}
	_, err := c.Try(t.Context(), 2)
	solvetest.Says(t, err, "step 2 (made): there is no program ./made: no earlier step made it")
}

func TestAChainReadsNothingOfAnEarlierLevel(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "command"
chain = true
retries = 1
copy = ["x"]
command = ["sh", "solve.sh", "{k:.0f}", "{level}", "{study_dir}"]
outputs = [{ name = "x", file = "x" }, { name = "t", file = "*/t" }, { name = "r", file = "log", pattern = 'r=(\S+)' }]
[[input]]
name = "k"
distribution = "uniform"
min = 0
max = 9
[[level]]
[[level]]
[[level]]
`, "x", "", "solve.sh", `test $2 = 0 && x=1 || x=$(cat x)
test $1$2 = 12 || echo $((10 * x + $2)) >x
mkdir $((5 - $2)); test $1$2 = 22 || echo $2 >$((5 - $2))/t
echo started >>log; test $1$2 = 32 || echo r=$2 >>log
test $1$2 != 40 || exit 3
test $1$2 != 52 || test -e "$3/once" || { touch "$3/once"; exit 1; }
`)
	wantOutputs(t, c, 0, 1012, 2, 2, 101, 1, 1)
	wantOutputs(t, c, 5, 1012, 2, 2, 101, 1, 1)
	solvetest.Says(t, c.Failure(1), "it did not write x, which is still the file from before this solve")
	solvetest.Says(t, c.Failure(2), "all that match are from before this solve: 4/t, 5/t")
	solvetest.Says(t, c.Failure(3), "cannot read r from log")
	solvetest.Says(t, c.Failure(4), "on level 2, tried 2 times: level 0 of its chain: it ended with exit status 3",
		"failed/level-2-sample-10\n")
	c.Levels = []int{2, 0}
	wantOutputs(t, c, 0, 1012, 2, 2, 10, 0, 0)
	if len(c.Model.Warnings) > 0 {
		t.Error(c.Model.Warnings)
	}
}

func TestALevelReplacesTheCaseAndTheSteps(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "command"
case = "a"
templates = ["k"]
steps = [["cat", "n"], ["sh", "-c", "cat k; sleep $(cat k)"], ["sh", "-c", "sleep $(cat k)"]]
outputs = ["y"]
[[input]]
name = "k"
distribution = "uniform"
min = 0
max = 9
[[level]]
command = ["cat", "n"]
[[level]]
case = "b"
steps = [["cat", "n"], ["true"]]
[[level]]
timeout = "1s"
`, "a/n", "1", "a/k", "{k}", "b/n", "2", "b/k", "{k}")
	c.Levels = []int{1, 0}
	wantOutputs(t, c, 0, 2, 1)
	c.Levels = []int{2}
	solvetest.Says(t, c.Failure(0.6), "step ", "(sh): it reached the timeout of 1s")
}

func TestABadCaseOrStepIsRefusedBeforeSampling(t *testing.T) {
	const command = `command = ["true"]` + "\n"
	for keys, phrase := range map[string]string{
		`steps = ["blockMesh", "icoFoam"]`:                `a step cannot be "blockMesh"; list each program`,
		`steps = 100`:                                     "put a value for the solver under parameters",
		command + `steps = [["true"]]`:                    "there is also a command",
		`steps = [["true"], ["no-such-solver"]]`:          `step 2 (no-such-solver): there is no program`,
		`steps = [["./made"], ["true"]]`:                  "step 1 (made): ",
		`steps = [["true"], ["sh", "post.sh"]]`:           "step 2 (sh post.sh): ",
		`steps = [["true"], ["echo", "{cels}"]]`:          "step 2 (echo): unknown placeholder {cels}",
		command + `case = "none"`:                         "none: no such file",
		command + `case = "big/U"`:                        "is not a folder",
		command + `case = "big"`:                          "passes 4 GiB at mesh",
		command + `case = "loop"`:                         "is a link to a folder that holds it",
		command + "case = 'big'\ntemplates = 'big/U'":     "templates are paths inside the case",
		command + "case = 'loop'\ntemplates = '../big/U'": "is not inside the case",
	} {
		folder := t.TempDir()
		must(t, errors.Join(os.Mkdir(folder+"/big", 0o777), os.Mkdir(folder+"/loop", 0o777),
			os.Symlink("..", folder+"/loop/a"), os.WriteFile(folder+"/big/U", nil, 0o666),
			os.WriteFile(folder+"/big/mesh", nil, 0o666), os.Truncate(folder+"/big/mesh", 5<<30)))
		text := "run.budget = 1e9\n[model]\nname = 'command'\noutputs = ['y']\n" + keys + solvetest.TwoLevels
		s, err := study.Parse(folder+"/study.toml", []byte(text), nil, nil)
		if err == nil {
			err = s.Model.Check()
		}
		solvetest.Says(t, err, phrase)
	}
}

func TestAMendedCaseRestartsAFailedResumableSolve(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "command"
case = "case"
resumable = true
steps = [["sh", "-c", "cat n >>mesh; echo >>\"$0/log\"", "{study_dir}"], ["grep", "-v", "0", "mesh"]]
outputs = ["y"]`+solvetest.TwoLevels, "case/n", "0\n")
	c.Shared, c.Levels = c.Folder+"/running", []int{0}
	solvetest.Says(t, c.Failure(1), "step 2 (grep)")
	solvetest.Says(t, c.Failure(1), "step 2 (grep)")
	later := time.Now().Add(time.Minute)
	must(t, errors.Join(os.WriteFile(c.Folder+"/case/n", []byte("5\n"), 0o666),
		os.Chtimes(c.Folder+"/case/n", later, later)))
	wantOutputs(t, c, 1, 5)
	if log := c.Read("log"); len(log) != 2 {
		t.Errorf("the first step ran %d times, not once for each case", len(log))
	}
}
