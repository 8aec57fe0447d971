package kernel

import (
	"math"
	"slices"
	"testing"
)

const (
	sampleSize = 1 << 18
	// A sound generator exceeds this many standard errors with probability 6e-7.
	standardErrors = 5
)

var laws = []struct {
	name     string
	generate generator
	cdf      func(float64) float64
	moment   func(order int) float64
}{
	{"Uniforms", Uniforms, func(x float64) float64 {
		return x
	}, func(order int) float64 { return 1 / float64(order+1) }},
	{"Normals", Normals, func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }, normalMoment},
}

func normalMoment(order int) float64 {
	if order < 2 {
		return float64(1 - order)
	}
	return float64(order-1) * normalMoment(order-2)
}

func sample(generate generator, seed uint64, stream, draw uint32, first uint64) []float64 {
	x := make([]float64, sampleSize)
	generate(x, seed, stream, draw, first)
	return x
}

func TestMoments(t *testing.T) {
	for _, law := range laws {
		var sums [6]float64
		PowerSums(sums[:], sample(law.generate, 11, 0, 0, 0), 0, 1, len(sums))
		for i, sum := range sums {
			order := i + 1
			want := law.moment(order)
			bound := standardErrors * math.Sqrt((law.moment(2*order)-want*want)/sampleSize)
			if got := sum / sampleSize; !(math.Abs(got-want) <= bound) {
				t.Errorf("%s: moment %d is %g, want %g ± %g", law.name, order, got, want, bound)
			}
		}
	}
}

func TestKolmogorovSmirnov(t *testing.T) {
	// Dvoretzky-Kiefer-Wolfowitz: P(distance > d) <= 2 exp(-2 n d²).
	const falseAlarm = 1e-6
	bound := math.Sqrt(math.Log(2/falseAlarm) / (2 * sampleSize))
	for _, law := range laws {
		x := sample(law.generate, 12, 0, 0, 0)
		slices.Sort(x)
		distance := 0.0
		for i, value := range x {
			p := law.cdf(value)
			distance = max(distance, p-float64(i)/sampleSize, float64(i+1)/sampleSize-p)
		}
		if !(distance <= bound) {
			t.Errorf("%s: distance %g, want at most %g", law.name, distance, bound)
		}
	}
}

// Squares are compared too, because the members of a pair share a radius.
func TestNeighbouringAddressesAreUncorrelated(t *testing.T) {
	for _, law := range laws {
		x := sample(law.generate, 13, 0, 0, 0)
		for name, y := range map[string][]float64{
			"other member of the pair": x[1:],
			"next pair":                x[2:],
			"next draw":                sample(law.generate, 13, 0, 1, 0),
			"next stream":              sample(law.generate, 13, 1, 0, 0),
			"next seed":                sample(law.generate, 14, 0, 0, 0),
			"next high word of seed":   sample(law.generate, 13+1<<32, 0, 0, 0),
			"next high word of index":  sample(law.generate, 13, 0, 0, 1<<33),
		} {
			var sum, sumOfSquares, n float64
			mean, meanSquare := law.moment(1), law.moment(2)
			for i := 0; i < len(y); i += 2 {
				sum += (x[i] - mean) * (y[i] - mean)
				sumOfSquares += (x[i]*x[i] - meanSquare) * (y[i]*y[i] - meanSquare)
				n++
			}
			values := sum / n / (meanSquare - mean*mean)
			squares := sumOfSquares / n / (law.moment(4) - meanSquare*meanSquare)
			if bound := standardErrors / math.Sqrt(n); !(max(math.Abs(values), math.Abs(squares)) <= bound) {
				t.Errorf("%s, %s: correlations %g and %g, want at most %g", law.name, name, values, squares, bound)
			}
		}
	}
}
