package kernel

import (
	"math"
	"slices"
	"testing"
)

func TestCellsOfPairs(t *testing.T) {
	special := []float64{0, math.Copysign(0, -1), 1.5, -1, 0.25, -math.MaxFloat64, math.MaxFloat64, -5e-324, 5e-324}
	onEachPath(t, func(t *testing.T) {
		rng := seeded()
		for _, n := range testLengths() {
			zones := [4]Zone{{1.5 * float64(n%3), 0}, {0, 0.25}, {-1, 0.5}, {-0.75, 0.125}}
			clear(zones[1+n%4:])
			cellOf := func(x float64) uint32 {
				k := len(zones) - 1
				for k > 0 && math.Abs(x-zones[k].Centre) >= zones[k].Radius {
					k--
				}
				return uint32(k)<<ZoneShift | Cell(x-zones[k].Centre, FineBits)
			}
			fine, _ := guarded(t, rng, n)
			coarse, _ := guarded(t, rng, n)
			for range n / 2 {
				i := rng.IntN(n)
				fine[i], coarse[i] = special[rng.IntN(len(special))], special[rng.IntN(len(special))]
			}
			// Each list has a word after it, which must stay zero.
			memory := make([]uint32, 4*(n+1))
			list := func(k int) []uint32 { return memory[k*(n+1):][:n] }
			ofFine, lower, joint := list(0), list(1), list(2)
			Cells(ofFine, fine, &zones)
			Cells(lower, coarse, &zones)
			PairCells(joint, lower, ofFine, fine, coarse)
			var byZone [len(zones)][]uint32
			for i, f := range fine {
				want := [3]uint32{cellOf(f), cellOf(min(f, coarse[i])), JointCell(cellOf(f), f-coarse[i])}
				if got := [3]uint32{ofFine[i], lower[i], joint[i]}; got != want {
					t.Fatalf("%v and %v in %v: got %x, want %x", f, coarse[i], zones, got, want)
				}
				byZone[want[0]>>ZoneShift] = append(byZone[want[0]>>ZoneShift], want[2])
			}
			for k, want := range byZone {
				if !slices.Equal(InZone(list(3), joint, ofFine, uint32(k)), want) || memory[k*(n+1)+n] != 0 {
					t.Fatalf("length %d: zone %d has other cells, or a list was overrun", n, k)
				}
			}
		}
	})
}

func TestAddBytes(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := seeded()
		for _, n := range testLengths() {
			dst, x, sums, got := make([]uint8, n), make([]uint8, n), make([]uint8, n), make([]uint32, n)
			var want []uint32
			for i := range n {
				a, b := rng.IntN(256), rng.IntN(256)>>(n%8)
				dst[i], x[i], sums[i] = uint8(a), uint8(b), uint8(a+b)
				if a+b > 255 {
					want = append(want, 1<<31+uint32(i))
				}
			}
			if !slices.Equal(got[:AddBytes(dst, x, got, 1<<31)], want) || !slices.Equal(dst, sums) {
				t.Fatalf("length %d: other sums or carries", n)
			}
		}
	})
}
