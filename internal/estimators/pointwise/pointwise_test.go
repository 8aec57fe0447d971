package pointwise

import (
	"math"
	"math/rand/v2"
	"testing"
)

var kurtosis = Statistic{Orders: []int{2, 4}, Evaluate: func(m []float64) (float64, []float64) {
	return m[1] / m[0] / m[0], []float64{-2 * m[1] / m[0] / m[0] / m[0], 1 / m[0] / m[0]}
}}

func TestMergedSumsAreThoseOfAllTheSamples(t *testing.T) {
	random, spec := rand.New(rand.NewPCG(1, 1)), Spec{Size: 300, Order: 4}
	var whole, first, second [2]Sums
	for n := range 400 {
		fine, coarse := make([]float64, spec.Size), make([]float64, spec.Size)
		// The first sample is far smaller than the rest, so the unit changes.
		for p := range fine {
			fine[p] = min(1e-9+float64(n), 1) * (5 + random.ExpFloat64())
			coarse[p] = fine[p] * (1 + 0.01*random.NormFloat64())
		}
		part := &first
		if n >= 150 {
			part = &second
		}
		for _, sums := range []*[2]Sums{&whole, part} {
			Add(&sums[0], spec, coarse, nil)
			Add(&sums[1], spec, fine, coarse)
		}
	}
	merged := [2]Sums{Merge(first[0], second[0], spec, false), Merge(first[1], second[1], spec, true)}
	evaluate := func(s *[2]Sums) (*Estimate, []Part) {
		return Evaluate(spec, kurtosis, [][]Tally{{{Sums: &s[0], Weight: 1}}, {{Sums: &s[1], Weight: 1}}}, 2)
	}
	got, gotParts := evaluate(&merged)
	want, wantParts := evaluate(&whole)
	for p := range want.value {
		if !(math.Abs(got.value[p]/want.value[p]-1) < 1e-9) {
			t.Fatalf("the kurtosis at %d is %v, want %v", p, got.value[p], want.value[p])
		}
	}
	for l, part := range wantParts {
		if !(math.Abs(gotParts[l].DifferenceVariance/part.DifferenceVariance-1) < 1e-7) ||
			!(math.Abs(gotParts[l].Kurtosis/part.Kurtosis-1) < 1e-7) || !Fits(&merged[l], spec, l > 0) {
			t.Errorf("level %d has %+v, want %+v", l, gotParts[l], part)
		}
	}
}

// The errors are moving sums of white noise over some width, whose largest is found by simulation.
func TestTheLargestErrorAllowsForCorrelation(t *testing.T) {
	const n, runs = 4096, 400
	for _, width := range []int{1, 16, 256, 1 << 13} {
		random := rand.New(rand.NewPCG(uint64(width), 2))
		draw := func() []float64 {
			walk := make([]float64, n+width)
			for i := 1; i < len(walk); i++ {
				walk[i] = walk[i-1] + random.NormFloat64()
			}
			for p := range n {
				walk[p] = (walk[p+width] - walk[p]) / math.Sqrt(float64(width))
			}
			return walk[:n]
		}
		probes, variance := Probes(n), make([]float64, n)
		for p := range variance {
			variance[p] = 1
		}
		noise := Noise{Variance: variance[:len(probes)], Influences: make([][]float64, len(probes))}
		for range headSamples {
			x := draw()
			for i, p := range probes {
				noise.Influences[i] = append(noise.Influences[i], x[p])
			}
		}
		m, square, held := NewMaximum(n, []Noise{noise}), 0.0, 0
		for range runs {
			size := largest(draw())
			square += size * size / runs
			if math.Pow(math.Erf(size/math.Sqrt2), m.Band) < 0.95 {
				held++
			}
		}
		// The simulation is good to 5%. Taking all the points as independent would be 5 times too much at the widest.
		if ratio := m.MeanSquare(nil, variance) / square; ratio < 0.85 || ratio > 1.25 {
			t.Errorf("width %d: the mean square is %.2f of the true one, with %+v", width, ratio, m)
		}
		if held < 0.91*runs {
			t.Errorf("width %d: the band holds in %d of %d runs", width, held, runs)
		}
	}
}

func TestOneValueHasTheMeanSquareOfItsBiasAndNoise(t *testing.T) {
	for _, bias := range []float64{0, 0.5, 3, 1000} {
		got := Maximum{Points: 1}.MeanSquare([]float64{bias, 0}, []float64{4, 0})
		if want := bias*bias + 4; math.Abs(got-want) > 0.02 {
			t.Errorf("with a bias of %v the mean square is %v, want %v", bias, got, want)
		}
	}
}

func BenchmarkAdd(b *testing.B) {
	const n = 1_000_000
	fine, coarse := make([]float64, n), make([]float64, n)
	for p := range fine {
		fine[p], coarse[p] = rand.Float64(), rand.Float64()
	}
	var s Sums
	Add(&s, Spec{Order: LeastOrder}, coarse, fine)
	for b.Loop() {
		Add(&s, Spec{Order: LeastOrder}, fine, coarse)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/(2*n), "ns/value")
}
