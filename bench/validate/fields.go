package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/fieldtest"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

const fieldSeeds = 50

var normColumns = append([]string{"Statistic", "Norm", "Tolerance"}, scoreColumns...)

// inNorm is a run's error in units of its tolerance. Under the norm max an interval is the whole band.
func inNorm(e record.Estimate, run fieldtest.Score, relativeTolerance float64) figure {
	unit := cmp.Or(relativeTolerance*run.Size, float64(e.Tolerance))
	if e.Norm == "max" {
		run.Covered = indicator(run.Covered == 1)
	}
	return figure{run.Error / unit, float64(e.RMSE) / unit, run.Covered}
}

// fieldCase is a statistic with a relative tolerance, and further keys of its study.
type fieldCase struct {
	name, statistic, norm string
	tolerance             float64
	keys                  string
}

func (c fieldCase) studyKeys(output string) []string {
	threshold := ""
	if c.statistic == "failure_probability" {
		threshold = fmt.Sprint(", threshold=", fieldtest.Threshold)
	}
	return append(strings.Fields(c.keys), estimateKey("statistic=%q, output=%q, norm=%q, relative_tolerance=%g%s",
		c.statistic, output, c.norm, c.tolerance, threshold))
}

func (c fieldCase) score(job mpirun.Job, seeds int, truth func(record.Estimate) []float64) {
	var s score
	for _, r := range repeat(job, seeds) {
		e := r.Estimates[0]
		s.addRun(r, inNorm(e, fieldtest.ScoreOf(e, truth(e)), c.tolerance))
	}
	s.row(1, c.name, c.statistic, c.norm, fmt.Sprint(c.tolerance))
}

// knownField has closed forms at every point.
func knownField() {
	suite.Header(append([]string{"Lognormal field"}, normColumns...)...)
	for _, c := range []fieldCase{
		{"at points", "mean", "l2", 0.02, ""},
		{"at points", "mean", "l2", 0.005, ""},
		{"at points", "variance", "l2", 0.05, ""},
		{"at points", "std", "l2", 0.1, ""},
		{"at points", "std", "l2", 0.02, ""},
		{"at points", "skewness", "l2", 0.15, ""},
		{"at points", "kurtosis", "l2", 0.15, ""},
		{"at points", "failure_probability", "l2", 0.05, ""},
		{"at points", "mean", "max", 0.01, ""},
		{"at points", "std", "max", 0.05, ""},
		{"at points", "failure_probability", "max", 0.05, ""},
		{"in cells", "mean", "l2", 0.01, "model.parameters.on_cells=true"},
		{"in cells", "std", "l2", 0.03, "model.parameters.on_cells=true"},
		{"moving mesh", "std", "l2", 0.03, "model.parameters.moving=true"},
		{"auto", "std", "l2", 0.03, "run.estimator=auto"},
		{"single-level", "mean", "l2", 0.02, "run.estimator=single-level"},
		{"extrapolated", "mean", "l2", 0.005, "run.extrapolate=true run.convergence={in='cells',order=2}"},
		{"qmc", "mean", "l2", 0.005, "run.sampling=qmc"},
		{"qmc", "std", "max", 0.03, "run.sampling=qmc"},
		{"stratified", "std", "l2", 0.02, "run.sampling=stratified run.strata={'z[0]'=8}"},
	} {
		if isListed(c.name) || isListed(c.statistic+" "+c.norm) {
			job := modelJob(fieldtest.Model(), fieldtest.Study(5, 9, 17, 31, 59, 113), c.studyKeys("u")...)
			c.score(job, fieldSeeds, fieldtest.Truth)
		}
	}
}

// darcyField has no closed form. Its reference is a run to a far tighter tolerance, on other samples, and
// its own error, which the first rows give, is counted against them.
func darcyField() {
	suite.Header(append([]string{"darcy"}, normColumns...)...)
	reference := studyJob("darcy",
		"estimate=[{statistic='mean', output='pressure_field', relative_tolerance=0.001}, "+
			"{statistic='std', output='pressure_field', relative_tolerance=0.006}]")
	reference.Seed = 1 << 40
	exact, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], reference)
	suite.Must(err)
	for i, cases := range [][]fieldCase{
		{{"", "mean", "l2", 0.02, ""}, {"", "mean", "l2", 0.007, ""}, {"", "mean", "max", 0.02, ""}},
		{{"", "std", "l2", 0.1, ""}, {"", "std", "l2", 0.04, ""}, {"", "std", "max", 0.1, ""}},
	} {
		e := exact.Estimates[i]
		suite.Row("reference", e.Name, e.Norm, fmt.Sprintf("%.1g", float64(e.RMSE/e.Value)), "", "", "",
			fmt.Sprintf("%.1e", float64(exact.Work)))
		for _, c := range cases {
			c.score(studyJob("darcy", c.studyKeys("pressure_field")...), fieldSeeds,
				func(record.Estimate) []float64 { return e.Field.Value })
		}
	}
}

// curvesInNorms have an absolute tolerance.
func curvesInNorms() {
	suite.Header(append([]string{"Model"}, normColumns...)...)
	for _, c := range []struct {
		law                int
		norm, method, keys string
		points             int
	}{
		{0, "max", "spline", "", 51}, {0, "l2", "spline", "", 51}, {0, "max", "indicator", "", 201},
		{0, "max", "spline", "run.sampling=qmc", 51},
		{1, "max", "spline", "", 51}, {1, "max", "spline", "run.control_variates=true", 51},
		{2, "max", "spline", "", 21}, {2, "max", "spline", "run.sampling=stratified", 21}, {3, "max", "spline", "", 21},
	} {
		const tolerance = 0.02
		l := laws[c.law]
		job := studyJob(l.model, append(strings.Fields(c.keys), estimateKey(
			"statistic='cdf', method=%q, range=%s, points=%d, norm=%q, tolerance=%g",
			c.method, l.span, c.points, c.norm, tolerance))...)
		var s score
		for _, r := range repeat(job, fieldSeeds) {
			s.addRun(r, inNorm(r.Estimates[0], curveInNorm(r.Estimates[0], l.cdf), 0))
		}
		name := strings.TrimSpace(l.model + " " + strings.TrimPrefix(c.keys, "run."))
		s.row(1, name, fmt.Sprintf("cdf, %s, %d points", c.method, c.points), c.norm, fmt.Sprint(tolerance))
	}
}

func curveInNorm(e record.Estimate, exact func(float64) float64) (s fieldtest.Score) {
	var square, covered float64
	for i, x := range e.X {
		want := record.Number(exact(x))
		off := math.Abs(float64(e.Values[i] - want))
		s.Error, square = max(s.Error, off), square+off*off
		covered += indicator(e.Lower[i] <= want && want <= e.Upper[i])
	}
	s.Covered = covered / float64(len(e.X))
	if e.Norm != "max" {
		s.Error = math.Sqrt(square / float64(len(e.X)))
	}
	return s
}
