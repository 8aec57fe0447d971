package study

import (
	"cmp"
	"path/filepath"
	"slices"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// builtinModel is the modelKind of a model that is compiled in.
type builtinModel struct {
	solvers.Builtin
	// unordered tells that the levels are the nodes of a grid of directions.
	unordered bool
}

func (b builtinModel) outputs() []string {
	if b.InTime != nil {
		return slices.Concat(b.Outputs, b.InTime.Series)
	}
	return b.Outputs
}

func (b builtinModel) parameterNames() []string {
	names := make([]string, len(b.Parameters))
	for i, p := range b.Parameters {
		names[i] = p.Name
	}
	return names
}

func (b builtinModel) sections() []section {
	return []section{
		{"under [model]", skipKeys},
		{"under [model.parameters]", b.parameterNames()},
		{"in a [[level]]", b.levelKeys()},
	}
}

func (b builtinModel) checkKeys(root *node, known layout) error {
	table := root.Get("model")
	parameters := table.Get("parameters")
	if parameters != nil && parameters.Kind != document.Table {
		return parameters.Errorf("must be a table, not %s; write parameters = { name = value }", parameters)
	}
	err := cmp.Or(known.check(table, "key", slices.Concat(modelKeys, skipKeys)), known.check(parameters, "parameter", b.parameterNames()))
	for _, entry := range root.Get("level").Items() {
		err = cmp.Or(err, known.check(entry, "key", b.levelKeys()))
	}
	return err
}

func (b builtinModel) read(root *node, levels int, out *writer) (solvers.Model, error) {
	model := solvers.Model{Name: b.Name, Outputs: slices.Clone(b.Outputs)}
	out.header("[model]")
	out.text("name", b.Name)
	if table := root.Get("model"); slices.ContainsFunc(skipKeys, func(key string) bool { return table.Get(key) != nil }) {
		if err := readSkipping(table, &model, out); err != nil {
			return model, err
		}
	}
	values, err := b.readParameters(root, &model, out)
	if err != nil {
		return model, err
	}
	sharedCost, err := b.inTime(root, values, &model)
	if err != nil {
		return model, err
	}
	all, sizes, err := b.readLevels(root.Get("level"), out)
	if err != nil {
		return model, err
	}
	if len(all) == 0 {
		return model, missing(root, "[[level]]", "add one with "+b.axes().Keys[0])
	}
	for l := 1; l < len(all) && sharedCost > 0 && root.Get("level").Items()[0].Get("cost") == nil; l++ {
		all[l].PairCost = all[l].Cost + all[l-1].Cost - sharedCost
	}
	model.Levels = all[:levels]
	model.NewSolver = func() (solvers.Solver, error) { return b.axes().NewSolver(values, sizes[:levels]), nil }
	if b.Outline != nil {
		model.Outline = func(inputs []float64) [][2]float64 {
			numbers, one := make([]float64, len(values)), &solvers.Batch{Inputs: slices.Collect(slices.Chunk(inputs, 1))}
			for i, value := range values {
				numbers[i] = value.At(one, 0)
			}
			return b.Outline(numbers)
		}
	}
	return model, nil
}

// readParameters makes each parameter a fixed setting or an input of the model.
func (b builtinModel) readParameters(root *node, model *solvers.Model, out *writer) ([]solvers.Value, error) {
	entries, err := b.inputEntries(root.Get("input"))
	if err != nil {
		return nil, err
	}
	values := make([]solvers.Value, len(b.Parameters))
	var inputs writer
	out.header("[model.parameters]")
	for i, p := range b.Parameters {
		fixed, entry := root.Get("model").Get("parameters").Get(p.Name), entries[i]
		switch {
		case fixed != nil && entry != nil:
			return nil, fixed.Errorf("is both fixed here and an [[input]] at %s; remove one", entry.Place)
		case fixed == nil && (entry != nil || p.Distribution != nil):
			distribution, err := uncertainValue(p, entry, filepath.Dir(root.Place.Source), &inputs)
			if err != nil {
				return nil, err
			}
			values[i] = solvers.Value{Uncertain: true, Input: len(model.Inputs)}
			model.Inputs = append(model.Inputs, random.Variable{Name: p.Name, Distribution: distribution})
		default:
			if values[i].Fixed, err = fixedValue(p, fixed); err != nil {
				return nil, err
			}
			model.Parameters = append(model.Parameters, solvers.Setting{Name: p.Name, Value: formatNumber(values[i].Fixed)})
			out.number(p.Name, values[i].Fixed)
		}
	}
	out.WriteString(inputs.String())
	named := make([]namedInput, len(model.Inputs))
	for i, input := range model.Inputs {
		named[i] = namedInput{input.Name, []int{i}}
	}
	joint, err := readCorrelations(root.Get("correlation"), named, out)
	model.Couple, model.Dependent, model.Parameters = joint.couple, joint.groups, append(model.Parameters, joint.settings...)
	return values, err
}

// inputEntries returns each parameter's [[input]], or nil where it has none.
func (b builtinModel) inputEntries(list *node) ([]*node, error) {
	entries := make([]*node, len(b.Parameters))
	for _, entry := range list.Items() {
		i, err := selected(entry, "name", "parameter", b.parameterNames())
		if err != nil {
			return nil, err
		}
		if entries[i] != nil {
			return nil, cmp.Or(caseClash(entry.Get("name"), entry.Get("name").Text, "input", entries[i].Get("name").Text),
				entry.Get("name").Errorf("%s is already an input at %s; keep one", b.Parameters[i].Name, entries[i].Place))
		}
		if b.Parameters[i].CheckFixed != nil {
			return nil, entry.Get("name").Errorf("%s cannot be uncertain in %s; set it under [model.parameters]", b.Parameters[i].Name, b.Name)
		}
		if n := cmp.Or(entry.Get("size"), entry.Get("covariance")); n != nil {
			return nil, n.Errorf("%s is a single number in %s; remove this key, which is for your own solver", b.Parameters[i].Name, b.Name)
		}
		entries[i] = entry
	}
	return entries, nil
}

func fixedValue(p solvers.Parameter, n *node) (float64, error) {
	if n == nil {
		return p.Default, nil
	}
	if n.Kind == document.Table {
		return 0, n.Errorf("must be a number, not a table; to make it uncertain, write an [[input]] with name = %q", p.Name)
	}
	value, err := finite(n)
	if err == nil && p.NonNegative && value < 0 {
		return 0, n.Errorf("cannot be negative, as %s is; give 0 or more", n)
	}
	if err == nil && p.CheckFixed != nil {
		if err := p.CheckFixed(value); err != nil {
			return 0, n.Errorf("%w", err)
		}
	}
	return value, err
}

// uncertainValue reads a parameter's [[input]], which is nil for the default.
func uncertainValue(p solvers.Parameter, entry *node, studyDir string, out *writer) (random.Distribution, error) {
	defaults := describe(p.Distribution)
	if entry == nil {
		if defaults == nil {
			// A library user's own distribution has no spelling in a study.
			return p.Distribution, nil
		}
		entry = &node{}
	}
	distribution, err := readInput(entry, p.Name, studyDir, defaults, out)
	if err != nil {
		return nil, err
	}
	if lowest, _ := distribution.Support(); p.NonNegative && lowest < 0 {
		return nil, cmp.Or(entry.Get("truncate"), entry.Get("distribution"), entry).Errorf(
			"%s cannot be negative, but %s can; set truncate = [0, inf], or choose a positive distribution", p.Name, distribution)
	}
	return distribution, nil
}
