package mpirun

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testmodel"
)

type sample = testmodel.Sample

const (
	converged    = decomposition.Converged
	notConverged = decomposition.NotConverged
)

// The bias halves only every second level, so an estimator that took it for the
// last difference, or ignored it, would miss by far.
func TestTolerancesHoldOverSeeds(t *testing.T) {
	const tolerance = 0.04
	seeds := sweep.Choose(30.0, 150)
	for name, vary := range map[string]func(*decomposition.Options){
		"multilevel":    func(*decomposition.Options) {},
		"single-level":  func(o *decomposition.Options) { o.Estimator = decomposition.SingleLevel },
		"at confidence": func(o *decomposition.Options) { o.TolerancesAtConfidence = true },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			job := newJob(testmodel.New(24, 64, testmodel.Converging(0.5, 1.5, 0.2)), goal("mean", tolerance, 0))
			vary(&job.Options)
			var squares, missed float64
			for job.Seed = 1; job.Seed <= uint64(seeds); job.Seed++ {
				result := mustRun(t, job)
				e := result.Estimates[0]
				expect(t, result, converged)
				if e.RMSE > tolerance || job.Options.TolerancesAtConfidence && e.Interval[1]-e.Value > tolerance {
					t.Fatalf("converged with %+v", e)
				}
				squares += float64(e.Value * e.Value)
				if e.Interval[0] > 0 || e.Interval[1] < 0 {
					missed++
				}
			}
			// Three standard errors of a mean square, and of a binomial count.
			if ratio := squares / seeds / (tolerance * tolerance); ratio > 1+3*math.Sqrt(2.0/seeds) ||
				missed > 0.05*seeds+3*math.Sqrt(0.05*0.95*seeds) {
				t.Errorf("the MSE is %.2f of the allowed, and %v intervals missed", ratio, missed)
			}
		})
	}
}

func TestRatesAndTheSavingAreFound(t *testing.T) {
	result := mustRun(t, newJob(testmodel.New(24, 256, testmodel.Converging(1, 2, 0.2)), goal("mean", 0.002, 0)))
	expect(t, result, converged)
	if r := result.Rates; math.Abs(float64(r.Alpha-1)) > 0.1 || math.Abs(float64(r.Beta-2)) > 0.1 ||
		math.Abs(float64(r.Gamma-1)) > 1e-9 || len(result.Diagnostics) > 0 {
		t.Errorf("got %+v with %v", r, result.Diagnostics)
	}
	// Plain Monte Carlo needs a variance of 1 over the MSE that its bias leaves.
	mc, rmse := result.MonteCarlo, float64(result.Estimates[0].RMSE)
	want := math.Ldexp(1, mc.Level) / (rmse*rmse - math.Pow(math.Ldexp(0.2, -mc.Level), 2))
	if ratio := float64(mc.Work) / want; ratio < 1/1.4 || ratio > 1.4 || mc.Work < 30*result.Work {
		t.Errorf("plain Monte Carlo: %+v, want a work of %g", mc, want)
	}
}

func TestScreeningMakesOnePlan(t *testing.T) {
	job := newJob(testmodel.New(24, 64, testmodel.Converging(1, 2, 0.5)), goal("mean", 0.01, 0))
	job.Options.Screening = true
	result := mustRun(t, job)
	if e := result.Estimates[0]; result.Iterations != 2 || result.Status != converged || e.Bias > 0.01/math.Sqrt2 ||
		e.StandardError > 0.01/math.Sqrt2 {
		t.Errorf("got %+v", result)
	}
}

func TestBudgetsAreUsedAndNeverPassed(t *testing.T) {
	for _, single := range []bool{false, true} {
		levels := 0
		for _, budget := range []float64{40, 137, 1000, 33333, 1e6} {
			job := newJob(testmodel.New(24, 64, testmodel.Converging(1, 2, 0.5)), goal("mean", 0, 0),
				goal("variance", 0, 0))
			job.Options.Budget = budget
			if single {
				job.Options.Estimator = decomposition.SingleLevel
			}
			result := mustRun(t, job)
			expect(t, result, decomposition.Completed)
			if used := float64(result.Work) / budget; used > 1 || used < 0.9 {
				t.Errorf("single-level %v: used %v of %v", single, result.Work, budget)
			}
			levels = result.Levels[len(result.Levels)-1].Level
		}
		if levels < 5 {
			t.Errorf("single-level %v: the largest budget stopped at level %d", single, levels)
		}
	}
}

