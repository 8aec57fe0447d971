package term

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestMixedDifferencesTelescopeToTheLastLevel(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	for range 30 {
		grid := make(Grid, 1+rng.IntN(5))
		for d := range grid {
			grid[d].Sizes = 2 + rng.IntN(3)
		}
		weights, want, streams := make([]int, grid.Len()), make([]int, grid.Len()), map[uint64]bool{}
		for level := range weights {
			term := At(grid, level)
			corners := grid.Levels(term)
			falling := slices.IsSortedFunc(corners, func(a, b int) int { return b - a })
			if len(corners) != term.Solves() || corners[0] != level || !falling {
				t.Fatalf("%v: %s has the corners %v", grid, term, corners)
			}
			for k, corner := range corners {
				weights[corner] += 1 - 2*(bits.OnesCount(uint(k))%2)
			}
			streams[term.Stream(1, 0).Seed] = true
		}
		want[len(want)-1] = 1
		if !slices.Equal(weights, want) || len(streams) != grid.Len() {
			t.Errorf("%v: the levels count %v times, on %d streams", grid, weights, len(streams))
		}
	}
}
