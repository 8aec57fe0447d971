package external

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mlmc/mlmc/solvers"
)

// Attempt is one try at the solve of sample N on Batch.Levels[K].
type Attempt struct {
	Batch *solvers.Batch
	K, N  int
	// Number counts from 0.
	Number int
	Last   bool
	// Unused is that of the Setup.
	Unused map[string]bool
}

// Level is the level to solve on.
func (a Attempt) Level() int { return a.Batch.Levels[a.K] }

// Keeps reports whether a failure stops the run, so that its files are wanted.
func (a Attempt) Keeps() bool { return a.Last && a.Batch.Evidence != "" }

// Seed is the sample's seed, the same on all its levels.
func (a Attempt) Seed() int32 {
	var seed [1]int32
	a.Batch.Noise.SolverSeeds(seed[:], a.Batch.First+int64(a.N))
	return seed[0]
}

// RecordField passes on the field that has the given column of the outputs.
func (a Attempt) RecordField(column int, name string, field solvers.Field) error {
	if err := a.Batch.RecordField(a.K, column, a.N, field); err != nil {
		return fmt.Errorf("the field %s: %w", name, err)
	}
	return nil
}

// Store makes values the solve's outputs up to the fields, unless one that is used is not finite.
func (a Attempt) Store(values []float64, names []string) error {
	for j, value := range values {
		if NotFinite(value) && !a.Unused[names[j]] {
			return fmt.Errorf("it gave %s = %v, which is not a finite number", names[j], value)
		}
		a.Batch.Outputs[a.K][j][a.N] = value
	}
	return nil
}

// NotFinite reports whether x is NaN or infinite.
func NotFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// Try carries out an attempt and stores its outputs.
type Try func(ctx context.Context, attempt Attempt) error

// SolveEach solves a batch one sample and one level at a time.
func SolveEach(ctx context.Context, setup *solvers.Setup, batch *solvers.Batch, try Try) error {
	for n := range batch.Size {
		for k := 0; k < len(batch.Levels) && !batch.Failed(n); k++ {
			if err := Retry(ctx, setup, Attempt{Batch: batch, K: k, N: n, Unused: setup.Unused}, try); err != nil {
				return err
			}
		}
	}
	return nil
}

// processExit is how a solver's process has ended.
type processExit interface {
	error
	Interrupted() bool
}

// Retry repeats an attempt until it succeeds or the retries are spent, and then
// fails its sample. It returns only a cancellation or a Fatal error. The first
// death by a stop signal spends no retry, since it says nothing of the sample.
func Retry(ctx context.Context, setup *solvers.Setup, a Attempt, try Try) error {
	for spared := false; ; {
		if err := ctx.Err(); err != nil {
			return err
		}
		a.Last = a.Number >= setup.Retries
		err := try(ctx, a)
		if err == nil {
			return nil
		}
		_, fatal := errors.AsType[Fatal](err)
		exit, exited := errors.AsType[processExit](err)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case exited && exit.Interrupted() && !spared:
			spared = true
		case fatal:
			return err
		case a.Last:
			a.fail(err)
			return nil
		default:
			a.Number++
		}
	}
}

func (a Attempt) fail(cause error) {
	attempts := ""
	if a.Number > 0 {
		attempts = fmt.Sprintf(", tried %d times", a.Number+1)
	}
	err := fmt.Errorf("the solve on level %d%s: %w", a.Level(), attempts, cause)
	a.Batch.Fail(a.N, err)
	// The run stops at this sample, so the later ones are not worth solving.
	for n := a.N + 1; n < a.Batch.Size && a.Keeps(); n++ {
		a.Batch.Fail(n, err)
	}
}

// Timeout is the cause of a solve that took too long.
type Timeout time.Duration

func (t Timeout) Error() string { return fmt.Sprintf("it reached the timeout of %v", time.Duration(t)) }

// Limit returns a context that ends with a Timeout as its cause; 0 is no limit.
func Limit(ctx context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	if timeout == 0 {
		return ctx, func() {}
	}
	return context.WithTimeoutCause(ctx, timeout, Timeout(timeout))
}

// Pause sleeps, unless ctx ends first.
func Pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
