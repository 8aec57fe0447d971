package dakota_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
)

const typed = "parameters = { Mesh = 'wing' }\nanalysis_components = ['db.xml']\nmetadata = ['cost']\n"

func TestAprepro(t *testing.T) {
	c := driver(t, typed+"parameters_format = 'APREPRO'", `cp "$1" "$(dirname "$0")/seen"; echo 1 2 3 9 cost > "$2"`)
	if got := c.Outputs(0.25); !slices.Equal(got, []float64{1, 2, 3, 1, 2, 3}) {
		t.Errorf("got %v", got)
	}
	const want = `{ DAKOTA_VARS     =                      3 }
{ k               =                   0.25 }
{ cells           =                      4 }
{ Mesh            =                      "wing" }
{ DAKOTA_FNS      =                      3 }
{ ASV_1:f         =                      1 }
{ ASV_2:g_1       =                      1 }
{ ASV_3:g_2       =                      1 }
{ DAKOTA_DER_VARS =                      1 }
{ DVV_1:k         =                      1 }
{ DAKOTA_AN_COMPS =                      1 }
{ AC_1:driver     =                      "db.xml" }
{ DAKOTA_EVAL_ID  =                  84906 }
{ DAKOTA_METADATA =                      1 }
{ MD_1            =                      "cost" }
`
	if got := c.Read("seen"); got != strings.ReplaceAll(want, "{", strings.Repeat(" ", 20)+"{") {
		t.Errorf("the driver got\n%s", got)
	}
}

func TestJSON(t *testing.T) {
	c := solvetest.New(t, "[model]\nname = 'dakota'\ncommand = ['python3', 'driver.py']\noutputs = ['f', 'g']\n"+
		"parameters_format = 'json'\nresults_format = 'json'\n"+typed+solvetest.TwoLevels+
		"[[input]]\nname = 'closure'\ndistribution = 'discrete'\nvalues = ['laminar', 'k \"omega\"']\n"+
		"[[derived]]\nname = 'n'\nexpression = 'round(3 * k)'", "driver.py", `import json, sys
p = json.load(open(sys.argv[1]))
v = {v["label"]: v["value"] for v in p["variables"]}
assert [(name, type(x)) for name, x in v.items()] == [
    ("k", float), ("closure", str), ("cells", int), ("Mesh", str), ("n", int)], v
assert v["closure"] == 'k "omega"' and p["eval_id"].isdigit() and p["derivative_variables"] == [1]
assert p["responses"] == [{"label": "f", "active_set": 1}, {"label": "g", "active_set": 1}]
assert p["analysis_components"] == [{"driver": "python3", "component": "db.xml"}] and p["metadata"] == ["cost"]
json.dump({"functions": {"g": str(v["n"]), "f": v["cells"]}, "metadata": {"cost": 1}}, open(sys.argv[2], "w"))
`)
	if got := c.Outputs(1); !slices.Equal(got, []float64{8, 3, 4, 3}) {
		t.Errorf("got %v", got)
	}
}

func TestBadJSONResults(t *testing.T) {
	const two = `{"fail": false, "functions": {"f": 1, "g_1": 2`
	for results, want := range map[string]string{
		`{"fail": true}`: "reported a failure", two + `}}`: "lacks g_2", two + `, "g_2": "x"}}`: "not a number",
		two + `, "g_2": 3, "F": 1}}`: "twice", two + `, "g_2": NaN}}`: "not a finite", two: "results.out",
		two + `, "g_2": 3}} {}`: "more text",
	} {
		solvetest.Says(t, driver(t, "results_format = 'json'", "echo '"+results+"' > $2").Failure(1), want)
	}
	solvetest.Says(t, driver(t, "", "echo '"+two+"}}' > $2").Failure(1), `results_format = "json"`)
}

func TestTheNamesOfTheFiles(t *testing.T) {
	for keys, want := range map[string]string{
		"":                                      "-iparams.in results.out {RESULTS} params.in results.out",
		"file_tag = true\nverbatim = true":      "-iparams.in.84906 results.out.84906 {RESULTS}",
		"parameters.results = 7\nverbatim=true": "-iparams.in 7 {RESULTS}",
	} {
		c := solvetest.New(t, "[model]\nname = 'dakota'\noutputs = 'f'\n"+
			"command = ['driver', '-i{PARAMETERS}', '{RESULTS}', '{{RESULTS}}']\n"+keys+solvetest.TwoLevels, "driver",
			`#!/bin/sh
echo "$@" > "$(dirname "$0")/seen"; awk '$2 == "cells" { print $1 }' $DAKOTA_PARAMETERS_FILE > $DAKOTA_RESULTS_FILE`)
		if got := c.Outputs(1); !slices.Equal(got, []float64{8, 4}) || c.Read("seen") != want+"\n" {
			t.Errorf("%s: got %v from the arguments %s", keys, got, c.Read("seen"))
		}
	}
}
