package derived

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/solvers"
)

// Wrap returns the model with the scope's outputs, after those that a study can name. Its solves fail where a derived
// value is not finite, or an output that is not among the unused.
func (s *Scope) Wrap(model solvers.Model, unused map[string]bool) solvers.Model {
	if len(s.formulas) == 0 {
		return model
	}
	m := model
	_, first := series.Find(model.Outputs)
	m.Outputs, m.Parameters = slices.Clone(m.Outputs), slices.Clone(m.Parameters)
	for i, f := range s.Outputs {
		m.Outputs = slices.Insert(m.Outputs, first+i, f.Name)
	}
	for _, f := range slices.Concat(s.Values, s.Outputs) {
		m.Parameters = append(m.Parameters, f.Setting())
	}
	m.NewSolver = func() (solvers.Solver, error) {
		inner, err := model.NewSolver()
		if err != nil {
			return nil, err
		}
		plain := &solver{Scope: s, inner: inner, first: first, unused: unused, values: s.NewSlots()}
		if withState, ok := inner.(dynamics.Solver); ok {
			return &dynamic{plain, withState}, nil
		}
		return plain, nil
	}
	return m
}

// KeepOperands takes out of unused the outputs that a used expression depends on.
func (s *Scope) KeepOperands(unused map[string]bool) {
	for _, f := range s.Outputs {
		if unused[f.Name] {
			continue
		}
		for _, name := range f.Uses(Output) {
			delete(unused, name)
		}
	}
}

type solver struct {
	*Scope
	inner solvers.Solver
	// first is the column of the first expression.
	first  int
	unused map[string]bool
	values []float64
	// part is the batch as the inner solver sees it, and outputs are its tables.
	part    solvers.Batch
	outputs [][][]float64
}

func (s *solver) Close() error {
	if closer, ok := s.inner.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	s.part = s.prepare(batch)
	err := s.inner.Solve(ctx, &s.part)
	batch.Failures = s.part.Failures
	if err == nil {
		s.compute(batch)
	}
	return err
}

// prepare fails the samples that a solver cannot be given, and returns the batch without the expressions' columns.
func (s *solver) prepare(batch *solvers.Batch) solvers.Batch {
	for _, f := range s.Values {
		for k := range batch.Levels {
			s.evaluate(f, batch, k, nil, true)
		}
	}
	s.outputs = slices.Grow(s.outputs[:0], len(batch.Outputs))[:len(batch.Outputs)]
	for k, columns := range batch.Outputs {
		s.outputs[k] = append(append(s.outputs[k][:0], columns[:s.first]...), columns[s.first+len(s.Outputs):]...)
	}
	part := *batch
	part.Outputs = s.outputs
	return part
}

func (s *solver) compute(batch *solvers.Batch) {
	for i, f := range s.Outputs {
		for k := range batch.Levels {
			s.evaluate(f, batch, k, batch.Outputs[k][s.first+i], !s.unused[f.Name])
		}
	}
}

// evaluate fills a column, unless that is nil, for the samples that have not failed.
func (s *solver) evaluate(f *Formula, batch *solvers.Batch, k int, column []float64, needed bool) {
	solve := Solve{Level: batch.Levels[k], Inputs: batch.Inputs}
	if column != nil {
		solve.Outputs = batch.Outputs[k]
	}
	for solve.N = range batch.Size {
		if batch.Failed(solve.N) {
			continue
		}
		value := f.At(s.values, &solve)
		if column != nil {
			column[solve.N] = value
		}
		if !needed {
			continue
		}
		if err := f.Check(s.values); err != nil {
			batch.Fail(solve.N, fmt.Errorf("the solve on level %d: %w", solve.Level, err))
		}
	}
}

// dynamic is a solver whose state a filter corrects.
type dynamic struct {
	*solver
	state dynamics.Solver
}

func (d *dynamic) call(b *dynamics.Block, method func(*dynamics.Block) error) error {
	part := *b
	part.Batch = d.prepare(&b.Batch)
	err := method(&part)
	b.Failures = part.Failures
	return err
}

func (d *dynamic) Start(ctx context.Context, b *dynamics.Block) error {
	return d.call(b, func(b *dynamics.Block) error { return d.state.Start(ctx, b) })
}

func (d *dynamic) Advance(ctx context.Context, b *dynamics.Block) error {
	return d.call(b, func(b *dynamics.Block) error { return d.state.Advance(ctx, b) })
}

func (d *dynamic) Project(ctx context.Context, b *dynamics.Block, source []float64) error {
	return d.call(b, func(b *dynamics.Block) error { return d.state.Project(ctx, b, source) })
}

func (d *dynamic) Locate(ctx context.Context, b *dynamics.Block, axis int) error {
	return d.call(b, func(b *dynamics.Block) error { return dynamics.Locate(ctx, d.state, b, axis) })
}

func (d *dynamic) Observe(ctx context.Context, b *dynamics.Block) error {
	err := d.call(b, func(b *dynamics.Block) error { return d.state.Observe(ctx, b) })
	if err == nil {
		d.compute(&b.Batch)
	}
	return err
}
