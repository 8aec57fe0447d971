package model

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/expression"
	"github.com/mlmc/mlmc/internal/solvers/derived"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// MaxExpressions bounds the derived values, and the outputs that are expressions. Each may depend on all before it.
const MaxExpressions = 200

// DerivedSection is [[derived]]. An output that is an expression has the same keys.
var DerivedSection = keys.Section{Table: "derived", Keys: []string{"name", "expression"}}

func isExpression(entry *node) bool { return entry.Get("expression") != nil }

// splitOutputs parts the entries of outputs under [model] into those that the solver returns, and the expressions.
func splitOutputs(table *node) (returned, expressions []*node) {
	for _, entry := range table.Get("outputs").Values() {
		if isExpression(entry) {
			expressions = append(expressions, entry)
		} else {
			returned = append(returned, entry)
		}
	}
	return returned, expressions
}

func entryNames(entries []*node) (names []string) {
	for _, entry := range entries {
		names = append(names, strings.TrimSpace(cmp.Or(entry.Get("name"), entry).Text))
	}
	return names
}

// spellExpression reads the keys of an output that is an expression, and returns it as TOML.
func spellExpression(entry reader) string {
	name, text := readFormula(entry)
	return keys.InlineTable("name = "+keys.Quote(name), "expression = "+keys.Quote(text))
}

func readFormula(entry reader) (name, text string) {
	for _, r := range entry.Each() {
		if keys.IndexFold(DerivedSection.Keys, r.Key) < 0 {
			r.Failf("has no meaning for an expression, which gives one number; remove it")
		}
	}
	const mend = `write name = "ratio" and expression = "lift / drag", for example`
	name = strings.TrimSpace(keys.Required(entry, "name", mend, keys.Text))
	if name == "" || strings.ContainsAny(name, "[]{}:\r\n") {
		entry.Near("name").Failf("%s is not a plain name; use letters, digits and _", entry.Near("name"))
	}
	if n := entry.Get("expression"); n != nil && (n.Kind == document.Integer || n.Kind == document.Float) {
		return name, keys.FormatNumber(keys.Convert(entry.In("expression"), keys.Finite))
	}
	return name, strings.TrimSpace(keys.Required(entry, "expression", mend, keys.Text))
}

// readExpressions reads [[derived]] and the outputs that are expressions, and gives the setup what it needs of them.
func readExpressions(root reader, model solvers.Model, setup *solvers.Setup) *derived.Scope {
	_, outputs := splitOutputs(root.Get("model"))
	if len(outputs)+root.In("derived").Len() == 0 {
		return derived.NewScope(len(setup.Levels))
	}
	scope, own := newScope(root, setup), slices.Concat(model.Outputs, model.Series)
	all := slices.Concat(own, entryNames(outputs))
	for _, entry := range root.In("derived").Each() {
		if f := defineValue(entry, scope, root.Get("derived").Items(), all); f != nil {
			entry.In("expression").Blame(f.Offer(setup))
		}
	}
	var fields []int
	for _, field := range model.Fields {
		fields = append(fields, field.Output)
	}
	defineOutputs(root, scope, outputs, own, fields)
	for _, f := range scope.Outputs {
		setup.InOutputs = append(setup.InOutputs, f.Uses(derived.Input, derived.LevelKey)...)
	}
	return scope
}

// newScope holds the inputs, the level keys and the parameters of a study.
func newScope(root reader, setup *solvers.Setup) *derived.Scope {
	scope := derived.NewScope(len(setup.Levels))
	scope.AddColumns(derived.Input, setup.Columns)
	inputs, isText := root.Get("input").Items(), func(n *node) bool { return n.Kind == document.String }
	for i, name := range entryNames(inputs) {
		if inputs[i].Get("covariance") != nil {
			scope.Refuse(derived.Input, name, "a random field")
		} else if slices.ContainsFunc(inputs[i].Get("values").Items(), isText) {
			scope.Refuse(derived.Input, name, "a text")
		}
	}
	scope.AddConstants(setup.Parameters, setup.Levels)
	return scope
}

// defineValue reads and writes one of all the [[derived]], in a study with these outputs. It returns nil on an error.
func defineValue(entry reader, scope *derived.Scope, all []*node, outputs []string) *derived.Formula {
	name, text := readFormula(entry)
	if kind, other := scope.Find(name); kind != "" {
		entry.Near("name").CaseClash(name, string(kind), other)
		entry.Near("name").Failf("there is already the %s %s; rename one", kind, document.Excerpt(name))
	}
	entry.Out.Header("[[derived]]")
	entry.Out.Text("name", name)
	entry.Out.Text("expression", text)
	return define(entry, scope, derived.Value, all, outputs)
}

// defineOutputs reads entries of outputs that are expressions, for a model with its own outputs and fields.
func defineOutputs(root reader, scope *derived.Scope, entries []*node, own []string, fields []int) {
	scope.AddColumns(derived.Output, own)
	for _, field := range fields {
		scope.Refuse(derived.Output, own[field], "a field")
	}
	taken := stems(own)
	for i, entry := range root.Among(entries) {
		name, _ := readFormula(entry)
		if other := keys.IndexFold(taken, name); other >= 0 {
			entry.CaseClash(name, "output", taken[other])
			entry.Failf("%s is already an output; rename one", document.Excerpt(name))
		} else if i == MaxExpressions {
			entry.Failf("at most %d outputs may be expressions; compute the rest in the solver", i)
		}
		taken = append(taken, name)
		define(entry, scope, derived.Output, entries, nil)
	}
}

// stems names each vector among some columns once.
func stems(columns []string) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i], _, _ = strings.Cut(column, "[")
	}
	return slices.Compact(names)
}

// define compiles one of some entries. A derived value is told the outputs, which it cannot use.
func define(entry reader, scope *derived.Scope, kind derived.Kind, all []*node, outputs []string) *derived.Formula {
	name, text := readFormula(entry)
	if entry.Failed() {
		return nil
	}
	f, err := scope.Define(kind, name, text)
	if unknown, ok := errors.AsType[*derived.UnknownName](err); ok {
		quoted := func(known string) bool { return !expression.IsPlain(known) && strings.Contains(text, known) }
		switch later := keys.IndexFold(entryNames(all), unknown.Name); {
		case strings.EqualFold(unknown.Name, name):
			err = fmt.Errorf("%s cannot be computed from itself; use other values", name)
		case later >= 0:
			err = fmt.Errorf("%s is defined later, at %s; put it before %s", unknown.Name, all[later].Place, name)
		case keys.IndexFold(stems(outputs), unknown.Name) >= 0:
			err = fmt.Errorf("%s is an output, which is known only after the solve; "+
				"list this under [model] instead, in outputs, with the same keys", unknown.Name)
		case slices.ContainsFunc(unknown.Known, quoted):
			known := unknown.Known[slices.IndexFunc(unknown.Known, quoted)]
			err = fmt.Errorf("%w; put the name %s in quotes, as in '%[2]s'", err, known)
		default:
			err = fmt.Errorf("%w; %s", err, keys.Suggest(unknown.Name, unknown.Known))
		}
	}
	entry.In("expression").Blame(err)
	return f
}
