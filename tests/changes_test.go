package tests

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

func hasDiagnostic(result record.Result, code string) bool {
	return slices.ContainsFunc(result.Diagnostics, func(d decomposition.Diagnostic) bool { return d.Code == code })
}

// few keeps a study of ownSolver short.
var few, more = []string{"--set", "run.samples=[6, 3]"}, []string{"--set", "run.samples=[8, 4]"}

func TestAnEditedTemplateIsRefusedUnlessAccepted(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, "name = 'command'\ncommand = ['sh', 'deck']\ntemplates = ['deck']\n", "")
	template := writeFile(t, s.path("deck"), "echo {k} # {cells}")
	start(t, s.run(0, "out", few...)).wait(0)
	before := readFile(t, s.path("out/result.h5"))

	writeFile(t, template, "echo 1{k} # {cells}")
	start(t, s.run(2, "out", more...)).wait(2).saysOnce(
		template+" has changed, and the solver now gives other outputs", "sample 0 of level 0")
	start(t, s.run(0, "out", few...)).wait(2)
	writeFile(t, template, "echo {k}; exit 7 # {cells}")
	start(t, s.run(0, "out", more...)).wait(1).saysOnce("which was solved before, now fails", "exit status 7")
	writeFile(t, template, "[ {cells} = 4 ] && printf 1; echo {k}")
	start(t, s.run(0, "out", more...)).wait(2).saysOnce(" on level 1, and now gives 10.")
	if left, _ := os.ReadDir(s.path("out")); len(left) != 1 ||
		!slices.Equal(before, readFile(t, s.path("out/result.h5"))) {
		t.Errorf("a refusal changed the folder, which holds %v", left)
	}

	accepted := start(t, s.run(0, "out", append(more, "--accept-changes")...)).wait(0).result()
	// The next edit is compared with the accepted solver, and not with the first.
	writeFile(t, template, "[ {cells} = 4 ] && printf 1; echo {k} # a comment")
	later := start(t, s.run(0, "out", "--set", "run.samples=[9, 4]")).wait(0).saysOnce("they agree").result()
	if !hasDiagnostic(accepted, "changes_accepted") || !hasDiagnostic(later, "changes_accepted") {
		t.Errorf("got %+v and then %+v", accepted.Diagnostics, later.Diagnostics)
	}
	mlmc(t, 0, 0, "slurm", s.study, "-o", s.path("out"), "--accept-changes", "--set", "slurm.launcher=['srun']").prints(
		" --accept-changes")
}

func TestAnAnalysisTellsOfMixedSolvers(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, commandModel, "echo $1")
	start(t, s.run(0, "first", few...)).wait(0)
	s.write("echo 1$1")
	start(t, s.run(0, "second", append(few, "--seed", "2")...)).wait(0)
	start(t, s.run(0, "first", append(more, "--accept-changes")...)).wait(0)
	s.write("echo 2$1")
	start(t, s.run(0, "third", append(few, "--seed", "3")...)).wait(0)
	same := mlmc(t, 0, 0, "analyze", s.path("first"), s.path("second"), "--json", "-o", s.path("merged")).result()
	other := mlmc(t, 0, 0, "analyze", s.path("merged"), s.path("third"), "--json").result()
	if !hasDiagnostic(same, "changes_accepted") || hasDiagnostic(same, "changes_unchecked") ||
		!hasDiagnostic(other, "changes_accepted") || !hasDiagnostic(other, "changes_unchecked") {
		t.Errorf("got %+v and %+v", same.Diagnostics, other.Diagnostics)
	}
}

func TestAnUnchangedSolverSolvesNothingTwice(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, commandModel, `echo $1 $2 >> "$HERE/solved"; echo $1`)
	start(t, s.run(0, "out", few...)).wait(0)
	s.write(`echo $1 $2 >> "$HERE/solved"; echo $1`)
	start(t, s.run(0, "out", more...)).wait(0)
	if solves := strings.Count(string(readFile(t, s.path("solved"))), "\n"); solves != 8+2*4 {
		t.Errorf("got %d solves", solves)
	}
}

func TestAnEditDuringARunDropsTheSamplesAfterIt(t *testing.T) {
	t.Parallel()
	const editsItself = `if [ $2 = 4 ] && [ -e "$HERE/next" ]; then mv "$HERE/next" "$HERE/solve"; fi; echo $1`
	s := newOwnSolver(t, commandModel, "echo $1")
	start(t, s.run(0, "out", few...)).wait(0)
	s.write(editsItself)
	start(t, s.run(0, "out", "--set", "run.samples=[7, 3]")).wait(0)
	writeFile(t, s.path("next"), "#!/bin/sh\necho 1$1")
	start(t, s.run(0, "out", append(more, "--workers", "1")...)).wait(1).saysOnce(
		"since the last checkpoint are dropped")
	s.write("echo $1")
	if got, want := start(t, s.run(0, "out", more...)).wait(0).result(),
		start(t, s.run(0, "fresh", more...)).wait(0).result(); got.Estimates[0].Value != want.Estimates[0].Value {
		t.Errorf("got %v, want %v", got.Estimates[0].Value, want.Estimates[0].Value)
	}
}

