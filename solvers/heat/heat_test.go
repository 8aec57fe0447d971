package heat

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// With no reaction, exponential Euler is exact in time, so a coarse particle that shares the
// noise has the very modes of its fine one, and each has the law of its equation.
func TestPairsAreCoupledAndHaveTheExactLaw(t *testing.T) {
	const size, end = 20000, 0.02
	s := Builtin().Axes.NewSolver(nil, [][]int{{2, 2}, {4, 8}}).(*solver)
	b := &dynamics.Block{
		Levels: []int{1, 0}, Size: size, Noise: random.Stream{Seed: 1},
		States: [][]float64{make([]float64, 4*size), make([]float64, 2*size)}, To: end,
	}
	if s.Start(t.Context(), b) != nil || s.Advance(t.Context(), b) != nil {
		t.Fatal("the solve failed")
	}
	for j := range 4 {
		var values []float64
		for n := range size {
			values = append(values, b.States[0][4*n+j])
			if j < 2 && math.Abs(values[n]-b.States[1][2*n+j]) > 1e-14 {
				t.Fatalf("mode %d of pair %d is %v and %v", j+1, n, values[n], b.States[1][2*n+j])
			}
		}
		lambda := math.Pow(float64(j+1)*math.Pi, 2)
		wantMean := math.Pow(float64(j+1), -1.999) * math.Exp(-lambda*end)
		wantVariance := math.Pow(lambda, -2.002) * (1 - math.Exp(-2*lambda*end)) / 2
		if mean, variance := stat.MeanVariance(values, nil); math.Abs(mean-wantMean) > 4*math.Sqrt(
			wantVariance/size) || math.Abs(variance/wantVariance-1) > 4*math.Sqrt(2.0/size) {
			t.Errorf("mode %d has the mean %v and the variance %v, want %v and %v",
				j+1, mean, variance, wantMean, wantVariance)
		}
	}
}

func TestASampleIsTheSameInAnyBatch(t *testing.T) {
	s := Builtin().Axes.NewSolver(nil, [][]int{{2, 2}, {4, 4}})
	solve := func(first int64, size int) []float64 {
		column := func() []float64 { return make([]float64, size) }
		b := &solvers.Batch{Levels: []int{1, 0}, First: first, Size: size,
			Outputs: [][][]float64{{column(), column()}, {column(), column()}}}
		if err := s.Solve(t.Context(), b); err != nil {
			t.Fatal(err)
		}
		return b.Outputs[1][0]
	}
	if all, one := solve(0, 40), solve(33, 1); all[33] != one[0] || all[32] == one[0] {
		t.Errorf("got %v alone, and %v", one, all)
	}
}
