// Package model reads the parts of a study that depend on how its simulation is attached: [model], [[level]] and
// [series]. It hands what it has read to the solvers' own packages, which build the model.
package model

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/internal/solvers/derived"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

type (
	node   = document.Node
	reader = keys.Reader
)

// usualFailureRate is the share of failed samples above which skipping them would hide a fault.
const usualFailureRate = 0.1

var (
	// Keys are those of [model] that every model has.
	Keys     = []string{"name", "parameters", "outputs"}
	skipKeys = []string{"on_failure", "max_failure_rate"}
)

// Kind is a built-in model, or a way to attach a user's solver.
type Kind interface {
	// Outputs is lenient, since reading the model reports what is wrong with them.
	Outputs() []string
	AddDefaultLevels(list *document.Node)
	// Sections say where the model's own keys belong.
	Sections() keys.Layout
	CheckKeys(known keys.Layout, root keys.Reader)
	read(root reader, use usage) Model
}

// Model is a model as its solver has it, and the study's expressions, which are yet to Wrap it.
type Model struct {
	solvers.Model
	Expressions *derived.Scope
}

// usage is what the rest of the study asks of a model.
type usage struct {
	// levels is how many of the first levels are in use. Those of a grid are in no order.
	levels int
	grid   bool
	// unused holds the outputs that no estimate uses, once the estimates have been read.
	unused map[string]bool
}

// Select finds the kind that model.name names.
func Select(root keys.Reader, builtins []solvers.Builtin, known keys.Layout) Kind {
	var names []string
	var kinds []Kind
	table, allowed := root.In("model"), slices.Clone(Keys)
	for _, builtin := range builtins {
		var kind Kind = builtinModel{assemble.Builtin{Builtin: builtin}, table.Node}
		if builtin.Custom != nil {
			kind = customModel(builtin, table.Node)
		}
		names, kinds = append(names, builtin.Name), append(kinds, kind)
	}
	for _, adapter := range adapters {
		adapter.table = table.Node
		names, kinds = append(names, adapter.name), append(kinds, adapter)
		if table.Has(adapter.keys[0], "outputs") {
			allowed = append(allowed, adapter.allKeys()...)
		}
	}
	if table.Node == nil {
		root.Missing("[model]", "add it with a name ("+keys.Available(names)+")")
	} else if !table.Has("name") {
		known.Check(table, "key", allowed)
	}
	return kinds[table.Selected("name", "model", names)]
}

// Read returns the model with its levels up to run.max_level. For an estimator with directions, these become the grid
// of all their combinations, which it sets in the options. The caller fills unused once it has read the estimates.
func Read(root keys.Reader, kind Kind, o *decomposition.Options, unused map[string]bool) Model {
	finest := root.In("level").Len() - 1
	finest = keys.Optional(root.In("run"), "max_level", finest, keys.Whole(0, finest))
	model := kind.read(root, usage{levels: finest + 1, unused: unused})
	if len(model.Fields) > 0 && root.In("design").Len()+root.In("observation").Len() > 0 {
		root.In("model").Near("outputs").Failf("%s is a field, which neither an optimisation nor a filter can "+
			"estimate; remove it, or estimate it in a study of its own", model.Outputs[model.Fields[0].Output])
	}
	if model.Chain {
		checkChain(root, *o)
	}
	if o.Takes("directions") && !root.Failed() {
		model, o.Grid = expandGrid(root, kind, model.Levels, unused)
	}
	return model
}

// readSkipping reads the keys of [model] that say what a failed sample does to a run.
func readSkipping(table reader, model *solvers.Model) {
	model.SkipFailures = table.Choice("on_failure", "policy", []string{"abort", "skip"}) == 1
	model.MaxFailureRate = table.Number("max_failure_rate", usualFailureRate, failureRate)
}

// failureRate is a fraction that may also be 0.
func failureRate(n *node) (float64, error) {
	if value, err := keys.Number(n); err == nil && value == 0 {
		return 0, nil
	}
	return keys.Fraction(n)
}

// readCost returns 0 for a level without a cost. Since the unit is the user's, the first level decides for all.
func readCost(entry reader, first *node) float64 {
	const mend = "give a cost for every level or for none"
	if first.Get("cost") == nil {
		entry.Forbid([]string{"cost"}, "level 0 has no cost; %s", mend)
		return 0
	}
	entry.Need("cost", mend)
	return entry.Number("cost", 0, keys.Positive)
}
