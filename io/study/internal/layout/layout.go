// Package layout knows the tables of a study: it checks their keys, applies overrides and adds default entries.
package layout

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/filter/rules"
	"github.com/mlmc/mlmc/io/study/internal/design"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/estimate"
	"github.com/mlmc/mlmc/io/study/internal/input"
	"github.com/mlmc/mlmc/io/study/internal/job"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/io/study/internal/model"
	"github.com/mlmc/mlmc/io/study/internal/observation"
	"github.com/mlmc/mlmc/io/study/internal/run"
	"github.com/mlmc/mlmc/solvers"
)

var (
	topKeys = slices.Concat([]string{"seed", "title"}, keys.Tables, keys.Lists)
	// sections are the tables whose keys do not depend on the model.
	sections = slices.Concat(run.Sections, keys.Layout{estimate.Section}, input.Sections, design.Sections,
		keys.Layout{job.Section, model.SeriesSection}, observation.Sections, keys.Layout{model.DerivedSection})
	// Common adds the keys at the top of the file, and those that every [model] has.
	Common = slices.Concat(keys.Layout{{Keys: topKeys}, {Table: "model", Keys: model.Keys}}, sections)

	// maxEntries are the lists that cannot have keys.MaxEntries.
	maxEntries = map[string]int{
		"level": 64, "design": 200, "objective": 8, "constraint": 100, "observation": rules.MaxSensors,
		"derived": model.MaxExpressions,
	}
)

// CheckKeys refuses unknown keys in all but the model's own tables.
func CheckKeys(known keys.Layout, root keys.Reader) {
	known.Check(root, "key", topKeys)
	for _, r := range root.Each() {
		checkShape(r, strings.ToLower(r.Key))
	}
	known.CheckTables(sections, root)
}

// checkShape refuses a table in place of a list of tables, and the reverse.
func checkShape(r keys.Reader, key string) {
	written := keys.AsWritten(key)
	if slices.Contains(keys.Tables, key) && r.Kind != document.Table {
		r.Failf("must be a table, not %s; did you mean %s, with its keys on the lines below?", r, written)
	}
	if !slices.Contains(keys.Lists, key) {
		return
	}
	if r.Kind != document.List {
		r.Failf("must be a list of tables, not %s; did you mean %s?", r, written)
	}
	for i, entry := range r.Each() {
		if entry.Kind != document.Table {
			entry.Failf("must be a table, not %s; start each entry with %s", entry, written)
		} else if i == cmp.Or(maxEntries[key], keys.MaxEntries) {
			noun := strings.Replace(key, "derived", "derived value", 1)
			entry.Failf("a study has at most %d %ss; remove some", i, noun)
		}
	}
}

// Complete applies the overrides and fills in the default levels and estimates.
// The model's overrides go first, so that the others can change its defaults.
func Complete(root keys.Reader, overrides []string, builtins []solvers.Builtin) (model.Kind, error) {
	var later []document.Override
	for _, text := range overrides {
		override, err := document.ParseOverride(text)
		if err != nil {
			return nil, err
		}
		if !strings.EqualFold(override.Path[0], "model") {
			later = append(later, override)
		} else if err := override.Apply(root.Node); err != nil {
			return nil, err
		}
	}
	if !root.In("model").Has("name") {
		CheckKeys(Common, root)
	}
	kind := model.Select(root, builtins, Common)
	if root.Failed() {
		return nil, root.Err()
	}
	for _, override := range later {
		fillLists(root, kind, override.Place)
		if err := override.Apply(root.Node); err != nil {
			return nil, err
		}
	}
	fillLists(root, kind, root.Place)
	return kind, nil
}

// fillLists gives each absent or empty list of tables its default entries.
func fillLists(root keys.Reader, kind model.Kind, place document.Place) {
	emptyList := func(key string) *document.Node {
		list := root.Get(key)
		if list == nil {
			return root.Set(key, &document.Node{Kind: document.List, Place: place})
		}
		if list.Kind == document.List && len(list.Items()) == 0 {
			return list
		}
		return nil
	}
	emptyList("input")
	if levels := emptyList("level"); levels != nil {
		kind.AddDefaultLevels(levels)
	}
	if estimates := emptyList("estimate"); estimates != nil && root.Get("objective") == nil {
		estimate.AddMeans(estimates, kind.Outputs())
	}
}
