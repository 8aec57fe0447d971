package study_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/darcy"
)

func parseDarcy(overrides ...string) (*study.Study, error) {
	const text = `model = { name = "darcy", parameters = { correlation_length = 0.5, smoothness = 1.5 } }
input = [{ name = "mu", distribution = "normal", mean = 0, std = 1 }]
level = [{ cells = 16 }, { cells = 32 }]
run.samples = [10, 10]`
	return study.Parse("s.toml", []byte(text), overrides, []solvers.Builtin{darcy.Builtin()})
}

// To first order, ln flux is mu plus the mean of the field over the square. The squares of its derivatives in the
// coefficients thus add up to the mean covariance of two points.
func TestTheTermsOfDarcyAreItsInputs(t *testing.T) {
	t.Parallel()
	const terms, step = 20, 1e-3
	s, err := parseDarcy("model.parameters.terms=20")
	if err != nil {
		t.Fatal(err)
	}
	inputs := s.Model.Inputs
	if len(inputs) != 1+terms || inputs[1].Name != "k.xi[0]" || inputs[terms].Name != "k.xi[19]" {
		t.Fatalf("the inputs are %v", inputs)
	}
	batch := &solvers.Batch{Levels: []int{1, 0}, Size: len(inputs)}
	for i := range inputs {
		batch.Inputs = append(batch.Inputs, make([]float64, batch.Size))
		batch.Inputs[i][i] = step
	}
	for range batch.Levels {
		batch.Outputs = append(batch.Outputs, [][]float64{make([]float64, batch.Size), make([]float64, batch.Size)})
	}
	solver, err := s.Model.NewSolver()
	if err != nil {
		t.Fatal(err)
	}
	if err := solver.Solve(t.Context(), batch); err != nil || len(batch.Failures) > 0 {
		t.Fatal(err, batch.Failures)
	}
	// Along each axis, the distance of two points has the density 2 (1 - x).
	overDistance := func(f func(float64) float64) float64 {
		return quad.Fixed(func(x float64) float64 { return 2 * (1 - x) * f(x) }, 0, 1, 40, nil, 0)
	}
	want := overDistance(func(x float64) float64 {
		return overDistance(func(y float64) float64 {
			z := math.Sqrt(3) * math.Hypot(x, y) / 0.5
			return (1 + z) * math.Exp(-z)
		})
	})
	for k, outputs := range batch.Outputs {
		var variance float64
		for _, flux := range outputs[0][1:] {
			variance += math.Pow(math.Log(flux)/step, 2)
		}
		if ofMu := math.Log(outputs[0][0]) / step; math.Abs(ofMu-1) > 1e-6 || math.Abs(variance/want-1) > 0.005 {
			t.Errorf("solve %d: %v in mu and a variance of %v, not 1 and %v", k, ofMu, variance, want)
		}
	}
}

func TestDarcyWithoutTermsContinuesOlderRuns(t *testing.T) {
	s, err := parseDarcy("model.parameters.terms=0")
	if err != nil {
		t.Fatal(err)
	}
	isTerms := func(p solvers.Setting) bool { return p.Name == "terms" }
	if len(s.Model.Inputs) != 1 || slices.ContainsFunc(s.Model.Parameters, isTerms) {
		t.Errorf("got %v and %v", s.Model.Inputs, s.Model.Parameters)
	}
	for _, terms := range []string{"-1", "2.5", "501", "1e18"} {
		if _, err := parseDarcy("model.parameters.terms=" + terms); err == nil ||
			!strings.Contains(err.Error(), "whole number") {
			t.Errorf("%s terms: %v", terms, err)
		}
	}
}
