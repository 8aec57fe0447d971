package model

import (
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// keySeparator joins the keys of a direction that has several.
const keySeparator = "+"

// maxGridValues bounds the values in the levels of a grid, as those of a file are bounded.
const maxGridValues = 1_000_000

// direction is some keys of the levels that are refined together. Its size k is that of
// level k, and it ends where the levels stop changing it.
type direction struct {
	keys  []string
	sizes int
}

// expandGrid reads the model again, with a level for each combination of the sizes of its directions.
func expandGrid(root reader, kind Kind, listed []solvers.Level,
	unused map[string]bool) (model Model, grid decomposition.Grid) {
	entries := root.Get("level").Items()[:len(listed)]
	directions := readDirections(root.In("run"), entries, listed)
	combinations := 1.0
	for _, d := range directions {
		grid = append(grid, decomposition.Direction{Name: strings.Join(d.keys, keySeparator), Sizes: d.sizes})
		combinations *= float64(d.sizes)
	}
	largest := slices.MaxFunc(entries, func(a, b *node) int { return countValues(a) - countValues(b) })
	if combinations > decomposition.MaxGridLevels {
		root.In("run").In("directions", "estimator").Failf("the sizes of the %d directions have %.0f combinations, "+
			`and the limit is %d; lower max_level, or refine some keys together, as in directions = ["a+b", "c"]`,
			len(grid), combinations, decomposition.MaxGridLevels)
	} else if values := countValues(largest); grid.Len()*values > maxGridValues {
		root.At(largest).Failf("its %d values in each of %d combinations are more than the limit of %d; "+
			"move those that never change to [model], or lower max_level", values, grid.Len(), maxGridValues)
	}
	if root.Failed() {
		return model, nil
	}
	expanded := root.At(root.Copy()).Aside()
	list := expanded.Set("level", &node{Kind: document.List, Place: root.Get("level").Place})
	for level := range grid.Len() {
		index := grid.Index(level).Numbers()
		// How a solve is run follows its finest direction.
		entry := list.Append(entries[slices.Max(index)].Copy())
		for d, k := range index {
			for _, key := range directions[d].keys {
				entry.Set(key, entries[k].Get(key).Copy())
			}
		}
	}
	model = kind.read(expanded, usage{levels: grid.Len(), grid: true, unused: unused})
	if entries[0].Get("cost") != nil {
		weights := costWeights(directions, entries)
		for level := range model.Levels {
			model.Levels[level].Cost = assemble.GridCost(listed, weights, grid.Index(level).Numbers())
		}
	}
	return model, grid
}

func countValues(n *node) int {
	count := 0
	for _, item := range n.Items() {
		count += max(1, countValues(item))
	}
	return count
}

func setting(level solvers.Level, key string) string {
	for _, s := range level.Settings {
		if strings.EqualFold(s.Name, key) {
			return s.Value
		}
	}
	return ""
}

// readDirections makes each key that varies a direction, unless the study groups them.
func readDirections(run reader, entries []*node, levels []solvers.Level) (directions []direction) {
	var varying []string
	for _, level := range levels {
		for _, s := range level.Settings {
			if s.Value != setting(levels[0], s.Name) && keys.IndexFold(varying, s.Name) < 0 {
				varying = append(varying, s.Name)
			}
		}
	}
	position := func(key string) int { return slices.Index(entries[0].Items(), entries[0].Get(key)) }
	slices.SortStableFunc(varying, func(a, b string) int { return position(a) - position(b) })
	at, left := run.In("directions", "estimator"), slices.Clone(varying)
	if len(varying) == 0 {
		at.Failf("no key changes between the levels, so there is no direction to refine; " +
			"give the levels a size in each direction")
	}
	for _, item := range run.Among(run.Get("directions").Values()) {
		var d direction
		for key := range strings.SplitSeq(keys.Convert(item, keys.Text), keySeparator) {
			i := keys.IndexFold(left, strings.TrimSpace(key))
			if i < 0 {
				item.Failf("%s is listed twice, or is not a key that changes between the levels; %s",
					document.Excerpt(key), keys.Suggest(key, varying))
				return nil
			}
			d.keys = append(d.keys, left[i])
			left = slices.Delete(left, i, i+1)
		}
		directions = append(directions, d)
	}
	if len(directions) > 0 && len(left) > 0 {
		at.Failf("%s changes between the levels too; list it, or join it to a direction as in %q",
			left[0], directions[0].keys[0]+keySeparator+left[0])
	}
	for _, key := range left {
		directions = append(directions, direction{keys: []string{key}})
	}
	for i := range directions {
		directions[i].count(run.Among(entries), levels)
	}
	return directions
}

func (d *direction) count(entries iter.Seq2[int, reader], levels []solvers.Level) {
	for l, entry := range entries {
		changes := l == 0
		for _, key := range d.keys {
			entry.Need(key, "a direction needs its key in every level")
			changes = changes || setting(levels[l], key) != setting(levels[l-1], key)
		}
		if !changes {
			continue
		}
		if d.sizes < l {
			entry.In(d.keys[0]).Failf("changes again after level %d repeated it; "+
				"for multi-index, list a direction's sizes first, and then repeat the last", d.sizes)
		}
		d.sizes++
	}
}

// costWeights[l][d] weighs direction d's part in the growth of the cost up to level l: by the logarithm of its own
// growth where all directions have numbers, and otherwise equally.
func costWeights(directions []direction, entries []*node) [][]float64 {
	weights := make([][]float64, len(entries))
	for l := 1; l < len(entries); l++ {
		numeric, equal := make([]float64, len(directions)), make([]float64, len(directions))
		weights[l] = numeric
		for i, d := range directions {
			if l >= d.sizes {
				continue
			}
			for _, key := range d.keys {
				size, _ := keys.Number(entries[l].Get(key))
				coarser, _ := keys.Number(entries[l-1].Get(key))
				numeric[i] += math.Abs(math.Log(size / coarser))
			}
			equal[i] = 1
			if !(numeric[i] > 0) || math.IsInf(numeric[i], 0) {
				weights[l] = equal
			}
		}
	}
	return weights
}
