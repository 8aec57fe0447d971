// Package umbridge holds the released names of the adapter for a UM-Bridge server. A library user needs none of
// them, since a study attaches the solver. See docs/reference/protocols.md.
//
// Deprecated: Load a study whose model.name is "umbridge" with study.Load or study.Parse.
package umbridge

import (
	"github.com/mlmc/mlmc/internal/solvers/umbridge"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the keys of a study's [model] and levels.
//
// Deprecated: Load a study whose model.name is "umbridge" with study.Load or study.Parse.
type Config = umbridge.Config

// Service is a model on some servers.
//
// Deprecated: Load a study whose model.name is "umbridge" with study.Load or study.Parse.
type Service = umbridge.Service

// Attach gives a model its solver.
//
// Deprecated: Load a study whose model.name is "umbridge" with study.Load or study.Parse.
func Attach(model *solvers.Model, setup *solvers.Setup, config Config) error {
	return umbridge.Attach(model, setup, config)
}
