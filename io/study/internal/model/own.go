package model

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/input"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// These limits are far above any real study, and catch a slip of the keyboard.
const maxRetries, maxCPUs, maxLevelKeys = 100, 1 << 16, 1000

var (
	failureKeys = slices.Concat(skipKeys, []string{"retries", "timeout"})
	// schedulingKeys say how a level's solves are run, and do not affect their outputs.
	schedulingKeys = []string{"cost", "cpus", "timeout"}
)

// ownModel is the Kind of a user's own solver, whose parameters, inputs and level keys have whatever names the study
// gives them.
type ownModel struct {
	name string
	// keys and levelKeys are those that this adapter adds to [model] and [[level]].
	keys, levelKeys []string
	// variantKeys are those of keys that a level may replace.
	variantKeys []string
	// sourceKeys say where an output is to be found.
	sourceKeys []string
	// fixedOutputs are compiled in, in which case the study lists only the fields that it has keys for.
	fixedOutputs []solvers.Output
	retries      int
	// readKeys reads those keys of [model], and returns the step that follows once the levels and inputs are known.
	readKeys func(r *ownReader) (attach func() error)

	table *node
}

func (m ownModel) allKeys() []string { return slices.Concat(Keys, m.keys, failureKeys) }

func (m ownModel) AddDefaultLevels(list *node) { list.AddEntry() }

func (m ownModel) Sections() keys.Layout { return keys.Layout{{Table: "model", Keys: m.allKeys()}} }

func (m ownModel) CheckKeys(known keys.Layout, root reader) {
	table := root.In("model")
	table.Forbid([]string{"cpus", "cost", resourcesKey}, "unknown key here; did you mean to put it in a [[level]]?")
	known.Check(table, "key", m.allKeys())
	for _, entry := range table.In("outputs").Each() {
		if entry.Kind == document.Table {
			keys.Layout{}.Check(entry, "key",
				slices.Concat([]string{"name", "size", "series", "field", "expression"}, m.sourceKeys, fieldKeys))
		}
	}
}

// ownReader reads the [model] of one ownModel.
type ownReader struct {
	reader
	// study is the whole file.
	study reader
	kind  ownModel
	model solvers.Model
	setup *solvers.Setup
	// sources are those of the fields, and of the vectors that are columns of tables.
	sources []fieldfile.Source
	// levels are all the [[level]]s, each with a text of its own. The first inUse become the model's.
	levels []reader
	inUse  int
	// designs is set in an optimisation.
	designs bool
	// level is the one whose variantKeys are being read, if any, and replaced holds them as TOML.
	level    *node
	replaced []solvers.Setting
}

func (m ownModel) read(root reader, use usage) Model {
	folder, err := filepath.Abs(root.Folder)
	root.Blame(err)
	r := &ownReader{
		reader: root.In("model"), kind: m, inUse: use.levels, designs: root.In("design").Len() > 0,
		model: solvers.Model{Name: m.name}, setup: &solvers.Setup{StudyDir: folder, Unused: use.unused}, study: root,
	}
	r.Out.Header("[model]")
	r.Out.Text("name", m.name)
	r.readOutputs()
	readSkipping(r.reader, &r.model)
	r.setup.Retries = r.Count("retries", m.retries, 0, maxRetries)
	r.readLevels(root.In("level"), readTimeout(r.reader, 0))
	if r.Failed() {
		return Model{}
	}
	r.readStarting()
	attach := m.readKeys(r)
	r.readParameters()
	r.readInputs(root)
	for _, level := range r.levels {
		r.Out.Header("[[level]]")
		r.Out.WriteString(level.Out.String())
	}
	if r.Failed() {
		return Model{}
	}
	r.model.Levels, r.setup.Levels = r.model.Levels[:r.inUse], r.setup.Levels[:r.inUse]
	expressions := readExpressions(root, r.model, r.setup)
	if r.Failed() {
		return Model{}
	}
	if err := attach(); err != nil {
		at, cause := r.locate(err)
		r.At(at).Blame(cause)
	}
	check := r.model.Check
	r.model.Check = func() error {
		if err := check(); err != nil {
			at, cause := r.locate(err)
			return at.Errorf("%w", cause)
		}
		return checkPlaces(r.model.Fields)
	}
	return Model{r.model, expressions}
}

// locate finds the key at fault in an adapter's error, and adds a mend.
func (r *ownReader) locate(err error) (at *node, cause error) {
	at, cause = r.Node, err
	if blamed, ok := errors.AsType[*external.KeyError](err); ok {
		n := r.levels[blamed.Level].Get(blamed.Key)
		if !r.kind.reserves(n) {
			n = r.Get(blamed.Key)
		}
		if n != nil {
			at, cause = n, blamed.Err
		}
	}
	if unknown, ok := errors.AsType[*external.UnknownPlaceholder](cause); ok {
		cause = fmt.Errorf("%w; %s", cause, keys.Suggest(unknown.Name, unknown.Known))
		if !strings.EqualFold(at.Key, "variables") {
			cause = fmt.Errorf("%w; for literal braces write {{%.80s}}", cause, unknown.Name)
		}
	}
	return at, cause
}

