package model

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/input"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// builtinModel is the Kind of a model that is compiled in.
type builtinModel struct {
	assemble.Builtin
	table *node
}

func (b builtinModel) Outputs() []string {
	_, expressions := splitOutputs(b.table)
	if b.InTime != nil {
		return slices.Concat(b.Builtin.Outputs, b.InTime.Series, entryNames(expressions))
	}
	return slices.Concat(b.Builtin.Outputs, entryNames(expressions))
}

func (b builtinModel) parameterNames() []string {
	names := make([]string, len(b.Parameters))
	for i, p := range b.Parameters {
		names[i] = p.Name
	}
	return names
}

func (b builtinModel) levelKeys() []string { return append(slices.Clip(b.Directions().Keys), "cost") }

func (b builtinModel) Sections() keys.Layout {
	return keys.Layout{
		{Table: "model", Keys: skipKeys},
		{Table: "model.parameters", Keys: b.parameterNames()},
		{Table: "level", Keys: b.levelKeys()},
	}
}

func (b builtinModel) CheckKeys(known keys.Layout, root reader) {
	parameters := root.In("model").In("parameters")
	parameters.WantTable("parameters = { name = value }")
	known.Check(root.In("model"), "key", slices.Concat(Keys, skipKeys))
	known.Check(parameters, "parameter", b.parameterNames())
	for _, entry := range root.In("level").Each() {
		known.Check(entry, "key", b.levelKeys())
	}
}

func (b builtinModel) AddDefaultLevels(list *node) {
	axes := b.Directions()
	for _, sizes := range axes.Sizes {
		entry := list.AddEntry()
		for d, size := range sizes {
			entry.SetScalar(axes.Keys[d], document.Integer, strconv.Itoa(size))
		}
	}
}

func (b builtinModel) read(root reader, use usage) Model {
	model, table := solvers.Model{Name: b.Name, Outputs: slices.Clone(b.Builtin.Outputs)}, root.In("model")
	root.Out.Header("[model]")
	root.Out.Text("name", b.Name)
	b.readOutputs(table)
	if table.Has(skipKeys...) {
		readSkipping(table, &model)
	}
	if b.Field != "" && b.asksForMore(root.In("estimate")) {
		model.Fields = []solvers.FieldOutput{{Output: len(model.Outputs)}}
		model.Outputs = append(model.Outputs, b.Field)
	}
	b.Values = b.readParameters(root, &model)
	if b.InTime != nil {
		model.Series, model.Duration = b.InTime.Series, b.Values[b.InTime.Duration].Fixed
		o := readSeriesOptions(root.In("series").Aside(), model.Duration)
		if !root.Failed() {
			table.Near("parameters").Blame(b.Prepare(o.BurnIn))
		}
	}
	var sizes [][]int
	var costs []float64
	axes, levels := b.Directions(), root.In("level")
	for l, entry := range levels.Each() {
		coarser := make([]int, len(axes.Keys))
		if l > 0 && !use.grid {
			coarser = sizes[l-1]
		}
		root.Out.Header("[[level]]")
		sizes = append(sizes, readSizes(entry, axes, coarser))
		costs = append(costs, readCost(entry, levels.Items()[0]))
	}
	if len(sizes) == 0 {
		root.Missing("[[level]]", "add one with "+axes.Keys[0])
	}
	if root.Failed() {
		return Model{}
	}
	b.Attach(&model, sizes[:use.levels], costs)
	return Model{model, readExpressions(root, model, b.setup(model, sizes[:use.levels]))}
}

// readOutputs writes the outputs that the study adds to the model's own.
func (b builtinModel) readOutputs(table reader) {
	returned, expressions := splitOutputs(table.Node)
	for _, entry := range table.Among(returned) {
		entry.Failf("%s names its own outputs, so list only expressions of them here, "+
			`as in outputs = [{ name = "twice", expression = "2 * %s" }]`, b.Name, b.Outputs()[0])
	}
	if len(expressions) > 0 {
		spell := func(entry *node) string { return spellExpression(table.At(entry)) }
		table.Out.Value("outputs", keys.FormatList(expressions, spell))
	}
}

// setup lists the model's values for the study's expressions.
func (b builtinModel) setup(model solvers.Model, sizes [][]int) *solvers.Setup {
	setup := &solvers.Setup{Columns: assemble.InputNames(model), Levels: make([]solvers.LevelSetup, len(sizes))}
	for i, value := range b.Values {
		if !value.Uncertain && !isUnused(b.Parameters[i], value) {
			setup.Parameters = append(setup.Parameters,
				solvers.Constant{Name: b.Parameters[i].Name, Kind: solvers.Float, Number: value.Fixed})
		}
	}
	for d, key := range b.Directions().Keys {
		for l := range sizes {
			setup.Levels[l].Keys = append(setup.Levels[l].Keys,
				solvers.Constant{Name: key, Kind: solvers.Integer, Number: float64(sizes[l][d])})
		}
	}
	return setup
}

