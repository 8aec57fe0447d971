package model

import (
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/input"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

func orFatal(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// onGrid gives a study the level side*i + j with nx = i + 1 and ny = j + 1.
func onGrid(t *testing.T, folder, text string, side int) *node {
	root, err := document.Parse(filepath.Join(folder, "s.toml"), []byte(text))
	orFatal(t, err)
	list := root.Set("level", &node{Kind: document.List, Place: root.Place})
	for l := range side * side {
		entry := list.AddEntry()
		entry.SetScalar("nx", document.Integer, strconv.Itoa(l/side+1))
		entry.SetScalar("ny", document.Integer, strconv.Itoa(l%side+1))
	}
	return root
}

func modelOnGrid(t *testing.T, folder, text string, side int) solvers.Model {
	root := keys.NewReader(onGrid(t, folder, "[model]\noutputs = 'q'\n"+text, side))
	model := Select(root, nil, nil).read(root, usage{levels: side * side})
	orFatal(t, root.Err())
	return model.Model
}

const planeField = `
[[input]]
name = "k"
distribution = "normal"
mean = 0
std = 1
covariance = "matern"
smoothness = 2.5
correlation_length = 0.5
grid = ["nx", "ny"]
`

func TestAGridOfThousandsOfLevels(t *testing.T) {
	const side = 128
	folder := t.TempDir()
	orFatal(t, os.WriteFile(filepath.Join(folder, "w.sh"), []byte(`read -r _; echo '{"id":0,"outputs":{}}'
i=0; while read -r _; do i=$((i+1)); echo '{"id":'$i',"outputs":{"q":['$(($1 * $2))']}}'; done
echo >> "$3/ended"`), 0o666))
	many := []int{side*side - 1}
	for l := 69; l >= 0; l-- {
		many = append(many, l)
	}
	corners := []int{3*side + 7, 3*side + 3, side + 7, side + 3}
	for text, levels := range map[string][]int{
		"name = 'command'\ncommand = ['echo', '{k:count}']" + planeField:           corners,
		"name = 'worker'\ncommand = ['sh', 'w.sh', '{nx}', '{ny}', '{study_dir}']": many,
	} {
		model := modelOnGrid(t, folder, text, side)
		orFatal(t, model.Check())
		solver, err := model.NewSolver()
		orFatal(t, err)
		batch := &solvers.Batch{Levels: levels, Size: 1}
		for range levels {
			batch.Outputs = append(batch.Outputs, [][]float64{{0}})
		}
		orFatal(t, solver.Solve(t.Context(), batch))
		for k, l := range levels {
			if got, want := batch.Outputs[k][0][0], (l/side+1)*(l%side+1); got != float64(want) {
				t.Errorf("level %d gave %v, want %d: %v", l, got, want, batch.Failures)
			}
		}
		if ended, _ := os.ReadFile(filepath.Join(folder, "ended")); model.Name == "worker" &&
			len(ended) != len(many)-64 {
			t.Errorf("%d of %d workers were dismissed", len(ended), len(many))
		}
		orFatal(t, solver.(io.Closer).Close())
	}
}

func TestAServerIsAskedAboutFewOfThousandsOfLevels(t *testing.T) {
	var calls atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		calls.Add(1)
		fmt.Fprint(w, `{"protocolVersion": 1.0, "models": ["m"], "support": {"Evaluate": true}, "inputSizes": [], `+
			`"outputSizes": [1]}`)
	}))
	defer server.Close()
	text := "name = 'umbridge'\nurl = '" + server.URL + "'\nconfig.ny = '{ny}'\n"
	if err := modelOnGrid(t, "", text+"config.nx = '{nx}'", 64).Check(); err != nil || calls.Load() > 16 {
		t.Errorf("%v after %d calls", err, calls.Load())
	}
	if err := modelOnGrid(t, "", text, 16).Check(); !strings.Contains(fmt.Sprint(err),
		"cannot tell levels 0 and 16 apart") {
		t.Error(err)
	}
}

// The mean of a field over each corner of a mixed difference has the variance that the
// covariance gives it, and the difference is far smaller than one along a single axis.
func TestAFieldWhoseAxesAreRefinedApart(t *testing.T) {
	const side, samples = 4, 2000
	corners := []int{3*side + 3, 3*side + 1, side + 3, side + 1}
	for _, method := range []string{"", "method = 'karhunen-loeve'\nterms = 30"} {
		root := keys.NewReader(onGrid(t, "", planeField+method, side))
		inputs := input.ReadAll(root, root.Get("level").Items())
		orFatal(t, root.Err())
		batch := &solvers.Batch{Levels: corners, Size: samples, Noise: random.Stream{Seed: 3}}
		for i := range inputs.Variables {
			batch.Inputs = append(batch.Inputs, make([]float64, samples))
			batch.Noise.Normals(batch.Inputs[i], 0, i)
		}
		read := inputs.Arguments[0].NewReader()
		var squares [4]float64
		var single, mixed float64
		for n := range samples {
			var q [4]float64
			for k := range q {
				q[k] = stat.Mean(read(batch, k, n), nil)
				squares[k] += q[k] * q[k] / samples
			}
			single, mixed = single+math.Pow(q[0]-q[1], 2), mixed+math.Pow(q[0]-q[1]-q[2]+q[3], 2)
		}
		for k, l := range corners {
			if want := varianceOfMean(l/side+1, l%side+1); !(math.Abs(squares[k]/want-1) < 4*math.Sqrt(2.0/samples)) {
				t.Errorf("%q, level %d: variance %v, want %v", method, l, squares[k], want)
			}
		}
		if !(single/samples < 0.01 && mixed < single/20) {
			t.Errorf("%q: the differences have the variances %v and %v", method, single/samples, mixed/samples)
		}
	}
}

// varianceOfMean averages the covariance of planeField over all pairs of cells.
func varianceOfMean(nx, ny int) (variance float64) {
	cells := nx * ny
	for a := range cells {
		for b := range cells {
			z := math.Sqrt(5) / 0.5 * math.Hypot(float64(a%nx-b%nx)/float64(nx), float64(a/nx-b/nx)/float64(ny))
			variance += (1 + z + z*z/3) * math.Exp(-z) / float64(cells*cells)
		}
	}
	return variance
}
