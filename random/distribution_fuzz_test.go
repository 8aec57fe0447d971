package random

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var distributionFamilies = []func(a, b, c, d float64) (Distribution, error){
	func(a, _, _, _ float64) (Distribution, error) { return Constant(a) },
	func(a, b, _, _ float64) (Distribution, error) { return Uniform(a, b) },
	func(a, b, _, _ float64) (Distribution, error) { return Normal(a, b) },
	func(a, b, _, _ float64) (Distribution, error) { return LogNormal(a, b) },
	func(a, b, _, _ float64) (Distribution, error) { return Gamma(a, b) },
	func(a, b, _, _ float64) (Distribution, error) { return Weibull(a, b) },
	func(a, b, c, _ float64) (Distribution, error) { return Triangular(a, b, c) },
	Beta,
	func(a, b, _, _ float64) (Distribution, error) { return LogUniform(a, b) },
	func(a, _, _, _ float64) (Distribution, error) { return Exponential(a) },
	func(a, b, _, _ float64) (Distribution, error) { return Gumbel(a, b) },
	func(a, b, c, _ float64) (Distribution, error) { return Discrete([]float64{a, b}, []float64{c, 1 - c}) },
	func(a, b, c, d float64) (Distribution, error) {
		return Histogram([]float64{-a, 0, 1, 1 + b}, []float64{c, 0, d})
	},
}

// checkRefusedOrSound reports whether d was accepted. If so, its quantiles must
// be finite, within its support and, up to their accuracy, in order.
func checkRefusedOrSound(t *testing.T, d Distribution, err error) bool {
	t.Helper()
	if err != nil {
		if _, ok := errors.AsType[*ParameterError](err); !ok || d != nil {
			t.Fatalf("got %v with error %#v", d, err)
		}
		return false
	}
	probabilities := []float64{
		math.SmallestNonzeroFloat64, 1e-100, 0x1p-53, 1e-5, 0.3, 0.5 - 0x1p-53, 0.5, 0.5 + 0x1p-53,
		0.7, 1 - 1e-5, 1 - 0x1p-53,
	}
	values := slices.Clone(probabilities)
	d.Quantiles(values)
	lower, upper := d.Support()
	for i, x := range values {
		if !isFinite(x) || x < lower || x > upper {
			t.Fatalf("%v at %v: got %v", d, probabilities[i], x)
		}
	}
	slack := 1e-300 + 1e-6*max(math.Abs(values[4]), math.Abs(values[8]))
	for i, x := range values[1:] {
		if x < values[i]-slack-1e-6*math.Abs(x) {
			t.Fatalf("%v: %v are out of order", d, values)
		}
	}
	return true
}

func checkFamily(t *testing.T, family uint8, a, b, c, d, lower, upper float64) {
	t.Helper()
	whole, err := distributionFamilies[int(family)%len(distributionFamilies)](a, b, c, d)
	if !checkRefusedOrSound(t, whole, err) {
		return
	}
	part, err := Truncate(whole, lower, upper)
	if checkRefusedOrSound(t, part, err) {
		if first, last := part.Support(); first < lower || last > upper {
			t.Fatalf("%v leaves [%v, %v]", part, lower, upper)
		}
	}
}

func FuzzDistributions(f *testing.F) {
	for family := range uint8(len(distributionFamilies)) {
		f.Add(family, 2.0, 6.0, 7.0, 0.0, 1.0, 3.0)
		f.Add(family, minShape, maxShape, 1e300, -1e300, 1e-310, math.Inf(1))
		f.Add(family, maxShape, minShape, 1.0, 0.0, math.Inf(-1), 0.999)
	}
	f.Fuzz(checkFamily)
}

func TestRandomParametersAreRefusedOrSound(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	number := func() float64 {
		decades := []float64{1, 3, 5, 320}[rng.IntN(4)]
		sign := []float64{1, 1, 1, -1}[rng.IntN(4)]
		return sign * math.Pow(10, decades*(2*rng.Float64()-1))
	}
	for range 3000 {
		a, b := number(), number()
		checkFamily(t, uint8(rng.UintN(256)), number(), number(), number(), number(), min(a, b), max(a, b))
	}
}

// Neighbouring probabilities straddle every joint of the interpolation.
func TestQuantilesRiseUpToRounding(t *testing.T) {
	var probabilities []float64
	for start := 0.25; start >= 0x1p-48; start /= 2 {
		for piece := range 1<<pieceBits + 1 {
			joint := start * (1 + float64(piece)/(1<<pieceBits))
			probabilities = append(probabilities, joint-0x1p-53, joint+0x1p-53, 1-joint-0x1p-53, 1-joint+0x1p-53)
		}
	}
	slices.Sort(probabilities)
	for _, d := range oneOfEachDistribution() {
		values := slices.Clone(probabilities)
		d.Quantiles(values)
		for i, x := range values[1:] {
			if x < values[i] && !isNear(x, values[i], 1e-14) {
				t.Errorf("%v falls from %v to %v at %v", d, values[i], x, probabilities[i])
			}
		}
	}
}
