package allocate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func fresh(cost []float64, variance ...[]float64) Allocation {
	least := slices.Repeat([]float64{2}, len(cost))
	return Allocation{Cost: cost, Have: make([]float64, len(cost)), Least: least, Variance: variance}
}

func TestOneGoalFollowsEquation14(t *testing.T) {
	cost, variance := []float64{1, 2, 4, 8}, []float64{2, 0.1, 0.02, 0.004}
	const allowance = 1e-5
	var sum float64
	for l := range cost {
		sum += math.Sqrt(cost[l] * variance[l])
	}
	for l, got := range fresh(cost, variance).Cheapest([]float64{allowance}).Samples {
		if want := math.Sqrt(variance[l]/cost[l]) * sum / allowance; math.Abs(got-want) > 1+1e-5*want {
			t.Errorf("N_%d = %v, want %v", l, got, want)
		}
	}
}

// The fractions are 109.5 and 2.19. Rounding both up would cost 410, and the best whole numbers cost 336.
func TestADearTermIsNotRoundedUpWhereCheapOnesDo(t *testing.T) {
	got := fresh([]float64{1, 100}, []float64{36.5, 1.46}).Cheapest([]float64{1}).Samples
	if got[0] != 136 || got[1] != 2 {
		t.Errorf("got %v, want 136 and 2, since 36.5/136 + 1.46/2 is just below 1", got)
	}
}

// With two terms, the optimum for several goals can be found by a search along
// one of them.
func TestSeveralGoalsShareTheCheapestAllocation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		a := fresh([]float64{1, 1 + 20*rng.Float64()})
		var allowance []float64
		for range 2 + rng.IntN(4) {
			a.Variance = append(a.Variance, []float64{math.Exp(2 * rng.NormFloat64()), math.Exp(2 * rng.NormFloat64())})
			allowance = append(allowance, 1e-6*(1+rng.Float64()))
		}
		a.Least[1] = math.Floor(math.Exp(18*rng.Float64())) + 2
		samples, best := a.Cheapest(allowance).Samples, math.Inf(1)
		for n1 := a.Least[1]; n1 < 1e12; n1 *= 1.001 {
			var n0 float64
			for g, v := range a.Variance {
				n0 = max(n0, v[0]/max(0, allowance[g]-v[1]/n1))
			}
			best = min(best, a.ExtraCost([]float64{n0, n1}))
		}
		for g, allowed := range allowance {
			if a.VarianceOf(g, samples) > allowed {
				t.Fatalf("%+v: goal %d is not met by %v", a, g, samples)
			}
		}
		if got := a.ExtraCost(samples); got > 1.01*best || samples[1] < a.Least[1] {
			t.Errorf("%+v: %v costs %g, and the optimum %g", a, samples, got, best)
		}
	}
}

func TestSpendUsesNearlyAllAndNoMore(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 500 {
		a := fresh([]float64{0.1 + rng.Float64(), 3.3, 17.7, 200}, []float64{rng.Float64(), rng.Float64(), 0, 1e-3})
		extra := a.ExtraCost(a.Least) * math.Exp(10*rng.Float64())
		if spent := a.ExtraCost(a.spend(extra, []float64{1})); spent > extra || spent < extra-1.01*a.Cost[0] {
			t.Fatalf("spent %v of %v", spent, extra)
		}
	}
}

// The allowances only weigh the goals, so their size must not matter.
func TestSpendFindsTheLeastWorstVariance(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	const extra = 1e8
	for range 100 {
		a, size := fresh([]float64{1, 1 + 20*rng.Float64()}), math.Exp(10*rng.NormFloat64())
		a.Least = []float64{math.Floor(1e6*rng.Float64()) + 2, 100}
		var allowance []float64
		for range 1 + rng.IntN(4) {
			variances := []float64{math.Exp(rng.NormFloat64()), 0.01 * math.Exp(2*rng.NormFloat64())}
			a.Variance = append(a.Variance, variances)
			allowance = append(allowance, size*(1+rng.Float64()))
		}
		worst := func(samples []float64) (ratio float64) {
			for g, allowed := range allowance {
				ratio = max(ratio, a.VarianceOf(g, samples)/allowed)
			}
			return ratio
		}
		best := math.Inf(1)
		for n1 := a.Least[1]; extra-n1*a.Cost[1] >= a.Least[0]; n1 *= 1.002 {
			best = min(best, worst([]float64{extra - n1*a.Cost[1], n1}))
		}
		if samples := a.spend(extra, allowance); worst(samples) > 1.02*best {
			t.Errorf("%+v: %v leaves %.3f times the least variance", a, samples, worst(samples)/best)
		}
	}
}
