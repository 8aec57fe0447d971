// Package allocate chooses the numbers of samples of given terms, from their variances and costs.
package allocate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// Problem is the choice of samples for some terms. An allowance is the variance that a goal may have.
type Problem interface {
	// Cheapest keeps every goal's variance within its allowance.
	Cheapest(allowance []float64) Plan
	// Best spends an extra cost, on goals that are weighed by their allowances. The plan is empty where the
	// fewest samples cost more.
	Best(extra float64, allowance []float64) Plan
}

// Plan is a choice of terms and their samples.
type Plan struct {
	Allocation
	Samples []float64
}

// Price is the cost of carrying out the plan.
func (p Plan) Price() float64 { return p.ExtraCost(p.Samples) }

// Allocation is the Problem of independent samples, whose variance is sum_l V_l/N_l.
type Allocation struct {
	Terms []term.Term
	Cost  []float64
	// Have holds the samples already drawn, and Least the fewest allowed.
	Have, Least []float64
	// Variance[g][l] is V_l of goal g.
	Variance [][]float64
}

// Cheapest has N_l = sqrt(sum_g lambda_g V_gl / C_l), by Lagrange. For one goal that is eq. 14 of Pisaroni et
// al. (2017).
func (a Allocation) Cheapest(allowance []float64) Plan {
	if a.meets(allowance, a.Least) {
		return Plan{a, slices.Clone(a.Least)}
	}
	direction := a.direction(allowance)
	short, best := a.meet(direction, allowance, nearest)
	// The last sample that was needed may be a dear one. The other terms can then do without it, or with fewer.
	dear := -1
	for l := range best {
		if best[l] > short[l] && (dear < 0 || a.Cost[l] > a.Cost[dear]) {
			dear = l
		}
	}
	if dear < 0 {
		return Plan{a, best}
	}
	for _, n := range []float64{short[dear], best[dear]} {
		_, samples := a.meet(direction, allowance, func(x []float64) []float64 {
			x[dear] = n
			return nearest(x)
		})
		if a.meets(allowance, samples) && a.ExtraCost(samples) < a.ExtraCost(best) {
			best = samples
		}
	}
	return Plan{a, best}
}

// Best minimises the largest ratio of a goal's variance to its allowance.
func (a Allocation) Best(extra float64, allowance []float64) Plan {
	if a.ExtraCost(a.Least) > extra {
		return Plan{}
	}
	return Plan{a, a.spend(extra, allowance)}
}

// ExtraCost is the cost of going on to the given samples.
func (a Allocation) ExtraCost(samples []float64) float64 {
	var total float64
	for l, n := range samples {
		total += (n - a.Have[l]) * a.Cost[l]
	}
	return total
}

// VarianceOf is sum_l V_l/N_l for one goal.
func (a Allocation) VarianceOf(goal int, samples []float64) float64 {
	var total float64
	for l, v := range a.Variance[goal] {
		total += v / samples[l]
	}
	return total
}

// meet scales a direction to the rounded samples that just miss the allowances, and to those that just keep them.
func (a Allocation) meet(direction, allowance []float64, round func([]float64) []float64) (short, enough []float64) {
	short, enough = a.bisect(direction, func(x []float64) bool { return a.meets(allowance, round(x)) })
	return round(short), round(enough)
}

// relaxedMeet and relaxedSpend allow fractions of samples.
func (a Allocation) relaxedMeet(allowance []float64) []float64 {
	if a.meets(allowance, a.Least) {
		return slices.Clone(a.Least)
	}
	_, samples := a.meet(a.direction(allowance), allowance, func(x []float64) []float64 { return x })
	return samples
}

func (a Allocation) meets(allowance, samples []float64) bool {
	for g, allowed := range allowance {
		if a.VarianceOf(g, samples) > allowed {
			return false
		}
	}
	return true
}

// nearest rounds each x to the whole n with the least x^2/n + n, which is a term's part in the Lagrangian.
func nearest(samples []float64) []float64 {
	for l, x := range samples {
		samples[l] = math.Ceil(math.Sqrt(x*x+0.25) - 0.5)
	}
	return samples
}

func roundUp(samples []float64) []float64 {
	for l := range samples {
		samples[l] = math.Ceil(samples[l])
	}
	return samples
}

