package estimators

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat/combin"
)

// gather fills the accumulators of a layout with one block.
func gather(t testing.TB, layout *Layout, block Block) Weighted {
	t.Helper()
	sums := NewSums(layout, block.solves(), ShiftsOf(layout, block))
	if err := sums.Add(block, new([]float64)); err != nil {
		t.Fatal(err)
	}
	return Weighted{Samples: &Samples{Sums: sums, Head: block}, Weight: 1}
}

func blockOf(fine, coarse []float64) Block {
	if coarse == nil {
		return Block{Fine: [][]float64{fine}}
	}
	return Block{Fine: [][]float64{fine}, Coarse: [][]float64{coarse}}
}

func powerSumsOf(t testing.TB, degree int, fine, coarse []float64) PowerSums {
	t.Helper()
	return gather(t, &Layout{Outputs: 1, Degree: degree}, blockOf(fine, coarse)).Powers[0]
}

func TestHStatisticsMatchExactReference(t *testing.T) {
	data, err := os.ReadFile("testdata/hstatistics.json")
	if err != nil {
		t.Fatal(err)
	}
	var cases []struct {
		Name         string
		Fine, Coarse []float64
		DeltaH       map[int]float64 `json:"delta_h"`
		Variance     map[int]float64 `json:"variance_of_delta_h"`
	}
	if err := json.Unmarshal(data, &cases); err != nil || len(cases) != 6 {
		t.Fatal(len(cases), err)
	}
	worst := 0.0
	for _, c := range cases {
		for order, want := range c.DeltaH {
			sums := powerSumsOf(t, 2*order, c.Fine, c.Coarse)
			got := sums.HStatistics([]int{order}).Difference
			relative := max(math.Abs(got.H[0]/want-1), math.Abs(got.Covariance[0][0]/c.Variance[order]-1))
			worst = max(worst, relative)
			if !(relative <= 1e-9) {
				t.Errorf(
					"%s, order %d: got %v and %v, want %v and %v",
					c.Name,
					order,
					got.H[0],
					got.Covariance[0][0],
					want,
					c.Variance[order],
				)
			}
		}
	}
	t.Logf("largest relative error %.1e", worst)
}

// The three outcomes of a (fine, coarse) pair, and their probabilities.
var (
	outcomeFine, outcomeCoarse = []float64{0, 1, 3}, []float64{0.5, 0.25, 2}
	outcomeProbability         = []float64{0.5, 0.3, 0.2}
)

func populationMoment(x []float64, order int) float64 {
	var mean, moment float64
	for i, p := range outcomeProbability {
		mean += p * x[i]
	}
	if order == 1 {
		return mean
	}
	for i, p := range outcomeProbability {
		moment += p * math.Pow(x[i]-mean, float64(order))
	}
	return moment
}

// everySample visits every multiset of n outcomes with its probability.
func everySample(n int, visit func(fine, coarse []float64, probability float64)) {
	for a := 0; a <= n; a++ {
		for b := 0; a+b <= n; b++ {
			probability := float64(combin.Binomial(n, a) * combin.Binomial(n-a, b))
			var fine, coarse []float64
			for outcome, count := range []int{a, b, n - a - b} {
				for range count {
					fine, coarse = append(fine, outcomeFine[outcome]), append(coarse, outcomeCoarse[outcome])
					probability *= outcomeProbability[outcome]
				}
			}
			visit(fine, coarse, probability)
		}
	}
}

func TestUnbiasedByEnumeration(t *testing.T) {
	for order := 1; order <= MaxOrder; order++ {
		orders := []int{(order + 1) / 2, order}
		for _, n := range []int{2 * order, 2*order + 1} {
			// For the fine values, the coarse values and their difference.
			var truth, mean [3][2]float64
			var covariance, estimated [3][2][2]float64
			for i, p := range orders {
				fine, coarse := populationMoment(outcomeFine, p), populationMoment(outcomeCoarse, p)
				truth[0][i], truth[1][i], truth[2][i] = fine, coarse, fine-coarse
			}
			everySample(n, func(fine, coarse []float64, probability float64) {
				sums := powerSumsOf(t, 2*order, fine, coarse)
				h := sums.HStatistics(orders)
				for k, m := range []Moments{h.Fine, h.Coarse, h.Difference} {
					for i := range orders {
						mean[k][i] += probability * m.H[i]
						for j := range orders {
							covariance[k][i][j] += probability * (m.H[i] - truth[k][i]) * (m.H[j] - truth[k][j])
							estimated[k][i][j] += probability * m.Covariance[i][j]
						}
					}
				}
			})
			for k := range truth {
				for i, p := range orders {
					if !scalar.EqualWithinRel(mean[k][i], truth[k][i], 1e-10) {
						t.Errorf("N=%d, side %d: E[h_%d] = %v, want %v", n, k, p, mean[k][i], truth[k][i])
					}
					for j, q := range orders {
						if !scalar.EqualWithinRel(estimated[k][i][j], covariance[k][i][j], 1e-8) {
							t.Errorf(
								"N=%d, side %d: E[cov(h_%d, h_%d)] = %v, want %v",
								n,
								k,
								p,
								q,
								estimated[k][i][j],
								covariance[k][i][j],
							)
						}
					}
				}
			}
		}
	}
}

