package main

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/test/pairings"
)

// allPairings holds every statistic to its tolerance under every estimator and sampler.
func allPairings() {
	const seeds = 40 // of each of 195 studies
	columns, questions := []string{"Estimator", "Sampler"}, slices.DeleteFunc(pairings.Questions(),
		func(q pairings.Question) bool { return !isListed(q.Name) })
	for _, q := range questions {
		columns = append(columns, q.Name)
	}
	fmt.Print(cellLegend)
	suite.Header(columns...)
	for _, estimator := range pairings.Estimators {
		for _, sampler := range pairings.Samplers {
			row := []string{estimator, sampler}
			for _, q := range questions {
				job, err := q.Job(estimator, sampler)
				suite.Must(err)
				s := scoreOf(repeat(job, seeds), q.Exact...)
				if estimator == "multi-fidelity" && q.Name == "combined" {
					s.known = lightPilot
				}
				row = append(row, s.cell(q.Tolerance))
			}
			suite.Row(row...)
		}
	}
}
