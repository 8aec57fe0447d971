package dakota_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
)

func driver(t *testing.T, keys, body string) *solvetest.Case {
	t.Helper()
	return solvetest.New(t, "[model]\nname = 'dakota'\ncommand = 'driver'\noutputs = ['f', { name = 'g', size = 2 }]\n"+
		keys+solvetest.TwoLevels,
		"driver", "#!/bin/sh\n"+body, "simulator", "#!/bin/sh\necho 1.5D+03")
}

func TestTheStandardFiles(t *testing.T) {
	c := driver(t, "parameters = { Mesh = 'wing', tol = 0.5 }\nanalysis_components = ['db.xml']",
		`cp "$1" "$(dirname "$0")/seen"; printf '%s f\n2 g_1\n3\n' "$(simulator)" > "$2"`)
	if got := c.Outputs(0.25); !slices.Equal(got, []float64{1500, 2, 3, 1500, 2, 3}) {
		t.Errorf("got %v", got)
	}
	const want = `                                          4 variables
                                       0.25 k
                                          4 cells
                                       wing Mesh
                                        0.5 tol
                                          3 functions
                                          1 ASV_1:f
                                          1 ASV_2:g_1
                                          1 ASV_3:g_2
                                          1 derivative_variables
                                          1 DVV_1:k
                                          1 analysis_components
                                     db.xml AC_1:driver
                                      84906 eval_id
                                          0 metadata
`
	if got := c.Read("seen"); got != want {
		t.Errorf("the driver got\n%s", got)
	}
}

func TestChosenVariablesAndFileNames(t *testing.T) {
	c := driver(t, "variables = ['level', 'seed', 'k']\nparameters_file = 'in.1'\nresults_file = 'out.1'",
		"sed -n 2,4p in.1 > out.1")
	if got := c.Outputs(2); got[1] < 1 || !slices.Equal(got, []float64{1, got[1], 2, 0, got[1], 2}) {
		t.Errorf("got %v", got)
	}
}

func TestFailures(t *testing.T) {
	for body, want := range map[string]string{
		`echo ' FAILED 1 2 3' > "$2"`: "reported a failure", `echo 1 f > "$2"`: "1 number",
		"true": "wrote no file results.out",
	} {
		failure := driver(t, "", "head -2 $1 >&2; "+body).Failure(1)
		solvetest.Says(t, failure, want)
		if got := solvetest.Replay(t, failure); !strings.Contains(got, " 1.0 k") {
			t.Errorf("the replay printed %q", got)
		}
	}
}

func TestALevelWithItsOwnDriver(t *testing.T) {
	c := solvetest.New(t, "[model]\nname = 'dakota'\ncommand = 'first'\noutputs = 'f'"+solvetest.TwoLevels+
		"command = 'second'\nvariables = ['cells']\nresults_file = 'r'",
		"first", "#!/bin/sh\nsed -n 2p $1 > results.out", "second", "#!/bin/sh\nsed -n '2s/8/-8/p' $1 > r")
	if got := c.Outputs(2); !slices.Equal(got, []float64{-8, 2}) {
		t.Errorf("got %v", got)
	}
}

func TestAFailureAfterTheValuesAndALabelWithADigit(t *testing.T) {
	results := func(text string) *solvetest.Case {
		return solvetest.New(t, "[model]\nname = 'dakota'\ncommand = 'driver'\noutputs = ['error', '2nd_mode']"+
			solvetest.TwoLevels,
			"driver", "#!/bin/sh\nprintf '"+text+"' > $2")
	}
	solvetest.Says(t, results(`1\n2\nFAIL`).Failure(1), "reports a failure")
	solvetest.Says(t, results(`1 error\n2 2nd_mode\nERROR: diverged`).Failure(1), "reports a failure")
	if got := results(`2 2nd_mode\n1 error`).Outputs(1); !slices.Equal(got, []float64{1, 2, 1, 2}) {
		t.Errorf("got %v", got)
	}
}

func TestADriverRunsInItsCaseWithoutItsOldResults(t *testing.T) {
	c := solvetest.New(t, `[model]
name = "dakota"
case = "case"
templates = ["in/deck"]
command = ["driver"]
outputs = ["y"]`+solvetest.TwoLevels, "case/in/deck", "{k}", "case/results.out", "99",
		"case/driver", "#!/bin/sh\ngrep -q 0 in/deck || cp in/deck $2")
	if got := c.Outputs(3); got[0] != 3 || got[1] != 3 {
		t.Errorf("got %v", got)
	}
	solvetest.Says(t, c.Failure(0), "it wrote no file results.out")
}
