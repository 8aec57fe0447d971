package mlmc_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/pairings"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// negated turns the sign of a solver's first output.
type negated struct{ solvers.Solver }

func (s negated) Solve(ctx context.Context, batch *solvers.Batch) error {
	err := s.Solver.Solve(ctx, batch)
	for _, outputs := range batch.Outputs {
		for n := range batch.Size {
			outputs[0][n] *= -1
		}
	}
	return err
}

func TestTheLowerTailMirrorsTheUpper(t *testing.T) {
	for _, q := range pairings.Questions() {
		below, sign := []string{"estimate.0.side=below", "estimate.0.threshold=-2"}, record.Number(1)
		if q.Name == "cvar" {
			below[1], sign = "estimate.0.probability=0.1", -1
		} else if q.Name != "failure" {
			continue
		}
		q.Tolerance *= 4
		for e, estimator := range pairings.Estimators {
			sampler := pairings.Samplers[e%len(pairings.Samplers)]
			t.Run(q.Name+"/"+estimator+"/"+sampler, func(t *testing.T) {
				t.Parallel()
				var estimates []record.Estimate
				for _, overrides := range [][]string{nil, below} {
					job, err := q.Job(estimator, sampler, overrides...)
					if err != nil {
						t.Fatal(err)
					}
					if overrides != nil {
						newSolver := job.Model.NewSolver
						job.Model.NewSolver = func() (solvers.Solver, error) {
							solver, err := newSolver()
							return negated{solver}, err
						}
					}
					result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
					if err != nil {
						t.Fatal(err)
					}
					estimates = append(estimates, result.Estimates[0])
				}
				upper, lower := estimates[0], estimates[1]
				if off := sign*lower.Value - upper.Value; !(math.Abs(float64(off/upper.RMSE)) < 1e-6) ||
					!(math.Abs(float64(lower.RMSE/upper.RMSE-1)) < 1e-6) {
					t.Errorf("%+v below, and %+v above", lower.Figure, upper.Figure)
				}
			})
		}
	}
}

const oneNormal = `input = [{ name = "x", distribution = "normal", mean = 0, std = 1 }]` + "\n"

// The output is a whole number, and a quarter of it lies at the threshold.
func TestAValueAtTheThresholdFailsOnNeitherSide(t *testing.T) {
	t.Parallel()
	const text = oneNormal + `run.samples = [4000, 100]
estimate = [
  { statistic = "failure_probability", threshold = -1, side = "below" },
  { statistic = "failure_probability", threshold = -1, side = "Below", method = "indicator" },
  { statistic = "failure_probability", threshold = -1, side = "above" },
  { statistic = "failure_probability", threshold = -100, side = "below" },
]`
	result := solveBy(t, func(s *mlmc.Sample) (float64, error) { return math.Round(s.Float("x")), nil }, text)
	below := distuv.UnitNormal.CDF(-1.5)
	for i, want := range []float64{below, below, distuv.UnitNormal.Survival(-0.5), 0} {
		e := result.Estimates[i]
		if !(math.Abs(float64(e.Value)-want) <= 4*math.Sqrt(want*(1-want)/4000)) {
			t.Errorf("%s is %v, not %v", e.String(), e.Value, want)
		}
		var stored struct {
			Side  string
			Index *float64 `json:"reliability_index"`
		}
		if text, err := json.Marshal(e); err != nil || json.Unmarshal(text, &stored) != nil || stored.Side != e.Side {
			t.Fatalf("%s, %v", text, err)
		}
		if (stored.Index == nil) != (want == 0) ||
			want > 0 && math.Abs(math.Erfc(*stored.Index/math.Sqrt2)/2-float64(e.Value)) > 1e-12 {
			t.Errorf("%v has the reliability index %v", e.Value, stored.Index)
		}
	}
	if got := result.Estimates[0].String(); got != "failure_probability below -1" {
		t.Error(got)
	}
}

// The finest level shifts the output by 0.1, which moves each probability by 0.04.
func TestExtrapolationRemovesTheBiasOfAProbability(t *testing.T) {
	t.Parallel()
	model := mlmc.Model{Name: "m", Outputs: []string{"q"}, Batch: 64, Solve: func(s *mlmc.Sample, q []float64) error {
		q[0] = s.Float("x") + 0.4/s.Float("cells")
		return nil
	}}
	const text = `model.name = "m"
level = [{ cells = 1, cost = 1 }, { cells = 2, cost = 2 }, { cells = 4, cost = 4 }]
estimate = [{ statistic = "failure_probability", threshold = 0, side = %q }]
run = { samples = [40000, 10000, 10000], extrapolate = true, convergence = { in = "cells", order = 1 } }
` + oneNormal
	for _, side := range []string{"above", "below"} {
		result, err := runStudy(t, model, fmt.Sprintf(text, side))
		if err != nil {
			t.Fatal(err)
		}
		if e := result.Estimates[0]; !(math.Abs(float64(e.Value)-0.5) < 0.02) {
			t.Errorf("%s: %+v", side, e.Figure)
		}
	}
}
