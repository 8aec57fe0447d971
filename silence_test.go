package mlmc_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
)

// These are studies that could give a wrong answer and no warning.

const meshStudy = `
model.name = "mesh"
input = [{ name = "x", distribution = "uniform", min = 0, max = 1 }]
level = [{ n = 4, cost = 1 }, { n = 16, cost = 4 }, { n = 64, cost = 16 }, { n = 256, cost = 64 }]
`

// onMeshes runs a solver of x and of a cell size h, whose outputs are q and r.
func onMeshes(t *testing.T, batch int, text string, solve func(x, h float64) (q, r float64)) *record.Result {
	t.Helper()
	result, err := runStudy(t, mlmc.Model{Name: "mesh", Outputs: []string{"q", "r"}, Batch: batch,
		Solve: func(s *mlmc.Sample, outputs []float64) error {
			outputs[0], outputs[1] = solve(s.Float("x"), 1/s.Float("n"))
			return nil
		}}, meshStudy+text)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func says(result *record.Result, code string) bool {
	return slices.ContainsFunc(result.Diagnostics, func(d decomposition.Diagnostic) bool { return d.Code == code })
}

func TestLevelsThatRepeatAreNotTakenAsConverged(t *testing.T) {
	const mean = `estimate = [{ statistic = "mean", output = "q", tolerance = 0.02 }]` + "\n"
	unrefined := func(x, _ float64) (q, r float64) { return x + 1, 0 }
	for name, c := range map[string]struct {
		text    string
		solve   func(x, h float64) (q, r float64)
		repeats bool
	}{
		"an unread key":   {mean, unrefined, true},
		"in single-level": {mean + `run.estimator = "single-level"`, unrefined, true},
		"a quantile": {
			`estimate = [{ statistic = "quantile", probability = 0.5, output = "q", tolerance = 0.02 }]`,
			unrefined, true,
		},
		"a capped mesh":  {mean, func(x, h float64) (q, r float64) { return x + max(h, 1.0/16), 0 }, true},
		"declared exact": {mean + "run.finest_is_exact = true", unrefined, false},
		"a thickness":    {mean, func(x, h float64) (q, r float64) { return x, x + h }, false},
		"an indicator":   {mean, func(x, h float64) (q, r float64) { return math.Floor(x + 0.5 + h*1e-6), 0 }, false},
	} {
		result := onMeshes(t, 1, c.text, c.solve)
		if says(result, "identical_levels") != c.repeats || (result.Status == decomposition.Converged) == c.repeats {
			t.Errorf("%s: %s, %v", name, result.Status, result.Diagnostics)
		}
	}
}

func TestAnEventNeverSeenHasAnUpperBound(t *testing.T) {
	for _, method := range []string{"indicator", "spline"} {
		e := onMeshes(t, 1, `run = { samples = [1000], max_level = 0, finest_is_exact = true }
estimate = [{ statistic = "failure_probability", output = "q", threshold = 5, method = "`+method+`" }]`,
			func(x, _ float64) (q, r float64) { return x, 0 }).Estimates[0]
		// No event in 1000 rules out a probability of 3/1000 at 95%, on one side, and of 3.7/1000 on two.
		if e.Value != 0 || !(e.RMSE > 0) || e.Interval[0] != 0 || e.Interval[1] < 0.00299 || e.Interval[1] > 0.006 {
			t.Errorf("%s: %+v", method, e.Figure)
		}
	}
}

func TestAQuantileInAMovingAtomHasABias(t *testing.T) {
	e := onMeshes(t, 1, `run.samples = [400, 100, 50]
estimate = [{ statistic = "quantile", output = "q", probability = 0.2 }]`,
		func(x, h float64) (q, r float64) { return max(x, 0.5) + h, 0 }).Estimates[0]
	if miss := math.Abs(float64(e.Value) - 0.5); !(float64(e.RMSE) > miss/2) {
		t.Errorf("%+v, and the limit is 0.5", e.Figure)
	}
}

func TestANaNInAnUnusedOutputVoidsNothing(t *testing.T) {
	const text = `estimate = [{ statistic = "std", output = "q", tolerance = 0.01 }, { statistic = "quantile", ` +
		`output = "q", probability = 0.3 }]`
	want := onMeshes(t, 1, text, func(x, h float64) (q, r float64) { return x * (1 + h), 1 })
	got := onMeshes(t, 1, text, func(x, h float64) (q, r float64) { return x * (1 + h), math.Log(math.Floor(3*x) - 1) })
	for i, e := range got.Estimates {
		if e.Figure != want.Estimates[i].Figure || got.Work != want.Work {
			t.Errorf("%+v for %v, not %+v for %v", e.Figure, got.Work, want.Estimates[i].Figure, want.Work)
		}
	}
}

func TestABatchChangesOnlyRounding(t *testing.T) {
	counts := func(batch int) (samples []int64, value float64) {
		result := onMeshes(t, batch, `estimate = [{ statistic = "mean", output = "q", tolerance = 0.01 }]`,
			func(x, h float64) (q, r float64) { return x * (1 + h), 0 })
		for _, l := range result.Levels {
			samples = append(samples, l.Samples)
		}
		return samples, float64(result.Estimates[0].Value)
	}
	want, one := counts(1)
	if got, many := counts(256); !reflect.DeepEqual(got, want) || math.Abs(many-one) > 1e-14 {
		t.Errorf("%v from %v, not %v from %v", many, got, one, want)
	}
}

func TestAnExactLevelNeedsNoOthers(t *testing.T) {
	for _, samples := range []string{"[50], max_level = 0", "[50, 20], max_level = 1"} {
		result := onMeshes(t, 1, `estimate = [{ statistic = "mean", output = "q" }]
run = { finest_is_exact = true, samples = `+samples+" }", func(x, h float64) (q, r float64) { return x * (1 + h), 0 })
		if says(result, "too_few_levels") || result.Estimates[0].Bias != 0 {
			t.Errorf("%s: a bias of %v, %v", samples, result.Estimates[0].Bias, result.Diagnostics)
		}
	}
}

// The coarse levels leave most of the error here, so that level 0 has many samples long before the value stands out.
func TestASmallProbabilityIsNotTakenForZero(t *testing.T) {
	for seed := range sweep.Choose(1, 4) {
		result := onMeshes(t, 1, fmt.Sprint("seed = ", seed, `
estimate = [{ statistic = "failure_probability", output = "q", threshold = 0.995, relative_tolerance = 0.3 }]`),
			func(x, h float64) (q, r float64) { return x + 8*h*h*h*(1+math.Sin(1e4*x)), 0 })
		e := result.Estimates[0]
		if result.Status != decomposition.Converged || math.Abs(float64(e.Value)-0.005) > 4*float64(e.RMSE) {
			t.Errorf("seed %d: %s, %+v, %v", seed, result.Status, e.Figure, result.Diagnostics)
		}
	}
}

// Level 0 is so far off that the pilot's sum of variances is often negative.
func TestAStdWithoutAValueAfterThePilotIsSampledFurther(t *testing.T) {
	for seed := range 10 {
		result := onMeshes(t, 1, fmt.Sprint("seed = ", seed, `
estimate = [{ statistic = "std", output = "q", tolerance = 0.05 }]`),
			func(x, h float64) (q, r float64) { return x * (1 + 128*h*h*h), 0 })
		e := result.Estimates[0]
		if result.Status != decomposition.Converged || math.Abs(float64(e.Value)-math.Sqrt(1.0/12)) > 0.2 {
			t.Errorf("seed %d: %s, %+v, %v", seed, result.Status, e.Figure, result.Diagnostics)
		}
	}
}
