package mlmc_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/seriestest"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

func runOrnstein(t *testing.T, seed int, keys ...string) *record.Result {
	t.Helper()
	s, err := study.Parse("s.toml", []byte(`model.name = "ornstein"`), keys, []solvers.Builtin{seriestest.Ornstein()})
	if err != nil {
		t.Fatal(err)
	}
	job := mpirun.Job{Model: s.Model, Goals: s.Goals, Options: s.Options, Seed: uint64(seed), Workers: 1}
	result, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func oneLevel(samples int) string {
	return fmt.Sprintf("run={estimator='single-level', max_level=0, finest_is_exact=true, samples=%d}", samples)
}

// checkErrors compares the true errors of some seeds with those claimed, to within
// 3.5 standard errors of their ratio.
func checkErrors(t *testing.T, seeds int, truths []float64, keys ...string) {
	t.Helper()
	actual, claimed := make([]float64, len(truths)), make([]float64, len(truths))
	for seed := range seeds {
		for i, e := range runOrnstein(t, seed, keys...).Estimates {
			actual[i], claimed[i] = actual[i]+math.Pow(float64(e.Value)-truths[i], 2), claimed[i]+float64(e.RMSE*e.RMSE)
		}
	}
	for i := range truths {
		if ratio := math.Sqrt(actual[i] / claimed[i]); !(math.Abs(math.Log(ratio)) < 3.5/math.Sqrt(2*float64(seeds))) {
			t.Errorf("%v: the error of estimate %d is %.2f times that claimed", keys, i, ratio)
		}
	}
}

// The naive Var[x]/n would claim an error that is sqrt(8) times too small.
func TestOneRealisationHasATrueError(t *testing.T) {
	checkErrors(t, 100, []float64{0}, "model.parameters={u0=20, duration=400}", "series.burn_in=10", oneLevel(1))
	// Euler's steps of h = 1/4 have the autocorrelation (1 - h)^|n|, which adds up to a time of 2 - h.
	s := runOrnstein(t, 1, "model.parameters.duration=1024", oneLevel(100)).Estimates[0].Series
	if !(math.Abs(float64(s.AutocorrelationTime)/1.75-1) < 0.1) {
		t.Errorf("got %+v", s)
	}
}

func TestAutomaticBurnInRemovesAFarStart(t *testing.T) {
	checkErrors(t, 30, []float64{0}, "model.parameters.u0=1000", "series.burn_in=auto", oneLevel(50))
	// Half the series would double the variance of 2/64.
	r := runOrnstein(t, 1, "model.parameters.u0=10", "series.burn_in=auto", oneLevel(400))
	if e := r.Estimates[0]; !(400*e.StandardError*e.StandardError < 1.5*2/64) || len(r.Diagnostics) > 0 {
		t.Errorf("got %+v and %v", e.Figure, r.Diagnostics)
	}
}

// From the mean, only the variance has a transient. Over the whole series it is 6% low.
func TestAutomaticBurnInWatchesTheStatistic(t *testing.T) {
	e := runOrnstein(t, 1, "model.parameters={duration=8, step=0.03125}", "series.burn_in=auto", oneLevel(8000),
		"estimate=[{statistic='variance', combined=true}]").Estimates[0]
	if want := 1 / (1 - 0.03125/2); !(math.Abs(float64(e.Value)-want) < 3.5*float64(e.RMSE)) || e.RMSE > 0.012 {
		t.Errorf("got %+v, want %v", e.Figure, want)
	}
}

func TestASeriesThatHasNotSettledSaysSo(t *testing.T) {
	short := "model.parameters={u0=30, duration=4, step=0.0625}"
	r := runOrnstein(
		t,
		1,
		short,
		"series.burn_in=auto",
		"run={max_level=0, finest_is_exact=true}",
		"estimate=[{statistic='mean', tolerance=0.05}]",
	)
	if e := r.Estimates[0]; r.Status != decomposition.NotConverged || !says(r, "series_not_settled") ||
		!(math.Abs(float64(e.Bias/e.Value)-1) < 0.3) {
		t.Errorf("the truth is 0; got %s, %+v and %v", r.Status, e.Figure, r.Diagnostics)
	}
	for burnIn, want := range map[string]bool{"0": false, "1": true} {
		if r := runOrnstein(
			t,
			1,
			short,
			"series.burn_in="+burnIn,
			oneLevel(100),
		); says(r, "series_not_settled") != want ||
			r.Estimates[0].Bias != 0 {
			t.Errorf("burn-in %s: %+v and %v", burnIn, r.Estimates[0].Figure, r.Diagnostics)
		}
	}
	if r := runOrnstein(t, 1, "model.parameters.duration=8", oneLevel(1)); !says(r, "series_too_short") {
		t.Errorf("got %v", r.Diagnostics)
	}
}

const allCombined = "estimate=[{statistic='variance', combined=true}, {statistic='moment', order=3, combined=true}, " +
	"{statistic='kurtosis', combined=true}]"

// The input varies as much as the series does in time, so every cross term counts.
func TestCombinedMomentsOverTwoLevels(t *testing.T) {
	// Euler's steps of 1/4 give u the variance v, which is a standard normal scaled.
	v := 1 / (1 - 0.25/2)
	_, second, third, fourth := seriestest.Moments(0.25*math.Sqrt(v), 1/v)
	checkErrors(
		t,
		40,
		[]float64{second * v, third * math.Pow(v, 1.5), fourth / (second * second)},
		allCombined,
		"model.parameters={skew=0.25, x0=1e6, duration=16, step=0.5}",
		"series.burn_in=6",
		"input=[{name='offset', distribution='normal', mean=1e6, std=1}]",
		"run={max_level=1, finest_is_exact=true, samples=[2000, 500]}",
	)
}

func TestAnOffsetLeavesCombinedMomentsAlone(t *testing.T) {
	with := func(offset float64) []record.Estimate {
		return runOrnstein(
			t,
			1,
			allCombined,
			fmt.Sprintf("model.parameters={skew=0.25, x0=%[1]g, offset=%[1]g}", offset),
			"run.samples=[200, 50, 20]",
		).Estimates
	}
	plain := with(0)
	for i, e := range with(1e6) {
		if !(math.Abs(float64(e.Value/plain[i].Value)-1) < 1e-8 &&
			math.Abs(float64(e.StandardError/plain[i].StandardError)-1) < 1e-7) {
			t.Errorf("%s: %+v with the offset, %+v without", e.Name, e.Figure, plain[i].Figure)
		}
	}
}
