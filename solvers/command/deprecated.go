// Package command holds the released names of the adapter for any executable. A library user needs none of
// them, since a study attaches the solver. See docs/reference/solvers.md.
//
// Deprecated: Load a study whose model.name is "command" with study.Load or study.Parse.
package command

import (
	"github.com/mlmc/mlmc/internal/solvers/command"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the keys of a study's [model], as some levels have them.
//
// Deprecated: Load a study whose model.name is "command" with study.Load or study.Parse.
type Config = command.Config

// Source is a place from which outputs are read.
//
// Deprecated: Load a study whose model.name is "command" with study.Load or study.Parse.
type Source = command.Source

// Column is a column of a table.
//
// Deprecated: Load a study whose model.name is "command" with study.Load or study.Parse.
type Column = command.Column

// Columns say where a series has its values and its times.
//
// Deprecated: Load a study whose model.name is "command" with study.Load or study.Parse.
type Columns = command.Columns

// Attach gives a model its solver.
//
// Deprecated: Load a study whose model.name is "command" with study.Load or study.Parse.
func Attach(model *solvers.Model, setup *solvers.Setup, configs []Config) error {
	return command.Attach(model, setup, configs)
}
