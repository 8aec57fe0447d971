package study

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/io/footprint"
)

// A run that plans its samples is judged by its start: so many tiers, of so many samples.
const firstTiers, firstSamples = 3, 200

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
	for _, r := range s.firstRequests() {
		sums := footprint.Term(layout, len(s.Model.Inputs), r.Solves(), float64(r.Samples)/float64(strata))
		bytes += float64(population) * (float64(strata)*sums + float64(points)*footprint.BytesPerPoint)
		terms, widest = terms+1, max(widest, r.Solves())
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

// firstRequests lists the whole terms that the run is sure to sample.
func (s *Study) firstRequests() []decomposition.Request {
	planner := decomposition.Planner{Goals: s.Goals, Options: s.Options}
	planner.Levels = make([]decomposition.Level, len(s.Model.Levels))
	o := &planner.Options
	o.Sampling, o.Strata, o.Budget, o.CoreTime = "", decomposition.Strata{}, 0, 0
	requests := planner.Next(nil, "").Requests
	for i, r := range requests {
		requests[i].Samples = max(r.Samples, firstSamples)
		if o.Samples != nil {
			requests[i].Samples = r.Forecast
		}
	}
	return requests
}
