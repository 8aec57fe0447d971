package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/io/footprint"
)

// A run that plans its samples is judged by its start: so many tiers, of so many samples.
const firstTiers, firstSamples = 3, 200

// termShape is what the memory of a term depends on, beside the study.
type termShape struct {
	solves  int
	samples int64
}

// checkMemory refuses sizes that are each allowed, but whose product would exhaust memory.
func (s *Study) checkMemory(root *node) error {
	if s.Filter != nil {
		return nil // it sizes its particles itself
	}
	layout, points := requiredLayout(s.Options, len(s.Model.Outputs), s.Goals)
	strata, population, terms := s.Options.Strata.Len(), 1, 0
	if s.Problem != nil {
		population = s.Problem.Population
	}
	var bytes float64
	widest := 1
	for shape, count := range s.firstTerms() {
		sums := footprint.Term(layout, len(s.Model.Inputs), shape.solves, float64(shape.samples)/float64(strata))
		bytes += float64(count*population) * (float64(strata)*sums + float64(points)*footprint.BytesPerPoint)
		terms, widest = terms+count, max(widest, shape.solves)
	}
	err := footprint.Check(bytes)
	if err == nil {
		return nil
	}
	var factors []string
	for _, f := range []struct {
		count, usual int
		text         string
	}{
		{layout.Outputs, 1, "%d outputs"}, {len(s.Model.Inputs), 1, "%d inputs"}, {layout.Degree / 2, 2, "moments of order %d"},
		{len(layout.Histograms), 1, "%d distributions"}, {points, 1, "%d points of curves"}, {len(layout.Forms), 1, "%d sets of covariances"},
		{terms, 1, "%d levels or indices"}, {widest, 2, "%d solves a sample"}, {strata, 1, "%d strata or randomisations"}, {population, 1, "a population of %d"},
	} {
		if f.count > f.usual {
			factors = append(factors, fmt.Sprintf(f.text, f.count))
		}
	}
	return root.Get("model").Errorf("the statistics %w; lower one of its factors (%s), or split the study", err, strings.Join(factors, ", "))
}

// requiredLayout also counts the points of the goals' curves.
func requiredLayout(o decomposition.Options, outputs int, goals []decomposition.Goal) (layout *estimators.Layout, points int) {
	layout = o.NewLayout(outputs)
	for _, goal := range goals {
		goal.Statistic.Require(layout, goal.Output)
		points += goal.Statistic.Describe().Grid.Points
	}
	return layout, points
}

// checkMemory judges new estimates by the first levels of the stored study.
func (q *Question) checkMemory(estimates, stored *node, outputs int) error {
	levels := cmp.Or(len(stored.Get("run").Get("samples").Items()), min(len(stored.Get("level").Items()), firstTiers))
	layout, points := requiredLayout(q.Options, outputs, q.Goals)
	if err := footprint.Check(float64(levels) * (footprint.Term(layout, 0, 2, firstSamples) + float64(points)*footprint.BytesPerPoint)); err != nil {
		return estimates.Errorf("%d estimates with %d points of curves %w; ask for fewer at a time", len(q.Goals), points, err)
	}
	return nil
}

// checkFieldSizes adds up the fields' grids before any is prepared.
func checkFieldSizes(inputs *node, levels []*node) error {
	const maxFieldValues = 1 << 27
	values := 0
	for _, entry := range inputs.Items() {
		if entry.Get("covariance") == nil {
			continue
		}
		input := fieldInput{entry: entry}
		if _, err := input.readGrids(levels, new(writer)); err != nil {
			return nil //nolint:nilerr // reading the field reports it, in its turn
		}
		for _, grid := range input.grids {
			cells := 1
			for _, side := range grid.Cells {
				cells *= side
			}
			values += cells
		}
		if values > maxFieldValues {
			return entry.Errorf("the fields have more than %d values on all their grids; use fewer fields, or coarser levels", maxFieldValues)
		}
	}
	return nil
}

// firstTerms counts the terms of each shape that the run is sure to sample.
func (s *Study) firstTerms() map[termShape]int {
	o, terms := s.Options, map[termShape]int{}
	samples := o.Samples
	if samples == nil {
		samples = o.Pilot
	}
	if o.Samples == nil && len(samples) <= 1 {
		samples = slices.Repeat([]int64{slices.Max(append([]int64{firstSamples}, samples...))}, firstTiers)
	}
	switch o.Estimator {
	case decomposition.MultiFidelity:
		terms[termShape{s.levels(), slices.Min(samples)}]++
	case decomposition.MultiIndex:
		for level := range o.Grid.Len() {
			index := o.Grid.Index(level)
			tier := 0
			for _, k := range index.Numbers() {
				if o.IndexSet == decomposition.FullTensor {
					tier = max(tier, k)
				} else {
					tier += k
				}
			}
			if tier < len(samples) {
				terms[termShape{decomposition.Term{Role: decomposition.Mixed, Index: index}.Solves(), samples[tier]}]++
			}
		}
	default:
		for level, n := range samples[:min(len(samples), s.levels())] {
			terms[termShape{decomposition.Term{Level: level}.Solves(), n}]++
		}
	}
	return terms
}
