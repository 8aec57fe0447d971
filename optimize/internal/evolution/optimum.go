package evolution

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/optimize/search"
)

// optimum searches for one objective by CMA-ES. Limits enter its fitness by an augmented
// Lagrangian, since ranking the feasible designs first stalls on an active constraint.
type optimum struct {
	*Space
	*cma
	generation  int
	multipliers []float64
	last        []search.Trial
	best        search.Trial
}

// tiny and huge bound a spread, so that a quotient of three stays finite.
const tiny, huge = 1e-100, 1e100

func newOptimum(s *Space) *optimum {
	// In the middle of a range, the cosine has a slope of pi/2.
	cma := newCMA(s.origin(), s.Step*2/math.Pi, s.Population)
	return &optimum{Space: s, cma: cma, multipliers: make([]float64, len(s.Limits))}
}

func (o *optimum) Ask(bool) [][]float64 {
	rng, points := o.generator(o.generation), make([][]float64, o.Population)
	for i := range points {
		points[i] = o.draw(rng)
	}
	return points
}

// scales returns the spread of the objective, and the penalty factor of each limit: a
// limit that is broken by its own spread costs as much as that.
func (o *optimum) scales(trials []search.Trial) (objective float64, penalties []float64) {
	spread := func(figure func(search.Trial) float64) float64 {
		return min(max(search.Spread(trials, figure), tiny), huge)
	}
	objective = spread(func(t search.Trial) float64 { return o.cost(t, 0) })
	for k := range o.Limits {
		width := spread(func(t search.Trial) float64 { return search.Excess(o.Problem, t, k) })
		penalties = append(penalties, objective/width/width)
	}
	return objective, penalties
}

// ranking lists the trials from the fittest down.
func (o *optimum) ranking(trials []search.Trial) []int {
	scale, penalties := o.scales(trials)
	fitness, retreats, order := make([]float64, len(trials)), make([]float64, len(trials)), make([]int, len(trials))
	width := max(o.Width(trials), tiny)
	for i, t := range trials {
		order[i], fitness[i] = i, math.Inf(1)
		if t.Failed() {
			continue
		}
		_, retreats[i] = o.Design(t.Point)
		fitness[i] = o.cost(t, 0) + scale*math.Pow(retreats[i]/width, 2)/2
		for k, rho := range penalties {
			excess := max(search.Excess(o.Problem, t, k), -o.multipliers[k]/rho)
			fitness[i] += excess * (o.multipliers[k] + rho*excess/2)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(fitness[a], fitness[b]) })
	return order
}

func (o *optimum) Tell(trials []search.Trial, anew bool) {
	// The multipliers follow the excess of the new mean, slowly enough for it to keep up.
	const multiplierRate = 0.3
	order := o.ranking(trials)
	points := make([][]float64, len(trials))
	for rank, i := range order {
		points[rank] = trials[i].Point
	}
	o.update(points)
	_, penalties := o.scales(trials)
	for k, rho := range penalties {
		var excess float64
		for rank, weight := range o.weights {
			if t := trials[order[rank]]; !t.Failed() {
				excess += weight * search.Excess(o.Problem, t, k)
			}
		}
		o.multipliers[k] = max(0, o.multipliers[k]+multiplierRate*rho*excess)
	}
	o.generation++
	if !anew && o.best.Values != nil {
		trials = append(slices.Clone(trials), o.best)
	}
	o.last, o.best = trials[:len(order)], slices.MinFunc(trials, func(a, b search.Trial) int {
		return cmp.Or(cmp.Compare(search.Violation(o.Problem, a), search.Violation(o.Problem, b)),
			cmp.Compare(o.cost(a, 0), o.cost(b, 0)))
	})
}

func (o *optimum) Contenders(trials []search.Trial) []bool {
	marks := make([]bool, len(trials))
	for _, i := range o.ranking(trials)[:len(o.weights)] {
		marks[i] = true
	}
	return marks
}

func (o *optimum) Best() []search.Trial { return []search.Trial{o.best} }

func (o *optimum) Spreads() []float64 {
	spreads := make([]float64, o.Goals())
	for g := range spreads {
		spreads[g] = search.Spread(o.last, func(t search.Trial) float64 { return t.Values[g] })
	}
	// A limit that is far away needs no closer look.
	for k := range o.Limits {
		spreads[1+k] = max(spreads[1+k], math.Abs(o.Limits[k].Excess(o.best.Values[1+k]))/2)
	}
	return spreads
}
