package derived_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
	"github.com/mlmc/mlmc/io/study"
)

func derive(pairs ...string) (text string) {
	for pair := range slices.Chunk(pairs, 2) {
		text += "\n[[derived]]\nname = '" + pair[0] + "'\nexpression = \"" + pair[1] + "\"\n"
	}
	return text
}

func TestValuesReachACommand(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "command"
command = ["./solve", "{half}", "{nu:.2f}", "{derived}", "{n}"]
outputs = ["a", { name = "r", expression = "b / a + cells * nu" }, "b", { name = "s", expression = "2 * R" }]
parameters.length = 3`+solvetest.TwoLevels+
		derive("half", "cells / 2", "derived", "length^2 / 2", "nu", "k * derived", "n", "k * half"),
		"solve", "#!/bin/sh\necho \"$@\" >> \"$(dirname \"$0\")/seen\"; echo $1 $2")
	if got := c.Outputs(2); !slices.Equal(got, []float64{4, 9, 74.25, 148.5, 2, 9, 40.5, 81}) {
		t.Errorf("got %v", got)
	}
	if got := c.Read("seen"); got != "4 9.00 4.5 8\n2 9.00 4.5 4\n" || len(c.Model.Warnings) > 0 {
		t.Errorf("the solver got %q, with the warnings %q", got, c.Model.Warnings)
	}
}

func TestValuesReachAWorker(t *testing.T) {
	c := solvetest.New(t, "[model]\nname = 'worker'\ncommand = ['python3', 'w.py']\noutputs = ['q']"+
		solvetest.TwoLevels+derive("half", "cells / 2", "n", "round(k * half)"), "w.py", `import json, sys
for line in sys.stdin:
    r = json.loads(line)
    q = [len(range(n)) + len(range(r["parameters"]["half"])) for n in r["inputs"]["n"]]
    print(json.dumps({"id": r["id"], "outputs": {"q": q}}), flush=True)
`)
	if got := c.Outputs(2.6); !slices.Equal(got, []float64{14, 7}) {
		t.Errorf("got %v", got)
	}
}

func TestOnlyWhatNothingUsesIsWarnedOf(t *testing.T) {
	for keys, want := range map[string]int{
		"outputs = ['q']": 2, "outputs = ['q', { name = 'm', expression = 'nu - q' }]": 1,
	} {
		c := solvetest.New(t, "[model]\nname = 'command'\ncommand = ['echo', '1']\n"+keys+solvetest.TwoLevels+
			derive("half", "cells / 2", "nu", "2 * k"))
		if got := c.Model.Warnings; len(got) != want || !strings.Contains(got[want-1], "level key cells never") {
			t.Errorf("%s: got %q", keys, got)
		}
	}
}

func TestWhatIsNotFiniteFailsTheSolve(t *testing.T) {
	load := func(printed, estimate string) *solvetest.Case {
		return solvetest.New(t, "[model]\nname = 'command'\ncommand = ['echo', '"+printed+"']\n"+
			"outputs = ['a', 'b', { name = 'r', expression = 'a / b' }]"+solvetest.TwoLevels+derive("root", "sqrt(k)")+
			"[[estimate]]\nstatistic = 'mean'\noutput = '"+estimate+"'")
	}
	solvetest.Says(t, load("1 1", "r").Failure(-1), "the derived value root = sqrt(k) is NaN, where k = -1")
	solvetest.Says(t, load("1 0", "r").Failure(1), "the output r = a / b is +Inf, where a = 1, b = 0")
	solvetest.Says(t, load("1 inf", "r").Failure(1), "b = +Inf")
	if got := load("1 nan", "a").Outputs(1); got[0] != 1 {
		t.Errorf("got %v", got)
	}
}

func TestRefusals(t *testing.T) {
	const model = `[model]
name = "command"
command = "true"
parameters = { mesh = "wing", "tip-gap" = 1, flux = 2 }
outputs = ["q", "flux", { name = "v", size = 2 }`
	output := func(text string) string {
		return ", { name = 'r', expression = '" + text + "' }]" + solvetest.TwoLevels
	}
	value := func(pairs ...string) string { return "]" + solvetest.TwoLevels + derive(pairs...) }
	for text, want := range map[string]string{
		value("K", "1"): "letter case", value("cells", "1"): "already the level key", value("a", "a"): "from itself",
		value("a", "b", "b", "1"): "defined later", value("a", "cels"): `did you mean "cells"`,
		value("a", "q"): "only after the solve", value("a", "mesh"): "only numbers", value("a", "tip-gap"): "'tip-gap'",
		value("a", "1 / (cells - 8)"): "on level 1", value("a", "k[0]"): "one number", output("v"): "v[0]",
		output("v[2]"): "from 0 to 1", output("flux"): "may be the parameter or the output",
		", { name = 'v', expression = 'q' }]":           "already an output",
		", { name = 'r', size = 2, expression = 'q' }]": "one number",
	} {
		if _, err := study.Parse("study.toml", []byte(model+text), nil, nil); err == nil {
			t.Errorf("no error, but want %q", want)
		} else {
			solvetest.Says(t, err, want)
		}
	}
}
