package mlmc

import (
	"context"
	"errors"
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// Dynamics is a simulation whose state "mlmc filter" corrects by observations. See
// docs/reference/filter.md.
//
// Its methods are called from several threads at once, and may not keep the slices.
// The Sample gives the level and its keys, and the parameters. In Start and Advance, its
// Rand starts afresh for each particle and interval, and alike for both levels of a pair.
// An error, a panic or a value that is not finite stops the run.
type Dynamics interface {
	// Start returns a particle's first state. All those of a level are equally long.
	Start(s *Sample) ([]float64, error)
	// Advance takes a state from one time to a later one.
	Advance(s *Sample, state []float64, from, to float64) error
	// Project fills to, which is on the Sample's level, by a linear map of from, which is on
	// the next finer or coarser one. It is called only where their lengths differ.
	Project(s *Sample, from, to []float64) error
	// Observe fills in all the model's outputs for a state, with no noise.
	Observe(s *Sample, state, outputs []float64) error
}

// Locator is the method that Dynamics need for localisation.
type Locator interface {
	// Locate fills in one coordinate of each component of a state on the Sample's level. The axes count from 0, and are
	// those of the observations' positions. A component that keeps its NaN, such as a parameter, is near to all.
	Locate(s *Sample, axis int, coordinates []float64) error
}

// particleSolver serves blocks with the methods of one particle.
type particleSolver struct {
	dynamics Dynamics
	// observer has the model's outputs, and mover none.
	observer, mover *sampleSolver
	state           []float64
}

func newParticleSolver(setup *solvers.Setup, d Dynamics) *particleSolver {
	p := &particleSolver{dynamics: d, observer: newSampleSolver(setup, nil), mover: newSampleSolver(setup, nil)}
	p.mover.outputs = nil
	return p
}

func (p *particleSolver) Solve(context.Context, *solvers.Batch) error {
	return errors.New(`a model with Dynamics is for "mlmc filter"; add an [[observation]] to the study`)
}

// move has change work on a copy of each state, so that a retry starts from the same one.
func (p *particleSolver) move(ctx context.Context, b *dynamics.Block,
	change func(*Sample, external.Attempt) error) error {
	p.mover.solve = func(s *Sample, _ []float64) error {
		a := s.attempt
		p.state = append(p.state[:0], b.Row(b.States[a.K], a.N)...)
		if err := change(s, a); err != nil || s.ctx.Err() != nil {
			return err
		}
		return b.Store(a.K, a.N, p.state)
	}
	return p.mover.Solve(ctx, &b.Batch)
}

func (p *particleSolver) Start(ctx context.Context, b *dynamics.Block) error {
	return p.move(ctx, b, func(s *Sample, _ external.Attempt) error {
		state, err := p.dynamics.Start(s)
		p.state = append(p.state[:0], state...)
		return err
	})
}

func (p *particleSolver) Advance(ctx context.Context, b *dynamics.Block) error {
	return p.move(ctx, b, func(s *Sample, _ external.Attempt) error {
		return p.dynamics.Advance(s, p.state, b.From, b.To)
	})
}

func (p *particleSolver) Project(ctx context.Context, b *dynamics.Block, source []float64) error {
	return p.move(ctx, b, func(s *Sample, a external.Attempt) error {
		return p.dynamics.Project(s, slices.Clone(b.Row(source, a.N)), p.state)
	})
}

func (p *particleSolver) Locate(ctx context.Context, b *dynamics.Block, axis int) error {
	locator, ok := p.dynamics.(Locator)
	if !ok {
		return dynamics.ErrNoPositions
	}
	p.mover.solve = func(s *Sample, _ []float64) error { return locator.Locate(s, axis, b.States[0]) }
	return p.mover.Solve(ctx, &b.Batch)
}

func (p *particleSolver) Observe(ctx context.Context, b *dynamics.Block) error {
	p.observer.solve = func(s *Sample, outputs []float64) error {
		p.state = append(p.state[:0], b.Row(b.States[s.attempt.K], s.attempt.N)...)
		return p.dynamics.Observe(s, p.state, outputs)
	}
	return p.observer.Solve(ctx, &b.Batch)
}
