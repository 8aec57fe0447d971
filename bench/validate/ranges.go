package main

import (
	"fmt"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/mpirun"
)

// wideRanges holds the statistics of a distribution to their tolerances, on outputs that span many decades.
func wideRanges() {
	const levels = 6
	columns := []string{"Output"}
	for _, q := range testmodel.WideLaws()[2].Questions() {
		columns = append(columns, q.Name)
	}
	fmt.Print("The true RMSE over the tolerance, and in brackets the mean work.\n\n")
	suite.Header(append(columns, "Coverage", "Converged")...)
	for _, law := range testmodel.WideLaws() {
		row := calibration{cells: []string{law.Name}}
		for _, q := range law.Questions() {
			row.add(repeat(mpirun.Job{
				Model: law.Model(levels), Goals: []decomposition.Goal{{Statistic: q.Statistic, Tolerance: q.Tolerance}},
				Options: decomposition.Options{Confidence: 0.95},
			}, distributionSeeds), q.Tolerance, q.Exact)
		}
		row.cells = append(row.cells, make([]string, len(columns)-len(row.cells))...)
		row.print()
	}
}
