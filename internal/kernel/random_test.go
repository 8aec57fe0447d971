package kernel

import (
	"math"
	"testing"
)

type generator func(dst []float64, seed uint64, stream, draw uint32, first uint64)

// The vectors are those of Random123's kat_vectors.
func TestPhiloxKnownAnswers(t *testing.T) {
	const ones = math.MaxUint32
	for _, test := range []struct {
		key           uint64
		counter, want [4]uint32
	}{
		{0, [4]uint32{}, [4]uint32{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
		{math.MaxUint64, [4]uint32{ones, ones, ones, ones}, [4]uint32{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}},
		{
			0x299f31d0_a4093822,
			[4]uint32{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344},
			[4]uint32{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1},
		},
	} {
		var got [4]uint32
		c := test.counter
		got[0], got[1], got[2], got[3] = philox(test.key, c[0], c[1], c[2], c[3])
		if got != test.want {
			t.Errorf("counter %08x: got %08x, want %08x", c, got, test.want)
		}
	}
}

func TestOpenUnitExcludesBothEnds(t *testing.T) {
	requireSameBits(t,
		[]float64{openUnit(0, 0), openUnit(0, 1<<12), openUnit(math.MaxUint32, math.MaxUint32)},
		[]float64{0x1p-53, 0x3p-53, 1 - 0x1p-53})
}

// uniformPairAt states the addressing apart from the code under test.
func uniformPairAt(seed uint64, stream, draw uint32, index uint64) [2]float64 {
	x0, x1, x2, x3 := philox(seed, uint32(index>>1), uint32(index>>33), draw, stream)
	unit := func(high, low uint32) float64 {
		return (float64(uint64(high)<<20|uint64(low)>>12) + 0.5) / (1 << 52)
	}
	return [2]float64{unit(x0, x1), unit(x2, x3)}
}

func TestUniformsDependOnlyOnTheirAddress(t *testing.T) {
	testAddressing(t, Uniforms, func([]float64) {})
}

func TestNormalsDependOnlyOnTheirAddress(t *testing.T) {
	testAddressing(t, Normals, boxMullerScalar)
}

func testAddressing(t *testing.T, generate generator, transform func(pair []float64)) {
	onEachPath(t, func(t *testing.T) {
		rng := seeded()
		for _, n := range testLengths() {
			before := rng.Uint64N(uint64(n) + 1)
			for _, first := range []uint64{0, 1, rng.Uint64(), 1<<32 - before, 1<<33 - before,
				1<<63 - before, -before} {
				seed, stream, draw := rng.Uint64(), rng.Uint32(), rng.Uint32()
				want := make([]float64, n)
				for i := range want {
					index := first + uint64(i)
					pair := uniformPairAt(seed, stream, draw, index)
					transform(pair[:])
					want[i] = pair[index%2]
				}
				got, checkGuards := guarded(t, rng, n)
				generate(got, seed, stream, draw, first)
				checkGuards()
				requireSameBits(t, got, want)
			}
		}
	})
}