func TestABudgetCapsATolerance(t *testing.T) {
	job := newJob(testmodel.New(24, 64, testmodel.Converging(1, 2, 0.5)), goal("mean", 1e-9, 0))
	job.Options.Budget = 1e5
	result := mustRun(t, job)
	expect(t, result, notConverged, "budget_exhausted")
	if result.Work > 1e5 || result.Work < 0.9e5 {
		t.Errorf("used %v", result.Work)
	}
	job.Goals[0].Tolerance = 0.05
	if result = mustRun(t, job); result.Status != converged || result.Work > 0.2e5 {
		t.Errorf("%s with %v", result.Status, result.Work)
	}
	job.Options.Budget = 1
	if _, err := onRanks(t.Context(), t, 2, job); !errors.Is(err, ErrRefused) {
		t.Errorf("a budget of one sample: %v", err)
	}
}

// Core time is whatever the clock gives, so only its bookkeeping is checked.
func TestACoreTimeBudgetIsSpent(t *testing.T) {
	job := newJob(testmodel.New(24, 64, testmodel.Converging(1, 2, 0.5)), goal("mean", 0, 0))
	job.Options.CoreTime = 200 * time.Millisecond
	result := mustRun(t, job)
	expect(t, result, decomposition.Completed, "measured_costs")
	if result.Timing.CoreSeconds < 0.9*0.2 {
		t.Errorf("used %v seconds", result.Timing.CoreSeconds)
	}
}

