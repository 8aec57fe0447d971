package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/seriestest"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

const seriesSeeds = 100

func raises(r *record.Result, code string) bool {
	return slices.ContainsFunc(r.Diagnostics, func(d decomposition.Diagnostic) bool { return d.Code == code })
}

// once runs a job on a seed that repeat does not use.
func once(job mpirun.Job) *record.Result {
	job.Seed = 1 << 40
	result, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	suite.Must(err)
	return result
}

// knownProcess checks automatic burn-in and combined moments against stationary values.
func knownProcess() {
	const skew, spread = 0.25, 0.5
	_, second, third, fourth := seriestest.Moments(skew, spread*spread)
	skewed := []string{"model.parameters={skew=0.25, x0=1e6, u0=5}",
		"input=[{name='offset', distribution='normal', mean=1e6, std=0.5}]"}
	suite.Header(append([]string{"Start", "Statistic", "Tolerance"}, scoreColumns...)...)
	for _, c := range []struct {
		start, statistic string
		keys             []string
		tolerance, truth float64
	}{
		{"100", "mean", []string{"model.parameters.u0=100"}, 0.01, 0},
		{"0.5, lost in the noise", "mean", []string{"model.parameters.u0=0.5"}, 0.01, 0},
		{"3, duration 16", "mean", []string{"model.parameters={u0=3, duration=16}"}, 0.02, 0},
		{"0, the mean", "variance", nil, 0.02, 1},
		{"5, skewed, offset 1e6", "std", skewed, 0.02, math.Sqrt(second)},
		{"5, skewed, offset 1e6", "skewness", skewed, 0.05, third / math.Pow(second, 1.5)},
		{"5, skewed, offset 1e6", "kurtosis", skewed, 0.25, fourth / (second * second)},
	} {
		job := studyJob("ornstein", append(c.keys, "series.burn_in=auto",
			estimateKey("statistic=%q, combined=true, tolerance=%g", c.statistic, c.tolerance))...)
		scoreOf(repeat(job, seriesSeeds), c.truth).
			row(c.tolerance, c.start, job.Goals[0].Statistic.Describe().Name, fmt.Sprint(c.tolerance))
	}
}

// fewRealisations checks the errors of eq. 63. The process's autocorrelation time is 2.
func fewRealisations() {
	suite.Header("Realisations", "Duration", "Burn-in", "True / claimed", "Coverage")
	for _, c := range []struct {
		samples, duration int
		burnIn            string
	}{{1, 100, "10"}, {1, 1000, "10"}, {1, 1000, "auto"}, {4, 100, "10"}, {4, 100, "auto"}} {
		run := fmt.Sprintf("run={estimator='single-level', max_level=0, finest_is_exact=true, samples=%d}", c.samples)
		parameters := fmt.Sprintf("model.parameters={u0=20, duration=%d}", c.duration)
		results := repeat(studyJob("ornstein", parameters, "series.burn_in="+c.burnIn, run), 5*seriesSeeds)
		labels := []string{fmt.Sprint(c.samples), fmt.Sprint(c.duration), c.burnIn}
		suite.Row(append(labels, scoreOf(results, 0).verdict(0)...)...)
	}
}

