package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/mlmc/mlmc/mpirun/mpi"
)

func wildNumbers(rng *rand.Rand, n int) []float64 {
	x := []float64{math.MaxFloat64, -math.MaxFloat64, math.SmallestNonzeroFloat64, 0}[:rng.IntN(5)]
	spread := 1 + rng.IntN(2000)
	for len(x) < n {
		x = append(x, math.Ldexp(rng.NormFloat64(), rng.IntN(spread)-spread/2))
	}
	return x
}

func rational(s *Sum) *big.Rat {
	mantissa, exponent := s.Int()
	value := new(big.Float).SetInt(mantissa)
	r, _ := value.SetMantExp(value, exponent).Rat(nil)
	return r
}

func equal(a, b Sum) bool { return a.Low == b.Low && slices.Equal(a.Limbs, b.Limbs) }

func TestSumIsExactInAnyOrderAndGrouping(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		x := wildNumbers(rng, 50)
		var forward Sum
		want := new(big.Rat)
		for _, v := range x {
			forward.Add(v, 0)
			want.Add(want, new(big.Rat).SetFloat64(v))
		}
		if rational(&forward).Cmp(want) != 0 {
			t.Fatalf("the sum of %v is not exact", x)
		}
		if nearest, _ := want.Float64(); forward.Float64() != nearest {
			t.Fatalf("rounded to %v, want %v", forward.Float64(), nearest)
		}
		shift := rng.IntN(2000) - 1000
		scaled := forward.Ldexp(shift)
		if rational(&scaled).Cmp(new(big.Rat).Mul(want, new(big.Rat).SetFloat64(math.Ldexp(1, shift)))) != 0 {
			t.Fatalf("the sum of %v times 2^%d is not exact", x, shift)
		}
		var parts [3]Sum
		for _, i := range rng.Perm(len(x)) {
			parts[rng.IntN(3)].Add(x[i], 0)
		}
		parts[0].Merge(parts[1])
		parts[0].Merge(parts[2])
		forward.Normalize()
		if !equal(forward, parts[0]) {
			t.Fatalf("two forms of one value: %v and %v", forward, parts[0])
		}
	}
}

func TestExponentReachesPastFloat64(t *testing.T) {
	var s Sum
	s.Add(3, 5000)
	s.Add(-1, 5001)
	if mantissa, exponent := s.Int(); mantissa.Int64() != 1 || exponent != 5000 {
		t.Errorf("got %v * 2^%d, want 2^5000", mantissa, exponent)
	}
}

func TestAllreduceEqualsOneSum(t *testing.T) {
	const ranks = 5
	rng := rand.New(rand.NewPCG(2, 2))
	var want [3]Sum // the last stays empty on every rank
	var local [ranks][3]Sum
	for _, v := range wildNumbers(rng, 12) {
		i := rng.IntN(2)
		want[i].Add(v, 0)
		local[rng.IntN(ranks-1)][i].Add(v, 0)
	}
	var wg sync.WaitGroup
	for rank, comm := range mpi.InProcess(ranks) {
		wg.Go(func() {
			if err := Allreduce(comm, []*Sum{&local[rank][0], &local[rank][1], &local[rank][2]}); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	for i := range want {
		want[i].Normalize()
		for rank := range ranks {
			if !equal(local[rank][i], want[i]) {
				t.Errorf("rank %d, sum %d: got %v, want %v", rank, i, local[rank][i], want[i])
			}
		}
	}
}

func TestRoundingAgreesWithBigNumbers(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 20000 {
		// Terms of a few bits cancel, and leave ties that a remote term breaks.
		var s Sum
		for range 1 + rng.IntN(4) {
			s.Add(float64(rng.IntN(7)-3), []int{0, 1, 53, 54, 55, 32, 64, rng.IntN(200)}[rng.IntN(8)])
		}
		scale := []int{0, -1130, 900}[rng.IntN(3)]
		mantissa, exponent := s.Int()
		value := new(big.Float).SetInt(mantissa)
		want, _ := value.SetMantExp(value, exponent+scale).Float64()
		e, nonzero := s.Exponent()
		if got := s.Scaled(scale); got != want || nonzero != (mantissa.Sign() != 0) || e != mantissa.BitLen()+exponent {
			t.Fatalf("%v times 2^%d is %v with the exponent %d, not %v", s, scale, got, e, want)
		}
	}
}
