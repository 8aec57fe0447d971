package main

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/test/testmodel"
)

// complexity fits the growth of the work on gbm's mean as the tolerance falls.
func complexity() {
	tolerances := []float64{0.016, 0.008, 0.004, 0.002}
	truth := testmodel.Call(0.2, 10)(1)
	columns := []string{"Estimator"}
	for _, tolerance := range tolerances {
		columns = append(columns, fmt.Sprint(tolerance))
	}
	fmt.Print(cellLegend)
	suite.Header(append(columns, "Slope of the work")...)
	for _, c := range []struct {
		name  string
		slope float64
	}{{"multilevel", -2}, {"single-level", -3}} {
		row := []string{c.name}
		var x, y []float64
		for _, tolerance := range tolerances {
			job := momentJob(builtinJob("gbm", "run.estimator="+c.name), 1, tolerance)
			s := scoreOf(repeat(job, seeds), truth)
			row, x, y = append(row, s.cell(tolerance*truth)), append(x, tolerance), append(y, s.work().Value)
		}
		suite.Row(append(row, checkSlope(x, y, c.slope, 0.2))...)
	}
}

// budgets checks that a budget is used and never passed, and that the error claimed for it is true.
func budgets() {
	suite.Header("Model", "Order", "Budget", "Least used", "Most used", "Relative RMSE", "True / claimed", "Coverage")
	for _, p := range []problem{
		{"gbm", builtinJob("gbm"), testmodel.Call(0.2, 10), []int{1, 4}},
		{"poisson", builtinJob("poisson"), testmodel.Poisson(testmodel.Beta(2, 6)), []int{2}},
	} {
		for _, order := range p.orders {
			for _, budget := range []float64{1e4, 1e5, 1e6} {
				job, truth := momentJob(p.job, order, 0), testmodel.Moment(order, p.raw)
				job.Options.Budget = budget
				results := repeat(job, seeds)
				least, most := math.Inf(1), 0.0
				for _, r := range results {
					least, most = min(least, float64(r.Work)/budget), max(most, float64(r.Work)/budget)
				}
				s := scoreOf(results, truth)
				verdict := s.verdict(0)
				suite.Row(p.name, fmt.Sprint(order), fmt.Sprintf("%.0e", budget), suite.AtLeast(0.9, least),
					suite.Check(most <= 1, "%s", suite.Percent(most)), fmt.Sprintf("%.4f", s.rmse()/truth),
					verdict[0], verdict[1])
			}
		}
	}
}