// vanDerPol follows figures 5 and 6 of Ayoul-Guilmard et al. (2020). Its truth is a
// run with a sixteenth of the loosest tolerance.
func vanDerPol() {
	mean := func(tolerance float64) mpirun.Job {
		return studyJob("vanderpol", estimateKey("statistic='mean', tolerance=%g", tolerance))
	}
	const loosest = 0.004
	var truth record.Estimate
	var x, y []float64
	// At looser tolerances the pilot takes much of the work.
	for _, tolerance := range []float64{loosest / 4, loosest / 8, loosest / 16} {
		r := once(mean(tolerance))
		truth, x, y = r.Estimates[0], append(x, tolerance), append(y, float64(r.Work))
	}
	verdict := scoreOf(repeat(mean(loosest), seriesSeeds), float64(truth.Value)).verdict(loosest)
	// The paper's 100 samples a level see the bulk of the differences, which halves with
	// the step. Many more meet a tail that falls slower, but must outpace the cost.
	var rates []float64
	for _, r := range repeat(studyJob("vanderpol", "run.samples=[100, 100, 100, 100, 100]"), 21) {
		rates = append(rates, float64(r.Rates.Beta))
	}
	beta, withTail := suite.Median(rates), once(studyJob("vanderpol", "run.samples=[100, 16000, 16000, 16000]")).Rates
	suite.Header("vanderpol's mean", fmt.Sprint("RMSE / tolerance at ", loosest), "Coverage",
		"Median variance rate, 100 samples", "Variance rate, 16000 samples", "Slope of the work")
	suite.Row(fmt.Sprintf("%.4f ± %.4f", truth.Value, truth.RMSE), verdict[0], verdict[1],
		suite.Check(math.Abs(beta-2) < 0.3, "%.2f", beta),
		suite.Check(withTail.Beta > withTail.Gamma, "%.2f", withTail.Beta), checkSlope(x, y, -2, 0.2))
}

// lorenzRates also makes the single-level run that a result compares itself with, or a
// part of it, to see what that really costs.
func lorenzRates() {
	suite.Header("lorenz", "Variance rate", "variance_not_decaying", "Claimed gain", "Real gain")
	for _, c := range []struct {
		parameters string
		tolerance  float64
		decays     bool
	}{{"duration=400", 0.2, false}, {"duration=1", 0.003, true}, {"duration=1, spin_up=20", 0.05, true}} {
		parameters := "model.parameters={" + c.parameters + "}"
		r := once(studyJob("lorenz", parameters, estimateKey("statistic='mean', tolerance=%g", c.tolerance)))
		const mostWork = 3e8
		samples := max(100, float64(r.MonteCarlo.Samples*min(1, mostWork/r.MonteCarlo.Work)))
		plain := once(studyJob("lorenz", parameters,
			fmt.Sprintf("run={estimator='single-level', max_level=%d, samples=%.0f}", r.MonteCarlo.Level, samples)))
		// The variance of that run, brought to the error of the multilevel one.
		e := r.Estimates[0]
		var bias record.Number // an unsampled level is given the benefit of none
		if r.MonteCarlo.Level < len(r.Fits) {
			bias = r.Fits[r.MonteCarlo.Level].Bias
		}
		needed := plain.Work * plain.Estimates[0].StandardError * plain.Estimates[0].StandardError /
			(e.RMSE*e.RMSE - bias*bias)
		claimed, gain, warned := r.MonteCarlo.Work/r.Work, needed/r.Work, raises(r, "variance_not_decaying")
		suite.Row(c.parameters, suite.Check(c.decays == (r.Rates.Beta > 1), "%.2f", r.Rates.Beta),
			suite.Check(warned != c.decays, "%v", warned),
			suite.Check(claimed < 1 || c.decays && claimed < 1.25*gain, "%.3g", claimed), fmt.Sprintf("%.3g", gain))
	}
}

// shortWindows measures the bias that a coarse spin-up leaves, which no error counts.
func shortWindows() {
	suite.Header("lorenz, refinement 8", "Combined std of x", "Work")
	for _, c := range []struct {
		name, parameters string
		burnIn, samples  int
	}{
		{"duration 400, burn-in 20", "duration=400", 20, 128},
		{"duration 1, spin-up 20", "duration=1, spin_up=20", 0, 40_000},
		{"duration 3, spin-up 20, burn-in 2", "duration=3, spin_up=20", 2, 40_000},
	} {
		r := once(studyJob("lorenz", "model.parameters={"+c.parameters+"}",
			fmt.Sprint("series.burn_in=", c.burnIn), estimateKey("statistic='std', combined=true"),
			fmt.Sprintf("run={estimator='single-level', max_level=3, samples=%d}", c.samples)))
		suite.Row(c.name, fmt.Sprintf("%.3f ± %.3f", r.Estimates[0].Value, r.Estimates[0].StandardError),
			fmt.Sprintf("%.1e", r.Work))
	}
}
