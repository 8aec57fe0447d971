package cluster

import (
	"context"
	"os"
	"time"

	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// While the file that gateVariable names exists, samples from firstGated on
	// sleep. A test can so hold a run halfway for as long as it needs.
	gateVariable = "MLMC_TEST_GATE"
	firstGated   = 20_000

	gatedStudy = `
model.name = "gated"
[[estimate]]
statistic = "mean"
tolerance = 0.004
`
)

func gatedModel() solvers.Builtin {
	const levels, batch = 8, 16
	model := testmodel.New(levels, batch, testmodel.Converging(2, 2, 0.1))
	return solvers.Builtin{
		Name: "gated", Outputs: model.Outputs, Resolution: "steps", Resolutions: []int{1, 2, 4, 8, 16, 32, 64, 128},
		CheckResolution: func(int, int) error { return nil },
		Level:           func(steps int) solvers.Level { return solvers.Level{Cost: float64(steps), Batch: batch} },
		NewSolver: func([]solvers.Value, []int) solvers.Solver {
			solver, _ := model.NewSolver() // it never fails
			return gatedSolver{solver}
		},
	}
}

type gatedSolver struct{ solvers.Solver }

func (s gatedSolver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for batch.First >= firstGated && exists(os.Getenv(gateVariable)) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(200 * time.Millisecond):
		}
	}
	return s.Solver.Solve(ctx, batch)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
