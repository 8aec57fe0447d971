// Package pickfreeze extends a model with the solves that Sobol' indices need.
//
// A sample of the extended model has two independent draws of the inputs, A and B,
// and is solved at A, at B and at mixtures of the two. The first inputs and outputs
// stay those at A, so other statistics share the samples. Since the solves are one
// sample, a failure of any voids them all.
package pickfreeze

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/mlmc/mlmc/solvers"
)

// noiseOfB sets the solver's own noise at B apart from that at A.
const noiseOfB = 1 << 27

// Point is a draw with some inputs taken from the other. A solver's own noise
// belongs to the draw.
type Point struct {
	// B is set for the draw B, and unset for A.
	B bool
	// Swapped indexes the inputs from the other draw, and Name names them.
	Swapped []int
	Name    string
}

func (p Point) String() string {
	own, other := "A", "B"
	if p.B {
		own, other = other, own
	}
	if len(p.Swapped) == 0 {
		return own
	}
	return fmt.Sprintf("%s with %s from %s", own, p.Name, other)
}

type column struct{ point, output int }

// Design collects the solves that a study asks for.
type Design struct {
	model solvers.Model
	// points starts with A.
	points  []Point
	columns []column
}

// New returns a design that solves a model only at A.
func New(model solvers.Model) *Design { return &Design{model: model, points: []Point{{}}} }

// Output returns the index, in the extended model, of an output at a point.
func (d *Design) Output(output int, at Point) int {
	same := func(p Point) bool { return p.B == at.B && slices.Equal(p.Swapped, at.Swapped) }
	c := column{slices.IndexFunc(d.points, same), output}
	if c.point < 0 {
		c.point, d.points = len(d.points), append(d.points, at)
	}
	i := slices.Index(d.columns, c)
	if i < 0 {
		i, d.columns = len(d.columns), append(d.columns, c)
	}
	return len(d.model.Outputs) + i
}

// Model returns the extended model.
func (d *Design) Model() solvers.Model {
	m := d.model
	if len(d.points) == 1 {
		return m
	}
	m.Inputs, m.Outputs = slices.Clone(m.Inputs), slices.Clone(m.Outputs)
	m.Levels, m.Parameters = slices.Clone(m.Levels), slices.Clone(m.Parameters)
	for _, input := range d.model.Inputs {
		input.Name += " at B"
		m.Inputs = append(m.Inputs, input)
	}
	for _, c := range d.columns {
		m.Outputs = append(m.Outputs, fmt.Sprintf("%s at %s", d.model.Outputs[c.output], d.points[c.point]))
	}
	for i, p := range d.points[1:] {
		m.Parameters = append(m.Parameters,
			solvers.Setting{Name: fmt.Sprint(solveSetting, i+1), Value: fmt.Sprint(p, " ", p.Swapped)})
	}
	for l := range m.Levels {
		m.Levels[l].Cost *= float64(len(d.points))
		m.Levels[l].PairCost *= float64(len(d.points))
	}
	if couple := d.model.Couple; couple != nil {
		m.Couple = func(uniforms [][]float64) {
			couple(uniforms[:len(uniforms)/2])
			couple(uniforms[len(uniforms)/2:])
		}
	}
	m.NewSolver = func() (solvers.Solver, error) {
		inner, err := d.model.NewSolver()
		if err != nil {
			return nil, err
		}
		return &solver{Design: d, inner: inner}, nil
	}
	return m
}

type solver struct {
	*Design
	inner solvers.Solver
	part  solvers.Batch
	// outputs is the part's table for each level, and spare takes the outputs that
	// no statistic wants.
	outputs [][][]float64
	spare   []float64
}

func (s *solver) Close() error {
	if closer, ok := s.inner.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	for p, point := range s.points {
		s.prepare(batch, p)
		if err := s.inner.Solve(ctx, &s.part); err != nil {
			return err
		}
		for n, cause := range s.part.Failures {
			if cause != nil {
				batch.Fail(n, fmt.Errorf("at %s: %w", point, cause))
			}
		}
		// An offline model is asked for all the points at once, also while their outputs are missing.
		if s.model.Offline == nil && len(batch.Failures) > 0 && !slices.Contains(batch.Failures, nil) {
			break
		}
	}
	return nil
}

// prepare points the part at the columns of one point.
func (s *solver) prepare(batch *solvers.Batch, p int) {
	point, inputs, outputs := s.points[p], len(s.model.Inputs), len(s.model.Outputs)
	own, other := batch.Inputs[:inputs], batch.Inputs[inputs:]
	part := *batch
	part.Point = p
	if batch.Starting != nil && p < len(s.points)-1 { // the next point needs the first level's group again
		part.Starting = func(_ int, folder string) { batch.Starting(0, folder) }
	}
	if point.B {
		own, other, part.Noise.Term = other, own, part.Noise.Term|noiseOfB
	}
	for len(s.outputs) < len(batch.Levels) {
		s.outputs = append(s.outputs, nil)
	}
	part.Inputs, part.Failures, part.Outputs = s.part.Inputs[:0], s.part.Failures[:0], s.outputs[:len(batch.Levels)]
	part.Inputs = append(part.Inputs, own...)
	for _, i := range point.Swapped {
		part.Inputs[i] = other[i]
	}
	if need := len(batch.Levels) * outputs * batch.Size; len(s.spare) < need {
		s.spare = make([]float64, need)
	}
	for k := range part.Outputs {
		part.Outputs[k] = append(part.Outputs[k][:0], batch.Outputs[k][:outputs]...)
		for j := 0; j < outputs && p > 0; j++ {
			part.Outputs[k][j] = s.spare[(k*outputs+j)*batch.Size:][:batch.Size]
		}
		for i, c := range s.columns {
			if c.point == p {
				part.Outputs[k][c.output] = batch.Outputs[k][outputs+i]
			}
		}
	}
	s.part = part
}
