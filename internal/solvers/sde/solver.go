package sde

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// spansOfPhase is how finely a series is kept. Every step counts in its span.
const spansOfPhase = 256

// solver advances all the samples of a batch together, on all its levels. Its
// tables have a column of samples for each component.
type solver struct {
	Equation
	schedule
	// values are those of Initial, then of Coefficients.
	values      []solvers.Value
	refinements []int

	paths                 []random.Path
	coefficients, normals [][]float64
	tracks                []track
	// drawn counts the steps of the paths.
	drawn int
}

// track is a batch on one level.
type track struct {
	refinement int
	// merged of the finest level's steps make one, and their normals add up in noise.
	merged, pending int
	state, noise    [][]float64
	// powers are the sums of the present span, about its first value.
	powers [][]float64
	centre []float64
	spans  [][]solvers.Span
}

// resize reuses the memory of a table.
func resize[T any](table [][]T, columns, size int) [][]T {
	table = preset.Resize(table, columns)
	for i := range table {
		table[i] = preset.Resize(table[i], size)
	}
	return table
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	s.start(batch)
	first, h := s.tracks[0].state, s.spinUp.step()
	for range s.spinUp.steps {
		if err := s.draw(ctx); err != nil {
			return err
		}
		s.Advance(first, s.coefficients, s.normals, h, math.Sqrt(h))
	}
	for _, t := range s.tracks[1:] {
		for c := range first {
			copy(t.state[c], first[c])
		}
	}
	for _, p := range []phase{s.burnIn, s.window} {
		if err := s.cover(ctx, p); err != nil {
			return err
		}
	}
	for k, t := range s.tracks {
		for n, spans := range t.spans {
			if err := batch.RecordSpans(k, 0, n, spans); err != nil {
				const mend = "if the scheme is unstable, shorten step or lower burn_in_coarsening"
				batch.Fail(n, fmt.Errorf("%w; %s", err, mend))
			}
		}
	}
	return nil
}

func (s *solver) start(batch *solvers.Batch) {
	finest := s.refinements[batch.Levels[0]]
	s.paths, s.drawn = preset.Resize(s.paths, s.Noises), 0
	for c := range s.paths {
		s.paths[c].Start(batch.Noise, batch.First, batch.Size, s.steps(finest), c, s.Noises)
	}
	s.coefficients = resize(s.coefficients, len(s.Coefficients), batch.Size)
	s.normals, s.tracks = resize(s.normals, s.Noises, batch.Size), preset.Resize(s.tracks, len(batch.Levels))
	for k, level := range batch.Levels {
		t := &s.tracks[k]
		t.refinement, t.merged, t.pending = s.refinements[level], finest/s.refinements[level], 0
		t.state, t.noise = resize(t.state, len(s.Initial), batch.Size), resize(t.noise, s.Noises, batch.Size)
		t.powers, t.spans = resize(t.powers, len(solvers.Span{}.Powers), batch.Size), resize(t.spans, batch.Size, 0)
	}
	for n := range batch.Size {
		for c, column := range s.tracks[0].state {
			column[n] = s.values[c].At(batch, n)
		}
		for c, column := range s.coefficients {
			column[n] = s.values[len(s.Initial)+c].At(batch, n)
		}
	}
}

func (s *solver) draw(ctx context.Context) error {
	s.drawn++
	if s.drawn%stepsPerCheck == 0 && ctx.Err() != nil {
		return ctx.Err()
	}
	for c := range s.paths {
		s.paths[c].Next(s.normals[c])
	}
	return nil
}

// cover solves a phase span by span. Spans end at the same times on every level.
func (s *solver) cover(ctx context.Context, p phase) error {
	spans, finest, h := min(p.steps, spansOfPhase), s.tracks[0].refinement, p.step()
	scale := math.Sqrt(h / float64(finest))
	for span := range spans {
		from, to := span*p.steps/spans, (span+1)*p.steps/spans
		for k := range s.tracks {
			s.tracks[k].openSpan()
		}
		for range (to - from) * finest {
			if err := s.draw(ctx); err != nil {
				return err
			}
			for k := range s.tracks {
				t := &s.tracks[k]
				if normals := t.gather(s.normals); normals != nil {
					s.Advance(t.state, s.coefficients, normals, h/float64(t.refinement), scale)
					kernel.AddDeviations(t.powers, t.state[0], t.centre)
				}
			}
		}
		for k := range s.tracks {
			s.tracks[k].closeSpan(p.to-float64(p.steps-to)*h, to-from)
		}
	}
	return nil
}

// gather takes the normals of a finest step, and returns their sum once it makes
// a step of this level.
func (t *track) gather(normals [][]float64) [][]float64 {
	if t.merged == 1 {
		return normals
	}
	for c := range normals {
		if t.pending == 0 {
			copy(t.noise[c], normals[c])
		} else {
			kernel.Add(t.noise[c], normals[c])
		}
	}
	t.pending++
	if t.pending < t.merged {
		return nil
	}
	t.pending = 0
	return t.noise
}

func (t *track) openSpan() {
	t.centre = append(t.centre[:0], t.state[0]...)
	for _, sums := range t.powers {
		clear(sums)
	}
}

func (t *track) closeSpan(end float64, baseSteps int) {
	w, p := 1/float64(baseSteps*t.refinement), t.powers
	for n, centre := range t.centre {
		t.spans[n] = append(t.spans[n], solvers.Span{End: end, Centre: centre,
			Powers: [4]float64{w * p[0][n], w * p[1][n], w * p[2][n], w * p[3][n]}})
	}
}
