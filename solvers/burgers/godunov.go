package burgers

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// maxSpeed keeps a solve within 100 times its declared cost.
	maxSpeed = 100 * inflow

	stepsPerCheck = 64 // between looks at the context, which cost as much as a coarse step
)

// solver takes one sample at a time: the cells of a step do not wait for each
// other, and samples may differ in their number of steps.
type solver struct {
	initial solvers.Value
	cells   []int
	state   []float64
}

func newSolver(values []solvers.Value, cells []int) solvers.Solver {
	return &solver{initial: values[0], cells: cells}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		s.state = preset.Resize(s.state, s.cells[l])
		for n := range batch.Size {
			initial := s.initial.At(batch, n)
			if !(initial >= 0 && initial <= maxSpeed) {
				batch.Fail(n, fmt.Errorf("u0 must be between 0 and %g, not %g", maxSpeed, initial))
				continue
			}
			energy, err := finalEnergy(ctx, s.state, initial)
			if err != nil {
				return err
			}
			batch.Outputs[k][0][n] = energy
		}
	}
	return nil
}

// stableSteps is the least number of steps with speed Δt/Δx ≤ 1.
func stableSteps(cells int, speed float64) int {
	return int(math.Ceil(duration * speed * float64(cells) / length))
}

// finalEnergy solves one sample in v, which holds u Δt/(2Δx) for each cell.
func finalEnergy(ctx context.Context, v []float64, initial float64) (float64, error) {
	steps := stableSteps(len(v), max(inflow, initial))
	dx := length / float64(len(v))
	scale := duration / float64(steps) / (2 * dx)
	left, right := v[:len(v)/2], v[len(v)/2:]
	for i := range left {
		left[i], right[i] = scale*initial, 0
	}
	for step := 1; step <= steps; step++ {
		if step%stepsPerCheck == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		advance(v, scale*inflow)
	}
	var squares float64
	for _, value := range v {
		squares += float64(value * value)
	}
	return energyScale * dx * squares / (scale * scale), nil
}

// advance takes one step. No speed is negative, so Godunov's flux is that of
// the cell to the left: v_i += v_(i-1)² - v_i². The conversions forbid fused
// operations, whose bits would depend on the machine.
func advance(v []float64, boundary float64) {
	entering := float64(boundary * boundary)
	for i := 1; i < len(v); i += 2 {
		between, leaving := float64(v[i-1]*v[i-1]), float64(v[i]*v[i])
		v[i-1] += entering - between
		v[i] += between - leaving
		entering = leaving
	}
}
