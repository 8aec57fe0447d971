// Package heat is the linear stochastic heat equation of Chernov et al. (2017):
//
//	du = u_xx dt + B dW on (0, 1), with u = 0 at both ends.
//
// A state holds the coefficients of u in the eigenfunctions sqrt(2) sin(j pi x), whose
// eigenvalues are lambda_j = (j pi)^2. B multiplies mode j by lambda_j^-b, and
// u_j(0) = j^(epsilon - 2).
//
// The scheme is exponential Euler, and a coarse step's noise is the exact sum of its fine steps'. Without observations
// a run ends at t = 1/4.
package heat

import (
	"context"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

const (
	epsilon    = 1e-3
	smoothness = 0.5 + epsilon
	// horizon is where a run with no observations ends.
	horizon = 0.25

	finestDefault, largest = 256, 1 << 20
	workPerBatch           = 4096
)

// Builtin describes the model "heat". A level has its modes, and its steps from one
// observation to the next; its cost is their product.
func Builtin() solvers.Builtin {
	var sizes [][]int
	for n := 1; n <= finestDefault; n *= 2 {
		sizes = append(sizes, []int{n, n})
	}
	return solvers.Builtin{Name: "heat", Outputs: []string{"sum", "middle"}, Axes: &solvers.Axes{
		Keys: []string{"modes", "steps"}, Sizes: sizes,
		Check: preset.PowerOfTwo(1, largest),
		Level: func(sizes []int) solvers.Level { return preset.Level(sizes[0]*sizes[1], workPerBatch) },
		NewSolver: func(_ []solvers.Value, sizes [][]int) solvers.Solver {
			return &solver{sizes: sizes, schemes: map[int]*scheme{}}
		},
	}}
}

type solver struct {
	sizes   [][]int
	schemes map[int]*scheme
	// noise holds the convolutions of a fine step, and gathered those of each level's own.
	noise    []float64
	gathered [][]float64
}

// scheme is the exponential Euler step u_j <- decay_j u_j + R_j, in which the stochastic
// convolution R_j is normal with the standard deviation spread_j.
type scheme struct {
	step          float64
	decay, spread []float64
}

func (s *solver) modes(level int) int { return s.sizes[level][0] }
func (s *solver) steps(level int) int { return s.sizes[level][1] }

func (s *solver) scheme(level int, interval float64) *scheme {
	step := interval / float64(s.steps(level))
	if known := s.schemes[level]; known != nil && known.step == step {
		return known
	}
	c := &scheme{step, make([]float64, s.modes(level)), make([]float64, s.modes(level))}
	for j := range c.decay {
		lambda := math.Pow(float64(j+1)*math.Pi, 2)
		c.decay[j] = math.Exp(-lambda * step)
		c.spread[j] = math.Pow(lambda, -smoothness) * math.Sqrt(-math.Expm1(-2*lambda*step)/(2*lambda))
	}
	s.schemes[level] = c
	return c
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return dynamics.Forecast(ctx, s, batch, s.modes, horizon)
}

func (s *solver) Start(_ context.Context, b *dynamics.Block) error {
	initial := make([]float64, s.modes(b.Levels[0]))
	for j := range initial {
		initial[j] = math.Pow(float64(j+1), epsilon-2)
	}
	for k, level := range b.Levels {
		for n := range b.Size {
			if err := b.Store(k, n, initial[:s.modes(level)]); err != nil {
				return err
			}
		}
	}
	return nil
}

// Advance couples the levels exactly: the convolution over a coarse step is the sum of
// those over its fine steps, each decayed to its end.
func (s *solver) Advance(ctx context.Context, b *dynamics.Block) error {
	modes, steps, fine := s.modes(b.Levels[0]), s.steps(b.Levels[0]), s.scheme(b.Levels[0], b.To-b.From)
	s.noise, s.gathered = preset.Resize(s.noise, b.Size*modes), preset.Resize(s.gathered, len(b.States)-1)
	for k, states := range b.States[1:] {
		s.gathered[k] = preset.Resize(s.gathered[k], len(states))
		clear(s.gathered[k])
	}
	for step := range steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		b.Noise.Normals(s.noise, b.First*int64(modes), step)
		u, j := b.States[0], 0
		for i, z := range s.noise {
			s.noise[i] = fine.spread[j] * z
			u[i] = fine.decay[j]*u[i] + s.noise[i]
			j++
			if j == modes {
				j = 0
			}
		}
		for k, level := range b.Levels[1:] {
			gather(s.gathered[k], s.noise, fine.decay[:s.modes(level)], modes)
			if (step+1)%(steps/s.steps(level)) == 0 {
				decay := s.scheme(level, b.To-b.From).decay
				gather(b.States[k+1], s.gathered[k], decay, len(decay))
				clear(s.gathered[k])
			}
		}
	}
	return nil
}

// gather sets each row x of dst to decay x + r, for rows r of noise that may be longer.
func gather(dst, noise, decay []float64, stride int) {
	for at, from := 0, 0; at < len(dst); at, from = at+len(decay), from+stride {
		for j, d := range decay {
			dst[at+j] = d*dst[at+j] + noise[from+j]
		}
	}
}

func (s *solver) Observe(_ context.Context, b *dynamics.Block) error {
	atMiddle := [4]float64{math.Sqrt2, 0, -math.Sqrt2, 0}
	for k, level := range b.Levels {
		modes, sums, middles := s.modes(level), b.Outputs[k][0], b.Outputs[k][1]
		for n := range b.Size {
			var sum, middle float64
			for j, u := range b.States[k][n*modes:][:modes] {
				sum, middle = sum+u, middle+atMiddle[j%4]*u
			}
			sums[n], middles[n] = sum, middle
		}
	}
	return nil
}

func (s *solver) Project(_ context.Context, b *dynamics.Block, source []float64) error {
	for n := range b.Size {
		row := b.Row(b.States[0], n)
		clear(row[copy(row, b.Row(source, n)):])
	}
	return nil
}
