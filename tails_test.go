package mlmc_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// The payoffs near 8 move much farther between levels than the others do, and a term's first thousand pairs seldom
// straddle that value. A run that expects only the usual moves ends too soon, with an RMSE of 1.4 tolerances.
func TestATailThatMovesFarBetweenLevelsKeepsItsTolerance(t *testing.T) {
	t.Parallel()
	exact := distuv.LogNormal{Mu: math.Log(10) + 0.03, Sigma: 0.2}.Survival(10 + 8*math.Exp(0.05))
	tolerance, runs := 0.3*exact, sweep.Choose(40, 200)
	s, err := study.Parse("study.toml", fmt.Appendf(nil, `model.name = "gbm"
estimate = [{ statistic = "failure_probability", threshold = 8, tolerance = %v }]`, tolerance), nil, builtin.Models())
	if err != nil {
		t.Fatal(err)
	}
	var squares float64
	for seed := range runs {
		job := mpirun.Job{Model: s.Model, Goals: s.Goals, Options: s.Options, Seed: uint64(1 + seed), Workers: 1}
		result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
		if err != nil {
			t.Fatal(err)
		}
		squares += math.Pow((float64(result.Estimates[0].Value)-exact)/tolerance, 2)
	}
	if squares > (distuv.ChiSquared{K: float64(runs)}).Quantile(0.99) {
		t.Errorf("the RMSE is %.2f tolerances", math.Sqrt(squares/float64(runs)))
	}
}
