package study

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
)

// axes describes the levels of any built-in model, with one direction or more.
func (b builtinModel) axes() *solvers.Axes {
	if b.Axes != nil {
		return b.Axes
	}
	return &solvers.Axes{
		Keys: []string{b.Resolution}, Sizes: slices.Collect(slices.Chunk(b.Resolutions, 1)), Check: b.CheckResolution,
		Level: func(sizes []int) solvers.Level { return b.Level(sizes[0]) },
		NewSolver: func(values []solvers.Value, sizes [][]int) solvers.Solver {
			return b.NewSolver(values, slices.Concat(sizes...))
		},
	}
}

func (b builtinModel) levelKeys() []string { return append(slices.Clip(b.axes().Keys), "cost") }

func (b builtinModel) addDefaultLevels(list *node) {
	axes := b.axes()
	for _, sizes := range axes.Sizes {
		entry := addEntry(list)
		for d, size := range sizes {
			setScalar(entry, axes.Keys[d], document.Integer, strconv.Itoa(size))
		}
	}
}

func (b builtinModel) readLevels(list *node, out *writer) (levels []solvers.Level, all [][]int, err error) {
	axes := b.axes()
	coarser := make([]int, len(axes.Keys))
	for _, entry := range list.Items() {
		sizes, err := readSizes(axes, entry, coarser)
		if err != nil {
			return nil, nil, err
		}
		if !b.unordered {
			coarser = sizes
		}
		out.header("[[level]]")
		level := axes.Level(sizes)
		level.Throughput = cmp.Or(level.Throughput, level.Batch)
		for d, key := range axes.Keys {
			out.integer(key, int64(sizes[d]))
			level.Settings = append(level.Settings, solvers.Setting{Name: key, Value: strconv.Itoa(sizes[d])})
		}
		if err := readCost(entry, list.Items()[0], &level, out); err != nil {
			return nil, nil, err
		}
		levels, all = append(levels, level), append(all, sizes)
	}
	return levels, all, nil
}

// readSizes lets a direction keep its size, as long as another is refined.
func readSizes(axes *solvers.Axes, entry *node, coarser []int) (sizes []int, err error) {
	for _, key := range axes.Keys {
		if entry.Get(key) == nil {
			return nil, missing(entry, key, "give every level its size")
		}
		size, err := wholeNumber(1, math.MaxInt)(entry.Get(key))
		if err != nil {
			return nil, err
		}
		sizes = append(sizes, int(size))
	}
	for d, size := range sizes {
		if size == coarser[d] && !slices.Equal(sizes, coarser) {
			continue
		}
		n := entry.Get(axes.Keys[d])
		if axes.Check != nil {
			if err := axes.Check(size, coarser[d]); err != nil {
				return nil, n.Errorf("%w", err)
			}
		}
		if size <= coarser[d] {
			return nil, n.Errorf("%d is not above the previous level's %d; list the levels coarsest first", size, coarser[d])
		}
	}
	return sizes, nil
}

// readCost replaces a level's cost. Since the unit is then the user's, the
// first level decides for all of them.
func readCost(entry, first *node, level *solvers.Level, out *writer) (err error) {
	const mend = "give a cost for every level or for none"
	cost, firstCost := entry.Get("cost"), first.Get("cost")
	switch {
	case cost == nil && firstCost == nil:
		return nil
	case cost == nil:
		return missing(entry, "cost", mend)
	case firstCost == nil:
		return cost.Errorf("level 0 has no cost; %s", mend)
	}
	if level.Cost, err = positive(cost); err != nil {
		return err
	}
	level.PairCost = 0
	out.number("cost", level.Cost)
	return nil
}
