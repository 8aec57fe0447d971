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
	fmt.Print(cellLegend)
	suite.Header(columns...)
	for _, law := range testmodel.WideLaws() {
		row := []string{law.Name}
		for _, q := range law.Questions() {
			results := repeat(mpirun.Job{
				Model: law.Model(levels), Goals: []decomposition.Goal{{Statistic: q.Statistic, Tolerance: q.Tolerance}},
				Options: decomposition.Options{Confidence: confidence},
			}, distributionSeeds)
			row = append(row, scoreOf(results, q.Exact...).cell(q.Tolerance))
		}
		suite.Row(append(row, make([]string, len(columns)-len(row))...)...)
	}
}
