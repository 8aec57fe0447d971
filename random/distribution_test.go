package random

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/internal/test/sweep"
)

func accepted(d Distribution, err error) Distribution {
	if err != nil {
		panic(err)
	}
	return d
}

func quantileOf(d Distribution, p float64) float64 {
	values := []float64{p}
	d.Quantiles(values)
	return values[0]
}

func isNear(got, want, relative float64) bool {
	return math.Abs(got-want) <= relative*math.Abs(want)
}

// probabilitiesInEveryOctave returns sorted probabilities from both tails: each
// power of two down to 2^-53, and count random ones in the octave above it.
func probabilitiesInEveryOctave(count int) []float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	probabilities := []float64{0.5}
	for start := 0.25; start >= 0x1p-53; start /= 2 {
		probabilities = append(probabilities, start, 1-start)
		for range count {
			p := start * (1 + rng.Float64())
			probabilities = append(probabilities, p, 1-p)
		}
	}
	slices.Sort(probabilities)
	return probabilities
}

func oneOfEachDistribution() []Distribution {
	return []Distribution{
		accepted(Constant(1.5)),
		accepted(Uniform(-1, 0.1)),
		accepted(Normal(1e-7, 1.0/3)),
		accepted(LogNormal(3, 2)),
		accepted(Beta(2, 6, 1, 0)),
		accepted(Gamma(2.5, 3)),
		accepted(Weibull(1.5, 2)),
		accepted(Triangular(1, 2, 5)),
		accepted(Truncate(accepted(LogNormal(3, 3)), -1, 4)),
		accepted(LogUniform(1e-3, 7)),
		accepted(Exponential(2)),
		accepted(Gumbel(50, 2)),
		accepted(Discrete([]float64{3, 1, 2}, []float64{0.5, 0.25, 0.25})),
		accepted(Histogram([]float64{1, 2, 4, 5}, []float64{3, 0, 1})),
	}
}

func TestDistributionNamesAndSupports(t *testing.T) {
	inf := math.Inf(1)
	distributions := oneOfEachDistribution()
	for i, want := range []struct {
		name         string
		lower, upper float64
	}{
		{"constant(value=1.5)", 1.5, 1.5},
		{"uniform(min=-1, max=0.1)", -1, 0.1},
		{"normal(mean=1e-07, std=0.3333333333333333)", -inf, inf},
		{"lognormal(mu=3, sigma=2)", 0, inf},
		{"beta(a=2, b=6, scale=1, loc=0)", 0, 1},
		{"gamma(shape=2.5, scale=3)", 0, inf},
		{"weibull(shape=1.5, scale=2)", 0, inf},
		{"triangular(min=1, mode=2, max=5)", 1, 5},
		{"truncate(lognormal(mu=3, sigma=3), lower=0, upper=4)", 0, 4},
		{"loguniform(min=0.001, max=7)", 1e-3, 7},
		{"exponential(mean=2)", 0, inf},
		{"gumbel(loc=50, scale=2)", -inf, inf},
		{"discrete(values=[1, 2, 3], probabilities=[0.25, 0.25, 0.5])", 1, 3},
		{"histogram(edges=[1, 2, 4, 5], counts=[3, 0, 1])", 1, 5},
	} {
		d := distributions[i]
		if lower, upper := d.Support(); d.String() != want.name || lower != want.lower || upper != want.upper {
			t.Errorf("got %v on [%v, %v], want %v", d, lower, upper, want)
		}
	}
}

type foreignDistribution struct{ Distribution }

func TestBadParametersAreNamed(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	standard := accepted(Normal(0, 1))
	errorOf := func(_ Distribution, err error) error { return err }
	for name, refusals := range map[string][]error{
		"value": {errorOf(Constant(nan)), errorOf(Constant(inf))},
		"min":   {errorOf(Uniform(-inf, 0)), errorOf(Triangular(nan, 0, 1))},
		"max":   {errorOf(Uniform(1, 1)), errorOf(Uniform(0, nan)), errorOf(Uniform(-1e308, 1e308))},
		"mode":  {errorOf(Triangular(0, 2, 1)), errorOf(Triangular(0, nan, 1))},
		"mean":  {errorOf(Normal(nan, 1)), errorOf(Normal(math.MaxFloat64, 1))},
		"std":   {errorOf(Normal(0, 0)), errorOf(Normal(0, -1)), errorOf(Normal(0, 1e308))},
		"mu":    {errorOf(LogNormal(-inf, 1)), errorOf(LogNormal(1000, 1))},
		"sigma": {errorOf(LogNormal(0, nan)), errorOf(LogNormal(0, 100))},
		"a":     {errorOf(Beta(0, 1, 1, 0)), errorOf(Beta(nan, 1, 1, 0))},
		"b":     {errorOf(Beta(1, 1e6, 1, 0))},
		"loc":   {errorOf(Beta(1, 1, 1, inf))},
		"shape": {errorOf(Gamma(1e-4, 1)), errorOf(Weibull(0, 1)), errorOf(Weibull(1e-3, 1))},
		"scale": {
			errorOf(Beta(1, 1, -1, 0)), errorOf(Beta(1, 1, 1e308, 1e308)),
			errorOf(Gamma(1, 1e308)), errorOf(Weibull(1, 1e308)),
		},
		"truncate": {
			errorOf(Truncate(standard, 1, 1)),
			errorOf(Truncate(standard, nan, 1)),
			errorOf(Truncate(standard, 40, inf)),
			errorOf(Truncate(standard, -1e-15, 1e-15)),
			errorOf(Truncate(accepted(Gamma(2, 1)), -1, 0)),
			errorOf(Truncate(accepted(Constant(2)), 0, 1)),
			errorOf(Truncate(accepted(Truncate(standard, 0, 1)), 2, 3)),
			errorOf(Truncate(accepted(LogNormal(0, 80)), 1e308, inf)),
			errorOf(Truncate(foreignDistribution{standard}, 0, 1)),
		},
	} {
		for i, err := range refusals {
			if refusal, ok := errors.AsType[*ParameterError](err); !ok || refusal.Name != name {
				t.Errorf("%s, case %d: got %v", name, i, err)
			}
		}
	}
}

