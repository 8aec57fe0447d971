package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
)

const (
	maxCPUs      = 1 << 16
	maxLevelKeys = 1000
)

// schedulingKeys say how a level's solves are run, and do not affect their outputs.
var schedulingKeys = []string{"cost", "cpus", "timeout"}

func (r *ownReader) readLevels() error {
	entries := r.allLevels
	for l, entry := range entries {
		level, setup, out := solvers.Level{Batch: 1}, solvers.LevelSetup{Timeout: r.timeout}, &r.levelText[l]
		var err error
		if setup.Keys, err = r.readLevelKeys(entry, entries[0]); err != nil {
			return err
		}
		for _, c := range setup.Keys {
			level.Settings = append(level.Settings, solvers.Setting{Name: c.Name, Value: spell(c)})
			out.literal(c.Name, spell(c))
		}
		var cpus int64
		if err := cmp.Or(
			readCost(entry, entries[0], &level, out),
			optional(entry, "cpus", &cpus, wholeNumber(1, maxCPUs)),
			optional(entry, "timeout", &setup.Timeout, durationOrSeconds),
		); err != nil {
			return err
		}
		if level.CPUs, setup.CPUs = int(cpus), int(cpus); cpus > 0 {
			out.integer("cpus", cpus)
		}
		if setup.Timeout != r.timeout {
			out.text("timeout", setup.Timeout.String())
		}
		r.model.Levels, r.setup.Levels = append(r.model.Levels, level), append(r.setup.Levels, setup)
	}
	return nil
}

// warnOfTwins serves a solver that gets all the keys. Levels without any are told apart by
// their number.
func (r *ownReader) warnOfTwins() {
	levels := map[string]int{}
	for l, level := range r.model.Levels {
		settings := fmt.Sprintf("%q", level.Settings)
		if other, taken := levels[settings]; taken && len(r.setup.Levels[l].Keys) > 0 {
			r.model.Warnings = append(r.model.Warnings, fmt.Sprintf("levels %d and %d have the same keys, so the solver can tell "+
				"them apart only by their number; give each [[level]] its own value of a key", other, l))
			return
		}
		levels[settings] = l
	}
}

// reserves tells whether a level's key says how it is solved, and is no value for the solver.
func (m ownModel) reserves(key string) bool {
	return indexFold(schedulingKeys, key) >= 0 || indexFold(m.levelKeys, key) >= 0 || indexFold(m.variantKeys, key) >= 0
}

func (r *ownReader) freeKeys(entry *node) (keys []string) {
	for _, n := range entry.Items() {
		if !r.reserves(n.Key) {
			keys = append(keys, n.Key)
		}
	}
	return keys
}

// readLevelKeys returns a level's own keys, named and ordered as the first level's.
func (r *ownReader) readLevelKeys(entry, first *node) (keys []solvers.Constant, err error) {
	const mend = "give every level the same keys"
	names := r.freeKeys(first)
	if len(names) > maxLevelKeys {
		return nil, first.Errorf("a level has at most %d keys; put the rest in a file", maxLevelKeys)
	}
	for _, key := range r.freeKeys(entry) {
		// A key of [model] that is written below the levels lands in the last one.
		if indexFold(slices.Concat(failureKeys, []string{"outputs"}), key) >= 0 || first.Get(key) == nil && indexFold(r.allKeys(), key) >= 0 {
			return nil, entry.Get(key).Errorf("unknown key here; did you mean to put it under [model]?")
		}
		if first.Get(key) == nil {
			return nil, entry.Get(key).Errorf("level 0 has no such key; %s; %s", mend, suggest(key, slices.Concat(names, schedulingKeys, r.levelKeys, r.variantKeys)))
		}
	}
	for _, name := range names {
		if entry.Get(name) == nil {
			return nil, missing(entry, document.Excerpt(name), mend)
		}
		c, err := constant(entry.Get(name))
		if err != nil {
			return nil, err
		}
		c.Name = name
		keys = append(keys, c)
	}
	return keys, nil
}

// constant converts a scalar of any type, and keeps the type.
func constant(n *node) (c solvers.Constant, err error) {
	c = solvers.Constant{Name: n.Key, Text: n.Text}
	switch n.Kind {
	case document.String, document.Date:
		_, err = withoutNUL(n)
	case document.Bool:
		c.Kind = solvers.Bool
	case document.Integer:
		var whole int64
		whole, err = wholeNumber(math.MinInt64, math.MaxInt64)(n)
		c.Kind, c.Text, c.Number = solvers.Integer, strconv.FormatInt(whole, 10), float64(whole)
	case document.Float:
		c.Number, err = finite(n)
		if c.Kind, c.Text = solvers.Float, formatNumber(c.Number); !strings.ContainsAny(c.Text, ".e") {
			c.Text += ".0"
		}
	default:
		err = n.Errorf("must be a number, a text, true or false, not %s; give each value a key of its own", n)
	}
	return c, err
}

// spell writes a constant as TOML, which is also JSON.
func spell(c solvers.Constant) string {
	if c.Kind == solvers.String {
		return quote(c.Text)
	}
	return c.Text
}

func withoutNUL(n *node) (string, error) {
	if strings.ContainsRune(n.Text, 0) {
		return "", n.Errorf("holds a NUL character, which no program can be given; remove it")
	}
	return n.Text, nil
}

// word converts a text that is not empty.
func word(n *node) (string, error) {
	if n.Kind != document.String || n.Text == "" {
		return "", n.Errorf("must be a text in quotes, not %s", n)
	}
	return withoutNUL(n)
}

// scalarText converts any scalar to the text that a program is given.
func scalarText(n *node) (string, error) {
	c, err := constant(n)
	return external.ConstantText(c), err
}

// itemsOrSelf returns the entries of a list; any other value is a list of itself.
func itemsOrSelf(n *node) []*node {
	if n == nil || n.Kind == document.List {
		return n.Items()
	}
	return []*node{n}
}

// listOf converts the itemsOrSelf.
func listOf(convert func(*node) (string, error)) func(*node) ([]string, error) {
	return func(n *node) (texts []string, err error) {
		for _, item := range itemsOrSelf(n) {
			text, err := convert(item)
			if err != nil {
				return nil, err
			}
			texts = append(texts, text)
		}
		return texts, nil
	}
}

func quoteAll(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = quote(text)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}