func TestASolversOwnLogIsNoChange(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, "name = 'command'\ncommand = ['./solve', '{k}', '{cells}', '{study_dir}/log']\n",
		`echo $1 >> "$3"; echo $1`)
	writeFile(t, s.path("log"), "a heading\n")
	start(t, s.run(0, "out", few...)).wait(0).saysOnce("taken for a log")
	if p := start(t, s.run(0, "out", more...)).wait(0); strings.Contains(p.stderr.String(), "changed") {
		t.Error(&p.stderr)
	}
}

func TestAnEditedSolverEndsASearch(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, `name = 'command'
command = ['./solve', '{k}', '{cells}', '{x}']
[[design]]
name = "x"
min = 0
max = 1
[[objective]]
statistic = "mean"
[optimize]
population = 4
`, "echo $3")
	search := func(code int, generations string, flags ...string) *process {
		return mlmc(t, 0, code, append([]string{"optimize", s.study, "-o", s.path("out"), "--json",
			"--set", "run.samples=[3]", "--set", "optimize.generations=" + generations}, flags...)...)
	}
	search(0, "1")
	s.write("echo $3 # a comment")
	search(0, "2").saysOnce("they agree")
	s.write("echo 1$3")
	search(2, "3").saysOnce("now gives other outputs")
	if result := search(0, "3", "--accept-changes").result(); !hasDiagnostic(result, "changes_accepted") {
		t.Errorf("got %+v", result.Diagnostics)
	}
}

func TestAnEditedSolverEndsAFilter(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	mlmc(t, 0, 0, "init", "filter-worker", "-o", folder)
	path, gauges := filepath.Join(folder, "ring.py"), filepath.Join(folder, "gauges.csv")
	script, rows := string(readFile(t, path)), strings.SplitAfter(string(readFile(t, gauges)), "\n")
	filter := func(code, lines int, flags ...string) *process {
		writeFile(t, gauges, strings.Join(rows[:lines], ""))
		return mlmc(t, 0, code,
			append([]string{"filter", filepath.Join(folder, "study.toml"), "-o", filepath.Join(folder, "out"), "--json",
				"--workers", "1", "--set", "run={samples=[4, 2], max_level=1}", "--set", "filter.ensembles=2", "--set",
				"estimate.tolerance=9"}, flags...)...)
	}
	filter(0, 3)
	writeFile(t, path, script+"# a comment\n")
	filter(0, 4).saysOnce("they agree")
	writeFile(t, path, strings.Replace(script, "gusts * math.sqrt(interval)", "2 * gusts * math.sqrt(interval)", 1))
	filter(2, 5).saysOnce("now gives other outputs")
	for _, p := range []*process{filter(0, 4, "--accept-changes"), filter(0, 5)} {
		if !hasDiagnostic(p.result(), "changes_accepted") {
			t.Error(&p.stdout)
		}
	}
}

func TestCheckTellsOfUnusedInputsAndOfASolverThatDoesNotRepeatItself(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		model, script  string
		unused, varies bool
	}{
		{commandModel, "echo $1", false, false},
		{commandModel, "echo $$", false, true},
		{"name = 'command'\ncommand = ['./solve', '{cells}']\n", "echo $1", true, false},
	} {
		s := newOwnSolver(t, c.model, c.script)
		p := mlmc(t, 0, 0, append([]string{"check", s.study, "--json"}, few...)...)
		warned := strings.HasPrefix(p.stderr.String(), "mlmc: warning: the input k never reaches")
		if r := p.result(); warned != c.unused || hasDiagnostic(r, "unused_input") != c.unused ||
			hasDiagnostic(r, "not_repeatable") != c.varies {
			t.Errorf("%+v gave %+v and\n%s", c, r.Diagnostics, &p.stderr)
		}
	}
}

func TestLevelsWithoutSamplesMayChange(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, commandModel, `[ $2 -gt 4 ] && echo $1`)
	start(t, s.run(0, "out", few...)).wait(1)
	// Nothing was solved, so the number of levels may change too.
	levels := []string{"--set", "level=[{cells=8, cost=1}, {cells=16, cost=2}, {cells=3, cost=4}]", "--set",
		"run.samples=[6, 3]"}
	start(t, s.run(0, "out", levels...)).wait(0)
	levels[3] = "run.samples=[6, 3, 2]"
	start(t, s.run(0, "out", levels...)).wait(1)
	levels[1] = strings.Replace(levels[1], "cells=3", "cells=32", 1)
	got, want := start(t, s.run(0, "out", levels...)).wait(0).result(),
		start(t, s.run(0, "fresh", levels...)).wait(0).result()
	if got.Estimates[0].Value != want.Estimates[0].Value || got.Work != want.Work {
		t.Errorf("got %+v, want %+v", got, want)
	}
	levels[1] = strings.Replace(levels[1], "cells=32", "cells=64", 1)
	start(t, s.run(0, "out", levels...)).wait(2).saysOnce("level 2 was")
}
