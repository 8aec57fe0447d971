package model

import (
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/expression"
	"github.com/mlmc/mlmc/internal/solvers/derived"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// Addition is what a study adds to the expressions of a finished run.
type Addition struct {
	*derived.Added
	// Entries are the new ones of outputs, and Tables the new [[derived]], as TOML.
	Entries []string
	Tables  string
}

// ReadAddition reads the expression outputs of a study that the stored study of a run lacks. Its Added is nil if there
// are none. The caller fills unused once it has read the estimates.
func ReadAddition(root, stored reader, run pickfreeze.Recorded, unused map[string]bool) (a Addition) {
	_, asked := splitOutputs(root.Get("model"))
	_, had := splitOutputs(stored.Get("model"))
	outputs := newEntries(root, asked, had)
	if len(outputs) == 0 {
		return a
	}
	inputs, own := run.Own()
	_, named := series.Find(own)
	own = own[:named]
	scope := newScope(stored, storedSetup(stored, inputs, run.Directions))
	for _, entry := range stored.Aside().In("derived").Each() {
		defineValue(entry, scope, nil, nil)
	}
	old, tables := len(scope.Values), root.Aside()
	values := newEntries(root, root.Get("derived").Items(), stored.Get("derived").Items())
	for _, entry := range tables.Among(values) {
		defineValue(entry, scope, values, own)
	}
	defineOutputs(root, scope, outputs, own, run.Fields)
	if root.Failed() {
		return a
	}
	a = Addition{Added: scope.Add(run, unused), Tables: tables.Out.String()}
	for _, f := range slices.Concat(scope.Values[old:], scope.Outputs) {
		a.Settings = append(a.Settings, f.Setting())
	}
	for _, entry := range root.Among(outputs) {
		a.Entries = append(a.Entries, spellExpression(entry))
	}
	return a
}

// newEntries leaves out the expressions that a run has, and refuses one that has changed.
func newEntries(root reader, entries, had []*node) (fresh []*node) {
	for _, entry := range root.Among(entries) {
		name, text := readFormula(entry)
		i := keys.IndexFold(entryNames(had), name)
		if i < 0 {
			fresh = append(fresh, entry.Node)
		} else if was := had[i].Get("expression").Text; expression.Canonical(was) != expression.Canonical(text) {
			entry.In("expression").Failf("the run has %s = %.200s; give the new expression another name", name, was)
		}
	}
	return fresh
}

// storedSetup takes a run's values from its resolved study.
func storedSetup(stored reader, inputs []string, directions map[string][]int) *solvers.Setup {
	const mostImported = 64
	setup, listed := &solvers.Setup{Columns: inputs}, stored.Get("level").Items()
	constant := func(n *node) solvers.Constant {
		c, _ := keys.Constant(n) // what is no scalar counts as a text
		return c
	}
	for _, parameter := range stored.Get("model").Get("parameters").Items() {
		setup.Parameters = append(setup.Parameters, constant(parameter))
	}
	if len(listed) == 0 {
		listed = slices.Repeat([]*node{{}}, mostImported)
	}
	setup.Levels = make([]solvers.LevelSetup, len(listed))
	for _, sources := range directions {
		setup.Levels = make([]solvers.LevelSetup, len(sources))
	}
	for _, key := range listed[0].Items() {
		lacks := func(level *node) bool { return level.Get(key.Key) == nil }
		if slices.Contains(schedulingKeys, key.Key) || key.Kind == document.Table || key.Kind == document.List ||
			slices.ContainsFunc(listed, lacks) {
			continue
		}
		for l := range setup.Levels {
			source := l
			if sources := directions[strings.ToLower(key.Key)]; sources != nil {
				source = sources[l]
			} else if directions != nil {
				source = 0
			}
			setup.Levels[l].Keys = append(setup.Levels[l].Keys, constant(listed[source].Get(key.Key)))
		}
	}
	return setup
}

// Resolve puts the addition into the resolved study of a run.
func (a Addition) Resolve(resolved string) string {
	if a.Added == nil {
		return resolved
	}
	before, rest, found := strings.Cut(resolved, "[model]\n")
	if !found {
		before, rest = resolved+"\n", ""
	}
	table, after, _ := strings.Cut(rest, "\n\n")
	lines, entries := strings.Split(table, "\n"), strings.Join(a.Entries, ", ")
	if i := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, "outputs = ") }); i >= 0 {
		lines[i] = strings.TrimSuffix(lines[i], "]") + ", " + entries + "]"
	} else {
		lines = append(lines, "outputs = ["+entries+"]")
	}
	return before + "[model]\n" + strings.Join(lines, "\n") + "\n\n" + after + a.Tables
}
