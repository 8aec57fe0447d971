package mlmc_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/test/pairings"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// There are 300 figures, so that one lies beyond 4 tolerances in fewer than 1 of 50 seeds. A short run takes the
// estimators in turn for each statistic and sampler, and leaves out the dear pairings.
func TestEveryStatisticWorksWithEveryEstimatorAndSampler(t *testing.T) {
	for e, estimator := range pairings.Estimators {
		for s, sampler := range pairings.Samplers {
			for k, q := range pairings.Questions() {
				if !sweep.All() && (e != (s+k)%len(pairings.Estimators) || isDear(estimator, q)) {
					continue
				}
				t.Run(estimator+"/"+sampler+"/"+q.Name, func(t *testing.T) {
					t.Parallel()
					var overrides []string
					if estimator == "auto" {
						overrides = []string{"level.0.cost=16"} // too dear to be kept
					}
					job, err := q.Job(estimator, sampler, overrides...)
					if err != nil {
						t.Fatal(err)
					}
					result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
					if err != nil || result.Status != decomposition.Converged {
						t.Fatalf("%v, %+v", err, result)
					}
					for i, f := range pairings.Figures(result.Estimates[0]) {
						if !(math.Abs(float64(f.Value)-q.Exact[i]) < 4*q.Tolerance) {
							t.Errorf("%v ± %v, not %v", f.Value, f.RMSE, q.Exact[i])
						}
					}
				})
			}
		}
	}
}

// isDear reports whether planning takes seconds.
func isDear(estimator string, q pairings.Question) bool {
	return strings.HasPrefix(estimator, "multi-") &&
		slices.Contains([]string{"indicator", "gram-charlier", "combined"}, q.Name)
}

// With these seeds, the pilot's variances nearly cancel or its density is lost in noise.
func TestAnUnluckyPilotDoesNotEndAStudy(t *testing.T) {
	t.Parallel()
	for _, q := range pairings.Questions() {
		unlucky, listed := map[string]struct {
			sampler string
			seed    uint64
		}{"pdf": {"random", 9}, "gram-charlier": {"stratified", 36}}[q.Name]
		if !listed {
			continue
		}
		job, err := q.Job("multilevel", unlucky.sampler)
		if err != nil {
			t.Fatal(err)
		}
		job.Seed = unlucky.seed
		result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
		if err != nil || result.Status != decomposition.Converged {
			t.Errorf("%s: %v, %+v", q.Name, err, result)
		}
	}
}

// With this seed, the first 64 samples of a lognormal output have a kurtosis of 2.25 and claim an error of 0.4.
func TestAKurtosisIsSampledUntilItsTailShows(t *testing.T) {
	t.Parallel()
	const exact, tolerance = 5.12816, 0.44
	job, err := pairings.Questions()[0].Job("multilevel", "random", "run.control_variates=false",
		fmt.Sprintf("estimate=[{statistic='kurtosis', output='q', tolerance=%v}]", tolerance))
	if err != nil {
		t.Fatal(err)
	}
	job.Seed = 5
	result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
	if err != nil || !(math.Abs(float64(result.Estimates[0].Value)-exact) < 4*tolerance) {
		t.Errorf("%v, %+v", err, result)
	}
}
