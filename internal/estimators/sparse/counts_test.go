package sparse

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/mlmc/mlmc/mpirun/mpi"
)

func flatten(counts map[uint32]int64) (flat []int64) {
	for _, cell := range slices.Sorted(maps.Keys(counts)) {
		flat = append(flat, int64(cell), counts[cell])
	}
	return flat
}

// The lengths and spreads reach pending cells, pages, counts that wrap round, and pages that fill up.
func TestCountsAgreeWithAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		var parts [3]Counts
		want, spread := map[uint32]int64{}, rng.IntN(32)
		for range 12 {
			cells, part := make([]uint32, rng.IntN(2<<rng.IntN(15))), &parts[rng.IntN(len(parts))]
			for i := range cells {
				cells[i] = rng.Uint32() >> spread
				want[cells[i]]++
			}
			if dense := spread%2 == 0; dense != (rng.IntN(8) == 0) {
				part.AddDense(cells)
			} else {
				part.Add(cells)
			}
			switch other := &parts[rng.IntN(len(parts))]; {
			case rng.IntN(4) == 0:
				part.Restore(part.Flatten())
			case other != part && rng.IntN(2) == 0:
				other.Absorb(part)
			}
		}
		parts[1].Merge(&parts[2])
		parts[0].Absorb(&parts[1])
		if !slices.Equal(parts[0].Flatten(), flatten(want)) {
			t.Fatalf("cells of %d bits: other counts", 32-spread)
		}
	}
}

// The carries of so many cells need pages and carries of their own.
func TestLargeCounts(t *testing.T) {
	const parts, blocks, each = 3, 700, 1000
	var total Counts
	block := slices.Repeat([]uint32{0, 63, 64, 1<<32 - 1}, each)
	for range parts {
		var part Counts
		for range blocks {
			part.Add(block)
		}
		total.Absorb(&part)
	}
	const n = parts * blocks * each
	if got, want := total.Flatten(), []int64{0, n, 63, n, 64, n, 1<<32 - 1, n}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAllreduceEqualsOneHistogram(t *testing.T) {
	const ranks = 4
	rng := rand.New(rand.NewPCG(1, 1))
	for _, samples := range []int{0, 1, 3000} {
		want := []map[uint32]int64{{}, {}, {}} // the middle one stays empty
		var local [ranks][]*Counts
		for rank := range local {
			local[rank] = []*Counts{{}, {}, {}}
		}
		for range samples {
			table, cell := 2*rng.IntN(2), rng.Uint32()>>rng.IntN(32)
			want[table][cell]++
			local[rng.IntN(ranks-1)][table].Add([]uint32{cell})
		}
		var wg sync.WaitGroup
		for rank, comm := range mpi.InProcess(ranks) {
			wg.Go(func() {
				err := Allreduce(comm, local[rank])
				if err != nil || !slices.EqualFunc(local[rank], want, func(got *Counts, want map[uint32]int64) bool {
					return slices.Equal(got.Flatten(), flatten(want))
				}) {
					t.Errorf("%d samples, rank %d: other counts, or %v", samples, rank, err)
				}
			})
		}
		wg.Wait()
	}
}
