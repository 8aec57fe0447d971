package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/pairings"
)

// allPairings holds every statistic to its tolerance under every estimator and sampler.
func allPairings() {
	columns, questions := []string{"Estimator", "Sampler"}, pairings.Questions()
	for _, q := range questions {
		columns = append(columns, q.Name)
	}
	fmt.Print("The true RMSE over the tolerance, and in brackets the mean work.\n\n")
	suite.Header(append(columns, "Coverage", "Converged")...)
	for _, estimator := range pairings.Estimators {
		for _, sampler := range pairings.Samplers {
			row := calibration{cells: []string{estimator, sampler}}
			for _, q := range questions {
				job, err := q.Job(estimator, sampler)
				suite.Must(err)
				row.add(repeat(job, distributionSeeds), q.Tolerance, q.Exact)
			}
			row.print()
		}
	}
}

// calibration is a row of estimates, each of which has one exact value or several.
type calibration struct {
	cells               []string
	coverage, converged []float64
}

// add makes a cell of the largest RMSE over the parts of an estimate.
func (c *calibration) add(results []*record.Result, tolerance float64, exact []float64) {
	var worst, coverage float64
	var s score
	for part, value := range exact {
		s = scoreOf(atPoint(results, part), value)
		worst, coverage = math.Max(worst, s.rmse/tolerance), coverage+s.coverage/float64(len(exact))
	}
	c.cells = append(c.cells, suite.Check(worst <= worstDistributionError, "%.2f (%.0e)", worst, s.work))
	c.coverage, c.converged = append(c.coverage, coverage), append(c.converged, s.converged)
}

func (c *calibration) print() {
	const leastConverged = 0.95
	coverage, converged := stat.Mean(c.coverage, nil), stat.Mean(c.converged, nil)
	suite.Row(append(c.cells, suite.AtLeast(leastCoverage, coverage), suite.AtLeast(leastConverged, converged))...)
}

// atPoint gives results whose one estimate is a point or an index of their first.
func atPoint(results []*record.Result, part int) (points []*record.Result) {
	for _, r := range results {
		one := *r
		one.Estimates = []record.Estimate{{Figure: pairings.Figures(r.Estimates[0])[part]}}
		points = append(points, &one)
	}
	return points
}
