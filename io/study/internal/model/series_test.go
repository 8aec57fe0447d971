package model

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

const stepLevels = "\n[[level]]\nsteps = 2\n[[level]]\nsteps = 3\n"

// readOwn returns a model as its adapter makes it, with its series not yet averaged.
func readOwn(folder, text string) (model solvers.Model, resolved string, err error) {
	tree, err := document.Parse(filepath.Join(folder, "s.toml"), []byte(text))
	if err != nil {
		return model, "", err
	}
	root := keys.NewReader(tree)
	kind := Select(root, nil, nil)
	if !root.Has("level") {
		kind.AddDefaultLevels(root.Set("level", &node{Kind: document.List}))
	}
	kind.CheckKeys(kind.Sections(), root)
	model = kind.read(root, usage{levels: root.In("level").Len()}).Model
	return model, root.Out.String(), root.Err()
}

// recordSeries solves two samples on both levels, and tells what became of them.
func recordSeries(t *testing.T, keys, script string, refusal error) string {
	t.Helper()
	folder := t.TempDir()
	orFatal(t, os.WriteFile(filepath.Join(folder, "solve"), []byte("#!/bin/sh\n"+script), 0o777))
	first, resolved, err := readOwn(folder, "[model]\n"+keys+stepLevels)
	orFatal(t, err)
	model, again, err := readOwn(folder, resolved)
	orFatal(t, err)
	if again != resolved || fmt.Sprint(model.Parameters) != fmt.Sprint(first.Parameters) {
		t.Errorf("%s\nresolves to %s", resolved, again)
	}
	if err := model.Check(); err != nil {
		return err.Error()
	}
	solver, err := model.NewSolver()
	orFatal(t, err)
	defer func() { orFatal(t, solver.(io.Closer).Close()) }()
	batch := &solvers.Batch{Levels: []int{1, 0}, Size: 2, Outputs: make([][][]float64, 2)}
	for k := range batch.Outputs {
		for range model.Outputs {
			batch.Outputs[k] = append(batch.Outputs[k], make([]float64, 2))
		}
	}
	recorded := map[string]string{}
	batch.Record = func(k, series, n int, times, values []float64) error {
		recorded[fmt.Sprint(model.Series[series], k, n)] = fmt.Sprint(times, values)
		return refusal
	}
	orFatal(t, solver.Solve(t.Context(), batch))
	return fmt.Sprint(model.Outputs, batch.Outputs, recorded, batch.Failures)
}

