package main

import (
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
)

// indices selects one kind of Sobol' indices.
type indices func(record.Estimate) map[string]record.Figure

func firstOrder(e record.Estimate) map[string]record.Figure { return e.First }

// indexScore scores one index over repeated runs.
func indexScore(results []*record.Result, of indices, name string, truth float64) score {
	return scoreFigures(results, func(e record.Estimate) []record.Figure { return []record.Figure{of(e)[name]} }, truth)
}

func sobolIndices() {
	ref := referenceOf("decay")
	fmt.Print(cellLegend)
	suite.Header("Tolerance", "First u0", "First lambda", "Total u0", "Total lambda", "Second")
	for _, tolerance := range []float64{0.02, 0.01, 0.005} {
		results := repeat(studyJob("decay",
			estimateKey("statistic='sobol', second_order=true, tolerance=%g", tolerance)), 2*distributionSeeds)
		row := []string{fmt.Sprint(tolerance)}
		add := func(truths map[string]float64, of indices, names ...string) {
			for _, name := range names {
				row = append(row, indexScore(results, of, name, truths[name]).cell(tolerance))
			}
		}
		add(ref.First, firstOrder, "u0", "lambda")
		add(ref.Total, func(e record.Estimate) map[string]record.Figure { return e.Total }, "u0", "lambda")
		add(ref.Second, func(e record.Estimate) map[string]record.Figure { return e.Second }, "u0,lambda")
		suite.Row(row...)
	}

	// Figure 3 of Mycek and De Lozzo (2019).
	fmt.Print("\nThe RMSE of the first-order indices for a budget; in brackets, over the claimed one, and the " +
		"coverage.\n\n")
	budgets := []float64{1e5, 1e6, 1e7, 1e8}
	suite.Header("Estimator", "Input", "1e5", "1e6", "1e7", "1e8", "Slope")
	for _, c := range []struct {
		estimator string
		slope     float64
	}{{"multilevel", -1.0 / 2}, {"single-level", -1.0 / 3}} {
		var runs [][]*record.Result
		for _, budget := range budgets {
			runs = append(runs, repeat(studyJob("decay", estimateKey("statistic='sobol'"),
				"run.estimator="+c.estimator, fmt.Sprint("run.budget=", budget)), distributionSeeds))
		}
		for _, name := range []string{"u0", "lambda"} {
			row := []string{c.estimator, name}
			var errors []float64
			for _, results := range runs {
				s := indexScore(results, firstOrder, name, ref.First[name])
				row = append(row, fmt.Sprintf("%.2e (%s)", s.rmse(), strings.Join(s.verdict(0), ", ")))
				errors = append(errors, s.rmse())
			}
			suite.Row(append(row, checkSlope(budgets, errors, c.slope, 0.06))...)
		}
	}
}
