package main

import (
	"fmt"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/pairings"
)

// allPairings holds every statistic to its tolerance under every estimator and sampler.
func allPairings() {
	const seeds = 40 // of each of 195 studies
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
				row.add(repeat(job, seeds), q.Tolerance, q.Exact)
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
		s = scorePoint(results, part, value)
		worst, coverage = max(worst, s.RMSE()/tolerance), coverage+s.Coverage()/float64(len(exact))
	}
	c.cells = append(c.cells, suite.Check(worst <= worstDistributionError, "%.2f (%.0e)", worst, s.work))
	c.coverage, c.converged = append(c.coverage, coverage), append(c.converged, s.converged)
}

func (c *calibration) print() {
	const leastConverged = 0.95
	coverage, converged := stat.Mean(c.coverage, nil), stat.Mean(c.converged, nil)
	suite.Row(append(c.cells, suite.AtLeast(leastCoverage, coverage), suite.AtLeast(leastConverged, converged))...)
}

// scorePoint scores one of the figures that pairings.Figures lists.
func scorePoint(results []*record.Result, part int, truth float64) score {
	return scorePart(results, truth, func(e record.Estimate) record.Figure { return pairings.Figures(e)[part] })
}
