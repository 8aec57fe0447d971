package main

import (
	"context"
	"fmt"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/filter"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/heattest"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// filters runs an example for many seeds, on the same observations.
func filters(example string, seeds int, keys ...string) []*record.Result {
	s, err := study.Load("examples/"+example+"/study.toml", keys, builtin.Models())
	suite.Must(err)
	return forSeeds(seeds, func(seed uint64) (*record.Result, error) {
		job := mpirun.Job{Seed: seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Workers: 1}
		return filter.Run(context.Background(), mpi.InProcess(1)[0], job, s.Filter)
	})
}

// filterErrors compares the errors that the filter claims with those against the exact
// Kalman filter, and for a nonlinear model against a far larger ensemble.
func filterErrors() {
	seeds := setting("SEEDS", 50)
	suite.Header("Case", "Converged", "Mean: error / tolerance", "true / claimed", "coverage",
		"Variance: true / claimed", "coverage")
	row := func(name string, results []*record.Result, means, variances heattest.Score, honest bool) {
		cells := []string{name, "-", "-"}
		if tolerance := results[0].Filtering.Errors[0].Tolerance; tolerance.Known() {
			cells[1] = fmt.Sprint(count(results, converges), " of ", len(results))
			cells[2] = suite.AtMost(worstError, means.RMSE()/float64(tolerance))
		}
		for _, s := range []heattest.Score{means, variances} {
			cells = append(cells, suite.Check(s.Ratio() < 1.15 || !honest, "%.2f", s.Ratio()),
				suite.Check(s.Coverage() >= leastCoverage || !honest, "%.1f%%", 100*s.Coverage()))
		}
		suite.Row(cells...)
	}
	for _, c := range []struct {
		name string
		keys []string
	}{
		{"heat", []string{"estimate.tolerance=0.001"}},
		{"heat, single-level", []string{"estimate.tolerance=0.003", "run.estimator=single-level"}},
		{"heat, noise 0.02", []string{"estimate.tolerance=0.001", "observation.noise=0.02"}},
		{"heat, noise 0.02, least sizes", []string{"estimate.tolerance=0.02", "observation.noise=0.02"}},
		{"heat, intervals of 1/4", []string{"estimate.tolerance=0.001", "twin.interval=0.25"}},
		{"heat, budget", []string{"estimate=[{statistic='mean', output='sum'}]", "filter.budget_per_time=1e5"}},
		{"heat, noise 0.02, one ensemble", []string{"estimate=[{statistic='mean', output='sum'}]",
			"observation.noise=0.02", "filter.ensembles=1", "run.samples=[8000,2000,500,100,32]"}},
	} {
		results := filters("heat", seeds, c.keys...)
		means, variances := heattest.Judge(results)
		row(c.name, results, means, variances, results[0].Filtering.Ensembles > 1)
	}
	const times = "twin.times=30"
	reference := filters("filter-allen-cahn", 1, times, "run.samples=[20000,1200,250,60]")[0].Filtering.Outputs[0]
	for _, tolerance := range []string{"0.02", "0.006"} {
		var means, variances heattest.Score
		results := filters("filter-allen-cahn", seeds, times, "estimate.tolerance="+tolerance)
		for _, r := range results {
			for n := range reference.Mean {
				means.Add(r.Filtering.Outputs[0].Mean[n], float64(reference.Mean[n].Value))
				variances.Add(r.Filtering.Outputs[0].Variance[n], float64(reference.Variance[n].Value))
			}
		}
		row("allen-cahn, tolerance "+tolerance, results, means, variances, true)
	}
}

// filterComplexity fits the true error against the work, without the pilot's. The slopes
// of Chernov et al. (2017) are -1/2, up to logarithms, and -1/3.
func filterComplexity() {
	suite.Header("Filter", "Tolerance", "Finest level", "Work", "True error", "Slope")
	for _, c := range []struct {
		estimator  string
		tolerances []float64
		slope      float64
	}{
		{"multilevel", []float64{0.002, 0.001, 0.0005, 0.00025}, -1.0 / 2},
		{"single-level", []float64{0.008, 0.004, 0.002, 0.001, 0.0005}, -1.0 / 3},
	} {
		var x, y []float64
		for i, tolerance := range c.tolerances {
			seeds := setting("SEEDS", 32) * 2 / (2 + i*i)
			results := filters("heat", max(2, seeds), fmt.Sprint("estimate.tolerance=", tolerance),
				"run.estimator="+c.estimator)
			means, _ := heattest.Judge(results)
			var work, level float64
			for _, r := range results {
				work, level = work+float64(r.Work)-r.Filtering.PilotWork, level+float64(r.Levels[len(r.Levels)-1].Level)
			}
			work, level = work/float64(len(results)), level/float64(len(results))
			x, y = append(x, work), append(y, means.RMSE())
			fitted := ""
			if i == len(c.tolerances)-1 {
				fitted = checkSlope(x, y, c.slope, 0.08)
			}
			suite.Row(c.estimator, fmt.Sprint(tolerance), fmt.Sprintf("%.1f", level), fmt.Sprintf("%.2e", work),
				fmt.Sprintf("%.2e", means.RMSE()), fitted)
		}
	}
}
