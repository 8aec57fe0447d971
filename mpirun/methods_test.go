package mpirun

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

func gridJob(set decomposition.IndexSet, goals ...decomposition.Goal) Job {
	model, grid := testmodel.OnGrid(12, 64, 0.3, 2.5, 1)
	job := newJob(model, goals...)
	job.Options.Estimator, job.Options.Grid, job.Options.IndexSet = decomposition.MultiIndex, grid, set
	return job
}

func dragJob(bestLinear bool, goals ...decomposition.Goal) Job {
	job := newJob(testmodel.Fidelities(testmodel.DragCovariance, testmodel.DragCosts), goals...)
	job.Options.Estimator, job.Options.BestLinear = decomposition.MultiFidelity, bestLinear
	return job
}

// quasiJob has the output x^2 (1 + 2^-level) of a uniform input.
func quasiJob(goals ...decomposition.Goal) Job {
	uniform, _ := random.Uniform(0, 1)
	model := testmodel.OfInput(20, func(level int, x float64) float64 { return x * x * (1 + math.Ldexp(1, -level)) })
	model.Inputs = []random.Variable{{Name: "x", Distribution: uniform}}
	job := newJob(model, goals...)
	job.Options.Strata.Randomisations = 8
	return job
}

func eachMethod(each func(name string, job Job, mean, variance float64)) {
	for set, name := range []string{"adaptive", "total-degree", "full-tensor"} {
		each(name, gridJob(decomposition.IndexSet(set), goal("mean", 0.04, 0), goal("variance", 0, 0.15)), 1, 1.25)
	}
	for _, best := range []bool{false, true} {
		each(map[bool]string{false: "control variates", true: "blue"}[best],
			dragJob(best, goal("mean", 0.003, 0), goal("variance", 0, 0.1)), 4, 2.312e-3)
	}
	each("auto", autoJob(0, goal("mean", 0.03, 0), goal("variance", 0, 0.1)), 0, 1)
	each("qmc", quasiJob(goal("mean", 0.002, 0), goal("variance", 0, 0.02)), 1.0/3, 4.0/45)
}

// A mean square of 20 scores with a true value of 1 exceeds 2.4 once in 2000.
func TestEveryMethodKeepsItsTolerance(t *testing.T) {
	eachMethod(func(name string, job Job, mean, variance float64) {
		if !sweep.All() && slices.Contains([]string{"total-degree", "full-tensor", "control variates"}, name) {
			return
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const seeds = 20
			var squares [2]float64
			for job.Seed = range uint64(seeds) {
				result := mustRun(t, job)
				expect(t, result, decomposition.Converged)
				for i, truth := range []float64{mean, variance} {
					e := result.Estimates[i]
					squares[i] += math.Pow(float64((e.Value-record.Number(truth))/e.RMSE), 2) / seeds
				}
			}
			if slices.Max(squares[:]) > 2.4 || slices.Min(squares[:]) < 0.02 {
				t.Errorf("the squared errors are %.2f times those claimed", squares)
			}
		})
	})
}

func TestEveryMethodSpendsItsBudget(t *testing.T) {
	eachMethod(func(name string, job Job, _, _ float64) {
		job.Goals = []decomposition.Goal{goal("mean", 0, 0), goal("std", 0, 0)}
		dearest := job.Model.Levels[0].Cost
		if job.Options.Estimator == decomposition.MultiFidelity {
			dearest = job.Model.Levels[3].Cost
		}
		for _, samples := range []float64{50, 300, 2e4} {
			job.Options.Budget = samples * dearest
			result := mustRun(t, job)
			expect(t, result, decomposition.Completed)
			if !(float64(result.Work) <= job.Options.Budget && float64(result.Work) >= 0.9*job.Options.Budget) {
				t.Errorf("%s spent %v of %v", name, result.Work, job.Options.Budget)
			}
		}
	})
}

func TestEveryMethodWorksWithoutCostsAndWithFailures(t *testing.T) {
	eachMethod(func(name string, job Job, mean, _ float64) {
		for l := range job.Model.Levels {
			job.Model.Levels[l].Cost = 0
		}
		job.Model = testmodel.Failing(job.Model, func(batch *solvers.Batch, n int) bool {
			return (batch.First+int64(n))%29 == 1
		})
		result := mustRun(t, job)
		expect(t, result, decomposition.Converged, "samples_skipped", "measured_costs")
		if math.Abs(float64(result.Estimates[0].Value)-mean) > 6*job.Goals[0].Tolerance {
			t.Errorf("%s gave %v, want %v", name, result.Estimates[0].Value, mean)
		}
	})
}

