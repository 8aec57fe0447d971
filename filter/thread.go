package filter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// The uses of random numbers. Their values are part of every result.
const (
	useDynamics = iota
	usePerturbation
	usePilotDynamics
	usePilotPerturbation
	useTruth
	useSensors
)

// stream is the noise of a level's particles in the interval that ends at observation n.
func stream(seed uint64, use, level, n int) random.Stream {
	return dynamics.Noise(random.Stream{Seed: seed, Term: uint32(use<<8 | level)}, n)
}

// thread calls the model, in arrays that it reuses.
type thread struct {
	model    *solvers.Model
	evidence string
	solver   caller.Caller
	call     dynamics.Block
	seconds  float64

	outputs, sums, work []float64
	copies              [2][]float64
}

func resized(buffer *[]float64, length int) []float64 {
	*buffer = slices.Grow((*buffer)[:0], length)[:length]
	return *buffer
}

// aim sets up the next calls, for states on a level and perhaps on the one below.
func (t *thread) aim(level int, first int64, size int, states ...[]float64) *dynamics.Block {
	b := &t.call
	b.Levels, b.First, b.Size, b.Evidence = b.Levels[:0], first, size, t.evidence
	b.States = append(b.States[:0], states...)
	for k := range states {
		b.Levels = append(b.Levels, level-k)
	}
	return b
}

type solverMethod func(dynamics.Solver, context.Context, *dynamics.Block) error

// invoke makes a call, and turns whatever goes wrong into an error that names the particle.
func (t *thread) invoke(ctx context.Context, doing string, method solverMethod) error {
	b := &t.call
	b.Failures = b.Failures[:0]
	err := t.solver.Call(t.model, func(s solvers.Solver) error {
		if solver, hasState := s.(dynamics.Solver); hasState {
			return cmp.Or(ctx.Err(), method(solver, ctx, b))
		}
		return errors.New("the model has no state that a filter could correct")
	})
	if err != nil {
		return fmt.Errorf("%s on level %d: %w", doing, b.Levels[0], err)
	}
	for n, failure := range b.Failures {
		if failure != nil {
			return t.blame(doing, n, failure)
		}
	}
	return nil
}

func (t *thread) blame(doing string, n int, cause error) error {
	return fmt.Errorf("%s particle %d of level %d: %w", doing, t.call.First+int64(n), t.call.Levels[0], cause)
}

func (t *thread) start(ctx context.Context, noise random.Stream, at float64) error {
	t.call.Noise, t.call.From, t.call.To = noise, at, at
	return t.move(ctx, "starting", dynamics.Solver.Start)
}

func (t *thread) advance(ctx context.Context, noise random.Stream, from, to float64) error {
	if from == to {
		return nil
	}
	t.call.Noise, t.call.From, t.call.To = noise, from, to
	return t.move(ctx, "advancing", dynamics.Solver.Advance)
}

// move makes a call that sets the states, and checks those.
func (t *thread) move(ctx context.Context, doing string, method solverMethod) error {
	b := &t.call
	if err := t.invoke(ctx, doing, method); err != nil {
		return err
	}
	for k, states := range b.States {
		if i := dynamics.Diverged(states); i >= 0 {
			length := len(states) / b.Size
			cause := fmt.Errorf("it gave state[%d] = %v on level %d", i%length, states[i], b.Levels[k])
			return t.blame(doing, i/length, cause)
		}
	}
	return nil
}

// observe fills the call's outputs, and checks those that are wanted.
func (t *thread) observe(ctx context.Context, at float64, wanted []int) error {
	b, count := &t.call, len(t.model.Outputs)
	b.Noise, b.From, b.To = random.Stream{}, at, at
	free := resized(&t.outputs, len(b.States)*count*b.Size)
	b.Outputs = slices.Grow(b.Outputs[:0], len(b.States))[:len(b.States)]
	for k := range b.Outputs {
		b.Outputs[k] = b.Outputs[k][:0]
		for range count {
			b.Outputs[k], free = append(b.Outputs[k], free[:b.Size:b.Size]), free[b.Size:]
		}
	}
	if err := t.invoke(ctx, "observing", dynamics.Solver.Observe); err != nil {
		return err
	}
	for k := range b.Outputs {
		for _, output := range wanted {
			column := b.Outputs[k][output]
			if n := dynamics.Diverged(column); n >= 0 {
				cause := fmt.Errorf("it gave %s = %v on level %d", t.model.Outputs[output], column[n], b.Levels[k])
				return t.blame("observing", n, cause)
			}
		}
	}
	return nil
}

// project maps count rows from a neighbouring level to that of a term. It may return its argument.
func (r *rank) project(ctx context.Context, rows []float64, count, term int) ([]float64, error) {
	size := count * r.plan.Lengths[term]
	if len(rows) == size {
		return rows, nil
	}
	t, projected := r.threads[0], make([]float64, size)
	t.aim(r.plan.First+term, 0, count, projected).Noise = random.Stream{}
	project := func(s dynamics.Solver, ctx context.Context, b *dynamics.Block) error {
		// The rows are not particles, so a failure of one is a failure of the call.
		err := s.Project(ctx, b, rows)
		return cmp.Or(err, cmp.Or(b.Failures...))
	}
	return projected, t.invoke(ctx, "projecting a gain or a statistic", project)
}
