package cluster

import (
	"math"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

func job(tolerance float64) mpirun.Job {
	mean, _ := estimators.Named("mean")
	return mpirun.Job{
		Seed: 1, Workers: 1, Model: testmodel.New(7, 1, testmodel.Converging(2, 1, 1)),
		Goals:   []decomposition.Goal{{Statistic: mean, Tolerance: tolerance}},
		Options: decomposition.Options{Confidence: 0.95},
	}
}

func TestTheSimulationHasThePlansOfARealRunAndOneCoreIsNeverIdle(t *testing.T) {
	result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job(0.05))
	if err != nil {
		t.Fatal(err)
	}
	for _, cores := range []int{1, 5, 300} {
		o, err := Cluster{Cores: cores, SecondsPerWork: 2}.Run(job(0.05))
		if err != nil || len(o.State.Terms) != len(result.Levels) {
			t.Fatalf("%d cores: %v, with %d terms for %d", cores, err, len(o.State.Terms), len(result.Levels))
		}
		for l, term := range o.State.Terms {
			if term.Done != result.Levels[l].Samples {
				t.Errorf("%d cores: %d samples of level %d, not %d", cores, term.Done, l, result.Levels[l].Samples)
			}
		}
		counted := o.Counted * o.Seconds * float64(cores)
		if math.Abs(counted/(2*float64(result.Work))-1) > 1e-9 || math.Abs(o.Waiting) > 1e-9 ||
			cores == 1 && math.Abs(o.Counted-1) > 1e-9 {
			t.Errorf("%d cores: %+v for a work of %v", cores, o, result.Work)
		}
	}
}