func randomPairs(rng *rand.Rand, n int, scale float64) (fine, coarse []float64) {
	for range n {
		x := rng.ExpFloat64()
		fine, coarse = append(fine, scale*x), append(coarse, scale*(x+0.1*rng.NormFloat64()))
	}
	return fine, coarse
}

func TestExtremeUnitsKeepTheirDigits(t *testing.T) {
	for _, exponent := range []int{-200, -120, 120, 200} {
		fine, coarse := randomPairs(rand.New(rand.NewPCG(1, 2)), 40, 1)
		plain := powerSumsOf(t, 16, fine, coarse)
		fine, coarse = randomPairs(rand.New(rand.NewPCG(1, 2)), 40, math.Ldexp(1, exponent))
		scaled := powerSumsOf(t, 16, fine, coarse)
		want, got := plain.HStatistics([]int{4}).Difference.H[0], scaled.HStatistics([]int{4}).Difference.H[0]
		if got != math.Ldexp(want, 4*exponent) || scaled.kurtosis() != plain.kurtosis() {
			t.Errorf("unit 2^%d: got %v, want %v", exponent, got, math.Ldexp(want, 4*exponent))
		}
	}
}

func TestBatchesAddInAnyOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	fine, coarse := randomPairs(rng, 20*37, 1e3)
	layout := &Layout{Outputs: 1, Degree: 8}
	Quantile(0.5).Require(layout, 0)
	Correlation(Column{}, Column{}, [2]string{}).Require(layout, 0)
	total := func() Sums {
		var parts [2]Sums
		for i := range parts {
			parts[i] = NewSums(layout, 2, ShiftsOf(layout, blockOf(fine[:32], coarse[:32])))
		}
		for _, b := range rng.Perm(20) {
			if err := parts[rng.IntN(2)].Add(
				blockOf(fine[37*b:][:37], coarse[37*b:][:37]),
				new([]float64),
			); err != nil {
				t.Fatal(err)
			}
		}
		parts[0].Merge(&parts[1])
		return parts[0]
	}
	if a, b := total(), total(); a.N() != 740 || !reflect.DeepEqual(a, b) {
		t.Error("the order of batches changed the sums")
	}
}

func TestNotFiniteSamplesAddNothing(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		for _, pair := range [][2][]float64{{{1, bad}, nil}, {{1, 2}, {bad, 1}}, {{bad, 2}, {bad, 1}}} {
			sums := NewPowerSums(4, pair[1] != nil, Shift{})
			if err := sums.Add(
				pair[0],
				pair[1],
			); !errors.Is(err, ErrNotFinite) || sums.N != 0 ||
				sums.Sums[0].Float64() != 0 {
				t.Errorf("%v: error %v, N = %d", pair, err, sums.N)
			}
		}
	}
}

func TestTooFewSamplesGiveNaN(t *testing.T) {
	sums := powerSumsOf(t, 8, []float64{1, 2, 4}, nil)
	m := sums.HStatistics([]int{2, 4}).Difference
	if !scalar.EqualWithinRel(m.H[0], 7.0/3, 1e-15) || !math.IsNaN(m.H[1]) || !math.IsNaN(m.Covariance[0][0]) {
		t.Errorf("got %v", m)
	}
}

func BenchmarkFourthMoment(b *testing.B) {
	fine, coarse := randomPairs(rand.New(rand.NewPCG(1, 2)), 1000, 1)
	sums := powerSumsOf(b, 8, fine, coarse)
	for b.Loop() {
		sums.HStatistics([]int{4})
	}
}
