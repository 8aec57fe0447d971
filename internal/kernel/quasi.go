package kernel

import (
	"math"
	"math/bits"
)

// Sobol sets dst[i] to a coordinate of point first+i of a scrambled Sobol' sequence, in Gray-code order. The index is
// below 2^32, and the values are (k + 1/2) 2^-52. Bit k of a direction is the digit of 2^-(k+1), and the low 52 bits of
// the keys are independent and uniform.
func Sobol(dst []float64, directions *[32]uint32, keys *[8]uint64, first uint32) {
	// The assembly takes groups of points that start at a multiple of their length.
	const group = 2 * lanes
	head := min(len(dst), int(-first%uint32(group)))
	n := vectorPart(len(dst)-head) &^ (group - 1)
	if n == 0 {
		sobolScalar(dst, directions, keys, first)
		return
	}
	sobolScalar(dst[:head], directions, keys, first)
	dst, first = dst[head:], first+uint32(head)
	digits := [group]uint64{uint64(SobolDigits(directions, first))}
	for i := 1; i < group; i++ {
		digits[i] = digits[i-1] ^ uint64(directions[bits.TrailingZeros(uint(i))])
	}
	sobolVector(dst[:n], directions, keys, &digits, first)
	sobolScalar(dst[n:], directions, keys, first+uint32(n))
}

// SobolDigits returns an unscrambled point.
func SobolDigits(directions *[32]uint32, index uint32) (x uint32) {
	for gray := index ^ index>>1; gray != 0; gray &= gray - 1 {
		x ^= directions[bits.TrailingZeros32(gray)]
	}
	return x
}

func sobolScalar(dst []float64, directions *[32]uint32, keys *[8]uint64, first uint32) {
	if len(dst) == 0 {
		return
	}
	x := SobolDigits(directions, first)
	// Two short loops overlap in the processor better than one long one.
	for i := range dst {
		dst[i] = math.Float64frombits(scramble(uint64(x), keys) & fractionMask)
		first++
		x ^= directions[bits.TrailingZeros32(first)%32]
	}
	for i, digits := range dst {
		dst[i] = math.Float64frombits(oneBits|bits.Reverse64(math.Float64bits(digits))>>12) - (1 - 0x1p-53)
	}
}

// scramble flips each digit by a hash of those before it, which are the lower
// bits, as carries only run upwards (Laine and Karras 2011).
//
// The last step alone gives each point, and each pair of points, exactly the law
// that Owen's scramble does, and so the same mean and variance of any average.
// The others break up its lattice, under which errors would have heavy tails.
func scramble(x uint64, keys *[8]uint64) uint64 {
	x = (x + keys[0]) * (keys[1] | 1)
	x ^= (x | keys[2]) * x << 1
	x = (x + keys[3]) * (keys[4] | 1)
	x ^= (x | keys[5]) * x << 1
	return x*(keys[6]|1) + keys[7]
}

// PieceShift cuts each octave of probabilities into 8 pieces.
const PieceShift = 52 - 3

// Pieces are the lower tail of a symmetric law's inverse CDF, as polynomials on [-1, 1] with the constant term first.
// The piece that lies just above p has the position of p's bits above PieceShift, modulo the length.
type Pieces = [512][10]float64

// Quantiles replaces probabilities by their quantiles. Each is at least 2^-64 from 0 and from 1.
func Quantiles(p []float64, pieces *Pieces) {
	const most = 256 // the assembly has room for so many
	n := vectorPart(len(p))
	for from := 0; from < n; from += most {
		quantilesVector(p[from:min(from+most, n)], pieces)
	}
	for i := n; i < len(p); i++ {
		// One step down puts the upper end of a piece in it.
		tail := min(math.Float64bits(p[i]), math.Float64bits(1-p[i])) - 1
		c := &pieces[tail>>PieceShift%uint64(len(pieces))]
		s := float64(int64(tail%(1<<PieceShift))+1)*(2.0/(1<<PieceShift)) - 1
		s2 := float64(s * s)
		s4 := float64(s2 * s2)
		low := c[1] + float64(c[2]*s) + float64((c[3]+float64(c[4]*s))*s2)
		high := c[5] + float64(c[6]*s) + float64((c[7]+float64(c[8]*s))*s2) + float64(c[9]*s4)
		z := c[0] + float64(s*(low+float64(high*s4)))
		p[i] = math.Float64frombits(math.Float64bits(z) ^ math.Float64bits(0.5-p[i])&(1<<63))
	}
}

// Split is a step of a Brownian bridge. It replaces z[i] by share sums[i] + deviation z[i], and takes that from
// sums[i]. The slices have the same length.
func Split(sums, z []float64, share, deviation float64) {
	checkLengths(sums, z)
	n := vectorPart(len(sums))
	splitVector(sums[:n], z, share, deviation)
	for i := n; i < len(sums); i++ {
		z[i] = float64(share*sums[i]) + float64(deviation*z[i])
		sums[i] -= z[i]
	}
}
