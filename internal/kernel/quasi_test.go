package kernel

import (
	"math"
	"math/bits"
	"slices"
	"testing"
)

func TestSobolGivesEachPointAsIfAlone(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := seeded()
		var directions [32]uint32
		var keys [8]uint64
		for _, n := range testLengths() {
			for k := range directions {
				directions[k], keys[k%len(keys)] = rng.Uint32(), rng.Uint64()
			}
			// The points start anywhere, lie about a power of two, or are the last.
			for _, first := range []uint32{0, rng.Uint32() / 2, 1<<(12+n%20) - uint32(n/2), -uint32(n)} {
				got, check := guarded(t, rng, n)
				Sobol(got, &directions, &keys, first)
				check()
				want := make([]float64, n)
				for i := range want {
					digits := scramble(uint64(SobolDigits(&directions, first+uint32(i))), &keys)
					want[i] = (float64(bits.Reverse64(digits)>>12) + 0.5) * 0x1p-52
				}
				requireSameBits(t, got, want)
			}
		}
	})
}

func TestQuantilesHaveTheBitsOfTheScalarTwin(t *testing.T) {
	rng, pieces := seeded(), new(Pieces)
	for i := range pieces {
		for k := range pieces[i] {
			pieces[i][k] = rng.NormFloat64()
		}
	}
	edges := []float64{0.5, 0.25, 0.75, 0.5 + 0x1p-53, 0.5 - 0x1p-54, 0x1p-53, 1 - 0x1p-53, 0.28125}
	onEachPath(t, func(t *testing.T) {
		for _, n := range testLengths() {
			got, check := guarded(t, rng, n)
			for i := range got {
				tail := math.Ldexp(1+rng.Float64(), -2-rng.IntN(50))
				got[i] = []float64{tail, 1 - tail, edges[i%len(edges)]}[rng.IntN(3)]
			}
			want := slices.Clone(got)
			using(scalar, func() { Quantiles(want, pieces) })
			Quantiles(got, pieces)
			check()
			requireSameBits(t, got, want)
		}
	})
}

func TestSplit(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := seeded()
		for _, n := range testLengths() {
			sums, checkSums := guarded(t, rng, n)
			z, checkZ := guarded(t, rng, n)
			early, late := make([]float64, n), make([]float64, n)
			for i, sum := range sums {
				early[i] = float64(0.3*sum) + float64(0.7*z[i])
				late[i] = sum - early[i]
			}
			Split(sums, z, 0.3, 0.7)
			checkSums()
			checkZ()
			requireSameBits(t, z, early)
			requireSameBits(t, sums, late)
		}
	})
}
