package command_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
)

func TestWarningsOfValuesThatNeverReachTheSolver(t *testing.T) {
	const (
		two    = solvetest.TwoLevels
		normal = "\n[[input]]\nname = 'v'\ndistribution = 'normal'\nmean = 0\nstd = 1\n"
		vector = normal + "size = 3" + two
		field  = normal + "covariance = 'exponential'\ncorrelation_length = 1\ngrid = 'Cells'" + two
	)
	for _, c := range []struct{ name, keys, want string }{
		{"command", "command = ['s', '{k}', '{cells}']" + two, ""},
		{"command", "command = ['s']\nstdin = '{K:F9.3}'\nenvironment.N = '{cells}'" + two, ""},
		{"command", "command = ['s']\ntemplates = 'deck'\nlink = 'mesh{cells}'" + two, ""},
		{"command", "command = ['sh', '-c', 's ${k} {level}']\nenvironment.k = '{k}'" + two, ""},
		{"command", "command = ['s', '{k}', '{v:file}']" + field, ""},
		{"command", "command = ['s', '{k}', '{cells}', '{v[0]}{v[1]}{v[2]}']" + vector, ""},
		{"command", "command = ['cheap']" + two + "command = ['s', '{k}']", ""},
		{"command", "command = ['s', 'k=${k}', '{cells}']" + two,
			"input k never reaches the solver, so the results lack its uncertainty; ${k} is left"},
		{"command", "command = ['s', '{{k}}', '{cells}']" + two, "{{k}} stands for the text {k}"},
		{"command", "command = ['s', '{cells}']\ncopy = 'deck'" + two, "write {k} in command, stdin"},
		{"command", "command = ['s', '{k}']" + two + "command = ['other']",
			"input k never reaches the solver on level 1"},
		{"command", "command = ['s', '$k']" + two + "command = ['s', '{k}']", "on some levels"},
		{"command", "command = ['s', '{k}', '{cells}', '{v:count}']" + vector, "input v never"},
		{"command", "command = ['s', '{k}', '{cells}', '{v[1]}']" + vector, "never gets v[0], v[2]"},
		{"command", "command = ['s', '{k}']" + two, "level key cells never"},
		{"command", "command = ['s', '{k}', '{level}', '${cells}']" + two, "${cells} is left"},
		{"command", "command = ['s', '{k}', '{cells}']" + strings.ReplaceAll(two, "cells = ",
			"dt = 1\ncells = ") + "[[level]]\ncells = 16\ndt = 2", "key dt never"},
		{"command", "command = ['s', '{k}', '{cells}']" + two + "[[level]]\ncells = 8",
			"levels 1 and 2 give the solver the same"},
		{"command", "command = ['s', '{k}', '{cells:.1f}']" + strings.ReplaceAll(two, "cells = ", "cells = 0.00"),
			"levels 0 and 1"},
		{"command", "command = ['s', '{k}']" + strings.ReplaceAll(two, "cells", "cost"), "levels 0 and 1"},
		{"dakota", "command = 's'" + two, ""},
		{"dakota", "command = 's'" + strings.ReplaceAll(two, "cells", "cost"), ""},
		{"dakota", "command = 's'\nvariables = ['cells']" + two, `add "k" to variables`},
		{"dakota", "command = 's'\nvariables = ['k']" + two, `add "cells" to variables`},
		{"worker", "command = 's'" + two, ""},
		{"worker", "command = 's'" + two + "[[level]]\ncells = 4", "levels 0 and 2 have the same keys"},
		{"umbridge", "url = 'http://localhost:1'\nconfig.n = '{cells}'" + two, ""},
		{"umbridge", "url = 'http://localhost:1'" + two + "config.fine = true", ""},
		{"umbridge", "url = 'http://localhost:1'\nconfig.n = 'cells'" + two, "level key cells never"},
	} {
		text := fmt.Sprintf("[model]\nname = %q\noutputs = 'q'\n%s", c.name, c.keys)
		got := solvetest.New(t, text, "deck", "{k}", "mesh4", "", "mesh8", "").Model.Warnings
		if len(got) != min(1, len(c.want)) || !strings.Contains(strings.Join(got, ""), c.want) {
			t.Errorf("%s\n got %q\nwant %s", text, got, c.want)
		}
	}
}

