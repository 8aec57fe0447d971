package run

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/io/footprint"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// A run that plans its samples is judged by its start: so many levels, of so many samples.
const firstLevels, firstSamples = 3, 200

// CheckMemory refuses sizes that are each allowed, but whose product would exhaust memory. The population is the
// number of designs that are sampled together.
func CheckMemory(root keys.Reader, model solvers.Model, goals []decomposition.Goal, o decomposition.Options,
	population int) {
	layout, points := requiredLayout(o, len(model.Outputs), goals)
	strata, terms, widest := o.Strata.Len(), 0, 1
	var bytes float64
	for _, r := range firstRequests(len(model.Levels), goals, o) {
		sums := footprint.Term(layout, len(model.Inputs), r.Solves(), float64(r.Samples)/float64(strata))
		bytes += float64(population) * (float64(strata)*sums + float64(points)*footprint.BytesPerPoint)
		terms, widest = terms+1, max(widest, r.Solves())
	}
	var factors []string
	for _, f := range []struct {
		count, usual int
		text         string
	}{
		{layout.Outputs, 1, "%d outputs"}, {len(model.Inputs), 1, "%d inputs"},
		{layout.Degree / 2, 2, "moments of order %d"}, {len(layout.Histograms), 1, "%d distributions"},
		{points, 1, "%d points of curves"}, {len(layout.Forms) + len(layout.Polynomials), 1, "%d sets of covariances"},
		{terms, 1, "%d levels or indices"}, {widest, 2, "%d solves a sample"},
		{strata, 1, "%d strata or randomisations"}, {population, 1, "a population of %d"},
	} {
		if f.count > f.usual {
			factors = append(factors, fmt.Sprintf(f.text, f.count))
		}
	}
	if err := footprint.Check(bytes); err != nil {
		root.In("model").Failf("the statistics %w; lower one of its factors (%s), or split the study",
			err, strings.Join(factors, ", "))
	}
}

// requiredLayout also counts the points of the goals' curves.
func requiredLayout(o decomposition.Options, outputs int, goals []decomposition.Goal) (*estimators.Layout, int) {
	layout, points := o.NewLayout(outputs), 0
	for _, goal := range goals {
		goal.Statistic.Require(layout, goal.Output)
		points += goal.Statistic.Describe().Grid.Points
	}
	return layout, points
}

// CheckMemoryOfEstimates judges new estimates by the first levels of a stored study.
func CheckMemoryOfEstimates(estimates, stored keys.Reader, outputs int, goals []decomposition.Goal,
	o decomposition.Options) {
	levels := cmp.Or(stored.In("run").In("samples").Len(), min(stored.In("level").Len(), firstLevels))
	layout, points := requiredLayout(o, outputs, goals)
	level := footprint.Term(layout, 0, 2, firstSamples) + float64(points)*footprint.BytesPerPoint
	if err := footprint.Check(float64(levels) * level); err != nil {
		estimates.Failf("%d estimates with %d points of curves %w; ask for fewer at a time", len(goals), points, err)
	}
}

// firstRequests lists the whole terms that the run is sure to sample.
func firstRequests(levels int, goals []decomposition.Goal, o decomposition.Options) []decomposition.Request {
	o.Sampling, o.Strata, o.Budget, o.CoreTime = "", decomposition.Strata{}, 0, 0
	planner := decomposition.Planner{Goals: goals, Options: o, Levels: make([]decomposition.Level, levels)}
	requests := planner.Next(nil, "").Requests
	for i, r := range requests {
		requests[i].Samples = max(r.Samples, firstSamples)
		if o.Samples != nil {
			requests[i].Samples = r.Forecast
		}
	}
	return requests
}
