package study

import (
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
)

// complete applies the overrides and fills in the default levels and estimates.
// The model's overrides go first, so that the others can change its defaults.
func complete(root *node, overrides []string, builtins []solvers.Builtin) (modelKind, error) {
	var later []document.Override
	for _, text := range overrides {
		override, err := document.ParseOverride(text)
		if err != nil {
			return nil, err
		}
		if !strings.EqualFold(override.Path[0], "model") {
			later = append(later, override)
		} else if err := override.Apply(root); err != nil {
			return nil, err
		}
	}
	kind, err := selectModel(root, builtins)
	if err != nil {
		return nil, err
	}
	for _, override := range later {
		fillLists(root, kind, override.Place)
		if err := override.Apply(root); err != nil {
			return nil, err
		}
	}
	fillLists(root, kind, root.Place)
	return kind, nil
}

// fillLists gives each absent or empty list of tables its default entries.
func fillLists(root *node, kind modelKind, place document.Place) {
	emptyList := func(key string) *node {
		list := root.Get(key)
		if list == nil {
			return root.Set(key, &node{Kind: document.List, Place: place})
		}
		if list.Kind == document.List && len(list.Items()) == 0 {
			return list
		}
		return nil
	}
	emptyList("input")
	if levels := emptyList("level"); levels != nil {
		kind.addDefaultLevels(levels)
	}
	if estimates := emptyList("estimate"); estimates != nil && root.Get("objective") == nil {
		addMeans(estimates, kind.outputs())
	}
}

func addMeans(estimates *node, outputs []string) {
	_, named := series.Find(outputs)
	for _, output := range outputs[:named] {
		entry := addEntry(estimates)
		setScalar(entry, "statistic", document.String, "mean")
		setScalar(entry, "output", document.String, output)
	}
}

func addEntry(list *node) *node { return list.Append(&node{Place: list.Place}) }

func setScalar(table *node, key string, kind document.Kind, text string) {
	table.Set(key, &node{Kind: kind, Place: table.Place, Text: text})
}
