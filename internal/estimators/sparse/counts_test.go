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

// The lengths and spreads reach pending cells, pages, and pages that fill up.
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
			part.Add(cells)
			if rng.IntN(4) == 0 {
				part.Restore(part.Flatten())
			}
		}
		parts[1].Merge(&parts[2])
		parts[0].Merge(&parts[1])
		if !slices.Equal(parts[0].Flatten(), flatten(want)) {
			t.Fatalf("cells of %d bits: other counts", 32-spread)
		}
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
