package random

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func coupled(c *GaussianCopula, first int64, size int) [][]float64 {
	uniforms := make([][]float64, 4)
	for i := range uniforms {
		uniforms[i] = make([]float64, size)
		Stream{Seed: 3}.Inputs(uniforms[i], first, i)
	}
	c.Couple(uniforms)
	return uniforms
}

func TestGaussianCopula(t *testing.T) {
	const samples = 50_000
	c, err := NewGaussianCopula([]int{0, 2, 3},
		mat.NewSymDense(3, []float64{1, 0.9, -0.5, 0.9, 1, -0.3, -0.5, -0.3, 1}))
	if err != nil {
		t.Fatal(err)
	}
	uniforms := coupled(c, 0, samples)
	// The standard error of a rank correlation is at most 1/sqrt(samples).
	for pair, rho := range map[[2]int]float64{{0, 2}: 0.9, {0, 3}: -0.5, {2, 3}: -0.3, {0, 1}: 0} {
		got, want := stat.Correlation(uniforms[pair[0]], uniforms[pair[1]], nil), 6/math.Pi*math.Asin(rho/2)
		if math.Abs(got-want) > 4/math.Sqrt(samples) {
			t.Errorf("inputs %v: got %v, want %v", pair, got, want)
		}
	}
	// Kolmogorov's statistic passes 2 with a probability of 0.0007.
	for i, p := range slices.Sorted(slices.Values(uniforms[3])) {
		if math.Abs(p-float64(i)/samples) > 2/math.Sqrt(samples) {
			t.Fatalf("value %d of %d is %v", i, samples, p)
		}
	}
	for size := 1; size < 40; size++ {
		if got := coupled(c, 7, size)[3]; !slices.Equal(got, uniforms[3][7:7+size]) {
			t.Errorf("a batch of %d changes the samples", size)
		}
	}
	extreme := [][]float64{{0x1p-53, 1 - 0x1p-53}, nil, {0x1p-53, 1 - 0x1p-53}, {0.5, 0.5}}
	c.Couple(extreme)
	if extreme[2][0] <= 0 || extreme[2][1] >= 1 {
		t.Error(extreme)
	}
}

func TestIndefiniteCorrelationsGetAMendThatWorks(t *testing.T) {
	build := func(rho float64) error {
		_, err := NewGaussianCopula([]int{0, 1, 2},
			mat.NewSymDense(3, []float64{1, rho, rho, rho, 1, rho, rho, rho, 1}))
		return err
	}
	if err := build(-0.8); err == nil || !strings.Contains(err.Error(), "by 0.624 or less") ||
		build(-0.8*0.624) != nil || build(-0.5) == nil {
		t.Error(err)
	}
}
