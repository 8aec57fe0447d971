package filter_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/heattest"
	"github.com/mlmc/mlmc/mpirun"
)

func TestTheErrorsAreThoseAgainstTheExactKalmanFilter(t *testing.T) {
	c := newTrial(t)
	// Surprising observations make the noise of the gain count.
	c.observe("0.01,1.3,1.25", "0.03,1.05,", "0.035,,0.7", "0.06,,", "0.1,0.75,0.55", "0.11,0.5,0.3", "0.2,0.03,0.05")
	judge := func(keys ...string) (means, variances heattest.Score) {
		var results []*record.Result
		for seed := range 20 {
			results = append(results, c.run(append(keys, fmt.Sprint("seed=", seed))...))
		}
		return heattest.Judge(results)
	}
	// Some 80 independent errors give their root mean square to 8%.
	means, variances := judge("run.samples=[96,24,12,4]")
	for _, s := range []heattest.Score{means, variances} {
		if s.Ratio() < 0.7 || s.Ratio() > 1.24 || s.Coverage() < 0.88 {
			t.Errorf("the error is %.2f times the claimed one, with a coverage of %.2f", s.Ratio(), s.Coverage())
		}
	}
	if alone, _ := judge("run.samples=[1536,384,192,64]", "filter.ensembles=1"); alone.Ratio() < 1.24 {
		t.Errorf("one ensemble has %.2f times its claimed error, so this case does not show the gain's noise",
			alone.Ratio())
	}
}

func TestTheStateFollowsTheExactKalmanFilter(t *testing.T) {
	for _, keys := range [][]string{
		{"run.samples=[1000,200,60,16]"}, {"run.samples=200", "run.estimator=single-level"},
	} {
		c := newTrial(t, append(keys, "run.max_level=3")...).kept()
		result := c.run()
		fields := c.saved().Assimilation.Fields
		for n, law := range heattest.Kalman(result.Filtering, 8) {
			for j := range 8 {
				for i, exact := range []float64{law.Mean.AtVec(j), law.Covariance.At(j, j)} {
					// Student's t with 15 degrees passes 5.5 once in 16,000 times.
					if got, noise := fields[i][n][j], fields[2+i][n][j]; !(math.Abs(got-exact) <= 5.5*noise+1e-14) ||
						noise > []float64{0.003, 1e-4}[i] {
						t.Errorf("%v: the %s of mode %d at time %d is %v ± %v, want %v",
							keys, record.FieldNames[i], j+1, n, got, noise, exact)
					}
				}
			}
		}
		// A pair with its own noise or its own perturbed observation would differ as much as two particles do.
		if levels := result.Levels; len(levels) > 1 && levels[3].Variance > levels[0].Variance/20 {
			t.Errorf("the pairs are not coupled: %+v", levels)
		}
	}
}

func TestSizesFollowAToleranceOrABudget(t *testing.T) {
	c := newTrial(t)
	c.observe(rows[1:]...)
	work := map[string]record.Number{}
	for _, estimator := range []string{"multilevel", "single-level"} {
		result := c.run("estimate.tolerance=0.0007", "run.estimator="+estimator)
		means, _ := heattest.Judge([]*record.Result{result})
		if e := result.Filtering.Errors[0]; result.Status != decomposition.Converged || e.RMSE < e.Tolerance/2 ||
			means.RMSE() > 2*0.0007 {
			t.Errorf("%s: %s with %+v, and a true error of %v", estimator, result.Status, e, means.RMSE())
		}
		work[estimator] = result.Work - record.Number(result.Filtering.PilotWork)
	}
	if work["multilevel"] > work["single-level"]/2 {
		t.Errorf("the work is %v", work)
	}
	result := c.run("filter.budget_per_time=1e5")
	if used := (float64(result.Work) - result.Filtering.PilotWork) / 7; used > 1e5 || used < 0.9e5 ||
		result.Status != decomposition.Completed {
		t.Errorf("%s with a work of %v for each time", result.Status, used)
	}
	for code, keys := range map[string][]string{
		"budget_exhausted":  {"estimate.tolerance=1e-4", "filter.budget_per_time=3e4"},
		"levels_exhausted":  {"estimate.tolerance=2e-3", "run.max_level=1"},
		"tolerance_not_met": {"estimate.tolerance=1e-4", "run.samples=[32,16,8,4]"},
	} {
		if result := c.run(keys...); result.Status != decomposition.NotConverged ||
			!slices.Contains(codes(result), code) {
			t.Errorf("%v: %s with %v", keys, result.Status, codes(result))
		}
	}
	for _, keys := range [][]string{
		{"filter.budget_per_time=100"}, {"run.samples=[1e12]"}, {"estimate.tolerance=1e-9"},
	} {
		if _, err := c.try(t.Context(), keys...); !errors.Is(err, mpirun.ErrRefused) {
			t.Errorf("%v: %v", keys, err)
		}
	}
}

func TestObservationsThatTheModelCannotExplainAreNoticed(t *testing.T) {
	c := newTrial(t, "run.samples=[64,64,32]")
	if result := c.run(); len(result.Diagnostics) > 0 {
		t.Errorf("got %v", result.Diagnostics)
	}
	c.observe("0.01,121,", "0.03,111,")
	if result := c.run(); !slices.Equal(codes(result), []string{"observations_unexplained", "never_observed"}) {
		t.Errorf("got %v", codes(result))
	}
}

// In a twin experiment, the truth is as far from the mean as the filtered variance says,
// and the observations as far from the forecasts.
func TestATwinExperimentIsConsistent(t *testing.T) {
	c := newTrial(t, "run.samples=[64,16,8]", "filter.ensembles=2", "run.max_level=3")
	c.text = "model.name = 'heat'\nobservation = [{output = 'middle', noise = 0.05}]\ntwin = {times = 800, " +
		"interval = 0.25}"
	f := c.run().Filtering
	// 800 independent squares have a mean within 4 sqrt(2 / 800) = 20% of theirs.
	for _, ratio := range []record.Number{
		f.Innovation, f.Outputs[0].Distance * f.Outputs[0].Distance / f.Outputs[0].Spread / f.Outputs[0].Spread,
	} {
		if math.Abs(float64(ratio)-1) > 0.2 {
			t.Errorf("a ratio is %v", ratio)
		}
	}
}