func TestThePilotIsScaledToTheCostOrGiven(t *testing.T) {
	for _, c := range []struct {
		batch       int
		given, want []int64
	}{
		{64, nil, []int64{200, 21, 11}}, {1, nil, []int64{32, 11, 5}}, {1, []int64{5}, []int64{5, 5, 5}},
		{64, []int64{9, 7, 5, 3}, []int64{9, 7, 5, 3}},
	} {
		job := newJob(testmodel.New(24, c.batch, testmodel.Converging(1, 2, 0.5)), goal("mean", 1e3, 0))
		job.Options.Pilot = c.given
		var got []int64
		for _, level := range mustRun(t, job).Levels {
			got = append(got, level.Samples)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAwkwardModelsEndTruthfully(t *testing.T) {
	good := testmodel.Converging(1, 2, 0.5)
	h := func(s sample) float64 { return math.Ldexp(1, -s.Level) }
	above := func(x, threshold float64) float64 { return max(0, math.Copysign(1, x-threshold)) }
	mean := goal("mean", 0.02, 0)
	for _, c := range []struct {
		name   string
		levels int
		q      func(sample) float64
		goal   decomposition.Goal
		status decomposition.Status
		// truth is checked where the run converges.
		truth float64
		codes []string
	}{
		{"constant", 12, func(sample) float64 { return 0.1 }, goal("mean", 0, 0.01), converged, 0.1,
			[]string{"constant_output"}},
		{"variance of a constant", 12, func(sample) float64 { return 0.1 }, goal("variance", 0, 0.01), converged, 0,
			[]string{"constant_output"}},
		{"skewness of a constant", 12, func(sample) float64 { return 0.1 }, goal("skewness", 0.1, 0), notConverged, 0,
			[]string{"undefined_statistic"}},
		{"no randomness, but a bias", 12, func(s sample) float64 { return 1 + h(s) }, mean, converged, 1,
			[]string{"constant_output"}},
		{"only zeros", 12, func(sample) float64 { return 0 }, mean, notConverged, 0, []string{"no_variation"}},
		{"an event that the pilot misses", 12, func(s sample) float64 { return above(s.X, 3.719) },
			goal("mean", 0, 0.2), converged, 1e-4, []string{"high_kurtosis"}},
		{"a pilot with one tiny event", 12, func(s sample) float64 {
			return above(s.X, 3.09) + 1e-9*above(-math.Abs(float64(s.Index-5)), -0.5)
		}, goal("mean", 2e-4, 0), converged, 1e-3, nil},
		{"an event that level 0 never shows", 12, func(s sample) float64 {
			return above(s.X, 3.09) * float64(min(s.Level, 1))
		}, goal("mean", 0, 0.2), converged, 1e-3, nil},
		{"relative to zero", 12, func(s sample) float64 { return s.X + h(s)*s.Y/9 }, goal("mean", 0, 0.01),
			notConverged, 0, []string{"relative_tolerance_on_zero"}},
		{"relative or absolute at zero", 12, good, goal("mean", 0.02, 0.01), converged, 0, nil},
		{"exact levels", 12, func(s sample) float64 { return s.X }, mean, notConverged, 0,
			[]string{"identical_levels"}},
		{"exact from level 1", 12, func(s sample) float64 { return s.X + float64(1-min(s.Level, 1)) }, mean,
			notConverged, 0, []string{"identical_levels"}},
		{"two equal levels", 12, func(s sample) float64 { s.Level -= min(s.Level/2, 1); return good(s) }, mean,
			converged, 0, nil},
		{"alternating differences", 12, func(s sample) float64 { return s.X + math.Pow(-0.5, float64(s.Level)) }, mean,
			converged, 0, nil},
		{"one level", 1, good, mean, notConverged, 0, []string{"levels_exhausted", "too_few_levels"}},
		{"two levels", 2, testmodel.Converging(1, 2, 0.001), mean, converged, 0, []string{"too_few_levels"}},
		{"levels exhausted", 4, good, mean, notConverged, 0, []string{"levels_exhausted"}},
		{"absurd tolerance", 40, good, goal("mean", 1e-9, 0), notConverged, 0, []string{"work_limit"}},
		{"no convergence", 40, func(s sample) float64 { return good(s) + float64(s.Level) }, mean, notConverged, 0,
			[]string{"bias_not_decaying"}},
		{"no strong convergence", 6, func(s sample) float64 { return s.X + 0.3*s.Own }, goal("mean", 0.1, 0), converged,
			0, []string{"variance_not_decaying"}},
		{"not coupled", 6, func(s sample) float64 { return s.Own }, goal("mean", 0.3, 0), converged, 0,
			[]string{"levels_not_coupled", "variance_not_decaying"}},
		{"useless level 0", 12, func(s sample) float64 { return good(s) + 3*s.Y*float64(1-min(s.Level, 1)) }, mean,
			converged, 0, []string{"coarsest_level_wasteful"}},
		{"coarse solves differ", 12, func(s sample) float64 {
			if s.Coarse {
				return good(s) + 1
			}
			return good(s)
		}, mean, notConverged, 0, []string{"telescoping_inconsistent"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			job := newJob(testmodel.New(c.levels, 32, c.q), c.goal)
			for job.Seed = 1; job.Seed <= sweep.Choose[uint64](2, 5); job.Seed++ {
				result := mustRun(t, job)
				expect(t, result, c.status, c.codes...)
				e := result.Estimates[0]
				if c.status == converged && !(math.Abs(float64(e.Value)-c.truth) <= 4*float64(e.RMSE)) ||
					totalSamples(result) > 5e6 {
					t.Errorf("seed %d: %+v from %d samples", job.Seed, e, totalSamples(result))
				}
			}
		})
	}
}

func TestAHopelessGoalDoesNotStopTheOthers(t *testing.T) {
	result := mustRun(t, newJob(testmodel.New(24, 32, testmodel.Converging(1, 2, 0.5)), goal("variance", 1e-9, 0),
		goal("mean", 0.01, 0)))
	expect(t, result, notConverged, "work_limit")
	if result.Estimates[1].RMSE > 0.01 {
		t.Errorf("got %+v", result.Estimates[1])
	}
}

func TestTheFinestLevelCanBeDeclaredExact(t *testing.T) {
	for _, levels := range []int{1, 2, 4} {
		job := newJob(testmodel.New(levels, 32, testmodel.Converging(1, 2, 0.5)), goal("mean", 0.01, 0))
		job.Options.FinestIsExact = true
		result := mustRun(t, job)
		if e := result.Estimates[0]; result.Status != converged || e.Bias != 0 ||
			math.Abs(float64(e.Value)-math.Ldexp(1, -levels)) > 0.04 {
			t.Errorf("%d levels: %s with %+v", levels, result.Status, e)
		}
	}
}

func TestANegativeVarianceIsNotZeroError(t *testing.T) {
	job := newJob(testmodel.New(1, 32, func(s sample) float64 {
		return math.Copysign(1, float64(s.Index%2)-0.5) + 0.01*s.X
	}), goal("variance", 0, 0))
	job.Options.Samples = []int64{4}
	result := mustRun(t, job)
	expect(t, result, decomposition.Completed, "negative_variance")
	if !(result.Estimates[0].StandardError > 0) {
		t.Errorf("got %+v", result.Estimates[0])
	}
}