// asksForMore reports whether an estimate names an output beyond the usual ones. That is either the field, or a slip
// whose message should offer the field too.
func (b builtinModel) asksForMore(estimates reader) bool {
	for _, entry := range estimates.Each() {
		for _, name := range entry.In("output", "outputs").Values() {
			if keys.IndexFold(b.Outputs(), strings.TrimSpace(name.Text)) < 0 {
				return true
			}
		}
	}
	return false
}

// readSizes lets a direction keep its size, as long as another is refined.
func readSizes(entry reader, axes *solvers.Axes, coarser []int) (sizes []int) {
	for _, key := range axes.Keys {
		entry.Need(key, "give every level its size")
		sizes = append(sizes, entry.Count(key, 0, 1, math.MaxInt))
	}
	for d, size := range sizes {
		if entry.Failed() || size == coarser[d] && !slices.Equal(sizes, coarser) {
			continue
		}
		r := entry.In(axes.Keys[d])
		if axes.Check != nil {
			r.Blame(axes.Check(size, coarser[d]))
		}
		if size <= coarser[d] {
			r.Failf("%d is not above the previous level's %d; list the levels coarsest first", size, coarser[d])
		}
	}
	return sizes
}

// readParameters makes each parameter a fixed setting or an input of the model.
func (b builtinModel) readParameters(root reader, model *solvers.Model) []solvers.Value {
	entries, values := b.inputEntries(root.In("input")), make([]solvers.Value, len(b.Parameters))
	inputs, later := new(assemble.Inputs), root.Aside()
	root.Out.Header("[model.parameters]")
	for i, p := range b.Parameters {
		switch fixed, entry := root.In("model").In("parameters").In(p.Name), entries[i]; {
		case fixed.Node != nil && entry != nil:
			fixed.Failf("is both fixed here and an [[input]] at %s; remove one", entry.Place)
		case fixed.Node == nil && (entry != nil || p.Distribution != nil):
			values[i] = solvers.Value{Uncertain: true, Input: len(inputs.Variables)}
			inputs.AddScalar(p.Name, input.ReadParameter(later.At(entry), p))
		default:
			values[i].Fixed = fixedValue(fixed, p)
			if isUnused(p, values[i]) {
				continue
			}
			if p.Normals != "" && !root.Failed() {
				values[i].Input = inputs.AddNormals(p.Normals, int(values[i].Fixed))
			}
			text := keys.FormatNumber(values[i].Fixed)
			model.Parameters = append(model.Parameters, solvers.Setting{Name: p.Name, Value: text})
			root.Out.Value(p.Name, text)
		}
	}
	root.Out.WriteString(later.Out.String())
	input.CorrelateScalars(root, inputs)
	inputs.Attach(model)
	return values
}

// isUnused reports whether an optional parameter is left at 0.
func isUnused(p solvers.Parameter, value solvers.Value) bool {
	return p.Optional && value.Fixed == 0
}

// inputEntries returns each parameter's [[input]], or nil where it has none.
func (b builtinModel) inputEntries(list reader) []*node {
	entries := make([]*node, len(b.Parameters))
	for _, entry := range list.Each() {
		i := entry.Selected("name", "parameter", b.parameterNames())
		if entry.Failed() {
			break
		}
		name, p := entry.In("name"), b.Parameters[i]
		if entries[i] != nil {
			name.CaseClash(name.Text, "input", entries[i].Get("name").Text)
			name.Failf("%s is already an input at %s; keep one", p.Name, entries[i].Place)
		}
		if p.CheckFixed != nil {
			name.Failf("%s cannot be uncertain in %s; set it under [model.parameters]", p.Name, b.Name)
		}
		entry.Forbid([]string{"size", "covariance"},
			"%s is a single number in %s; remove this key, which is for your own solver", p.Name, b.Name)
		entries[i] = entry.Node
	}
	return entries
}

func fixedValue(r reader, p solvers.Parameter) float64 {
	if r.Node == nil {
		return p.Default
	}
	if r.Kind == document.Table {
		r.Failf("must be a number, not a table; to make it uncertain, write an [[input]] with name = %q", p.Name)
	}
	value := keys.Convert(r, keys.Finite)
	if p.NonNegative && value < 0 {
		r.Failf("cannot be negative, as %s is; give 0 or more", r)
	}
	if p.CheckFixed != nil && !r.Failed() {
		r.Blame(p.CheckFixed(value))
	}
	return value
}
