package study

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
)

const maxRetries = 100

var failureKeys = slices.Concat(skipKeys, []string{"retries", "timeout"})

// ownModel is the modelKind of a user's own solver, whose parameters, inputs and
// level keys have whatever names the study gives them.
type ownModel struct {
	name string
	// keys and levelKeys are those that this way in adds to [model] and [[level]].
	keys, levelKeys []string
	// variantKeys are those of keys that a level may replace.
	variantKeys []string
	// outputKeys are those of a table in the list of outputs.
	outputKeys []string
	// fixedOutputs are compiled in, in which case the study lists none.
	fixedOutputs []solvers.Output
	retries      int
	// readKeys reads those keys of [model], and returns the step that follows once
	// the levels and inputs are known.
	readKeys func(r *ownReader) (attach func() error, err error)

	table *node
	// unused is the Setup's, and is filled once the estimates have been read.
	unused map[string]bool
}

func (m ownModel) allKeys() []string {
	keys := slices.Concat(modelKeys, m.keys, failureKeys)
	if m.fixedOutputs == nil {
		keys = append(keys, "outputs")
	}
	return keys
}

func (m ownModel) addDefaultLevels(list *node) { addEntry(list) }

func (m ownModel) sections() []section { return []section{{"under [model]", m.allKeys()}} }

func (m ownModel) checkKeys(_ *node, known layout) error {
	for _, key := range []string{"cpus", "cost"} {
		if n := m.table.Get(key); n != nil {
			return n.Errorf("unknown key here; did you mean to put it in a [[level]]?")
		}
	}
	err := known.check(m.table, "key", m.allKeys())
	for _, entry := range m.table.Get("outputs").Items() {
		if entry.Kind == document.Table {
			err = cmp.Or(err, layout{}.check(entry, "key", m.outputKeys))
		}
	}
	return err
}

// ownReader reads one ownModel.
type ownReader struct {
	ownModel
	model solvers.Model
	setup *solvers.Setup
	out   *writer
	// levels are those of allLevels that are in use.
	allLevels, levels []*node
	outputEntries     []*node
	// levelText holds the resolved keys of allLevels.
	levelText []writer
	timeout   time.Duration
	// designs tells that the study is an optimisation.
	designs bool
	// level is the one whose variantKeys are being read, if any, and replaced holds them as TOML.
	level    *node
	replaced []solvers.Setting
}

func (m ownModel) read(root *node, levels int, out *writer) (solvers.Model, error) {
	folder, err := filepath.Abs(filepath.Dir(root.Place.Source))
	if err != nil {
		return solvers.Model{}, root.Errorf("%w", err)
	}
	all := root.Get("level").Items()
	r := &ownReader{
		ownModel: m, model: solvers.Model{Name: m.name}, setup: &solvers.Setup{StudyDir: folder, Unused: m.unused},
		out: out, allLevels: all, levels: all[:levels], levelText: make([]writer, len(all)),
		designs: len(root.Get("design").Items()) > 0,
	}
	out.header("[model]")
	out.text("name", m.name)
	if err := cmp.Or(r.readOutputs(), r.readFailurePolicy()); err != nil {
		return r.model, err
	}
	if err := r.readLevels(); err != nil {
		return r.model, err
	}
	attach, err := m.readKeys(r)
	if err != nil {
		return r.model, err
	}
	if err := r.readParameters(); err != nil {
		return r.model, err
	}
	if err := r.readInputs(root); err != nil {
		return r.model, err
	}
	for i := range r.levelText {
		out.header("[[level]]")
		out.WriteString(r.levelText[i].String())
	}
	r.model.Levels, r.setup.Levels = r.model.Levels[:levels], r.setup.Levels[:levels]
	if err := attach(); err != nil {
		return r.model, r.locate(err)
	}
	check := r.model.Check
	r.model.Check = func() error { return r.locate(check()) }
	return r.model, nil
}

