// Package rectangletest measures the wake of the model rectangle, for its tests and for "make validate".
package rectangletest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/rectangle"
)

// Case is a solve at a speed of 1.
type Case struct {
	Reynolds, Length, Kick, Duration float64
}

// Wake sums up the second half of a solve, over whole periods if the lift has any.
type Wake struct {
	// Drag is the mean coefficient, and Lift the standard deviation of the other.
	Drag, Lift, Strouhal float64
}

// Solve runs the model with so many cells across the body.
func (c Case) Solve(cells int) (Wake, error) {
	model := rectangle.Builtin()
	given := map[string]float64{"speed": 1, "viscosity": 1 / c.Reynolds, "length": c.Length, "kick": c.Kick,
		"duration": c.Duration, "step_factor": 1}
	var values []solvers.Value
	for _, p := range model.Parameters {
		values = append(values, solvers.Value{Fixed: given[p.Name]})
	}
	stepper, err := model.InTime.Prepare(values, 0)
	if err != nil {
		return Wake{}, err
	}
	var forces [2][]float64
	batch := &solvers.Batch{Levels: []int{0}, Size: 1, Record: func(_, series, _ int, _, values []float64) error {
		forces[series] = slices.Clone(values)
		return nil
	}}
	err = stepper.NewSolver(values, []int{cells}).Solve(context.Background(), batch)
	if err = errors.Join(err, errors.Join(batch.Failures...)); err != nil {
		return Wake{}, fmt.Errorf("%+v: %w", c, err)
	}
	return summarise(forces[0], forces[1], c.Duration/float64(len(forces[0]))), nil
}

func summarise(drag, lift []float64, step float64) (w Wake) {
	const roundOff = 1e-9
	var rises []float64
	from, to := len(lift)/2, len(lift)
	for i := from; i < to; i++ {
		if lift[i-1] < 0 && lift[i] >= 0 && lift[i]-lift[i-1] > roundOff {
			rises = append(rises, float64(i)-lift[i]/(lift[i]-lift[i-1]))
		}
	}
	if periods := len(rises) - 1; periods > 0 {
		from, to = int(rises[0])+1, int(rises[periods])+1
		w.Strouhal = float64(periods) / (step * (rises[periods] - rises[0]))
	}
	w.Drag, w.Lift = 2*stat.Mean(drag[from:to], nil), 2*stat.PopStdDev(lift[from:to], nil)
	return w
}
