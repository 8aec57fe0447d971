// Package dakota holds the released names of the adapter for a Dakota analysis driver. A library user needs none of
// them, since a study attaches the solver. See docs/reference/protocols.md.
//
// Deprecated: Load a study whose model.name is "dakota" with study.Load or study.Parse.
package dakota

import (
	"github.com/mlmc/mlmc/internal/solvers/dakota"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the keys of a study's [model], as some levels have them.
//
// Deprecated: Load a study whose model.name is "dakota" with study.Load or study.Parse.
type Config = dakota.Config

// Attach gives a model its solver.
//
// Deprecated: Load a study whose model.name is "dakota" with study.Load or study.Parse.
func Attach(model *solvers.Model, setup *solvers.Setup, configs []Config) error {
	return dakota.Attach(model, setup, configs, dakota.Files{})
}
