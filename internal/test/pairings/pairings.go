// Package pairings asks every statistic of every estimator and sampler, on a model whose answers have closed forms.
package pairings

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/solvers"
)

// Estimators and Samplers are as a study spells them.
var (
	Estimators = []string{"multilevel", "single-level", "multi-index", "multi-fidelity", "auto"}
	Samplers   = []string{"random", "stratified", "qmc"}
)

// The output tends to q = exp(a x + b y), for standard normals x and y.
const a, b = 0.3, 0.15

// solve has an error of second order in each of two directions. The series is q plus white noise of variance noise^2.
func solve(s *mlmc.Sample, outputs []float64, series bool) error {
	x, y, h, k := s.Float("x"), s.Float("y"), 1/s.Float("nx"), 1/s.Float("ny")
	outputs[0] = math.Exp(a*x+b*y) * (1 + h*h*(0.2+0.2*math.Sin(2*y))) * (1 + k*k*(0.1+0.2*math.Cos(2*x)))
	if series {
		var values [32]float64
		for i := range values {
			values[i] = outputs[0] + noise*s.Rand().NormFloat64()
		}
		s.Record("s", nil, values[:])
	}
	return nil
}

const noise = 0.2

// Question is an estimate with its exact value, or those of its points or its indices.
type Question struct {
	Name, keys string
	Tolerance  float64
	Exact      []float64
}

// Questions has one for each way in which a statistic reads the sums.
func Questions() []Question {
	q := distuv.LogNormal{Sigma: math.Hypot(a, b)}
	mean, variance := q.Mean(), q.Variance()
	cvar := mean * distuv.UnitNormal.CDF(q.Sigma-distuv.UnitNormal.Quantile(0.9)) / 0.1
	first := func(weight float64) float64 { return math.Expm1(weight*weight) / math.Expm1(q.Sigma*q.Sigma) }
	series := func(x float64) float64 {
		z := (x - mean) / q.StdDev()
		third, fourth := z*z*z-3*z, z*z*z*z-6*z*z+3
		return distuv.UnitNormal.Prob(z) / q.StdDev() * (1 + q.Skewness()/6*third + q.ExKurtosis()/24*fourth)
	}
	inTime := variance + noise*noise
	const curve = "range = [0.8, 1.3], points = 2"
	return []Question{
		{"mean", `statistic = "mean"`, 0.004, []float64{mean}},
		{"std", `statistic = "std"`, 0.006, []float64{q.StdDev()}},
		{"quantile", `statistic = "quantile", probability = 0.9`, 0.015, []float64{q.Quantile(0.9)}},
		{"cvar", `statistic = "cvar", probability = 0.9`, 0.02, []float64{cvar}},
		{"failure", `statistic = "failure_probability", threshold = 2`, 0.003, []float64{q.Survival(2)}},
		{"indicator", `statistic = "cdf", method = "indicator", ` + curve, 0.01, []float64{q.CDF(0.8), q.CDF(1.3)}},
		{"cdf", `statistic = "cdf", ` + curve, 0.008, []float64{q.CDF(0.8), q.CDF(1.3)}},
		{"pdf", `statistic = "pdf", ` + curve, 0.05, []float64{q.Prob(0.8), q.Prob(1.3)}},
		{"gram-charlier", `statistic = "pdf", method = "gram-charlier", ` + curve, 0.04,
			[]float64{series(0.8), series(1.3)}},
		{"covariance", `statistic = "covariance", outputs = ["x", "q"]`, 0.008, []float64{a * mean}},
		{"correlation", `statistic = "correlation", outputs = ["y", "q"]`, 0.015, []float64{b * mean / q.StdDev()}},
		{"sobol", `statistic = "sobol"`, 0.025, []float64{first(a), first(b), 1 - first(b), 1 - first(a)}},
		{"combined", `statistic = "kurtosis", output = "s", combined = true`, 0.25,
			[]float64{3 + q.ExKurtosis()*variance*variance/(inTime*inTime)}},
	}
}

// Job is the study of a question. The last level is so fine that multi-fidelity may take it for the truth.
func (q Question) Job(estimator, sampler string, overrides ...string) (mpirun.Job, error) {
	model := mlmc.Model{Name: "lognormal", Outputs: []string{"q"}, Batch: 16}
	if q.Name == "combined" {
		model.Series = []string{"s"}
	}
	model.Solve = func(s *mlmc.Sample, outputs []float64) error { return solve(s, outputs, model.Series != nil) }
	builtin, err := model.Builtin()
	if err != nil {
		return mpirun.Job{}, err
	}
	text := fmt.Appendf(nil, `model.name = "lognormal"
input = [
  { name = "x", distribution = "normal", mean = 0, std = 1 },
  { name = "y", distribution = "normal", mean = 0, std = 1 },
]
estimate = [{ %s, tolerance = %v }]
run = { estimator = %q, sampling = %q }
`, q.keys, q.Tolerance, estimator, sampler)
	for n := 2; n <= 64; n *= 2 {
		text = fmt.Appendf(text, "[[level]]\nnx = %d\nny = %d\ncost = %d\n", n, n, n*n/4)
	}
	s, err := study.Parse("study.toml", text, overrides, []solvers.Builtin{builtin})
	if err != nil {
		return mpirun.Job{}, err
	}
	return mpirun.Job{Seed: 1, Model: s.Model, Goals: s.Goals, Options: s.Options}, nil
}

// Figures lists the value of an estimate, or its points, or the first-order and total indices of x and y.
func Figures(e record.Estimate) (all []record.Figure) {
	for i, value := range e.Values {
		interval := [2]record.Number{e.Lower[i], e.Upper[i]}
		all = append(all, record.Figure{Value: value, RMSE: e.PointwiseRMSE[i], Interval: interval})
	}
	if e.First != nil {
		all = append(all, e.First["x"], e.First["y"], e.Total["x"], e.Total["y"])
	}
	if all == nil {
		all = append(all, e.Figure)
	}
	return all
}