// locate gives an adapter's error the line of the key at fault, and a mend.
func (r *ownReader) locate(err error) error {
	if err == nil {
		return nil
	}
	place := r.table
	if blamed, ok := errors.AsType[*external.KeyError](err); ok {
		n := r.levels[blamed.Level].Get(blamed.Key)
		if n == nil || !r.reserves(blamed.Key) {
			n = r.table.Get(blamed.Key)
		}
		if n != nil {
			place, err = n, blamed.Err
		}
	}
	if unknown, ok := errors.AsType[*external.UnknownPlaceholder](err); ok {
		mend := suggest(unknown.Name, unknown.Known)
		if !strings.EqualFold(place.Key, "variables") {
			mend += fmt.Sprintf("; for literal braces write {{%.80s}}", unknown.Name)
		}
		return place.Errorf("%w; %s", err, mend)
	}
	return place.Errorf("%w", err)
}

// identify enters a key of [model] among the things that a run must not change.
func (r *ownReader) identify(key, value string) {
	if r.level == nil {
		r.model.Parameters = append(r.model.Parameters, solvers.Setting{Name: "model." + key, Value: value})
	}
}

var readable = strings.NewReplacer(`\u0022`, `\"`, `\u005C`, `\\`, `\u000A`, `\n`)

// literal writes a key that the outputs depend on.
func (r *ownReader) literal(key, value string) {
	r.out.literal(key, value)
	r.identify(key, readable.Replace(value))
	if r.replaces(key) {
		r.replaced = append(r.replaced, solvers.Setting{Name: key, Value: value})
	}
}

func (r *ownReader) readFailurePolicy() error {
	retries := int64(r.retries)
	if err := cmp.Or(
		readSkipping(r.table, &r.model, r.out),
		optional(r.table, "retries", &retries, wholeNumber(0, maxRetries)),
		optional(r.table, "timeout", &r.timeout, durationOrSeconds),
	); err != nil {
		return err
	}
	r.setup.Retries = int(retries)
	r.out.integer("retries", retries)
	if r.timeout > 0 {
		r.out.text("timeout", r.timeout.String())
	}
	return nil
}

func (r *ownReader) readParameters() error {
	table := r.table.Get("parameters")
	if table != nil && table.Kind != document.Table {
		return table.Errorf("must be a table, not %s; write parameters = { name = value }", table)
	}
	if len(table.Items()) > 0 {
		r.out.header("[model.parameters]")
	}
	for _, n := range table.Items() {
		c, err := constant(n)
		if err != nil {
			return err
		}
		if key, taken := r.levelKey(n.Key); taken {
			return cmp.Or(caseClash(n, n.Key, "level key", key), n.Errorf("is also a key of the levels; remove one"))
		}
		r.setup.Parameters = append(r.setup.Parameters, c)
		r.model.Parameters = append(r.model.Parameters, solvers.Setting{Name: c.Name, Value: spell(c)})
		r.out.literal(c.Name, spell(c))
	}
	return nil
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

func (r *ownReader) readInputs(root *node) error {
	inputs, err := readFreeInputs(root, r.setup.StudyDir, r.levels, r.out)
	if err != nil {
		return err
	}
	for i, argument := range inputs.Arguments {
		name := root.Get("input").Items()[i].Get("name")
		if fixed := r.table.Get("parameters").Get(argument.Name); fixed != nil {
			return cmp.Or(caseClash(name, argument.Name, "parameter", fixed.Key),
				fixed.Errorf("is both fixed here and an [[input]] at %s; remove one", name.Place))
		}
		if key, taken := r.levelKey(argument.Name); taken {
			return cmp.Or(caseClash(name, argument.Name, "level key", key),
				name.Errorf("%s is also a key of the levels; rename one", name))
		}
		for _, key := range itemsOrSelf(root.Get("input").Items()[i].Get("grid")) {
			argument.Grid = append(argument.Grid, key.Text)
		}
		r.setup.Arguments = append(r.setup.Arguments, argument)
	}
	for _, variable := range inputs.Variables {
		r.setup.Columns = append(r.setup.Columns, variable.Name)
	}
	r.model.Inputs, r.model.Couple, r.model.Dependent = inputs.Variables, inputs.Couple, inputs.Dependent
	r.model.Parameters = append(r.model.Parameters, inputs.Settings...)
	return nil
}
