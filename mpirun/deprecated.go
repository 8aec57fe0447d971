package mpirun

import "github.com/mlmc/mlmc/internal/mpirun/runner"

// Refuse marks an error as ErrRefused.
//
// Deprecated: wrap ErrRefused with fmt.Errorf.
func Refuse(err error) error { return runner.Refuse(err) }

// NoStore is the store of a run that stays in memory.
//
// Deprecated: leave Job.Store nil.
type NoStore = runner.NoStore
