package mpirun

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// Store keeps a run's state and samples.
type Store interface {
	// Saved returns the state that an earlier run left, or nil.
	Saved() *record.State
	// Replay passes on a term's archived samples, in order.
	Replay(term decomposition.Term, each func(record.Samples) error) error
	// Append adds samples to the archive, without keeping their memory. They are
	// safe after the next Checkpoint or Finish.
	Append(state *record.State, term decomposition.Term, samples record.Samples) error
	Checkpoint(state *record.State) error
	Finish(state *record.State) error
}
