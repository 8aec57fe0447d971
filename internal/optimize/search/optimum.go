package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// optimum searches for one objective by CMA-ES. Limits enter its fitness by an augmented
// Lagrangian, since ranking the feasible designs first stalls on an active constraint.
type optimum struct {
	*Space
	*cma
	generation  int
	multipliers []float64
	last        []Trial
	best        Trial
}

func newOptimum(s *Space) *optimum {
	// In the middle of a range, the cosine has a slope of pi/2.
	return &optimum{Space: s, cma: newCMA(s.origin(), s.Step*2/math.Pi, s.Population), multipliers: make([]float64, len(s.Limits))}
}

func (o *optimum) Ask(bool) [][]float64 {
	rng, points := o.generator(o.generation), make([][]float64, o.Population)
	for i := range points {
		points[i] = o.draw(rng)
	}
	return points
}

// spread is the interquartile range of some figure of the trials that did not fail, as the
// standard deviation of a normal distribution.
func spread(trials []Trial, figure func(Trial) float64) float64 {
	var values []float64
	for _, t := range trials {
		if !t.Failed() {
			values = append(values, figure(t))
		}
	}
	if slices.Sort(values); len(values) < 2 {
		return math.Inf(1)
	}
	width := stat.Quantile(0.75, stat.Empirical, values, nil) - stat.Quantile(0.25, stat.Empirical, values, nil)
	return cmp.Or(width, (values[len(values)-1]-values[0])/2) / 1.349
}

// scales returns the spread of the objective, and the penalty factor of each limit: a
// limit that is broken by its own spread costs as much as that.
func (o *optimum) scales(trials []Trial) (objective float64, penalties []float64) {
	objective = min(max(spread(trials, func(t Trial) float64 { return o.cost(t, 0) }), 1e-100), 1e100)
	for k := range o.Limits {
		width := min(max(spread(trials, func(t Trial) float64 { return o.excess(t, k) }), 1e-100), 1e100)
		penalties = append(penalties, objective/width/width)
	}
	return objective, penalties
}

// ranking lists the trials from the fittest down.
func (o *optimum) ranking(trials []Trial) []int {
	scale, penalties := o.scales(trials)
	fitness, retreats, order := make([]float64, len(trials)), make([]float64, len(trials)), make([]int, len(trials))
	width := max(o.Width(trials), 1e-100)
	for i, t := range trials {
		if order[i], fitness[i] = i, math.Inf(1); t.Failed() {
			continue
		}
		_, retreats[i] = o.Design(t.Point)
		fitness[i] = o.cost(t, 0) + scale*math.Pow(retreats[i]/width, 2)/2
		for k, rho := range penalties {
			excess := max(o.excess(t, k), -o.multipliers[k]/rho)
			fitness[i] += excess * (o.multipliers[k] + rho*excess/2)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(fitness[a], fitness[b]) })
	return order
}

func (o *optimum) Tell(trials []Trial, anew bool) {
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
				excess += weight * o.excess(t, k)
			}
		}
		o.multipliers[k] = max(0, o.multipliers[k]+multiplierRate*rho*excess)
	}
	if o.generation++; !anew && o.best.Values != nil {
		trials = append(slices.Clone(trials), o.best)
	}
	o.last, o.best = trials[:len(order)], slices.MinFunc(trials, func(a, b Trial) int {
		return cmp.Or(cmp.Compare(o.violation(a), o.violation(b)), cmp.Compare(o.cost(a, 0), o.cost(b, 0)))
	})
}

func (o *optimum) Contenders(trials []Trial) []bool {
	marks := make([]bool, len(trials))
	for _, i := range o.ranking(trials)[:len(o.weights)] {
		marks[i] = true
	}
	return marks
}

func (o *optimum) Best() []Trial { return []Trial{o.best} }

func (o *optimum) Spreads() []float64 {
	spreads := make([]float64, o.Goals())
	for g := range spreads {
		spreads[g] = spread(o.last, func(t Trial) float64 { return t.Values[g] })
	}
	// A limit that is far away needs no closer look.
	for k := range o.Limits {
		spreads[1+k] = max(spreads[1+k], math.Abs(o.Limits[k].Excess(o.best.Values[1+k]))/2)
	}
	return spreads
}

// Width is the largest spread of a variable in some trials, as a fraction of its range.
func (p *Problem) Width(trials []Trial) (width float64) {
	for i, v := range p.Variables {
		width = max(width, spread(trials, func(t Trial) float64 { return t.Design[i] })/(v.Max-v.Min))
	}
	return width
}
