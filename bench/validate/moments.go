package main

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/mpirun"
)

const seeds = 400

// problem is a model with its exact raw moments.
type problem struct {
	name   string
	job    mpirun.Job
	raw    func(k int) float64
	orders []int
}

var allOrders = []int{1, 2, 3, 4}

// accuracyTable scores each order at each relative tolerance, and returns their work.
func accuracyTable(problems []problem, tolerances []float64) map[string]suite.Average {
	columns := []string{"Model", "Order"}
	for _, tolerance := range tolerances {
		columns = append(columns, fmt.Sprint(tolerance))
	}
	fmt.Print(cellLegend)
	suite.Header(columns...)
	work := map[string]suite.Average{}
	for _, p := range problems {
		if !isListed(p.name) {
			continue
		}
		for _, order := range p.orders {
			truth, row := testmodel.Moment(order, p.raw), []string{p.name, fmt.Sprint(order)}
			for _, tolerance := range tolerances {
				s := scoreOf(repeat(momentJob(p.job, order, tolerance), seeds), truth)
				row = append(row, s.cell(tolerance*math.Abs(truth)))
				work[fmt.Sprint(p.name, order, tolerance)] = s.work()
			}
			suite.Row(row...)
		}
	}
	return work
}

var paperTolerances = []float64{0.1, 0.05, 0.025, 0.01}

// poissonTable repeats Table 5 of Pisaroni, Krumscheid and Nobile (2017).
func poissonTable() {
	accuracyTable([]problem{{"poisson", builtinJob("poisson"), testmodel.Poisson(testmodel.Beta(2, 6)), allOrders}},
		paperTolerances)
}

// gbmTable repeats their Table 3, and compares the work with the least possible.
func gbmTable() {
	gbm := builtinJob("gbm")
	work := accuracyTable([]problem{{"gbm", gbm, testmodel.Call(0.2, 10), allOrders}}, paperTolerances)

	fmt.Println()
	suite.Header("gbm at 0.025, order", "Fine steps", "Optimum", "Ratio")
	// The optimum has all variances known in advance.
	for i, optimum := range []float64{3.6e3, 1.2e4, 7.5e4, 2.5e5} {
		steps := work[fmt.Sprint("gbm", i+1, 0.025)]
		ratio := steps.In(optimum)
		suite.Row(fmt.Sprint(i+1), steps.String(), fmt.Sprintf("%.1e", optimum),
			suite.MeanLimit(1.4, ratio, i > 0 && ratio.Value <= 2.2, marginForTails))
	}

	job := momentJob(gbm, 1, 0)
	job.Goals[0].Tolerance = 2e-4
	s := scoreOf(repeat(job, 50), testmodel.Call(0.2, 10)(1))
	fmt.Printf("\nThe mean of gbm to 2e-4: %s, in %s fine steps.\n", s.cell(2e-4),
		suite.MeanAtMost(1.1e8, s.work()))
}

// otherModels tries the same settings on problems that are harder in other ways.
func otherModels() {
	normal := func(mean float64) func(int) float64 {
		return func(k int) float64 { return []float64{1, mean, 1 + mean*mean}[k] }
	}
	shifted := func(q func(testmodel.Sample) float64) mpirun.Job {
		return mpirun.Job{Model: testmodel.New(30, 256, func(s testmodel.Sample) float64 { return 1 + q(s) })}
	}
	// Only samples near the threshold differ between levels: beta = 1, alpha = 2.
	indicator := testmodel.New(30, 256, func(s testmodel.Sample) float64 {
		if s.X+math.Ldexp(s.Y, -s.Level) > 1 {
			return 1
		}
		return 0
	})
	// The differences change sign on level 2 and only then decay.
	signChange := shifted(func(s testmodel.Sample) float64 {
		h := math.Ldexp(1, -s.Level)
		return s.X + h*(0.3*s.Y+0.6-0.9*h)
	})
	exceedance := func(int) float64 { return math.Erfc(1/math.Sqrt2) / 2 }
	accuracyTable([]problem{
		{"gbm, sigma 0.5", builtinJob("gbm", "model.parameters.sigma=0.5"), testmodel.Call(0.5, 10), []int{1, 2, 3}},
		{"gbm, strike 15", builtinJob("gbm", "model.parameters.strike=15"), testmodel.Call(0.2, 15), []int{1, 2}},
		{"gbm, strike 18", builtinJob("gbm", "model.parameters.strike=18"), testmodel.Call(0.2, 18), []int{1}},
		{"poisson, gamma(0.5)", builtinJob("poisson", "input.xi={distribution='gamma', shape=0.5}"),
			testmodel.Poisson(testmodel.Gamma(0.5)), []int{1, 2, 3}},
		{"poisson, lognormal(0.75)", builtinJob("poisson", "input.xi={distribution='lognormal', mu=0, sigma=0.75}"),
			testmodel.Poisson(testmodel.LogNormal(0.75)), []int{1, 2}},
		{"slow: alpha 0.5, beta 1", shifted(testmodel.Converging(0.5, 1, 0.3)), normal(1), []int{1, 2}},
		{"indicator", mpirun.Job{Model: indicator}, exceedance, []int{1}},
		{"sign change", signChange, normal(1), []int{1}},
	}, []float64{0.1, 0.05, 0.025})
}

// slowingConvergence starts darcy from meshes that do not resolve its field. Its truth is a run that samples every
// mesh, whose own error is counted against the others.
func slowingConvergence() {
	const tolerance = 0.1
	mean := func(keys string) mpirun.Job {
		return studyJob("darcy", "model.parameters={sigma=2, correlation_length=0.1}", "run.finest_is_exact=true",
			"level=[{cells=4}, {cells=8}, {cells=16}, {cells=32}, {cells=64}, {cells=128}]",
			estimateKey("statistic='mean', output='flux'"), keys)
	}
	truth := once(mean("run.samples=[200000, 100000, 30000, 8000, 2000, 500]")).Estimates[0]
	s := scoreOf(repeat(mean(fmt.Sprint("estimate.tolerance=", tolerance)), seeds/4), float64(truth.Value))
	s.known = slowingRate
	suite.Header(append([]string{"darcy's mean flux", "Tolerance"}, scoreColumns...)...)
	s.row(tolerance, fmt.Sprintf("%.3f ± %.3f", truth.Value, truth.RMSE), fmt.Sprint(tolerance))
}

// highMoments shows where the guards end: with moments that rest on rare extremes.
func highMoments() {
	suite.Header("gbm, order", "Tolerance", "RMSE / tolerance", "Coverage", "Warned")
	for _, c := range []struct {
		order     int
		tolerance float64
	}{{6, 0.2}, {6, 0.1}, {8, 0.2}} {
		truth := testmodel.Moment(c.order, testmodel.Call(0.2, 10))
		results := repeat(momentJob(builtinJob("gbm"), c.order, c.tolerance), seeds/4)
		s, warned := scoreOf(results, truth), count(results, func(r *record.Result) bool {
			return raises(r, "high_kurtosis")
		})
		s.known = rareExtremes
		verdict := s.verdict(c.tolerance * truth)
		suite.Row(fmt.Sprint(c.order), fmt.Sprint(c.tolerance), verdict[0], verdict[1],
			suite.Check(suite.Often(0.9, warned, len(results)), "%d of %d", warned, len(results)))
	}
}
