package decay

import (
	"context"
	"fmt"

	"github.com/mlmc/mlmc/solvers"
)

const (
	// lanes samples are stepped together, to hide the latency of a product.
	lanes = 6

	stepsPerCheck = 1 << 16 // between looks at the context: a fraction of a millisecond
)

type solver struct {
	initial, rate solvers.Value
	steps         []int
}

func newSolver(values []solvers.Value, steps []int) solvers.Solver {
	return &solver{initial: values[0], rate: values[1], steps: steps}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for k, l := range batch.Levels {
		steps := s.steps[l]
		for first := 0; first < batch.Size; first += lanes {
			var u, gain [lanes]float64
			count := min(lanes, batch.Size-first)
			for j := range count {
				u[j], gain[j] = s.initial.At(batch, first+j), s.gain(batch, first+j, steps)
			}
			for left := steps; left > 0; left -= stepsPerCheck {
				if left >= stepsPerCheck && ctx.Err() != nil {
					return ctx.Err()
				}
				advance(&u, &gain, min(left, stepsPerCheck))
			}
			copy(batch.Outputs[k][0][first:], u[:count])
		}
	}
	return nil
}

// gain returns the factor 1/(1 - λ Δt) of one step. It fails sample n where
// that is infinite or changes the sign of u.
func (s *solver) gain(batch *solvers.Batch, n, steps int) float64 {
	rate := s.rate.At(batch, n)
	if rate >= float64(steps) {
		batch.Fail(n, fmt.Errorf("backward Euler needs more than lambda = %g steps, but the level has %d", rate, steps))
		return 0
	}
	return float64(steps) / (float64(steps) - rate)
}

// advance is unrolled because Go keeps no array in registers.
func advance(u, gain *[lanes]float64, steps int) {
	u0, u1, u2, u3, u4, u5 := u[0], u[1], u[2], u[3], u[4], u[5]
	for range steps {
		u0 *= gain[0]
		u1 *= gain[1]
		u2 *= gain[2]
		u3 *= gain[3]
		u4 *= gain[4]
		u5 *= gain[5]
	}
	*u = [lanes]float64{u0, u1, u2, u3, u4, u5}
}
