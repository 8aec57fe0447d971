package surrogate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// twoLevels is a function on the coarsest level, and on all, where it has an offset and a tilt.
func twoLevels(s site) float64 {
	value := math.Sin(3*s.at[0]) + s.at[1]*s.at[1]
	if s.plan != coarsePlan {
		value += 50 + 0.2*s.at[0]
	}
	return value
}

func observations(rng *rand.Rand, coarse, full int) (sites []site, values []float64) {
	for _, plan := range slices.Concat(make([]int, coarse), slices.Repeat([]int{1}, full)) {
		s := site{[]float64{rng.Float64(), rng.Float64()}, plan}
		sites, values = append(sites, s), append(values, twoLevels(s))
	}
	return sites, values
}

func TestTheMisfitHasItsGradient(t *testing.T) {
	sites, values := observations(rand.New(rand.NewPCG(1, 1)), 12, 6)
	p := &process{rates: make([]float64, 2), sites: sites}
	residuals, logs := p.centre(values), []float64{-0.5, 0.2, -2, -5, -4, -0.3}
	gradient, unused := make([]float64, len(logs)), make([]float64, len(logs))
	p.setLogarithms(logs)
	p.misfit(residuals, gradient)
	for i := range logs {
		const h = 1e-5
		at := func(step float64) float64 {
			moved := slices.Clone(logs)
			moved[i] += step
			p.setLogarithms(moved)
			return p.misfit(residuals, unused)
		}
		if want := (at(h) - at(-h)) / (2 * h); math.Abs(gradient[i]-want) > 1e-5 {
			t.Errorf("parameter %d: got %v, want %v", i, gradient[i], want)
		}
	}
}

func TestFewFullValuesCorrectManyCoarseOnes(t *testing.T) {
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 2))
		sites, values := observations(rng, 30, 5)
		p, covered, squares := fit(sites, values), 0, 0.0
		fresh, exact := observations(rng, 0, 100)
		for i, s := range fresh {
			squares += math.Pow(p.predict(s, 0)-exact[i], 2)
			if p.predict(s, -optimism) <= exact[i] && exact[i] <= p.predict(s, optimism) {
				covered++
			}
		}
		// The tilt alone has a standard deviation of 0.058.
		if rmse := math.Sqrt(squares / 100); rmse > 0.02 || covered < 85 {
			t.Errorf("seed %d: the error is %.2g, and %d%% are within the intervals", seed, rmse, covered)
		}
	}
}

func TestUnitsChangeNoDigit(t *testing.T) {
	sites, values := observations(rand.New(rand.NewPCG(3, 3)), 10, 4)
	at := site{[]float64{0.3, 0.6}, 1}
	want := fit(sites, values).predict(at, 1)
	for _, exponent := range []int{-900, 900} {
		scaled := slices.Clone(values)
		for i := range scaled {
			scaled[i] = math.Ldexp(scaled[i], exponent)
		}
		if got := math.Ldexp(fit(sites, scaled).predict(at, 1), -exponent); got != want {
			t.Errorf("in units of 2^%d: got %v, want %v", exponent, got, want)
		}
	}
}
