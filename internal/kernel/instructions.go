package kernel

// instructionSet identifies an implementation by its float64 values a vector.
type instructionSet int

const (
	scalar instructionSet = 1
	avx2   instructionSet = 4
	avx512 instructionSet = 8
)

// lanes is the length of the widest vector. Sums keep this many partial sums
// on every instruction set.
const lanes = int(avx512)

var active = widestSupported()

// Name returns the implementation in use: "avx512", "avx2" or "scalar".
func Name() string {
	return map[instructionSet]string{avx512: "avx512", avx2: "avx2", scalar: "scalar"}[active]
}

// wholeLanes rounds n down to a multiple of lanes.
func wholeLanes(n int) int { return n &^ (lanes - 1) }
