package kernel

// chunkLength keeps the passes that make a normal inside the L1 cache.
const chunkLength = 1024

// Uniforms fills dst with numbers (k + 1/2) 2^-52, uniform in (0, 1). dst[i]
// depends only on seed, stream, draw and the index first+i.
//
// Indices 2j and 2j+1 share the Philox4x32-10 block with the key seed and the
// counter (low word of j, high word of j, draw, stream).
func Uniforms(dst []float64, seed uint64, stream, draw uint32, first uint64) {
	source{seed: seed, stream: stream, draw: draw}.fill(dst, first)
}

// Normals fills dst with standard normals, addressed as in Uniforms. Indices
// 2j and 2j+1 are the Box-Muller transform of the uniforms at those indices,
// so the two functions must not share a stream and draw.
func Normals(dst []float64, seed uint64, stream, draw uint32, first uint64) {
	source{seed: seed, stream: stream, draw: draw, normal: true}.fill(dst, first)
}

// source is a sequence of uniforms or normals. It is computed in groups of one
// pair for each lane of a vector.
type source struct {
	seed         uint64
	stream, draw uint32
	normal       bool
}

func groupLength() int { return 2 * int(active) }

func (s source) fill(dst []float64, first uint64) {
	for len(dst) > 0 {
		n := min(len(dst), chunkLength) &^ (groupLength() - 1)
		if n > 0 && first%2 == 0 {
			s.fillGroups(dst[:n], first)
		} else {
			n = s.fillPartOfGroup(dst, first)
		}
		dst, first = dst[n:], first+uint64(n)
	}
}

// fillPartOfGroup serves an odd start or a short end, and returns how many
// numbers it wrote.
func (s source) fillPartOfGroup(dst []float64, first uint64) int {
	var buffer [2 * lanes]float64
	group := buffer[:groupLength()]
	s.fillGroups(group, first&^1)
	return copy(dst, group[first&1:])
}

func (s source) fillGroups(dst []float64, first uint64) {
	if active == scalar {
		uniformPairsScalar(dst, s.seed, s.stream, s.draw, first)
	} else {
		uniformPairsVector(dst, s.seed, s.stream, s.draw, first)
	}
	if s.normal {
		boxMuller(dst)
	}
}
