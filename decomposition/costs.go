package decomposition

import (
	"cmp"
	"math"
	"slices"
)

// Level is what a planner knows of a discretisation before sampling it.
type Level struct {
	// Cost is the work of one solve, and PairCost that of one sample of its
	// difference. Both are 0 where the model declares none.
	Cost, PairCost float64
	// Batch is the model's solvers.Level.Throughput. It is
	// the one sign of how cheap a model is that is the same on every machine.
	Batch int
}

// costs holds the cost of one sample for every level, sampled or not.
type costs struct {
	single, pair []float64
	grid         Grid
	// measured holds the terms whose time is not just that of their solves.
	measured map[Term]float64
}

func (c costs) of(t Term) (total float64) {
	switch t.Role {
	case Mixed, Grouped:
		if seconds, known := c.measured[t.Whole()]; known {
			return seconds
		}
		for _, level := range c.grid.Levels(t) {
			total += c.single[level]
		}
		return total
	case Difference, Probe:
		if t.Level > 0 {
			return c.pair[t.Level]
		}
	}
	return c.single[t.Level]
}

func (c costs) spent(stacks []stack) float64 {
	var total float64
	for _, t := range stacks {
		total += float64(t.Attempted) * c.of(t.Term)
	}
	return total
}

// assumedGrowth is the cost ratio of two levels until it is known.
const assumedGrowth = 4

func (p *Planner) declaresCosts() bool { return p.Levels[0].Cost > 0 }

// priorCosts are the declared costs, or else a guess at their ratios.
func (p *Planner) priorCosts() costs {
	c := costs{grid: p.Options.Grid}
	for l, level := range p.Levels {
		if !p.declaresCosts() {
			if level.Cost = math.Pow(assumedGrowth, float64(l)); c.grid != nil {
				level.Cost = math.Exp2(float64(c.grid.Index(l).degree()))
			}
			level.PairCost = level.Cost * (1 + 1.0/assumedGrowth)
		}
		c.single, c.pair = append(c.single, level.Cost), append(c.pair, level.PairCost)
	}
	return c
}

// measuredCosts are in core seconds.
func (p *Planner) measuredCosts(stacks []stack) costs {
	switch p.Options.Estimator {
	case MultiIndex:
		return p.gridSeconds(stacks)
	case MultiFidelity:
		return p.modelSeconds(stacks)
	}
	return p.levelSeconds(stacks)
}

func (t stack) sampleSeconds() float64 { return max(t.seconds/float64(t.Attempted), 1e-9) }

// timed are the prior costs, but for the terms that have been timed.
func (p *Planner) timed(stacks []stack) costs {
	c := p.priorCosts()
	c.measured = map[Term]float64{}
	for _, t := range stacks {
		if t.Attempted > 0 {
			c.measured[t.Term] = t.sampleSeconds()
		}
	}
	return c
}

// gridSeconds gives an index without samples the speed of the slowest below it.
func (p *Planner) gridSeconds(stacks []stack) costs {
	prior, c := p.priorCosts(), p.timed(stacks)
	seconds := make([]float64, len(p.Levels)) // for a unit of prior cost
	for l := range seconds {
		term := c.grid.Index(l).term()
		if measured, known := c.measured[term]; known {
			seconds[l] = measured / prior.of(term)
		} else {
			for _, below := range c.grid.below(l) {
				seconds[l] = max(seconds[l], seconds[below])
			}
		}
		c.single[l] *= cmp.Or(seconds[l], 1)
	}
	return c
}

// modelSeconds times the cheaper models alone where it can, and gives the others
// what is left of a sample of them all.
func (p *Planner) modelSeconds(stacks []stack) costs {
	c := p.timed(stacks)
	whole, known := c.measured[p.allModels()]
	if !known {
		return c
	}
	left, prior := whole, 0.0
	alone := func(model int) float64 { return c.measured[groupTerm(1<<model)] }
	for model, cost := range c.single {
		if left -= alone(model); alone(model) == 0 {
			prior += cost
		}
	}
	for model, cost := range c.single {
		c.single[model] = cmp.Or(alone(model), max(left, 0.05*whole)*cost/prior)
	}
	return c
}

// levelSeconds lets a level without samples continue the growth of those below it.
func (p *Planner) levelSeconds(stacks []stack) costs {
	prior, c := p.priorCosts(), p.priorCosts()
	seconds := make([]float64, len(p.Levels)) // for a unit of prior cost
	for _, t := range stacks {
		if t.Attempted > 0 {
			seconds[t.Level] = t.sampleSeconds() / prior.of(t.Term)
		}
	}
	first := slices.IndexFunc(seconds, func(s float64) bool { return s > 0 })
	if first < 0 {
		return c
	}
	for l := range seconds {
		switch {
		case seconds[l] > 0:
		case l < first:
			seconds[l] = seconds[first]
		case !p.declaresCosts() && l > 2:
			seconds[l] = seconds[l-1] * max(seconds[l-1]/seconds[l-2], 1.5/assumedGrowth)
		default:
			seconds[l] = seconds[l-1]
		}
		c.single[l] *= seconds[l]
		c.pair[l] *= seconds[l]
	}
	return c
}

// workCosts are in the unit in which work is reported.
func (p *Planner) workCosts(stacks []stack) costs {
	if p.declaresCosts() {
		return p.priorCosts()
	}
	return p.measuredCosts(stacks)
}

// Costs gives the work of one sample of any term: as declared, or else as measured.
func (p *Planner) Costs(tallies []Tally) func(Term) float64 { return p.workCosts(stacksOf(tallies)).of }

// plansByClock tells whether N_l depend on measured times.
func (p *Planner) plansByClock() bool {
	return p.Options.Samples == nil && (!p.declaresCosts() || p.Options.CoreTime > 0)
}

// budget is in the unit of the planning costs, and infinite without one.
func (p *Planner) budget() float64 {
	switch {
	case p.Options.CoreTime > 0:
		return p.Options.CoreTime.Seconds()
	case p.Options.Budget > 0:
		return p.Options.Budget
	}
	return math.Inf(1)
}
