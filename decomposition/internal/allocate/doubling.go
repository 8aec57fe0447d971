package allocate

import (
	"math"
	"slices"
)

// Doubling is the Problem of point sets that come in powers of two. It doubles the term that removes the most
// variance for its cost (Giles and Waterhouse 2009).
type Doubling struct {
	Allocation
	// Round gives the next size of a point set.
	Round func(samples float64) float64
	// Term l has Undivided[l] independent samples, and gets more until it can add a point set of Smallest[l].
	Undivided, Smallest []float64
	// From there, or from its least samples, the variance of goal g on term l falls as N^-(1 + Speedups[g][l]).
	Speedups [][]float64
}

// Cheapest doubles until every goal is within its allowance.
func (d Doubling) Cheapest(allowance []float64) Plan { return d.at(d.grow(allowance, 1, math.Inf(1))) }

// Best doubles until the extra cost is spent.
func (d Doubling) Best(extra float64, allowance []float64) Plan {
	if d.ExtraCost(d.Least) > extra {
		return Plan{}
	}
	return d.at(d.grow(allowance, 0, extra))
}

// at is the plan of some samples, with the variances that they would have.
func (d Doubling) at(samples []float64) Plan {
	a := d.Allocation
	a.Variance = make([][]float64, len(d.Variance))
	for g := range a.Variance {
		for l, n := range samples {
			a.Variance[g] = append(a.Variance[g], d.part(g, l, n)*n)
		}
	}
	return Plan{a, samples}
}

// part is the variance of the mean of term l.
func (d Doubling) part(goal, l int, samples float64) float64 {
	from := max(d.Least[l], d.Undivided[l]+d.Smallest[l])
	return d.Variance[goal][l] / samples * math.Pow(min(1, from/samples), d.Speedups[goal][l])
}

// next is the size of term l that follows some samples.
func (d Doubling) next(l int, samples float64) float64 {
	const leastGrowth = 1.25 // a term that is just short of a power of two goes on to the next
	if points := samples - d.Undivided[l]; points >= d.Smallest[l] {
		return d.Undivided[l] + d.Round(leastGrowth*points)
	}
	if more := math.Ceil(leastGrowth * samples); more < d.Undivided[l]+d.Smallest[l] {
		return max(more, 1)
	}
	return d.Undivided[l] + d.Round(d.Smallest[l])
}

// grow doubles terms for the goal that is furthest from its allowance, until that is
// within enough of it or the extra cost buys no more.
func (d Doubling) grow(allowance []float64, enough, extra float64) []float64 {
	const endless = 1e100 // ends the search for an allowance of 0
	samples, excess := slices.Clone(d.Least), make([]float64, len(allowance))
	for g := range excess {
		excess[g] = d.VarianceOf(g, samples) / allowance[g]
	}
	for len(excess) > 0 && slices.Max(excess) > enough {
		worst, left := slices.Index(excess, slices.Max(excess)), extra-d.ExtraCost(samples)
		best, next, mostUse := -1, 0.0, 0.0
		for l, n := range samples {
			// Where a budget ends, part of a point set is better than none.
			more := min(d.next(l, n), n+affordable(left, d.Cost[l]))
			use := (d.part(worst, l, n) - d.part(worst, l, more)) / ((more - n) * d.Cost[l])
			if use > mostUse && n < endless {
				best, next, mostUse = l, more, use
			}
		}
		if best < 0 {
			break
		}
		samples[best] = next
		for g := range excess {
			excess[g] = 0
			for l, n := range samples {
				excess[g] += d.part(g, l, n) / allowance[g]
			}
		}
	}
	return samples
}

// affordable is the number of samples that an amount buys, with a margin for rounding.
func affordable(amount, cost float64) float64 { return math.Floor(amount / cost * (1 - 1e-12)) }
