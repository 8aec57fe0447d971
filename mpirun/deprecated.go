package mpirun

import "github.com/mlmc/mlmc/internal/mpirun/runner"

// Refuse marks an error as ErrRefused.
//
// Deprecated: wrap ErrRefused with fmt.Errorf.
func Refuse(err error) error { return runner.Refuse(err) }