// spend returns the samples that make the best use of an extra cost and do
// not exceed it, for goals whose variances are weighed by their allowances.
// The least samples must be affordable.
func (a Allocation) spend(extra float64, allowance []float64) []float64 {
	samples := a.relaxedSpend(extra, allowance)
	for l := range samples {
		samples[l] = math.Floor(samples[l])
	}
	// What rounding left goes to the dearest terms that it still buys.
	for l := range slices.Backward(samples) {
		more := affordable(extra-a.ExtraCost(samples), a.Cost[l])
		if l > 0 {
			more = min(more, 1)
		}
		samples[l] += max(0, more)
	}
	return samples
}

func (a Allocation) relaxedSpend(extra float64, allowance []float64) []float64 {
	// Each round asks for a little less variance than the samples so far achieve, so that some goal binds.
	const rounds, tighter = 3, 0.99
	tooDear := func(samples []float64) bool { return a.ExtraCost(samples) > extra }
	// Which goals bind depends on the samples already drawn, so the allowances are
	// brought to the size that the cost can meet.
	samples, _ := a.bisect(slices.Repeat([]float64{1}, len(a.Cost)), tooDear)
	allowance = slices.Clone(allowance)
	for range rounds {
		var worst float64
		for g, allowed := range allowance {
			worst = max(worst, a.VarianceOf(g, samples)/allowed)
		}
		if worst == 0 {
			break
		}
		floats.Scale(tighter*worst, allowance)
		samples, _ = a.bisect(a.direction(allowance), tooDear)
	}
	return samples
}

// direction finds the multipliers lambda_g by fixed-point iteration, and
// returns N_l up to a common factor.
func (a Allocation) direction(allowance []float64) []float64 {
	// The iteration ends once the largest ratio of a variance to its allowance is within a thousandth of 1.
	const iterations, lowest, highest = 60, 0.999, 1.001
	// A goal's own optimum starts it off, in units of its allowance.
	multipliers := make([]float64, len(allowance))
	for g, allowed := range allowance {
		for l, v := range a.Variance[g] {
			if v > 0 {
				multipliers[g] += math.Sqrt(v / allowed * a.Cost[l])
			}
		}
		multipliers[g] *= multipliers[g]
	}
	direction := make([]float64, len(a.Cost))
	for range iterations {
		for l := range direction {
			var sum float64
			for g, lambda := range multipliers {
				if lambda > 0 {
					sum += lambda * (a.Variance[g][l] / allowance[g])
				}
			}
			direction[l] = math.Sqrt(sum / a.Cost[l])
		}
		if len(allowance) == 1 {
			break
		}
		samples, settled, binds := a.scaled(direction, 1), true, false
		for g, allowed := range allowance {
			variance := a.VarianceOf(g, samples)
			binds = binds || variance > lowest*allowed
			if multipliers[g] > 0 {
				excess := variance / allowed
				multipliers[g] *= excess * excess
				settled = settled && excess < highest
			}
		}
		if settled && binds {
			break
		}
	}
	return direction
}

func (a Allocation) scaled(direction []float64, factor float64) []float64 {
	return a.scaledTo(make([]float64, len(direction)), direction, factor)
}

func (a Allocation) scaledTo(samples, direction []float64, factor float64) []float64 {
	for l, d := range direction {
		samples[l] = max(a.Least[l], factor*d)
	}
	return samples
}

// bisect scales a direction to either side of where a condition turns true.
func (a Allocation) bisect(direction []float64, condition func([]float64) bool) (below, above []float64) {
	// The factor lies within 1/widest and widest in any units, and halvings of its logarithm find it to ten digits.
	const widest, halvings = 0x1p400, 44
	low, high, samples := 1/widest, widest, make([]float64, len(direction))
	for range halvings {
		if middle := math.Sqrt(low * high); condition(a.scaledTo(samples, direction, middle)) {
			high = middle
		} else {
			low = middle
		}
	}
	return a.scaled(direction, low), a.scaled(direction, high)
}

// Apportion divides a total in proportion to some shares, in whole numbers that are no less than least.
func Apportion(total float64, shares, least []float64) []float64 {
	a := Allocation{Cost: slices.Repeat([]float64{1}, len(least)), Have: make([]float64, len(least)), Least: least}
	exact, _ := a.bisect(shares, func(samples []float64) bool { return a.ExtraCost(samples) > total })
	samples := make([]float64, len(exact))
	for i := range samples {
		samples[i] = math.Floor(exact[i])
	}
	// What rounding left goes to the largest remainders.
	for a.ExtraCost(samples) < total {
		samples[floats.MaxIdx(floats.SubTo(make([]float64, len(exact)), exact, samples))]++
	}
	return samples
}
