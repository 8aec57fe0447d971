package gbm

import (
	"context"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// solver advances all the paths of a batch together, one step at a time.
type solver struct {
	values []solvers.Value
	steps  []int
	// uncertain is true if the parameters differ from sample to sample.
	uncertain bool
	path      random.Path
	levels    []level
}

// level is the step under way on one of a batch's levels.
type level struct {
	// The step spans merged fine steps, and sums adds up the normals of those done.
	merged, done int
	sums         []float64
}

func newSolver(values []solvers.Value, steps []int) solvers.Solver {
	uncertain := slices.ContainsFunc(values, func(v solvers.Value) bool { return v.Uncertain })
	return &solver{values: values, steps: steps, uncertain: uncertain, levels: make([]level, len(steps))}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	levels, steps := s.startLevels(batch), s.steps[batch.Levels[0]]
	s.path.Start(batch.Noise, batch.First, batch.Size, steps, 0, 1)
	// The prices evolve in the output arrays.
	for _, outputs := range batch.Outputs {
		s.eachGroup(batch, func(from, to int) { kernel.Fill(outputs[0][from:to], s.values[spot].At(batch, from)) })
	}
	for step := range steps {
		if step%stepsPerCheck == stepsPerCheck-1 && ctx.Err() != nil {
			return ctx.Err()
		}
		s.path.Next(levels[0].sums)
		s.advance(batch, batch.Outputs[0][0], levels[0].sums, steps, 1)
		// A level that ends a step hands its sums on to the next coarser one.
		for k := 1; k < len(levels); k++ {
			finer, l := &levels[k-1], &levels[k]
			if l.done == 0 {
				l.sums, finer.sums = finer.sums, l.sums
			} else {
				kernel.Add(l.sums, finer.sums)
			}
			l.done += finer.merged
			if l.done < l.merged {
				break
			}
			s.advance(batch, batch.Outputs[k][0], l.sums, steps, l.merged)
			l.done = 0
		}
	}
	s.eachGroup(batch, func(from, to int) {
		discount := math.Exp(-s.values[rate].At(batch, from) * s.values[maturity].At(batch, from))
		for _, outputs := range batch.Outputs {
			kernel.Payoff(outputs[0][from:to], outputs[0][from:to], s.values[strike].At(batch, from), discount)
		}
	})
	return nil
}

func (s *solver) startLevels(batch *solvers.Batch) []level {
	levels := s.levels[:len(batch.Levels)]
	for k, l := range batch.Levels {
		sums := preset.Resize(levels[k].sums, batch.Size)
		levels[k] = level{merged: s.steps[batch.Levels[0]] / s.steps[l], sums: sums}
	}
	return levels
}

// eachGroup visits the runs of samples that share their parameters.
func (s *solver) eachGroup(batch *solvers.Batch, visit func(from, to int)) {
	if !s.uncertain {
		visit(0, batch.Size)
		return
	}
	for n := range batch.Size {
		visit(n, n+1)
	}
}

// advance takes one step over merged of the fine steps, whose normals sum to z:
// S *= 1 + r h + sigma dW + sigma^2 (dW^2 - h)/2.
func (s *solver) advance(batch *solvers.Batch, prices, z []float64, steps, merged int) {
	s.eachGroup(batch, func(from, to int) {
		fineStep := s.values[maturity].At(batch, from) / float64(steps)
		volatility := s.values[sigma].At(batch, from)
		halfVariance := float64(volatility * volatility / 2)
		drift := float64((s.values[rate].At(batch, from) - halfVariance) * fineStep * float64(merged))
		kernel.Milstein(prices[from:to], z[from:to], 1+drift, volatility*math.Sqrt(fineStep), halfVariance*fineStep)
	})
}
