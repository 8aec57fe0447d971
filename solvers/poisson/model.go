package poisson

import (
	"context"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const (
	minPoints = 3
	// maxPoints keeps a level's arrays to 260 MB a thread.
	maxPoints = 5120

	unknownsPerBatch = 1 << 14
	maxBatch         = 1024
)

// Builtin describes the model "poisson". The size of a level is its number of
// grid points a side, boundary included, and its cost the number of unknowns.
func Builtin() solvers.Builtin {
	xi := preset.Must(random.Beta(2, 6, 1, 0))
	return solvers.Builtin{
		Name: "poisson",
		Parameters: []solvers.Parameter{
			{Name: "amplitude", Default: 432},
			{Name: "xi", Distribution: xi},
		},
		Resolution:      "points",
		Resolutions:     []int{5, 10, 20, 40, 80, 160, 320, 640, 1280},
		CheckResolution: preset.Rising(minPoints, maxPoints),
		Outputs:         []string{"average"},
		Level:           level,
		NewSolver:       newSolver,
	}
}

func level(points int) solvers.Level {
	unknowns := (points - 2) * (points - 2)
	return solvers.Level{Cost: float64(unknowns), Batch: min(max(unknownsPerBatch/unknowns, 1), maxBatch)}
}

type solver struct {
	amplitude, xi solvers.Value
	points        []int
	grid          func(level int) *grid
}

func newSolver(values []solvers.Value, points []int) solvers.Solver {
	return &solver{values[0], values[1], points, preset.PerLevel(points, newGrid)}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		grid, averages := s.grid(l), batch.Outputs[k][0]
		samplesPerCheck := level(s.points[l]).Batch
		for first := 0; first < batch.Size; first += samplesPerCheck {
			if err := ctx.Err(); err != nil {
				return err
			}
			for n := first; n < min(first+samplesPerCheck, batch.Size); n++ {
				grid.assemble(s.amplitude.At(batch, n) * s.xi.At(batch, n))
				grid.system.solve()
				averages[n] = grid.average()
			}
		}
	}
	return nil
}
