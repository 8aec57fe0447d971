package pickfreeze

import (
	"context"
	"fmt"
	"testing"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// digits writes the level and the two inputs as the digits of one output, and its
// negative as another.
type digits struct{}

func (digits) Solve(_ context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		value := float64(100*l) + 10*batch.Inputs[0][0] + batch.Inputs[1][0]
		batch.Outputs[k][0][0], batch.Outputs[k][1][0] = value, -value
	}
	return nil
}

func TestEveryPointIsSolvedOnAnyNumberOfLevels(t *testing.T) {
	design := New(solvers.Model{
		Inputs: make([]random.Variable, 2), Outputs: []string{"q", "r"},
		NewSolver: func() (solvers.Solver, error) { return digits{}, nil },
	})
	design.Output(0, Point{B: true})
	design.Output(0, Point{Swapped: []int{1}})
	solver, err := design.Model().NewSolver()
	if err != nil {
		t.Fatal(err)
	}
	for _, levels := range [][]int{{1}, {9, 6, 5, 2}, {3, 1}} {
		batch := &solvers.Batch{Levels: levels, Size: 1, Inputs: [][]float64{{1}, {2}, {3}, {4}}}
		for range levels {
			batch.Outputs = append(batch.Outputs, [][]float64{{0}, {0}, {0}, {0}})
		}
		if err := solver.Solve(t.Context(), batch); err != nil {
			t.Fatal(err)
		}
		for k, l := range levels {
			if got, want := fmt.Sprint(batch.Outputs[k]),
				fmt.Sprintf("[[%d12] [-%[1]d12] [%[1]d34] [%[1]d14]]", l); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		}
	}
}
