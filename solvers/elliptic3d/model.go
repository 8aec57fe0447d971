package elliptic3d

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const (
	maxSideLog2      = 10
	minSide, maxSide = 2, 1 << maxSideLog2
	// maxCells keeps the arrays of a solve to 670 MB a thread.
	maxCells = 1 << 24
	// maxInput bounds the contrast of a, and with it the iterations and the rounding.
	maxInput = 10

	cellsPerBatch = 1 << 13
)

var inputNames = [len(inputs{})]string{"xi1", "xi2", "xi3", "eta"}

// Builtin describes the model "elliptic3d". The sizes of a level are its cells in
// x, y and z, and its cost is their product.
func Builtin() solvers.Builtin {
	uniform := preset.Must(random.Uniform(-1, 1))
	var parameters []solvers.Parameter
	for _, name := range inputNames {
		parameters = append(parameters, solvers.Parameter{Name: name, Distribution: uniform})
	}
	var sizes [][]int
	for side := 2; side*side*side <= maxCells; side *= 2 {
		sizes = append(sizes, []int{side, side, side})
	}
	return solvers.Builtin{
		Name:       "elliptic3d",
		Parameters: parameters,
		Outputs:    []string{"energy"},
		Axes: &solvers.Axes{
			Keys: []string{"nx", "ny", "nz"}, Sizes: sizes, Check: checkSide, Level: level, NewSolver: newSolver,
		},
	}
}

var checkSide = preset.PowerOfTwo(minSide, maxSide)

func cellCount(sizes []int) int { return sizes[0] * sizes[1] * sizes[2] }

func level(sizes []int) solvers.Level { return preset.Level(cellCount(sizes), cellsPerBatch) }

// solver has one set of arrays for all levels, as large as its largest solve so far.
type solver struct {
	values []solvers.Value
	sizes  [][]int
	system system
}

func newSolver(values []solvers.Value, sizes [][]int) solvers.Solver {
	return &solver{values: values, sizes: sizes}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		sizes := s.sizes[l]
		if cellCount(sizes) > maxCells {
			return fmt.Errorf("a grid of %d by %d by %d exceeds the limit of %d cells; "+
				"use coarser levels or a looser tolerance", sizes[0], sizes[1], sizes[2], maxCells)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		s.system.reshape(sizes)
		err := preset.SolveEach(ctx, batch, func(n int) (err error) {
			batch.Outputs[k][0][n], err = s.sample(ctx, batch, n)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *solver) sample(ctx context.Context, batch *solvers.Batch, n int) (float64, error) {
	var in inputs
	for m, value := range s.values {
		in[m] = value.At(batch, n)
		if !(math.Abs(in[m]) <= maxInput) {
			return 0, fmt.Errorf("%s must be between %d and %d, not %v", inputNames[m], -maxInput, maxInput, in[m])
		}
	}
	s.system.assemble(in)
	return s.system.energy(ctx)
}
