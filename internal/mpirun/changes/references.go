package changes

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/internal/record"
)

// samplesPerTerm are its oldest sample and those with the largest and the least output,
// which show an edit even where most samples give 0.
const samplesPerTerm = 3

// Samples are those that a run has in hand.
type Samples struct {
	Seed  uint64
	Terms []*record.Term
	// WallSeconds is how long the run has taken so far.
	WallSeconds float64
}

// references adds to the remembered ones the fewest and coarsest terms that reach all the
// other levels with samples. The result is in order of cost.
func (g *Guard) references(samples Samples) []record.Reference {
	// A deterministic search solves plain terms at fixed inputs, so they cover only each other.
	type use struct {
		role  decomposition.Role
		level int
	}
	covered := map[use]bool{}
	cover := func(term decomposition.Term) {
		for _, level := range g.Grid.Levels(term) {
			covered[use{term.Role, level}] = true
		}
	}
	references := slices.Clone(g.solver.References)
	for _, reference := range references {
		cover(reference.Term)
	}
	coarsestFirst := func(a, b *record.Term) int {
		return cmp.Or(g.Grid.Levels(a.Term)[0]-g.Grid.Levels(b.Term)[0], a.Solves()-b.Solves())
	}
	for _, t := range slices.SortedStableFunc(slices.Values(samples.Terms), coarsestFirst) {
		uncovered := func(level int) bool { return !covered[use{t.Role, level}] }
		if record.HasSamples(t) && slices.ContainsFunc(g.Grid.Levels(t.Term), uncovered) {
			references = append(references, newReference(t, samples.Seed))
			cover(t.Term)
		}
	}
	slices.SortStableFunc(references, func(a, b record.Reference) int {
		return cmp.Compare(g.wallSeconds(a), g.wallSeconds(b))
	})
	return references
}

// wallSeconds is how long one of a reference's samples takes.
func (g *Guard) wallSeconds(reference record.Reference) float64 {
	return reference.Seconds / float64(g.cpus(reference.Term))
}

func (g *Guard) cpus(term decomposition.Term) int { return caller.CPUs(&g.Model, g.Grid.Levels(term)) }

func newReference(t *record.Term, seed uint64) record.Reference {
	reference := record.Reference{Term: t.Term, Seed: seed, Seconds: t.Seconds / float64(max(t.Timed, 1))}
	first := record.FirstSamples(t)
	if len(first) == 0 {
		return reference
	}
	chosen := []int{0}
	for j := range first[0].Outputs {
		var values []float64
		for _, sample := range first {
			if value := sample.Outputs[j]; value.Known() {
				values = append(values, float64(value))
			}
		}
		reference.Spreads = append(reference.Spreads, record.Number(spread(values)))
		if len(values) == 0 {
			continue
		}
		for _, extreme := range []float64{slices.Max(values), slices.Min(values)} {
			n := slices.IndexFunc(first, func(s record.Solved) bool { return float64(s.Outputs[j]) == extreme })
			if len(chosen) < samplesPerTerm && !slices.Contains(chosen, n) {
				chosen = append(chosen, n)
			}
		}
	}
	for _, n := range chosen {
		reference.Samples = append(reference.Samples, first[n])
	}
	return reference
}

// spread is the median of the distances from the median that are not 0. Neither a heavy
// tail nor a value that most samples share distorts it. It reorders the values.
func spread(values []float64) float64 {
	slices.Sort(values)
	var distances []float64
	for _, value := range values {
		if distance := math.Abs(value - values[len(values)/2]); distance > 0 {
			distances = append(distances, distance)
		}
	}
	if len(distances) == 0 {
		return 0
	}
	slices.Sort(distances)
	return distances[(len(distances)-1)/2]
}
