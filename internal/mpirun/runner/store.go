package runner

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// Store is the part of an mpirun.Store that keeps states.
type Store interface {
	Saved() *record.State
	Checkpoint(state *record.State) error
	Finish(state *record.State) error
}

// NoStore is the store of a run that stays in memory.
type NoStore struct{}

// Saved has nothing.
func (NoStore) Saved() *record.State { return nil }

// Replay has nothing.
func (NoStore) Replay(decomposition.Term, func(record.Samples) error) error { return nil }

// Append keeps nothing.
func (NoStore) Append(*record.State, decomposition.Term, record.Samples) error { return nil }

// Checkpoint keeps nothing.
func (NoStore) Checkpoint(*record.State) error { return nil }

// Finish keeps nothing.
func (NoStore) Finish(*record.State) error { return nil }
