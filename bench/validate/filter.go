package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/filter"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/advectiontest"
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

// overTimes counts each of some runs as one error, the root mean square over its times.
func overTimes(s heattest.Score, runs int, known limit) score {
	n, claimed := float64(runs), s.RMSE()/s.Ratio()
	return score{runs: runs, succeeded: runs, known: known,
		tallies: []tally{{n * s.RMSE() * s.RMSE(), n * claimed * claimed, n * s.Coverage()}}}
}

// scoreCells checks that errors are at most those claimed, and that their intervals cover.
func scoreCells(runs int, known limit, means, variances heattest.Score) []string {
	return append(overTimes(means, runs, known).verdict(0), overTimes(variances, runs, known).verdict(0)...)
}

func filterHeader() {
	suite.Header("Case", "Seeds", "Converged", "Work", "Error / tolerance", "Mean: true / claimed", "coverage",
		"Variance: true / claimed", "coverage")
}

func filterRow(name string, results []*record.Result, means, variances heattest.Score) {
	var work, tolerance float64
	for _, r := range results {
		work += float64(r.Work) / float64(len(results))
		tolerance += float64(r.Filtering.Errors[0].Tolerance) / float64(len(results))
	}
	cells, asked := []string{name, fmt.Sprint(len(results)), "-", fmt.Sprintf("%.2e", work), "-"}, means
	if results[0].Estimates[0].Describe().Name == "variance" {
		asked = variances
	}
	if record.Number(tolerance).Known() {
		cells[2] = checkConverged(results)
		cells[4] = suite.AtMost(suite.WorstRMSE(len(results), 1), asked.RMSE()/tolerance)
	}
	var known limit
	if results[0].Filtering.Ensembles == 1 {
		known = oneEnsemble
	}
	suite.Row(append(cells, scoreCells(len(results), known, means, variances)...)...)
}

// filterErrors compares the errors that the filter claims with those against the exact
// Kalman filter, and for a nonlinear model against a far larger ensemble.
func filterErrors() {
	const many, few = 200, 50
	filterHeader()
	for _, c := range []struct {
		name  string
		seeds int
		keys  []string
	}{
		{"heat", many, []string{"estimate.tolerance=0.001"}},
		{"heat, single-level", many, []string{"estimate.tolerance=0.003", "run.estimator=single-level"}},
		{"heat, noise 0.02", many, []string{"estimate.tolerance=0.001", "observation.noise=0.02"}},
		{"heat, noise 0.02, least sizes", many, []string{"estimate.tolerance=0.02", "observation.noise=0.02"}},
		{"heat, intervals of 1/4", many, []string{"estimate.tolerance=0.001", "twin.interval=0.25"}},
		{"heat, a pilot of 2 times", many, []string{"estimate.tolerance=0.002", "filter.pilot_times=2"}},
		{"heat, variance to 2%", many, []string{"estimate=[{statistic='variance', output='sum', " +
			"relative_tolerance=0.02}]"}},
		{"heat, budget", few, []string{"estimate=[{statistic='mean', output='sum'}]", "filter.budget_per_time=1e5"}},
		{"heat, noise 0.02, one ensemble", few, []string{"estimate=[{statistic='mean', output='sum'}]",
			"observation.noise=0.02", "filter.ensembles=1", "run.samples=[8000,2000,500,100,32]"}},
	} {
		results := filters("heat", setting("SEEDS", c.seeds), c.keys...)
		means, variances := heattest.Judge(results)
		filterRow(c.name, results, means, variances)
	}
	const times = "twin.times=30"
	reference := filters("filter-allen-cahn", 1, times, "run.samples=[20000,1200,250,60]")[0].Filtering.Outputs[0]
	for _, tolerance := range []string{"0.02", "0.006"} {
		var means, variances heattest.Score
		results := filters("filter-allen-cahn", setting("SEEDS", many), times, "estimate.tolerance="+tolerance)
		for _, r := range results {
			for n := range reference.Mean {
				means.Add(r.Filtering.Outputs[0].Mean[n], float64(reference.Mean[n].Value))
				variances.Add(r.Filtering.Outputs[0].Variance[n], float64(reference.Variance[n].Value))
			}
		}
		filterRow("allen-cahn, tolerance "+tolerance, results, means, variances)
	}
}

// ring is the example filter-large on a length, with a gauge at every even position. Their errors have the
// correlation exp(-d / reach).
func ring(length int, reach float64) (advectiontest.Ring, []string) {
	var gauges []string
	for j := range length / 2 {
		gauges = append(gauges, fmt.Sprintf("{output='gauge[%d]', noise=0.5, at=%d}", j, 2*j))
	}
	noise := func(i, j int) float64 {
		return 0.25 * math.Exp(-math.Abs(math.Remainder(float64(2*(i-j)), float64(length)))/reach)
	}
	return advectiontest.Ring{Length: length, Memory: 8, Noise: noise}, []string{
		"observation=[" + strings.Join(gauges, ",") + "]", fmt.Sprint("model.parameters.length=", length),
		fmt.Sprintf("filter={period=%d, noise_correlation_length=%v}", length, reach),
	}
}

// filterOnSmallRings asks for a tolerance with correlated noise, alone and with localisation.
func filterOnSmallRings() {
	filterHeader()
	for _, c := range []struct {
		name          string
		length, seeds int
		keys          []string
	}{
		{"10 correlated gauges", 20, 40, []string{"level=[{cells=64}, {cells=128}, {cells=256}]"}},
		{"16 correlated gauges, radius 16", 32, 10, []string{"level=[{cells=128}, {cells=256}, {cells=512}]",
			"filter.localisation_radius=16"}},
	} {
		model, keys := ring(c.length, 4)
		results := filters("filter-large", setting("SEEDS", c.seeds), slices.Concat(keys, c.keys,
			[]string{"run={}", "estimate.tolerance=0.04", "twin.times=12", "filter.pilot_times=4"})...)
		means, variances := model.Kalman(results[0].Filtering).Judge(results, "probe")
		filterRow(c.name, results, means, variances)
	}
}

// filterOnALargeRing has 4096 components and 256 gauges. Its errors count as those of one run a gauge.
func filterOnALargeRing() {
	suite.Header("Particles", "Radius", "Error of the mean", "Mean: true / claimed", "coverage",
		"Variance: true / claimed", "coverage")
	model, keys := ring(512, 2)
	var exact advectiontest.Exact
	var unlocalised float64
	for _, c := range []struct {
		samples string
		radius  int
	}{{"[32]", 0}, {"[32]", 4}, {"[32]", 8}, {"[32]", 16}, {"[32]", 32}, {"[128]", 16}, {"[64, 32, 16]", 16}} {
		own, radius := append(slices.Clone(keys), "run.samples="+c.samples, "filter.ensembles=8"), "none"
		if !strings.Contains(c.samples, ",") {
			own = append(own, "level=[{cells=4096}]", "run.finest_is_exact=true")
		}
		if c.radius > 0 {
			radius = fmt.Sprint(c.radius)
			own = append(own, "filter.localisation_radius="+radius)
		}
		results := filters("filter-large", 1, own...)
		if c.radius == 0 {
			exact = model.Kalman(results[0].Filtering)
		}
		means, variances := exact.Judge(results, "")
		var known limit
		if c.radius == 0 {
			unlocalised, known = means.RMSE(), noLocalisation
		}
		helps := suite.Check(c.radius == 0 || means.RMSE() < unlocalised/3, "%.3f", means.RMSE())
		suite.Row(append([]string{c.samples, radius, helps}, scoreCells(256, known, means, variances)...)...)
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