func TestSeriesByEveryWayIn(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		series := "[4, 5]"
		if strings.Contains(string(body), `"n":3`) {
			series = "[4, 5, 6]"
		}
		fmt.Fprintf(w, `{"protocolVersion": 1.0, "models": ["m"], "support": {"Evaluate": true}, "inputSizes": [],
			"outputSizes": [2, 2, 1], "output": [[7, 8], %s, [9]]}`, series)
	}))
	defer server.Close()
	const (
		command  = "name = 'command'\ncommand = ['solve', '{steps}', '{index}']\n"
		onlyDrag = "outputs = [{ name = 'drag', series = true }]"
		worker   = "name = 'worker'\ncommand = 'solve'\noutputs = [{ name = 'drag', series = true }, 'mass']"
		greet    = `read -r _; echo '{"id":0,"outputs":{}}'; `
	)
	umbridge := "name = 'umbridge'\nconfig.n = '{steps}'\nurl = '" + server.URL + "'\n"
	for _, c := range []struct{ keys, script, want string }{
		{
			command + `outputs = [{ name = "drag", series = true, file = "f.dat", column = "Cd", time = 1 }, "mass",
  { name = "lift", series = true, file = "f.dat" }, { name = "r", series = true, pattern = 'r = (\S+)' }]`,
			`echo "# t lift Cd" > f.dat; for i in $(seq $1); do echo "0.$i -$i $i$2" >> f.dat; echo "r = $i"; ` +
				`done; echo 7`,
			"[mass] [[[7 7]] [[7 7]]] map[drag0 0:[0.1 0.2 0.3] [10 20 30] drag0 1:[0.1 0.2 0.3] [11 21 31] drag1 " +
				"0:[0.1 0.2] [10 20] drag1 1:[0.1 0.2] [11 21] " +
				"lift0 0:[] [-1 -2 -3] lift0 1:[] [-1 -2 -3] lift1 0:[] [-1 -2] lift1 1:[] [-1 -2] r0 0:[] [1 2 3] " +
				"r0 1:[] [1 2 3] r1 0:[] [1 2] r1 1:[] [1 2]] []",
		},
		{command + onlyDrag, "seq $(($1 + $2))",
			"[] [[] []] map[drag0 0:[] [1 2 3] drag0 1:[] [1 2 3 4] drag1 0:[] [1 2] drag1 1:[] [1 2 3]] []"},
		{command + onlyDrag, "head -c 17000000 /dev/zero; echo; echo 1", "the start of its series is lost"},
		{command + "output_file = 'f'\n" + onlyDrag, "truncate -s 300M f", "f is larger than 256 MiB"},
		{command + "outputs = [{ name = 'drag', series = true, time = 1 }]", "echo 1 5; echo 1 6",
			"point 2 has the time 1 after 1"},
		{command + "outputs = [{ name = 'drag', series = true, size = 3 }]", "seq $1",
			"on level 0: the series drag: it has 2 points, but needs 3"},
		{
			worker, greet + `for i in 1 2; do read -r _; ` +
				`echo '{"id":'$i',"outputs":{"mass":[7,8],"drag":[['$i'],{"time":[0,2],"value":[4,5]}]}}'; done`,
			"[mass] [[[7 8]] [[7 8]]] map[drag0 0:[] [1] drag0 1:[0 2] [4 5] drag1 0:[] [2] drag1 1:[0 2] [4 5]] []",
		},
		{
			worker, greet + `read -r _; echo '{"id":1,"outputs":{"mass":[7,8],"drag":[[1],null]}}'
read -r _; echo '{"id":2,"outputs":{"mass":[8],"drag":[{"time":[],"value":[4]}]}}'
read -r _; echo '{"id":3,"outputs":{"mass":[7],"drag":[[2]]}}'`,
			"map[drag0 0:[] [1] drag1 0:[] [2]] [<nil> the solve on level 1: the series drag: " +
				"it has 0 times for 1 values]",
		},
		{worker, greet + `read -r _; echo '{"id":1,"outputs":{"mass":[7],"drag":[1]}}'`, "give each sample a list"},
		{
			"name = 'dakota'\ncommand = 'solve'\noutputs = [{ name = 'drag', series = true, size = 2 }, 'mass']",
			`grep -q ASV_2:drag_2 $1 && echo 7 mass 4 drag_1 5 drag_2 > $2`,
			"[mass] [[[7 7]] [[7 7]]] map[drag0 0:[] [4 5] drag0 1:[] [4 5] drag1 0:[] [4 5]",
		},
		{
			umbridge + "outputs = ['a', 'b', { name = 'drag', series = true }, 'c']", "",
			"[a b c] [[[7 7] [8 8] [9 9]] [[7 7] [8 8] [9 9]]] map[drag0 0:[] [4 5 6] drag0 1:[] [4 5 6] drag1 0:[] " +
				"[4 5] drag1 1:[] [4 5]] []",
		},
		{umbridge + "outputs = ['a', { name = 'drag', series = true }, 'b', 'c']", "",
			"3 values and 1 series, each a whole vector"},
	} {
		if got := recordSeries(t, c.keys, c.script, nil); !strings.Contains(got, c.want) {
			t.Errorf("%s\ngot  %s\nwant %s", c.keys, got, c.want)
		}
	}
	got := recordSeries(t, command+"retries = 1\n"+onlyDrag, "echo 1", errors.New("too short"))
	if !strings.Contains(got, "tried 2 times: the series drag: too short") {
		t.Error(got)
	}
}

func TestMistakesInASeries(t *testing.T) {
	for keys, want := range map[string]string{
		"name = 'command'\noutputs = [{ name = 'q', column = 2 }]":                "add series = true",
		"name = 'command'\noutputs = [{ name = 'q', series = true, column = 0 }]": "number from 1",
		"name = 'command'\noutputs = [{ name = 'q', series = 'yes' }]":            "true or false",
		"name = 'command'\noutputs = [{ name = 'q', series = true }, 'q']":        "already an output",
		"name = 'worker'\noutputs = [{ name = 'q', series = true, time = 1 }]":    "unknown key",
		"name = 'dakota'\noutputs = [{ name = 'q', series = true }]":              "give the series q a size",
	} {
		if _, _, err := readOwn("", "[model]\ncommand = 'solve'\n"+keys); err == nil ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", keys, err, want)
		}
	}
}
