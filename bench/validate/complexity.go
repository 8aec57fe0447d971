package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/test/testmodel"
)

// complexity fits the growth of the work on gbm's mean as the tolerance falls.
func complexity() {
	tolerances := []float64{0.016, 0.008, 0.004, 0.002}
	truth := testmodel.Call(0.2, 10)(1)
	columns := []string{"Estimator"}
	for _, tolerance := range tolerances {
		columns = append(columns, fmt.Sprint("Work at ", tolerance))
	}
	suite.Header(append(columns, "Slope", "Largest RMSE / tolerance")...)
	for _, c := range []struct {
		name   string
		single bool
		slope  float64
	}{{"multilevel", false, -2}, {"single-level", true, -3}} {
		row := []string{c.name}
		var x, y []float64
		var worst float64
		for _, tolerance := range tolerances {
			job := momentJob(builtinModel("gbm"), 1, tolerance)
			if c.single {
				job.Options.Estimator = decomposition.SingleLevel
			}
			s := scoreOf(repeat(job, seeds), truth)
			row = append(row, fmt.Sprintf("%.2e", s.work))
			x, y, worst = append(x, math.Log(tolerance)), append(y, math.Log(s.work)), max(worst,
				s.rmse/truth/tolerance)
		}
		_, slope := stat.LinearRegression(x, y, nil, false)
		suite.Row(append(row, suite.Check(math.Abs(slope-c.slope) < 0.2, "%.2f", slope),
			suite.Check(worst <= worstError, "%.2f", worst))...)
	}
}

// budgets checks that a budget is used and never passed, and that the error
// claimed for it is true to within three standard errors of an RMSE.
func budgets() {
	suite.Header("Model", "Order", "Budget", "Least used", "Most used", "Relative RMSE", "True / claimed", "Coverage")
	for _, p := range []problem{
		{"gbm", builtinModel("gbm"), testmodel.Call(0.2, 10), []int{1, 4}},
		{"poisson", builtinModel("poisson"), testmodel.Poisson(testmodel.Beta(2, 6)), []int{2}},
	} {
		for _, order := range p.orders {
			for _, budget := range []float64{1e4, 1e5, 1e6} {
				job, truth := momentJob(p.model, order, 0), testmodel.Moment(order, p.raw)
				job.Options.Budget = budget
				results := repeat(job, seeds)
				least, most := math.Inf(1), 0.0
				for _, r := range results {
					least, most = min(least, float64(r.Work)/budget), max(most, float64(r.Work)/budget)
				}
				s := scoreOf(results, truth)
				suite.Row(p.name, fmt.Sprint(order), fmt.Sprintf("%.0e", budget),
					suite.Check(least >= 0.9, "%.1f%%", 100*least), suite.Check(most <= 1, "%.1f%%", 100*most),
					fmt.Sprintf("%.4f", s.rmse/truth), suite.Check(s.rmse <= (1+3*math.Sqrt(0.5/float64(len(results))))*
						s.claimed, "%.2f", s.rmse/s.claimed),
					suite.Check(s.coverage >= leastCoverage, "%.1f%%", 100*s.coverage))
			}
		}
	}
}
