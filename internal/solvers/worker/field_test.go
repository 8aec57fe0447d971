package worker_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
)

// answering gives entries[k] as its field, and writes f.csv only for its first sample.
const answering = `
import json, sys
entries, written = open(sys.argv[1]).read().split("\n"), False
for line in sys.stdin:
    request = json.loads(line)
    ks = request["inputs"]["k"]
    if ks and not written:
        written = True
        with open("f.csv", "w") as file:
            file.write("x,f\n0,1\n2,3\n")
    print('{"id": %d, "outputs": {"f": [%s], "q": %s}}' % (
        request["id"], ",".join(entries[int(k)] for k in ks), ks), flush=True)
`

func TestFieldsInAReply(t *testing.T) {
	const corners = `"points": [[0, 0], [1, 0], [0, 1]], `
	tests := [][2]string{
		{`"f.csv"`, "{1 [0 2] [] [] []} false [1 3]"},
		{`"f.csv"`, "it wrote no file f.csv"},
		{`{"points": [0, 1], "values": [[1, 2], [3, 4]], "cells": null}`, "{1 [0 1] [] [] []} false [1 2 3 4]"},
		{`{` + corners + `"cells": [[0, 1, 2]], "values": [7]}`, "[5] [0 3] [0 1 2]} true [7]"},
		{`{` + corners + `"cells": [[0, 1], [1, 2], [2, 0]], "values": [1, 2, 3], "on": "cells"}`, "[3 3 3]"},
		{`{` + corners + `"cells": [[0, 1, 2]], "types": 7, "values": [1, 2, 3]}`, "[7] [0 3] [0 1 2]} false"},
		{`[4, 5, 6]`, "{1 [0 0.5 1] [] [] []} false [4 5 6]"},
		{`[4, 5, 6, 7, 8, 9]`, "6 values for at's 3 points"},
		{`[4, NaN, 6]`, "the field f: it is NaN at point 1"},
		{`null`, "it has no values"},
		{`{` + corners + `"values": [1, [2, 3], 4]}`, "entry 1 of its values has 2 numbers"},
		{`{` + corners + `"cells": [[1, 2, 3]], "values": [7]}`, "numbered from 0 to 2"},
		{`{"points": [[0, 0, 0]], "cells": [[0, 0, 0, 0]], "values": [7]}`, `"types": 10`},
		{`{"point": [0], "values": [7]}`, `has the key "point"`},
	}
	var entries []string
	for _, test := range tests {
		entries = append(entries, test[0])
	}
	c := solvetest.New(t, `[model]
name = "worker"
command = ["python3", "w.py", "{study_dir}/entries"]
outputs = [{ name = "f", field = true, at = "at.csv" }, "q"]`+solvetest.TwoLevels,
		"w.py", answering, "entries", strings.Join(entries, "\n"), "at.csv", "0\n0.5\n1\n")
	c.Levels, c.Evidence = c.Levels[:1], ""
	for k, test := range tests {
		if batch := c.Solve(float64(k)); batch.Failed(0) {
			solvetest.Says(t, batch.Failures[0], test[1])
		} else if f := c.Fields["f"]; batch.Outputs[0][0][0] != float64(k) ||
			!strings.Contains(fmt.Sprint(*f.Mesh, f.OnCells, f.Values), test[1]) {
			t.Errorf("%s gave %v, %+v on %v", test[0], batch.Outputs, f, f.Mesh)
		}
	}
}
