package random

import "github.com/mlmc/mlmc/internal/kernel"

// Stream is the random input of one term of an estimator. Each number is
// addressed by a sample index and a draw, so any rank can produce any sample.
//
// Inputs, Uniforms and Normals are independent of each other. Each sets dst[i]
// to the number of sample first+i, does not allocate, and is safe for
// concurrent use. Sample indices are not negative; inputs and draws count from
// 0 and are below 2^32.
type Stream struct {
	Seed uint64
	// Term is below 2^28.
	Term uint32

	// quasi and inputs are set by Quasi.
	quasi  bool
	inputs uint16
}

// The purposes tell the sub-streams of a term apart. Their values are part of
// every result: changing one changes the samples.
const (
	purposeInputs = iota
	purposeUniforms
	purposeNormals
	purposeSeeds
	purposeScrambles

	purposeBits = 4
)

// Inputs fills dst with the probabilities in (0, 1) behind an input variable.
func (s Stream) Inputs(dst []float64, first int64, input int) {
	if s.hasCoordinate(input) {
		s.fillCoordinate(dst, first, input)
		return
	}
	kernel.Uniforms(dst, s.Seed, s.subStream(purposeInputs), uint32(input), uint64(first))
}

// Uniforms fills dst with one draw of a solver's noise, uniform in (0, 1).
func (s Stream) Uniforms(dst []float64, first int64, draw int) {
	kernel.Uniforms(dst, s.Seed, s.subStream(purposeUniforms), uint32(draw), uint64(first))
}

// Normals fills dst with one draw of a solver's standard normal noise.
func (s Stream) Normals(dst []float64, first int64, draw int) {
	kernel.Normals(dst, s.Seed, s.subStream(purposeNormals), uint32(draw), uint64(first))
}

// maxSolverSeed is the largest seed. Every common generator accepts 1 to 2^31 - 2.
const maxSolverSeed = 1<<31 - 2

// SolverSeeds fills dst with seeds for a solver's own generator. They are a keyed
// permutation of the indices, since random ones would repeat within 60,000
// samples: a term's first 2^31 - 2 samples all differ.
func (s Stream) SolverSeeds(dst []int32, first int64) {
	var keys [4]float64
	for i := range dst {
		cycle, x := (first+int64(i))/maxSolverSeed, uint32((first+int64(i))%maxSolverSeed)
		if i == 0 || x == 0 {
			kernel.Uniforms(keys[:], s.Seed, s.subStream(purposeSeeds), uint32(cycle), 0)
		}
		x = permute31(x, &keys)
		for x >= maxSolverSeed {
			x = permute31(x, &keys)
		}
		dst[i] = int32(x) + 1
	}
}

// permute31 is a bijection of 31-bit words, as each of its steps is.
func permute31(x uint32, keys *[4]float64) uint32 {
	const mask, odd = 1<<31 - 1, 0x2c1b3c6d
	for _, key := range keys {
		x = (x + uint32(key*(1<<31))) * odd & mask
		x ^= x >> 15
	}
	return x
}

func (s Stream) subStream(purpose uint32) uint32 { return s.Term<<purposeBits | purpose }
