package mlmc_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers/builtin"
)

const (
	twoLevels  = "model.name = 'm'\nlevel = [{ n = 8, cost = 1 }, { n = 16, cost = 4 }]\n"
	controlled = "run = { control_variates = true, finest_is_exact = true, samples = %s }\n"
	correlated = `input = [{ name = "x", distribution = "normal", mean = 0, std = 1 },
  { name = "y", distribution = "lognormal", mu = 0, sigma = 1 }]
correlation = [{ inputs = ["x", "y"], coefficient = 0.6 }]
`
)

// lognormal has sigma^2 = 0.04 + 0.01 + 2 * 0.6 * 0.02 on the fine level, and an error on the coarse one.
func lognormal(s *mlmc.Sample) (float64, error) {
	x := s.Float("x")
	return math.Exp(0.2*x) * math.Pow(s.Float("y"), 0.1) * (1 + (16-s.Float("n"))*(0.01+0.002*x)), nil
}

func solveBy(t *testing.T, solve func(*mlmc.Sample) (float64, error), text string, set ...string) *record.Result {
	t.Helper()
	model := mlmc.Model{Name: "m", Outputs: []string{"q"}, Solve: func(s *mlmc.Sample, q []float64) (err error) {
		q[0], err = solve(s)
		return err
	}}
	result, err := runStudy(t, model, twoLevels+text, set...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// compareControlled runs some seeds with control variates and without. The mean error must lie within 4 of its
// standard errors, and a mean square of 30 scores exceeds 2.1 once in 2000.
func compareControlled(t *testing.T, solve func(*mlmc.Sample) (float64, error), text string, leastGain float64,
	exact ...float64,
) {
	t.Helper()
	const seeds = 30
	sums := make([]struct{ error, square, score, plain float64 }, len(exact))
	for seed := range seeds {
		with := solveBy(t, solve, text, fmt.Sprint("seed=", seed))
		without := solveBy(t, solve, text, fmt.Sprint("seed=", seed), "run.control_variates=false")
		for i, e := range with.Estimates {
			off, s := float64(e.Value)-exact[i], &sums[i]
			s.error, s.square = s.error+off/seeds, s.square+off*off/seeds
			s.score += math.Pow(off/float64(e.RMSE), 2) / seeds
			s.plain += math.Pow(float64(without.Estimates[i].Value)-exact[i], 2) / seeds
		}
	}
	for i, s := range sums {
		if !(s.error*s.error < 16*s.square/seeds && s.score < 2.1 && s.plain > leastGain*s.square) {
			t.Errorf("estimate %d: the means over the seeds are %+v", i, s)
		}
	}
}

func TestControlVariatesServeEachStatisticOfCorrelatedInputs(t *testing.T) {
	t.Parallel()
	q := distuv.LogNormal{Sigma: math.Sqrt(0.074)}
	cvar := q.Mean() * distuv.UnitNormal.CDF(q.Sigma-distuv.UnitNormal.Quantile(0.9)) / 0.1
	compareControlled(t, lognormal, correlated+fmt.Sprintf(controlled, "[200, 40]")+`estimate = [
  { statistic = "mean" }, { statistic = "std" }, { statistic = "quantile", probability = 0.9 },
  { statistic = "cvar", probability = 0.9 }, { statistic = "failure_probability", threshold = 1.3 }]`,
		10, q.Mean(), q.StdDev(), q.Quantile(0.9), cvar, q.Survival(1.3))
}

// The fit has only the first 1024 samples.
func TestControlVariatesCorrectSamplesThatAreNotKept(t *testing.T) {
	t.Parallel()
	compareControlled(t, lognormal, correlated+fmt.Sprintf(controlled, "[1500, 30]"), 100, math.Exp(0.037))
}

// The solver fails where x > 1.5, so the estimate is the mean of a normal below that.
func TestControlVariatesKeepTheMeanOfTheSamplesThatSucceed(t *testing.T) {
	t.Parallel()
	solve := func(s *mlmc.Sample) (float64, error) {
		if s.Float("x") > 1.5 {
			return 0, errors.New("diverged")
		}
		return s.Float("x"), nil
	}
	text := "model.on_failure = 'skip'\nmodel.max_failure_rate = 0.5\n" + fmt.Sprintf(controlled, "[400, 8]")
	compareControlled(t, solve, text+correlated, 1, -distuv.UnitNormal.Prob(1.5)/distuv.UnitNormal.CDF(1.5))
}

// There are more coefficients than samples.
func TestControlVariatesUseTheCoefficientsOfAField(t *testing.T) {
	t.Parallel()
	average := func(s *mlmc.Sample) (q float64, _ error) {
		for _, k := range s.Vector("k") {
			q += k / s.Float("n")
		}
		return q, nil
	}
	result := solveBy(t, average, fmt.Sprintf(controlled, "[60, 30]")+`[[input]]
name = "k"
distribution = "normal"
mean = 3
std = 1
covariance = "exponential"
correlation_length = 0.5
grid = "n"
method = "karhunen-loeve"
terms = 80`)
	// Without them the standard error is 0.097.
	if e := result.Estimates[0]; !(e.RMSE < 0.03 && math.Abs(float64(e.Value-3)) < float64(4*e.RMSE)) {
		t.Errorf("%+v", e.Figure)
	}
}

// One sample in 100 is 3 higher, and until one is met the fit is perfect. Intervals of 95% miss more than 7 of 40 times
// in fewer than 1 of 1000 trials.
func TestControlVariatesAllowForARareRegime(t *testing.T) {
	t.Parallel()
	solve := func(s *mlmc.Sample) (float64, error) {
		if s.Rand().Float64() < 0.01 {
			return s.Float("x") + 3, nil
		}
		return s.Float("x"), nil
	}
	var missed int
	for seed := range 40 {
		text := "estimate = [{ statistic = 'mean', tolerance = 0.02 }]\nrun = { finest_is_exact = true, max_level = 0 }"
		e := solveBy(t, solve, correlated+text, fmt.Sprint("seed=", seed)).Estimates[0]
		if !(e.Interval[0] < 0.03 && 0.03 < e.Interval[1]) {
			missed++
		}
	}
	if missed > 7 {
		t.Errorf("%d intervals miss the mean", missed)
	}
}

func TestControlVariatesLeaveNoiseAlone(t *testing.T) {
	noise := func(s *mlmc.Sample) (float64, error) { return s.Rand().NormFloat64(), nil }
	text := correlated + fmt.Sprintf(controlled, "[200, 40]")
	with, without := solveBy(t, noise, text), solveBy(t, noise, text, "run.control_variates=false")
	if e := with.Estimates[0]; e.Figure != without.Estimates[0].Figure || e.ControlGain != 0 {
		t.Errorf("%+v, not %+v", e, without.Estimates[0])
	}
}

func TestControlVariatesAreOnByDefaultWhereSamplesArePlannedAndDear(t *testing.T) {
	const goal = "estimate = [{ statistic = 'mean', tolerance = 0.002 }]\nrun.finest_is_exact = true\n"
	planned := solveBy(t, lognormal, correlated+goal)
	plain := solveBy(t, lognormal, correlated+goal, "run.control_variates=false")
	if planned.Work > plain.Work/10 || planned.Levels[0].ControlGain < 10 || plain.Estimates[0].ControlGain != 0 {
		t.Errorf("%+v with, and %+v without", planned, plain)
	}
	if fixed := solveBy(t, lognormal, correlated+"run.samples = [200, 40]"); fixed.Estimates[0].ControlGain != 0 {
		t.Errorf("fixed samples gain %v", fixed.Estimates[0].ControlGain)
	}
	for text, want := range map[string]string{
		"":                            "",
		"run.control_variates = true": "control_variates = true",
		"run.control_variates = true\nrun.sampling = 'qmc'": "need random samples",
		"run.control_variates = 'often'":                    "true or false",
	} {
		s, err := study.Parse("study.toml", []byte("model.name = 'poisson'\n"+goal+text), nil, builtin.Models())
		got := fmt.Sprint(err)
		if err == nil {
			got = s.Resolved
		}
		if !strings.Contains(got, want) || want == "" && strings.Contains(got, "control_variates") {
			t.Errorf("%s gives %s", text, got)
		}
	}
}