func TestEveryMethodSurvivesABudgetOfFailures(t *testing.T) {
	eachMethod(func(name string, job Job, _, _ float64) {
		job.Options.Budget = 40 * job.Model.Levels[3].Cost
		for _, solved := range []int64{0, 1, 3} {
			failing := job
			failing.Model = testmodel.Failing(job.Model,
				func(batch *solvers.Batch, n int) bool { return batch.First+int64(n) >= solved })
			failing.Model.MaxFailureRate = 1
			if result := mustRun(t, failing); result.Status != decomposition.NotConverged ||
				float64(result.Work) > job.Options.Budget {
				t.Errorf("%s with %d samples a term: %s after a work of %v", name, solved, result.Status, result.Work)
			}
		}
	})
}

func TestIndexSetsHaveTheirShapes(t *testing.T) {
	for set := range decomposition.FullTensor + 1 {
		result := mustRun(t, gridJob(set, goal("mean", 0.01, 0)))
		has, corner := map[[2]int]bool{}, [2]int{}
		for _, l := range result.Levels {
			has[[2]int(l.Index)], corner = true, [2]int{max(corner[0], l.Index[0]), max(corner[1], l.Index[1])}
		}
		for index := range has {
			if !has[[2]int{max(index[0]-1, 0), index[1]}] || !has[[2]int{index[0], max(index[1]-1, 0)}] {
				t.Errorf("set %d has %v but not the indices below it", set, index)
			}
		}
		// With beta = 2 alpha, the degree weighs both directions by their equal costs.
		if has[corner] != (set == decomposition.FullTensor) ||
			(corner[1] >= corner[0]+3) == (set == decomposition.TotalDegree) {
			t.Errorf("set %d reaches %v, and has that corner: %v", set, corner, has[corner])
		}
		for d, alpha := range []float64{2.5, 1} {
			if r := result.Directions[d].Rates; math.Abs(float64(r.Alpha)-alpha) > 0.5 ||
				math.Abs(float64(r.Gamma)-1) > 0.01 {
				t.Errorf("set %d, direction %d has the rates %v", set, d, r)
			}
		}
	}
}

func TestAGridThatIsTooCoarseIsNoSuccess(t *testing.T) {
	job := gridJob(decomposition.Adaptive, goal("mean", 0.02, 0))
	job.Model, job.Options.Grid = testmodel.OnGrid(3, 64, 0.3, 2, 0.5)
	expect(t, mustRun(t, job), decomposition.NotConverged, "levels_exhausted")
	job.Options.FinestIsExact = true
	expect(t, mustRun(t, job), decomposition.Converged)
}

func TestHarmfulModelsAreDropped(t *testing.T) {
	result := mustRun(t, dragJob(false, goal("mean", 0.001, 0)))
	expect(t, result, decomposition.Converged, "models_dropped")
	if result.Models[0].Dropped || !result.Models[2].Dropped || result.Models[0].Samples < 5*result.Models[3].Samples {
		t.Errorf("the models are %+v", result.Models)
	}
	job := dragJob(false, goal("mean", 0, 0))
	job.Options.Samples = []int64{356, 44, 44, 43}
	for l, m := range mustRun(t, job).Models {
		if m.Samples != job.Options.Samples[l] {
			t.Errorf("model %d has %d solves, want %d", l, m.Samples, job.Options.Samples[l])
		}
	}
}

// The advised gain may not be more than a multi-fidelity run achieves.
func TestLevelsThatOnlyCorrelateAreSentToMultiFidelity(t *testing.T) {
	model := testmodel.New(3, 64, func(s testmodel.Sample) float64 { return s.X + 0.3*s.Own })
	for l := range model.Levels {
		model.Levels[l].Cost = math.Pow(30, float64(l))
	}
	job := newJob(model, goal("mean", 0.01, 0))
	job.PilotOnly, job.Options.Pilot = true, []int64{200}
	pilot := mustRun(t, job)
	expect(t, pilot, record.Interrupted, "variance_not_decaying", "multi_fidelity_advised")
	advice := pilot.Diagnostics[slices.Index(codes(pilot), "multi_fidelity_advised")].Message
	advised, _ := strconv.ParseFloat(regexp.MustCompile(`about ([\d.]+) times`).FindStringSubmatch(advice)[1], 64)

	job.PilotOnly, job.Options.Estimator = false, decomposition.MultiFidelity
	result := mustRun(t, job)
	if gain := float64(result.MonteCarlo.Work / result.Work); advised < 2 || advised > gain || advised < gain/3 {
		t.Errorf("a gain of %v was advised, and %.2f achieved", advised, gain)
	}
}
