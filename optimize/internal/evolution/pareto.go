package evolution

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/optimize/search"
)

// pareto searches for a front by differential evolution. It keeps the designs that fewest
// others dominate, and thins out the most crowded (Kukkonen and Lampinen 2005).
type pareto struct {
	*Space
	generation int
	parents    []search.Trial
}

// differenceWeight and crossover are F and CR of differential evolution, at usual values. A design is also
// mutated with the probability mutationRate, by a quarter of the first step.
const differenceWeight, crossover, mutationRate = 0.5, 0.7, 0.1

func (p *pareto) Ask(anew bool) (points [][]float64) {
	if p.generation == 0 {
		return p.latinHypercube()
	}
	rng := p.generator(p.generation)
	for _, parent := range p.parents {
		others, point := rng.Perm(len(p.parents)), slices.Clone(parent.Point)
		base, a, b := p.parents[others[0]].Point, p.parents[others[1]].Point, p.parents[others[2]].Point
		for i, certain := 0, rng.IntN(len(point)); i < len(point); i++ {
			if i == certain || rng.Float64() < crossover {
				point[i] = base[i] + differenceWeight*(a[i]-b[i])
			}
			// Differences alone cannot revive a variable on which all designs agree.
			if rng.Float64() < mutationRate/float64(len(point)) {
				point[i] += p.Step * rng.NormFloat64() / 4
			}
			// Points of one period keep their differences meaningful.
			point[i] = math.Abs(math.Remainder(point[i], 2))
		}
		points = append(points, point)
		if anew {
			points = append(points, parent.Point)
		}
	}
	return points
}

func (p *pareto) dominates(a, b search.Trial) bool {
	if first, second := search.Violation(p.Problem, a), search.Violation(p.Problem, b); first > 0 || second > 0 {
		return first < second
	}
	var better bool
	for k := range p.Maximize {
		if p.cost(a, k) > p.cost(b, k) {
			return false
		}
		better = better || p.cost(a, k) < p.cost(b, k)
	}
	return better
}

// split separates the trials that no other dominates.
func (p *pareto) split(trials []search.Trial) (front, rest []search.Trial) {
	for _, t := range trials {
		if slices.ContainsFunc(trials, func(other search.Trial) bool { return p.dominates(other, t) }) {
			rest = append(rest, t)
		} else {
			front = append(front, t)
		}
	}
	return front, rest
}

// mostCrowded finds the trial whose neighbours along the objectives are closest.
func (p *pareto) mostCrowded(front []search.Trial) int {
	room, order := make([]float64, len(front)), make([]int, len(front))
	for i := range order {
		order[i] = i
	}
	for k := range p.Maximize {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(front[a].Values[k], front[b].Values[k]) })
		value := func(rank int) float64 { return front[order[rank]].Values[k] }
		extent := value(len(order)-1) - value(0)
		for rank, i := range order {
			if rank == 0 || rank == len(order)-1 {
				room[i] = math.Inf(1)
			} else if extent > 0 {
				room[i] += (value(rank+1) - value(rank-1)) / extent
			}
		}
	}
	return slices.Index(room, slices.Min(room))
}

func (p *pareto) Tell(trials []search.Trial, anew bool) {
	if !anew {
		trials = slices.Concat(p.parents, trials)
	}
	p.generation, p.parents = p.generation+1, nil
	for len(p.parents) < p.Population && len(trials) > 0 {
		var front []search.Trial
		front, trials = p.split(trials)
		p.parents = append(p.parents, p.thin(front, p.Population-len(p.parents))...)
	}
}

// thin drops the most crowded trials of a front until so many are left.
func (p *pareto) thin(front []search.Trial, most int) []search.Trial {
	for len(front) > most {
		i := p.mostCrowded(front)
		front = slices.Delete(front, i, i+1)
	}
	return front
}

func (p *pareto) Contenders(trials []search.Trial) []bool {
	marks := make([]bool, len(trials))
	for i, t := range trials {
		marks[i] = !slices.ContainsFunc(trials, func(other search.Trial) bool { return p.dominates(other, t) })
	}
	return marks
}

// Best runs along the first objective, from its best value.
func (p *pareto) Best() []search.Trial { return p.Front(p.parents, p.Population) }

// Spreads are the gaps between neighbours, where the designs are evenly spread. Their range is then
// about three standard deviations.
func (p *pareto) Spreads() []float64 {
	spreads := make([]float64, p.Goals())
	for g := range spreads {
		spread := search.Spread(p.parents, func(t search.Trial) float64 { return t.Values[g] })
		spreads[g] = 3 * spread / float64(p.Population)
	}
	return spreads
}