// readTimeout writes a timeout only if it is not the usual one.
func readTimeout(table reader, usual time.Duration) time.Duration {
	timeout := keys.Optional(table, "timeout", usual, keys.DurationOrSeconds)
	if timeout != usual {
		table.Out.Text("timeout", timeout.String())
	}
	return timeout
}

// writeConstant returns the constant as a setting that a run must not change.
func writeConstant(out *keys.Writer, c solvers.Constant) solvers.Setting {
	out.Value(c.Name, keys.Spell(c))
	return solvers.Setting{Name: c.Name, Value: keys.Spell(c)}
}

func (r *ownReader) readLevels(list reader, timeout time.Duration) {
	for _, entry := range list.Each() {
		entry = entry.Aside()
		level, setup := solvers.Level{Batch: 1}, solvers.LevelSetup{Keys: r.kind.readLevelKeys(entry, list.Items()[0])}
		for _, c := range setup.Keys {
			level.Settings = append(level.Settings, writeConstant(entry.Out, c))
		}
		level.Cost = readCost(entry, list.Items()[0])
		if entry.Has("cpus") {
			level.CPUs = entry.Count("cpus", 0, 1, maxCPUs)
		}
		readResources(entry, &level)
		r.setup.CountsGPUs = r.setup.CountsGPUs || level.GPUs > 0
		setup.CPUs, setup.Timeout = level.CPUs, readTimeout(entry, timeout)
		r.levels = append(r.levels, entry)
		r.model.Levels, r.setup.Levels = append(r.model.Levels, level), append(r.setup.Levels, setup)
	}
}

// reserves reports whether a level's key says how it is solved, and is no value for the solver.
func (m ownModel) reserves(n *node) bool {
	return n != nil && !m.isUsersOwn(n) &&
		keys.IndexFold(slices.Concat(schedulingKeys, m.levelKeys, m.variantKeys), n.Key) >= 0
}

func (m ownModel) freeKeys(entry *node) (names []string) {
	for _, n := range entry.Items() {
		if !m.reserves(n) && !isResources(n) {
			names = append(names, n.Key)
		}
	}
	return names
}

// readLevelKeys returns a level's own keys, named and ordered as the first level's.
func (m ownModel) readLevelKeys(entry reader, first *node) (constants []solvers.Constant) {
	const mend = "give every level the same keys"
	names := m.freeKeys(first)
	if len(names) > maxLevelKeys {
		entry.At(first).Failf("a level has at most %d keys; put the rest in a file", maxLevelKeys)
	}
	for _, r := range entry.Each() {
		// A key of [model] that is written below the levels lands in the last one.
		onlyOfModel := keys.IndexFold(failureKeys, r.Key) >= 0 || strings.EqualFold(r.Key, "outputs")
		switch isNew := first.Get(r.Key) == nil; {
		case m.reserves(r.Node) || isResources(r.Node):
		case onlyOfModel || isNew && !m.isUsersOwn(r.Node) && keys.IndexFold(m.allKeys(), r.Key) >= 0:
			r.Failf("unknown key here; did you mean to put it under [model]?")
		case isNew:
			r.Failf("level 0 has no such key; %s; %s", mend,
				keys.Suggest(r.Key, slices.Concat(names, schedulingKeys, m.levelKeys, m.variantKeys)))
		}
	}
	for _, name := range names {
		c := keys.Required(entry, name, mend, keys.Constant)
		c.Name = name
		constants = append(constants, c)
	}
	return constants
}

func (r *ownReader) readParameters() {
	table := r.In("parameters")
	table.WantTable("parameters = { name = value }")
	if table.Len() > 0 {
		r.Out.Header("[model.parameters]")
	}
	for _, parameter := range table.Each() {
		c := keys.Convert(parameter, keys.Constant)
		if key, taken := r.levelKey(c.Name); taken {
			parameter.CaseClash(c.Name, "level key", key)
			parameter.Failf("is also a key of the levels; remove one")
		}
		r.setup.Parameters = append(r.setup.Parameters, c)
		r.model.Parameters = append(r.model.Parameters, writeConstant(r.Out, c))
	}
}

// levelKey finds a key of the levels in any letter case, and gives their spelling.
func (r *ownReader) levelKey(name string) (string, bool) {
	for _, key := range r.setup.Levels[0].Keys {
		if strings.EqualFold(key.Name, name) {
			return key.Name, true
		}
	}
	return "", false
}

func (r *ownReader) readInputs(root reader) {
	inputs := input.ReadAll(root, root.Get("level").Items()[:r.inUse])
	for i, entry := range root.In("input").Each() {
		at, name := entry.In("name"), inputs.Arguments[i].Name
		if fixed := r.In("parameters").In(name); fixed.Node != nil {
			at.CaseClash(name, "parameter", fixed.Key)
			fixed.Failf("is both fixed here and an [[input]] at %s; remove one", at.Place)
		}
		if key, taken := r.levelKey(name); taken {
			at.CaseClash(name, "level key", key)
			at.Failf("%s is also a key of the levels; rename one", at)
		}
	}
	inputs.Attach(&r.model)
	r.setup.Arguments, r.setup.Columns = inputs.Arguments, assemble.InputNames(r.model)
}