func TestTruncatingTwiceIntersects(t *testing.T) {
	standard := accepted(Normal(0, 1))
	twice := accepted(Truncate(accepted(Truncate(standard, -1, 5)), -3, 2))
	once := accepted(Truncate(standard, -1, 2))
	if twice.String() != once.String() || quantileOf(twice, 0.3) != quantileOf(once, 0.3) {
		t.Errorf("got %v, want %v", twice, once)
	}
}

func TestBetaAndGammaInvertTheirCDFs(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	shape := func() float64 { return math.Pow(10, 3*rng.Float64()-1) }
	probabilities := probabilitiesInEveryOctave(1)
	check := func(d Distribution, cdf func(float64) float64) {
		for _, p := range probabilities {
			const slack = 2e-12
			x := quantileOf(d, p)
			if p < cdf(x*(1-slack))*(1-slack) || p > cdf(x*(1+slack))*(1+slack) {
				t.Fatalf("%v at %v: got %v, where the CDF is %v", d, p, x, cdf(x))
			}
		}
	}
	for range sweep.Choose(5, 20) {
		a, b := shape(), shape()
		check(accepted(Beta(a, b, 1, 0)), distuv.Beta{Alpha: a, Beta: b}.CDF)
		check(accepted(Gamma(a, b)), distuv.Gamma{Alpha: a, Beta: 1 / b}.CDF)
	}
}

func TestUsualShapesAreInterpolatedThroughout(t *testing.T) {
	for _, table := range []*quantileTable{
		accepted(Beta(2, 6, 1, 0)).(beta).standard,
		accepted(Beta(0.5, 0.5, 1, 0)).(beta).standard,
		accepted(Gamma(0.5, 1)).(gamma).standard,
		accepted(Gamma(100, 1)).(gamma).standard,
	} {
		for side := range table.octaves {
			for depth := range tableOctaves {
				table.fitOctave(tail(side), depth)
				if slices.Contains(table.octaves[side][depth].accurate[:], false) {
					t.Errorf("%+v: tail %d, octave %d is inverted directly", table.law, side, depth)
				}
			}
		}
	}
}

func TestQuantilesDoNotDependOnBatchOrThread(t *testing.T) {
	probabilities := probabilitiesInEveryOctave(3)
	fresh := oneOfEachDistribution()
	for i, d := range oneOfEachDistribution() {
		var want []float64
		for _, p := range slices.Backward(probabilities) {
			want = append(want, quantileOf(fresh[i], p))
		}
		slices.Reverse(want)
		var threads sync.WaitGroup
		for range 4 {
			threads.Go(func() {
				got := slices.Clone(probabilities)
				d.Quantiles(got)
				if !slices.Equal(got, want) {
					t.Errorf("%v differs in a batch", d)
				}
			})
		}
		threads.Wait()
	}
}

func TestQuantilesDoNotAllocate(t *testing.T) {
	values := make([]float64, 2)
	for _, d := range oneOfEachDistribution() {
		p := 0.5
		count := testing.AllocsPerRun(20, func() {
			p /= 2 // reaches a new part of the table each time
			values[0], values[1] = p, 1-p
			d.Quantiles(values)
		})
		if count != 0 {
			t.Errorf("%v: %v allocations", d, count)
		}
	}
}

func BenchmarkQuantiles(b *testing.B) {
	rng := rand.New(rand.NewPCG(5, 6))
	probabilities, values := make([]float64, 1<<16), make([]float64, 1<<16)
	for i := range probabilities {
		probabilities[i] = (float64(rng.Uint64()>>12) + 0.5) * 0x1p-52
	}
	for _, d := range oneOfEachDistribution() {
		b.Run(d.String(), func(b *testing.B) {
			for b.Loop() {
				copy(values, probabilities)
				d.Quantiles(values)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(values)), "ns/value")
		})
	}
}

func BenchmarkQuantileTableFit(b *testing.B) {
	for b.Loop() {
		accepted(Beta(2, 6, 1, 0)).Quantiles(probabilitiesInEveryOctave(0))
	}
}
