// Package dynamics defines what a filter asks of a model, and of a study.
package dynamics

import (
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/solvers"
)

// Solver is a solvers.Solver whose state a filter can correct between times. A particle
// fails by Block.Fail. Its results depend only on its own state and noise.
type Solver interface {
	// Start draws the states at the time To, and passes each to Block.Store.
	Start(ctx context.Context, b *Block) error
	// Advance takes the states from the time From to To.
	Advance(ctx context.Context, b *Block) error
	// Observe fills Outputs from the states.
	Observe(ctx context.Context, b *Block) error
	// Project fills the states of the block's one level from those of a neighbouring
	// level, by a linear map. It is not called for levels whose states are equally long.
	Project(ctx context.Context, b *Block, source []float64) error
}

// Block is a run of particles, each on one level or on two with the same noise.
type Block struct {
	solvers.Batch
	// States[k] holds the states on Levels[k], one after another. It is nil for a
	// single particle that is started to learn their length.
	States   [][]float64
	From, To float64
}

// Row is state n of a block's worth of states.
func (b *Block) Row(states []float64, n int) []float64 {
	length := len(states) / b.Size
	return states[n*length : (n+1)*length : (n+1)*length]
}

// Store makes a copy of state that of particle n on Levels[k], unless it is unfit.
func (b *Block) Store(k, n int, state []float64) error {
	// A projected variance or gain may well be beyond Largest.
	if i := NotFinite(state); i >= 0 {
		return fmt.Errorf("it gave state[%d] = %v", i, state[i])
	}
	if b.States[k] == nil {
		b.States[k] = make([]float64, len(state))
	}
	row := b.Row(b.States[k], n)
	if len(state) != len(row) {
		return fmt.Errorf("it gave a state of %d numbers, but those of this level have %d", len(state), len(row))
	}
	copy(row, state)
	return nil
}

// Largest bounds a state or an output, so that sums of their squares stay finite.
const Largest = 1e130

// Diverged is the position of the first value that is NaN or beyond Largest, or -1.
func Diverged(values []float64) int { return firstBeyond(values, Largest) }

// NotFinite is the position of the first value that is NaN or infinite, or -1.
func NotFinite(values []float64) int { return firstBeyond(values, math.MaxFloat64) }

func firstBeyond(values []float64, limit float64) int {
	for i, value := range values {
		if !(math.Abs(value) <= limit) {
			return i
		}
	}
	return -1
}

// Forecast solves a batch with no observations: it gives the outputs at a time.
func Forecast(ctx context.Context, s Solver, batch *solvers.Batch, length func(level int) int, end float64) error {
	b := &Block{Batch: *batch}
	for _, level := range b.Levels {
		b.States = append(b.States, make([]float64, b.Size*length(level)))
	}
	defer func() { batch.Failures = b.Failures }()
	if err := s.Start(ctx, b); err != nil {
		return err
	}
	b.Noise, b.To = Noise(b.Noise, 1), end
	if err := s.Advance(ctx, b); err != nil {
		return err
	}
	return s.Observe(ctx, b)
}
