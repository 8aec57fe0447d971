package kernel

import (
	"encoding/binary"
	"math/bits"
)

// Fletcher32 returns what HDF5's Fletcher32 filter appends to a chunk, whose
// length must be a multiple of 8, several times faster than the filter does.
//
// Over the big-endian 16-bit words w[0..n), the halves of the checksum are
// Σ w[i] and Σ (n-i) w[i], modulo 65535. Four words at a time are summed here
// in 32-bit lanes. They are read as little-endian: swapping a word's bytes
// multiplies it by 256 modulo 65535, so the swap can wait until the end.
func Fletcher32(data []byte) uint32 {
	const (
		halves = 0x0000ffff0000ffff
		// A lane's weighted sum could overflow after 361 steps.
		steps                   = 352
		blockBytes, vectorBytes = 8 * steps, 32
	)
	var sum, weighted uint64
	for active != scalar && len(data) >= vectorBytes {
		block := data[:min(len(data)&^(vectorBytes-1), vectorBytes*steps)]
		data = data[len(block):]
		weighted += sum * uint64(len(block)/2)
		// These are the four sums of the scalar code below, for 16 words a step.
		var s [4][8]uint32
		wordSumsVector(&s, block)
		for j := range uint64(8) {
			even, odd := uint64(s[0][j]), uint64(s[1][j])
			sum += even + odd
			weighted += 16*(uint64(s[2][j])+uint64(s[3][j])) - odd - 2*j*(even+odd)
		}
		sum, weighted = modulo65535(sum), modulo65535(weighted)
	}
	for len(data) > 0 {
		block := data[:min(len(data), blockBytes)]
		data = data[len(block):]
		weighted += sum * uint64(len(block)/2)

		var even, odd, evenWeighted, oddWeighted uint64
		step := func(words uint64) {
			even += words & halves
			odd += words >> 16 & halves
			evenWeighted += even
			oddWeighted += odd
		}
		for ; len(block) > 32; block = block[32:] {
			step(binary.LittleEndian.Uint64(block))
			step(binary.LittleEndian.Uint64(block[8:]))
			step(binary.LittleEndian.Uint64(block[16:]))
			step(binary.LittleEndian.Uint64(block[24:]))
		}
		for ; len(block) > 0; block = block[8:] {
			step(binary.LittleEndian.Uint64(block))
		}

		// Word j of a step has four times the step's weight, less j.
		weighted += 4*(addHalves(evenWeighted)+addHalves(oddWeighted)) - addHalves(odd) - 2*(even>>32+odd>>32)
		sum, weighted = modulo65535(sum+addHalves(even)+addHalves(odd)), modulo65535(weighted)
	}
	return uint32(bits.ReverseBytes16(uint16(weighted)))<<16 | uint32(bits.ReverseBytes16(uint16(sum)))
}

func addHalves(pair uint64) uint64 { return pair>>32 + pair&0xffffffff }

// modulo65535 reduces as HDF5 does: only zero itself gives zero.
func modulo65535(sum uint64) uint64 {
	if sum == 0 {
		return 0
	}
	return (sum-1)%0xffff + 1
}
