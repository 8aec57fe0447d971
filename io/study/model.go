package study

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/solvers"
)

// modelKind reads the parts of a study that depend on how its simulation is
// attached: [model], [[input]] and [[level]].
type modelKind interface {
	outputs() []string
	addDefaultLevels(list *node)
	// sections tell where the model's own keys belong.
	sections() []section
	checkKeys(root *node, known layout) error
	// read returns the model with only its first levels.
	read(root *node, levels int, out *writer) (solvers.Model, error)
}

func selectModel(root *node, builtins []solvers.Builtin) (modelKind, error) {
	var names []string
	var kinds []modelKind
	table := root.Get("model")
	for _, builtin := range builtins {
		var kind modelKind = builtinModel{Builtin: builtin}
		if builtin.Custom != nil {
			kind = customModel(builtin, table)
		}
		names, kinds = append(names, builtin.Name), append(kinds, kind)
	}
	for _, adapter := range adapters(table) {
		names, kinds = append(names, adapter.name), append(kinds, adapter)
	}
	if table.Get("name") == nil {
		return nil, explainMissingModel(root, names)
	}
	i, err := selected(table, "name", "model", names)
	if err != nil {
		return nil, err
	}
	return kinds[i], nil
}

func explainMissingModel(root *node, names []string) error {
	known, table := studyLayout(), root.Get("model")
	if err := known.checkCommon(root); err != nil {
		return err
	}
	if table == nil {
		return missing(root, "[model]", "add it with a name ("+available(names)+")")
	}
	keys := slices.Clone(modelKeys)
	for _, adapter := range adapters(table) {
		if cmp.Or(table.Get(adapter.keys[0]), table.Get("outputs")) != nil {
			keys = append(keys, adapter.allKeys()...)
		}
	}
	return cmp.Or(known.check(table, "key", keys), missing(table, "name", "add it ("+available(names)+")"))
}

// levelsInUse is the number of levels up to run.max_level.
func levelsInUse(root *node) (int, error) {
	finest := int64(len(root.Get("level").Items()) - 1)
	err := optional(root.Get("run"), "max_level", &finest, wholeNumber(0, finest))
	return int(finest) + 1, err
}

func (s *Study) readModel(root *node, kind modelKind, out *writer) error {
	levels, err := levelsInUse(root)
	if err := cmp.Or(err, readMethod(root.Get("run"), &s.Options)); err != nil {
		return err
	}
	if s.Model, err = kind.read(root, levels, out); err != nil || !s.Options.Takes("directions") {
		return err
	}
	return s.expandGrid(root, kind)
}

// levels is the number of the study's levels that are in use.
func (s *Study) levels() int { return s.Options.StudyLevels(len(s.Model.Levels)) }
