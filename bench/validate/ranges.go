package main

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/mpirun"
)

// wideRanges holds the statistics of a distribution to their tolerances, on outputs that span many decades.
func wideRanges() {
	const levels, leastConverged = 6, 0.95
	columns := []string{"Output"}
	for _, q := range testmodel.WideLaws()[2].Questions() {
		columns = append(columns, q.Name)
	}
	fmt.Print("The true RMSE over the tolerance, and in brackets the mean work.\n\n")
	suite.Header(append(columns, "Coverage", "Converged")...)
	for _, law := range testmodel.WideLaws() {
		row, questions := make([]string, len(columns)), law.Questions()
		row[0] = law.Name
		var coverage, converged float64
		for i, q := range questions {
			results := repeat(mpirun.Job{
				Model: law.Model(levels), Goals: []decomposition.Goal{{Statistic: q.Statistic, Tolerance: q.Tolerance}},
				Options: decomposition.Options{Confidence: 0.95},
			}, distributionSeeds)
			var worst, work float64
			for point, exact := range q.Exact {
				s, share := scoreOf(atPoint(results, point), exact), 1/float64(len(questions)*len(q.Exact))
				worst, work = math.Max(worst, s.rmse/q.Tolerance), s.work
				coverage, converged = coverage+share*s.coverage, converged+share*s.converged
			}
			row[1+i] = suite.Check(worst <= worstDistributionError, "%.2f (%.0e)", worst, work)
		}
		suite.Row(append(row, suite.AtLeast(leastCoverage, coverage), suite.AtLeast(leastConverged, converged))...)
	}
}

// atPoint gives results whose first estimate is one point of their curve, if they have one.
func atPoint(results []*record.Result, point int) (points []*record.Result) {
	for _, r := range results {
		one, e := *r, r.Estimates[0]
		if e.X != nil {
			e.Value, e.RMSE = e.Values[point], e.PointwiseRMSE[point]
			e.Interval = [2]record.Number{e.Lower[point], e.Upper[point]}
		}
		one.Estimates = []record.Estimate{e}
		points = append(points, &one)
	}
	return points
}
