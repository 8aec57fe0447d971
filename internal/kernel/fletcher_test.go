package kernel

import (
	"bytes"
	"testing"
)

// Bytes of 255 come nearest to an overflow, and their sums are multiples of 65535.
func TestFletcher32MatchesItsDefinition(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := seeded()
		for _, n := range append(testLengths(), 1<<14) {
			random := make([]byte, 8*n)
			for i := range random {
				random[i] = byte(rng.Uint32())
			}
			for _, data := range [][]byte{random, make([]byte, 8*n), bytes.Repeat([]byte{255}, 8*n)} {
				var sum, weighted uint64
				for i := 0; i < len(data); i += 2 {
					sum += uint64(data[i])<<8 | uint64(data[i+1])
					weighted += sum
				}
				if got, want := Fletcher32(data), modulo65535(weighted)<<16|modulo65535(sum); uint64(got) != want {
					t.Fatalf("%d bytes: got %x, want %x", len(data), got, want)
				}
			}
		}
	})
}
