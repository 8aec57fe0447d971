package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

const fourMoments = "estimate = [{statistic = 'mean'}, {statistic = 'variance'}, " +
	"{statistic = 'moment', order = 3}, {statistic = 'moment', order = 4}]\n"

// The causes of known limits.
const (
	scatteredCounts = "A pair raises four counts at random places in half a megabyte. That takes 11 ns while they " +
		"stay in the core's cache, and three times as long while other work on the host shares it."
	manyTerms = "Each randomisation is a term with datasets of its own. On seven levels, writing those takes about " +
		"a third of a run of one second."
)

// gbmSamples has seven levels whose samples fall as a plan's do, by 2^-1.5 for the rates 2 and 1.
func gbmSamples(coarsest float64) string {
	samples := []string{fmt.Sprintf("%.0f", coarsest)}
	for level := 1; level < 7; level++ {
		samples = append(samples, fmt.Sprintf("%.0f", coarsest/10*math.Pow(2, -1.5*float64(level))))
	}
	return "model.name = 'gbm'\nrun.samples = [" + strings.Join(samples, ", ") + "]\n"
}

// statistics gives the same samples to each kind of accumulator, and as many to quasi-Monte Carlo. The second study has
// only pairs of the cheapest solves, where the sums weigh most. Other work on the host can only add to a run's CPU
// time, so the least of some interleaved runs counts.
func statistics() {
	const repeats = 7
	studies := []string{gbmSamples(1e8), "model.name = 'gbm'\nrun.samples = [1000, 3e7]\n"}
	cases := []struct {
		name, keys string
		// target is 0 where there is none.
		target float64
		// A ratio up to known has the cause.
		known float64
		cause string
	}{
		{"mean", "", 0, 0, ""},
		{"four moments", fourMoments, 1.6, 0, ""},
		{"cdf", "estimate = [{statistic = 'cdf', range = [0, 8], points = 41}]\n", 3, 5.5, scatteredCounts},
		{"covariance", "estimate = [{statistic = 'covariance', outputs = ['payoff', 'payoff']}]\n", 0, 0, ""},
		{"mean by qmc", "run.sampling = 'qmc'\n", 2, 2.5, manyTerms},
	}
	times := make([][2][]float64, len(cases))
	for range repeats {
		for i, c := range cases {
			for k, study := range studies {
				u, result := runStudy(study+c.keys+"archive.samples = 'none'\n", pinned, "--workers", "1")
				times[i][k] = append(times[i][k], 1e9*u.cpu/float64(result.Timing.NewSamples))
			}
		}
	}
	suite.Header("Statistics", "ns a sample, seven levels", "Times the mean", "ns a pair of 2 and 1 steps",
		"Times the mean", "Target")
	for i, c := range cases {
		row, target := []string{c.name}, ""
		for k := range studies {
			best := slices.Min(times[i][k])
			ratio := best / slices.Min(times[0][k])
			figure := fmt.Sprintf("%.2f", ratio)
			if c.target > 0 {
				figure = suite.Limit(ratio <= c.target, ratio <= c.known, c.cause, "%.2f", ratio)
				target = fmt.Sprint(c.target)
			}
			row = append(row, fmt.Sprintf("%.1f", best), figure)
		}
		suite.Row(append(row, target)...)
	}
}

// models times each model's default levels, by its own unit of work.
func models() {
	const repeats = 3
	suite.Header("Model", "Samples", "Unit of work", "ns a unit", "Part of the time in tasks")
	for _, c := range []struct{ name, samples, unit, more string }{
		{"poisson", "400000, 100000, 20000, 4000, 1000, 200", "unknown", ""},
		{"darcy", "40000, 8000, 2000, 400, 100", "cell", ""},
		{"vanderpol", "8192, 2048, 1024", "step", ""},
		{"decay", "4e6, 4e5, 1e5", "step", ""},
		{"decay", "1e6, 1e5, 2.5e4", "step, with Sobol' indices", "estimate = [{statistic = 'sobol'}]\n"},
	} {
		var times, shares []float64
		for range repeats {
			u, result := runStudy(fmt.Sprintf("model.name = %q\nrun.samples = [%s]\narchive.samples = 'none'\n%s",
				c.name, c.samples, c.more), pinned, "--workers", "1")
			times = append(times, 1e9*u.wall/float64(result.Work))
			shares = append(shares, result.Timing.CoreSeconds/u.wall)
		}
		suite.Row(c.name, c.samples, c.unit, fmt.Sprintf("%.3g", suite.Median(times)),
			fmt.Sprintf("%.0f%%", 100*suite.Median(shares)))
	}
}
