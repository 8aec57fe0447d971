// Package seriestest holds a process whose stationary statistics are known.
package seriestest

import (
	"context"
	"math"
	"slices"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// The positions of the parameters.
const (
	duration = iota
	step
	x0
	u0
	offset
	skew
)

// Ornstein is the model "ornstein": x = offset + u + skew u^2, where du = -u dt +
// sqrt(2) dW from u = u0. In its stationary state u is a standard normal with the
// autocorrelation exp(-|t|). x0 only centres the first sums, so it should be near offset.
func Ornstein() solvers.Builtin {
	fixed := func(float64) error { return nil }
	return solvers.Builtin{
		Name: "ornstein",
		Parameters: []solvers.Parameter{
			{Name: "duration", Default: 64, CheckFixed: fixed}, {Name: "step", Default: 0.25, CheckFixed: fixed},
			{Name: "x0"}, {Name: "u0"}, {Name: "offset"}, {Name: "skew"},
		},
		Resolution: "refinement", Resolutions: []int{1, 2, 4, 8, 16, 32, 64, 128, 256},
		InTime: &solvers.InTime{Series: []string{"x"}, Duration: duration, Prepare: prepare},
	}
}

func prepare(values []solvers.Value, _ float64) (solvers.Stepper, error) {
	steps := int(math.Ceil(values[duration].Fixed / values[step].Fixed))
	return solvers.Stepper{
		CheckResolution: func(_, _ int) error { return nil },
		Level: func(refinement int) solvers.Level {
			return solvers.Level{Cost: float64(steps * refinement), Batch: 128}
		},
		NewSolver: func(values []solvers.Value, refinements []int) solvers.Solver {
			return euler{values, refinements, steps}
		},
	}, nil
}

// euler takes steps*refinement steps of the Euler-Maruyama scheme.
type euler struct {
	values      []solvers.Value
	refinements []int
	steps       int
}

func (e euler) Solve(_ context.Context, b *solvers.Batch) error {
	finest := e.steps * e.refinements[b.Levels[0]]
	normals := make([]float64, finest*b.Size)
	var path random.Path
	path.Start(b.Noise, b.First, b.Size, finest, 0, 1)
	for row := range slices.Chunk(normals, b.Size) {
		path.Next(row)
	}
	for k, level := range b.Levels {
		x, length := make([]float64, e.steps*e.refinements[level]), e.values[duration].Fixed
		h, scale, merged := length/float64(len(x)), math.Sqrt(2*length/float64(finest)), finest/len(x)
		for n := range b.Size {
			u, a, c := e.values[u0].At(b, n), e.values[offset].At(b, n), e.values[skew].At(b, n)
			for i := range x {
				u -= h * u
				for j := range merged {
					u += scale * normals[(i*merged+j)*b.Size+n]
				}
				x[i] = a + (u + c*u*u)
			}
			if err := b.Record(k, 0, n, nil, x); err != nil {
				return err
			}
		}
	}
	return nil
}

// Moments are the stationary mean, less the offset, and the central moments 2 to 4 of
// x, where the offset is normal with some variance.
func Moments(skew, offsetVariance float64) (mean, second, third, fourth float64) {
	s, v := skew*skew, offsetVariance
	return skew, 1 + 2*s + v, skew * (6 + 8*s), 3 + 60*s*(1+s) + 6*(1+2*s)*v + 3*v*v
}
