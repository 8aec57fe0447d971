package sampler

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// controlled is the allocation of terms with control variates, whose fits improve with their samples.
type controlled struct {
	plain allocate.Allocation
	goals []*method.Analysis
}

func (c controlled) Cheapest(allowance []float64) allocate.Plan {
	return c.settled(func(a allocate.Allocation) allocate.Plan { return a.Cheapest(allowance) })
}

func (c controlled) Best(extra float64, allowance []float64) allocate.Plan {
	return c.settled(func(a allocate.Allocation) allocate.Plan { return a.Best(extra, allowance) })
}

// settled plans again with the variances that the last plan's samples will have.
func (c controlled) settled(solve func(allocate.Allocation) allocate.Plan) allocate.Plan {
	const rounds = 4 // each leaves at most half of the error, in logarithms
	plan := solve(c.with(c.plain.Have))
	for round := 0; round < rounds && plan.Samples != nil; round++ {
		plan = solve(c.with(plan.Samples))
	}
	return plan
}

// with expects a gain that has fallen as a power of the samples to go on doing so, up to 1/N. If it does not, that
// costs an iteration and no samples.
func (c controlled) with(samples []float64) allocate.Allocation {
	a := c.plain
	a.Variance = nil
	for g, goal := range c.goals {
		variances := slices.Clone(c.plain.Variance[g])
		for l, t := range a.Terms {
			p, sampled := goal.Pooled[t]
			if !sampled && t.Role == term.Plain {
				p = goal.Counted[0] // one solve of another level
			}
			if p.Controlled {
				n := float64(p.N)
				power := min(max(-math.Log(p.GuardedGain)/math.Log(n), 0), 1)
				variances[l] *= p.GuardedGain * math.Pow(n/max(samples[l], n), power)
			}
		}
		a.Variance = append(a.Variance, variances)
	}
	return a
}
