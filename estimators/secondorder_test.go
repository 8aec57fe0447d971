package estimators

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTheClosedFormsAgreeWithExactArithmetic(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 2))
	for trial := range 300 {
		n, gap, scale := 4+rng.IntN(30), math.Pow(10, -8*rng.Float64()), math.Exp(20*rng.NormFloat64())
		fine, coarse := make([]float64, n), make([]float64, n)
		for i := range fine {
			fine[i] = scale * (100 + rng.ExpFloat64())
			coarse[i] = fine[i] + scale*gap*(fine[i]/scale+rng.NormFloat64())
		}
		if trial%3 == 0 {
			coarse = nil
		}
		sums := NewPowerSums(4, coarse != nil, shiftOf(fine, coarse))
		if err := sums.Add(fine, coarse); err != nil {
			t.Fatal(err)
		}
		got, want := sums.quickHStatistics([]int{1, 2}), sums.HStatistics([]int{1, 2})
		sides := [][2]Moments{{got.Fine, want.Fine}, {got.Coarse, want.Coarse}, {got.Difference, want.Difference}}
		for _, m := range sides {
			spreads := []float64{math.Sqrt(m[1].Covariance[0][0]), math.Sqrt(math.Abs(m[1].Covariance[1][1]))}
			for i, spread := range spreads {
				off := math.Abs(m[0].H[i]-m[1].H[i]) > 1e-13*(math.Abs(m[1].H[i])+spread)
				for j, other := range spreads {
					off = off || !(math.Abs(m[0].Covariance[i][j]-m[1].Covariance[i][j]) <= 1e-10*spread*other)
				}
				if off {
					t.Fatalf("trial %d gave %v, not %v", trial, m[0], m[1])
				}
			}
		}
	}
}
