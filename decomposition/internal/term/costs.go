package term

import "math"

// Level is what a planner knows of a discretisation before sampling it.
type Level struct {
	// Cost is the work of one solve, and PairCost that of one sample of its
	// difference. Both are 0 where the model declares none.
	Cost, PairCost float64
	// Batch is the model's solvers.Level.Throughput. It is the one sign of how cheap a model is
	// that is the same on every machine.
	Batch int
	// Chained is set where a solve includes those on all the levels below, so that a pair costs no more.
	Chained bool `json:",omitempty"`
}

// Costs holds the cost of one sample for every level, sampled or not.
type Costs struct {
	Single, Pair []float64
	Grid         Grid
	// Measured holds the terms whose time is not just that of their solves.
	Measured map[Term]float64
}

// Of is the cost of one sample of a term.
func (c Costs) Of(t Term) (total float64) {
	switch t.Role {
	case Mixed, Grouped:
		if seconds, known := c.Measured[t.Whole()]; known {
			return seconds
		}
		for _, level := range c.Grid.Levels(t) {
			total += c.Single[level]
		}
		return total
	case Skipping:
		if seconds, known := c.Measured[t.Whole()]; known {
			return seconds
		}
		if coarse := Coarse(t); coarse != None {
			// The two solves share as much of the coarse one's work as those of neighbours do.
			return c.Single[t.Level] + (c.Pair[t.Level]-c.Single[t.Level])*c.Single[coarse]/c.Single[t.Level-1]
		}
	case Difference, Probe, Learning, Weighted:
		if t.Paired() {
			return c.Pair[t.Level]
		}
	}
	return c.Single[t.Level]
}

// Spent is the cost of all the samples that were attempted.
func (c Costs) Spent(totals []Total) (sum float64) {
	for _, t := range totals {
		sum += float64(t.Attempted) * c.Of(t.Term)
	}
	return sum
}

// AssumedGrowth is the cost ratio of two levels until it is known: that of halving the step in two dimensions.
const AssumedGrowth = 4

// PriorCosts are the declared costs, or else a guess at their ratios.
func PriorCosts(levels []Level, grid Grid) Costs {
	c := Costs{Grid: grid}
	for l, level := range levels {
		if !(levels[0].Cost > 0) {
			level.Cost = math.Pow(AssumedGrowth, float64(l))
			if grid != nil {
				level.Cost = math.Exp2(float64(Degree(grid.Index(l))))
			}
			level.PairCost = level.Cost * (1 + 1.0/AssumedGrowth)
		}
		if level.Chained {
			level.PairCost = level.Cost
		}
		c.Single, c.Pair = append(c.Single, level.Cost), append(c.Pair, level.PairCost)
	}
	return c
}

// Times gives the core seconds of one sample of each term that has any.
func Times(totals []Total) map[Term]float64 {
	const shortest = 1e-9 // keeps a cost positive where the clock did not advance
	times := map[Term]float64{}
	for _, t := range totals {
		if t.Attempted > 0 {
			times[t.Term] = max(t.Seconds/float64(t.Attempted), shortest)
		}
	}
	return times
}
