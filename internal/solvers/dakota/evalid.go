package dakota

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/mlmc/mlmc/internal/solvers/external"
)

// idBits keeps an eval_id exact in awk and MATLAB, whose numbers are float64.
const idBits = 53

// evalID gives each solve its own number, since drivers name files by it. Ranks and resumed runs share no
// counter, so the number encodes the solve: the sample's index in the high bits, and below it the term and the
// levels in Elias' gamma code. That code needs no upper bounds, and keeps an ordinary study's numbers within
// the 31 bits of Dakota's own. It reports false where the number would need idBits or more.
func evalID(a external.Attempt) (uint64, bool) {
	b := a.Batch
	term := int(b.Noise.Term) // as decomposition.Term.Stream packs it
	role, stratum := term>>16&0xff, term>>6&0x3ff
	parts := []int{a.K, stratum, role, b.Point, b.Levels[0]}
	for k := 1; k < len(b.Levels); k++ {
		parts = append(parts, b.Levels[k-1]-b.Levels[k]-1)
	}
	id := uint64(b.First) + uint64(a.N)
	for _, number := range append(parts, len(b.Levels)-1) {
		part := uint64(number)
		// From the lowest bit: n zeros, a one, and the n lower bits of part + 1.
		n := bits.Len64(part+1) - 1
		if number < 0 || bits.Len64(id)+2*n+1 >= idBits {
			return 0, false
		}
		id = (id<<(n+1) | (part+1-1<<n)<<1 | 1) << n
	}
	return id, true
}

// digestID numbers a solve by all that it is given, above the numbers of evalID. Two of a
// million such solves share a number with a probability of 1e-4.
func digestID(a external.Attempt, parameters []byte) uint64 {
	b := a.Batch
	sum := sha256.Sum256(fmt.Append(nil, b.Noise.Seed, b.Noise.Term, b.Levels, a.K, b.First+int64(a.N), b.Point,
		string(parameters)))
	return binary.LittleEndian.Uint64(sum[:])>>(64-idBits) | 1<<(idBits-1)
}
