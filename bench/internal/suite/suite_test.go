package suite

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTheBoundsPassATrueErrorBarAndFailAFalseOne(t *testing.T) {
	const runs, trials = 400, 2000
	rng, worst, least := rand.New(rand.NewPCG(1, 2)), WorstRMSE(runs, 1), LeastShare(0.95, runs, 1)
	for _, c := range []struct{ std, fewest, most float64 }{
		// The number of false alarms is at most Poisson with a mean of 20; 38 is four standard deviations more.
		{1, 1, 38}, {1.25, 0.98 * trials, trials},
	} {
		var large, uncovered float64
		for range trials {
			var squares, covered float64
			for range runs {
				e := c.std * rng.NormFloat64()
				squares += e * e
				if math.Abs(e) < 1.96 {
					covered++
				}
			}
			if math.Sqrt(squares/runs) > worst {
				large++
			}
			if covered/runs < least {
				uncovered++
			}
		}
		if min(large, uncovered) < c.fewest || max(large, uncovered) > c.most {
			t.Errorf("errors of %v miss the RMSE %v times, and the coverage %v times", c.std, large, uncovered)
		}
	}
}

func TestAKnownLimitFailsOnlyWhenItGetsWorse(t *testing.T) {
	got := [3]string{Limit(true, true, "a", "1"), Limit(false, true, "b", "2"), Limit(false, false, "c", "3")}
	if got != [3]string{"1", "2 (limit 1)", "3 MISSED"} || missed != 1 || len(limits) != 1 || limits[0] != "b" {
		t.Errorf("got %q, %d misses and the limits %q", got, missed, limits)
	}
}

func TestABoundOnTheWorkPassesItsTargetAndFailsAnExcess(t *testing.T) {
	const runs, trials, logStd = 100, 2000, 0.5
	rng := rand.New(rand.NewPCG(3, 4))
	draw := func(geometricMean float64) []float64 {
		x := make([]float64, runs)
		for i := range x {
			x[i] = geometricMean * math.Exp(logStd*rng.NormFloat64())
		}
		return x
	}
	// An excess of 1.45 is over 5 standard errors, even of a ratio, and the bound allows 2.4.
	for _, c := range []struct{ excess, fewest, most float64 }{{1, 1, 38}, {1.45, 0.98 * trials, trials}} {
		misses := map[string]float64{"geometric": 0, "arithmetic": 0, "ratio": 0, "inverse": 0}
		for range trials {
			x, y := draw(c.excess), draw(1)
			for name, ok := range map[string]bool{
				"geometric":  GeometricMean(x).AtMost(1),
				"arithmetic": Mean(x).In(math.Exp(logStd * logStd / 2)).AtMost(1),
				"ratio":      Mean(x).Over(Mean(y)).AtMost(1),
				"inverse":    Mean(y).Over(Mean(x)).AtLeast(1),
			} {
				if !ok {
					misses[name]++
				}
			}
		}
		for name, n := range misses {
			if n < c.fewest || n > c.most {
				t.Errorf("%s: an excess of %v misses %v times", name, c.excess, n)
			}
		}
	}
}