// The solver reads 20 characters of each number, as CalculiX does.
func TestASolverWithNarrowFieldsReadsTheRightNumbers(t *testing.T) {
	const small = 2.1234567890123456e-5
	c := solvetest.New(t, `[model]
name = "command"
command = ["sh", "-c", 'printf "%.20s " "$@" $E $(cat deck {v:file}) $(cat)', "sh", "{k}", "{v}", 2.1234567890123456e-5]
environment.E = "{p}"
parameters.p = 2.1234567890123456e-5
templates = "deck"
stdin = "{h}"
outputs = [{ name = "q", size = 9 }]
[[input]]
name = "k"
distribution = "normal"
mean = 0
std = 1
[[input]]
name = "v"
size = 2
distribution = "normal"
mean = 0
std = 1
[[level]]
h = 2.1234567890123456e-5`, "deck", "{v[1]}\n")
	for j, got := range c.Outputs(small) {
		if !(math.Abs(got/small-1) < 1e-15) {
			t.Errorf("number %d came as %v", j, got)
		}
	}
}

func TestOnlyOutputsThatAreUsedMustBeFinite(t *testing.T) {
	const (
		outputs = "outputs = ['a', 'b', { name = 'u', size = 2 }]\nretries = 1"
		mean    = "[[estimate]]\nstatistic = 'mean'\noutput = "
		worker  = `read -r _; echo '{"id":0,"outputs":{}}'
i=0; while read -r _; do i=$((i+1)); echo '{"id":'$i',"outputs":{"a":[1.5],"b":["-Inf"],"u":[null]}}'; done`
	)
	for _, model := range []string{
		"name = 'command'\ncommand = ['echo', '1.5 -Infinity NaN -nan(ind)']\n",
		"name = 'dakota'\ncommand = ['sh', '-c', 'echo 1.5 a -inf b nan nan > $1']\n",
		"name = 'worker'\ncommand = ['sh', 'w.sh']\n",
	} {
		study := func(estimate string) *solvetest.Case {
			return solvetest.New(t, "[model]\n"+model+outputs+solvetest.TwoLevels+estimate, "w.sh", worker)
		}
		if got := fmt.Sprint(study(mean + "'A'").Outputs(1)); got != "[1.5 -Inf NaN NaN 1.5 -Inf NaN NaN]" {
			t.Errorf("%sgave %s", model, got)
		}
		for estimate, want := range map[string]string{
			"": "b = -Inf", mean + "'u[1]'": "u[1] = NaN",
			"[[estimate]]\nstatistic = 'covariance'\noutputs = ['a', 'b']": "b = -Inf",
		} {
			solvetest.Says(t, study(estimate).Failure(1), want, "tried 2 times", "Its files are kept")
		}
	}
}

func TestOnlySeriesThatAreUsedMustBeFinite(t *testing.T) {
	const worker = `read -r _; echo '{"id":0,"outputs":{}}'
i=0; while read -r _; do i=$((i+1)); echo '{"id":'$i',"outputs":{"a":[[1,3]],"b":[[5,NaN]]}}'; done`
	for _, model := range []string{
		"name = 'command'\ncommand = ['printf', 'a b\\n1 5\\n3 NaN\\n']\n",
		"name = 'command'\ncommand = ['printf', 'b a\\nNaN 1\\n5 3\\n']\n",
		"name = 'command'\ncommand = ['printf', 'b a\\n5 1\\n-nan(ind) 3\\n']\n",
		"name = 'dakota'\ncommand = ['sh', '-c', 'echo 1 3 5 nan > $1']\n",
		"name = 'worker'\ncommand = ['sh', 'w.sh']\n",
	} {
		study := func(output string) *solvetest.Case {
			return solvetest.New(t, "[model]\n"+model+
				"outputs = [{ name = 'a', series = true, size = 2 }, { name = 'b', series = true, size = 2 }]"+
				solvetest.TwoLevels+"[[estimate]]\nstatistic = 'mean'\noutput = '"+output+"'", "w.sh", worker)
		}
		if got := study("a").Outputs(1); got[0] != 2 || !math.IsNaN(got[1]) {
			t.Errorf("%sgave the averages %v", model, got[:2])
		}
		solvetest.Says(t, study("b").Failure(1), "the series b: point", "is NaN")
	}
}
