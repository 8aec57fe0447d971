// Package preset holds what the built-in models share: default inputs and levels, checks of their sizes, and
// the loop over a batch.
package preset

import (
	"context"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// Doubling returns count sizes, each twice the one before.
func Doubling(coarsest, count int) []int {
	sizes := make([]int, count)
	for l := range sizes {
		sizes[l] = coarsest << l
	}
	return sizes
}

// Must returns a distribution whose parameters are valid constants.
func Must(distribution random.Distribution, err error) random.Distribution {
	if err != nil {
		panic(err)
	}
	return distribution
}

// Rising returns a check that sizes lie from least to most, each above the one before.
func Rising(least, most int) func(size, coarser int) error {
	return func(size, coarser int) error {
		if size < least || size > most {
			return fmt.Errorf("must be between %d and %d, not %d", least, most, size)
		}
		if size <= coarser {
			return fmt.Errorf("must be more than the %d of the level before, not %d", coarser, size)
		}
		return nil
	}
}

// RisingEven is Rising for even sizes.
func RisingEven(least, most int) func(size, coarser int) error {
	return func(size, coarser int) error {
		if size < least || size > most || size%2 != 0 {
			return fmt.Errorf("must be an even number between %d and %d, not %d", least, most, size)
		}
		return Rising(least, most)(size, coarser)
	}
}

// PowerOfTwo returns a check that sizes are powers of 2 from least to most.
func PowerOfTwo(least, most int) func(size, coarser int) error {
	return func(size, _ int) error {
		if size < least || size > most || size&(size-1) != 0 {
			return fmt.Errorf("must be a power of 2 from %d to %d, not %d", least, most, size)
		}
		return nil
	}
}

// CheckSharedPath refuses a size whose steps do not subdivide those of the level before.
func CheckSharedPath(key string, size, coarser int) error {
	if coarser > 0 && (size <= coarser || size%coarser != 0) {
		return fmt.Errorf("fine and coarse share one Brownian path, so give a larger multiple of %d, "+
			"the %s of the level before", coarser, key)
	}
	return nil
}

// Between returns a check that a parameter lies from least to most.
func Between(least, most float64) func(float64) error {
	return func(value float64) error {
		if !(least <= value && value <= most) {
			return fmt.Errorf("must be between %v and %v, not %v", least, most, value)
		}
		return nil
	}
}

// Level returns a level whose batches cost about workPerBatch, which dwarfs the overhead of a call. The batch
// size affects the last bits of a result, so a model's workPerBatch never changes.
func Level(cost, workPerBatch int) solvers.Level {
	return solvers.Level{Cost: float64(cost), Batch: max(1, workPerBatch/cost)}
}

// SolveEach solves the samples of a batch one by one. An error fails only its sample.
func SolveEach(ctx context.Context, batch *solvers.Batch, solve func(n int) error) error {
	for n := 0; n < batch.Size && ctx.Err() == nil; n++ {
		if err := solve(n); err != nil && ctx.Err() == nil {
			batch.Fail(n, err)
		}
	}
	return ctx.Err()
}

// Resize returns a slice of the given length, in the same memory if that is large enough.
func Resize[T any](values []T, length int) []T { return slices.Grow(values[:0], length)[:length] }

// PerLevel returns a level's work arrays. They are made on first use, since most runs never reach the finest
// levels, and levels of one size share them.
func PerLevel[T any](sizes []int, create func(size int) *T) func(level int) *T {
	made := map[int]*T{}
	return func(level int) *T {
		size := sizes[level]
		if made[size] == nil {
			made[size] = create(size)
		}
		return made[size]
	}
}
