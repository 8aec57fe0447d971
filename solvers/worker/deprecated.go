// Package worker holds the released names of the adapter for a long-lived process. A library user needs none of
// them, since a study attaches the solver. See docs/reference/protocols.md.
//
// Deprecated: Load a study whose model.name is "worker" with study.Load or study.Parse.
package worker

import (
	"github.com/mlmc/mlmc/internal/solvers/worker"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the keys of a study's [model].
//
// Deprecated: Load a study whose model.name is "worker" with study.Load or study.Parse.
type Config = worker.Config

// Attach gives a model its solver.
//
// Deprecated: Load a study whose model.name is "worker" with study.Load or study.Parse.
func Attach(model *solvers.Model, setup *solvers.Setup, config Config) error {
	return worker.Attach(model, setup, config)
}
