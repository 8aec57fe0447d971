// Package input reads a study's [[input]] and [[correlation]] tables: distributions, vectors and random fields.
package input

import (
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

type (
	node   = document.Node
	reader = keys.Reader
)

// The limits keep a batch of inputs within some hundred megabytes.
const maxVariables, maxVectorSize = 100_000, 10_000

// Sections are the tables that this package reads.
var Sections = keys.Layout{
	{Table: "input", Keys: anyKeys, Check: checkKeys},
	{Table: "correlation", Keys: []string{"inputs", "coefficient", "matrix", "measure"}},
}

// ReadAll reads the inputs of a user's own solver, which may have any names, in the file's order. The levels are the
// [[level]] tables in use.
func ReadAll(root reader, levels []*document.Node) *assemble.Inputs {
	in := new(assemble.Inputs)
	checkFieldSizes(root.In("input"), levels)
	var named []namedInput
	seen := map[string]*node{}
	for _, entry := range root.In("input").Each() {
		input, first := namedInput{name: readName(entry, seen)}, len(in.Variables)
		switch {
		case entry.Has("covariance"):
			readField(entry, input.name, levels, in)
		case entry.Has("size"):
			size := keys.Optional(entry, "size", 1, keys.Whole(1, maxVectorSize))
			in.AddVector(input.name, readVector(entry, input.name, size))
			entry.Out.Value("size", size)
		default:
			in.AddScalar(input.name, readDistribution(entry, input.name, nil))
		}
		for i := first; i < len(in.Variables) && !entry.Has("covariance"); i++ {
			input.variables, input.texts = append(input.variables, i), random.Texts(in.Variables[i].Distribution) != nil
		}
		named = append(named, input)
		if len(in.Variables) > maxVariables {
			entry.Failf("the inputs have more than %d values in all; use fewer, or a random field", maxVariables)
		}
	}
	readCorrelations(root.In("correlation"), named, in)
	return in
}

// readName also enters the name into seen.
func readName(entry reader, seen map[string]*node) string {
	entry.Need("name", "give every input one")
	if entry.Failed() {
		return ""
	}
	r := entry.In("name")
	name := strings.TrimSpace(r.Text)
	switch other := seen[strings.ToLower(name)]; {
	case r.Kind != document.String || name == "":
		r.Failf("must be a name in quotes, not %s", r)
	case strings.ContainsAny(name, "[]"):
		r.Failf("%s has brackets, which are for the values of a vector; remove them, and give a vector a size", r)
	case other != nil:
		r.CaseClash(name, "input", strings.TrimSpace(other.Get("name").Text))
		r.Failf("%s is already an input at %s; keep one", document.Excerpt(name), other.Place)
	}
	seen[strings.ToLower(name)] = entry.Node
	return name
}

// ReadParameter reads the [[input]] of a built-in model's parameter, which is absent for its default distribution.
func ReadParameter(entry reader, p solvers.Parameter) random.Distribution {
	defaults := describe(p.Distribution)
	if entry.Node == nil {
		if defaults == nil {
			// A library user's own distribution has no spelling in a study.
			return p.Distribution
		}
		entry.Node = &node{}
	}
	distribution := readDistribution(entry, p.Name, defaults)
	if entry.Failed() {
		return nil
	}
	if random.Texts(distribution) != nil {
		entry.Near("values").Failf("has texts, but the model's %s is a number; list numbers, with no quotes", p.Name)
	}
	if lowest, _ := distribution.Support(); p.NonNegative && lowest < 0 {
		entry.Near("truncate", "distribution").Failf("%s cannot be negative, but %s can; "+
			"set truncate = [0, inf], or choose a positive distribution", p.Name, distribution)
	}
	return distribution
}

// CorrelateScalars reads the correlations of inputs that are each one variable.
func CorrelateScalars(root reader, in *assemble.Inputs) {
	named := make([]namedInput, len(in.Variables))
	for i, variable := range in.Variables {
		named[i] = namedInput{name: variable.Name, variables: []int{i}}
	}
	readCorrelations(root.In("correlation"), named, in)
}
