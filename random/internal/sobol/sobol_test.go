package sobol

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/kernel"
)

func TestPointsMatchSciPy(t *testing.T) {
	text, err := os.ReadFile("testdata/points.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n") {
		var index uint32
		var got, want [5]uint64
		if _, err := fmt.Sscan(line, &index, &want[0], &want[1], &want[2], &want[3], &want[4]); err != nil {
			t.Fatal(err)
		}
		for j := range table() {
			x := uint64(bits.Reverse32(kernel.SobolDigits(&table()[j], index)))
			got[4] += uint64(j+1) * x
			if j < 4 {
				got[j] = x
			}
		}
		if got != want {
			t.Errorf("point %d: got %v, want %v", index, got, want)
		}
	}
}

func newScramble(r *rand.Rand) (s Scramble) {
	for i := range s {
		s[i] = r.Uint64() >> 12
	}
	return s
}

// Each coordinate is a (0, 1)-sequence, and the first two are a (0, 2)-sequence.
func TestScrambledBlocksAreNets(t *testing.T) {
	const m = 8
	r := rand.New(rand.NewPCG(1, 1))
	for _, first := range []uint32{0, 5 << m, Points - 1<<m} {
		var x [Dimensions][1 << m]float64
		for j := range x {
			s := newScramble(r)
			s.Fill(x[j][:], j, first)
		}
		check := func(a, b, digitsOfA int) {
			var filled [1 << m]bool
			for n := range filled {
				box := int(math.Ldexp(x[a][n], digitsOfA))<<(m-digitsOfA) | int(math.Ldexp(x[b][n], m-digitsOfA))
				if filled[box] {
					t.Fatalf("coordinates %d and %d from point %d: two points share a box of width 2^-%d",
						a, b, first, digitsOfA)
				}
				filled[box] = true
			}
		}
		for j := range x {
			check(j, j, m)
		}
		for digits := range m {
			check(0, 1, digits)
		}
	}
}

// Owen's scramble puts n points independently in their n cells, so their mean has
// the variance 1/(12 n^3) and the excess kurtosis -1.2/n. A linear scramble has
// that variance too, but a kurtosis of the order of n.
func TestErrorsHaveOwensLaw(t *testing.T) {
	const scrambles = 10000
	r := rand.New(rand.NewPCG(2, 2))
	for _, n := range []float64{1, 2, 4, 8, 16, 64, 1024} {
		x, errors := make([]float64, int(n)), make([]float64, scrambles)
		for i := range errors {
			s := newScramble(r)
			s.Fill(x, i%Dimensions, 0)
			errors[i] = (stat.Mean(x, nil) - 0.5) * math.Sqrt(12*n*n*n)
		}
		mean, variance := stat.MeanVariance(errors, nil)
		kurtosis := stat.ExKurtosis(errors, nil)
		bound := 4 / math.Sqrt(scrambles)
		if !(math.Abs(mean) < bound && math.Abs(variance-1) < bound*math.Sqrt2 &&
			math.Abs(kurtosis+1.2/n) < bound*math.Sqrt(24)) {
			t.Errorf("%v points: mean %v, variance %v, excess kurtosis %v", n, mean, variance, kurtosis)
		}
	}
}
