package mpirun

import (
	"math"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testmodel"
)

// autoJob tends to a standard normal, on levels that each cost 4 times the last. The useless one has much noise of
// its own.
func autoJob(useless int, goals ...decomposition.Goal) Job {
	converging := testmodel.Converging(2, 4, 0.3)
	model := testmodel.New(6, 64, func(s testmodel.Sample) float64 {
		if s.Level == useless {
			return converging(s) + 1.5*s.Own
		}
		return converging(s)
	})
	for l := range model.Levels {
		model.Levels[l].Cost, model.Levels[l].Throughput = math.Pow(4, float64(l)), 1
	}
	job := newJob(model, goals...)
	job.Options.Estimator = decomposition.Auto
	return job
}

// With known variances, a useless level 0 makes multilevel 5.4 times as dear, and a useless level 1 22 times. A mean
// square of 30 errors of one tolerance exceeds 2.1 once in 2000.
func TestAutoDropsOnlyTheLevelThatDoesNotEarnItsCost(t *testing.T) {
	const seeds, tolerance, none = 30, 0.01, -1
	for useless, mostWork := range map[int]float64{none: 1.05, 0: 0.4, 1: 0.2} {
		if !sweep.All() && useless != 1 {
			continue
		}
		job := autoJob(useless, goal("mean", tolerance, 0))
		var work [2]float64
		var square float64
		dropped := make([]int, len(job.Model.Levels))
		for job.Seed = range uint64(seeds) {
			result := mustRun(t, job)
			expect(t, result, decomposition.Converged)
			work[0] += float64(result.Work) / seeds
			square += math.Pow(float64(result.Estimates[0].Value)/tolerance, 2) / seeds
			for level, weight := range result.Estimates[0].Weights {
				if weight == 0 {
					dropped[level]++
				}
			}
			plain := job
			plain.Options.Estimator = decomposition.Multilevel
			work[1] += float64(mustRun(t, plain).Work) / seeds
		}
		for level, count := range dropped {
			if level == useless && count < 0.9*seeds || useless == none && count > 0.1*seeds {
				t.Errorf("useless level %d: level %d was dropped in %d of %d runs", useless, level, count, seeds)
			}
		}
		if work[0] > mostWork*work[1] || square > 2.1 {
			t.Errorf("useless level %d: works %.3g, mean square error %.2f", useless, work, square)
		}
	}
}

// The fine level is X and the coarse one 0.7 X + 0.3 Y. A control variate whose mean comes from M samples, beside N
// pairs, has the best coefficient Cov/Var M/(M + N), and leaves the variance (1 - rho^2 M/(M + N))/N.
func TestAutoFindsTheBestWeightOfAControlVariate(t *testing.T) {
	const n, m, variance = 4000.0, 76000.0, 0.7*0.7 + 0.3*0.3
	job := newJob(testmodel.New(2, 64, func(s testmodel.Sample) float64 {
		return []float64{0.7*s.X + 0.3*s.Y, s.X}[s.Level]
	}), goal("mean", 0, 0))
	job.Options.Estimator, job.Options.Samples, job.Options.FinestIsExact = decomposition.Auto, []int64{m, n}, true
	e := mustRun(t, job).Estimates[0]
	weight, standardError := 0.7/variance*m/(m+n), math.Sqrt((1-0.7*0.7/variance*m/(m+n))/n)
	// Both bounds are 4 standard errors.
	if math.Abs(e.Weights[0]-weight) > 0.033 || math.Abs(float64(e.StandardError)/standardError-1) > 0.045 {
		t.Errorf("weights %v and error %v, want %v and %v", e.Weights, e.StandardError, weight, standardError)
	}
}

// Level 0 is 0.6 times level 1, so weights remove nearly all the variance of the pairs. A wrong correction would leave
// several times the error claimed. A mean square of 30 scores exceeds 2.1 once in 2000.
func TestWeightsKeepTheErrorsOfOtherStatistics(t *testing.T) {
	const seeds = 30
	job := newJob(testmodel.New(2, 64, func(s testmodel.Sample) float64 { return []float64{0.6, 1}[s.Level] * s.X }),
		goal("mean", 0, 0), goal("std", 0, 0), decomposition.Goal{Statistic: estimators.Quantile(0.5)},
		decomposition.Goal{Statistic: estimators.CVaR(0.5)})
	job.Options.Estimator, job.Options.Samples, job.Options.FinestIsExact = decomposition.Auto, []int64{8000, 200}, true
	truths, squares := []record.Number{0, 1, 0, record.Number(math.Sqrt(2 / math.Pi))}, make([]float64, 4)
	for job.Seed = range uint64(seeds) {
		for i, e := range mustRun(t, job).Estimates {
			squares[i] += math.Pow(float64((e.Value-truths[i])/e.RMSE), 2) / seeds
			if e.Name != "quantile" && e.Weights[0] < 1.4 {
				t.Errorf("%s has the weights %v", e.Name, e.Weights)
			}
		}
	}
	for i, square := range squares {
		if square > 2.1 {
			t.Errorf("%s: the squared errors are %.2f times those claimed", job.Goals[i].Statistic.Describe(), square)
		}
	}
}
