package random

import (
	"slices"
	"testing"
)

func TestSolverSeedsAreDistinctAndAddressedByIndex(t *testing.T) {
	stream, seeds := Stream{Seed: 1, Term: 2}, make([]int32, 300_000)
	const first = maxSolverSeed - 299_998
	stream.SolverSeeds(seeds, first)
	for _, i := range []int{0, 17, 299_997, 299_998, 299_999} {
		var one, other [1]int32
		stream.SolverSeeds(one[:], first+int64(i))
		Stream{Seed: 1, Term: 3}.SolverSeeds(other[:], first+int64(i))
		if one[0] != seeds[i] || other[0] == seeds[i] {
			t.Errorf("sample %d has %d in a batch, %d alone and %d in another term", i, seeds[i], one[0], other[0])
		}
	}
	rising := 0
	for i := 1; i < len(seeds); i++ {
		if seeds[i] > seeds[i-1] {
			rising++
		}
	}
	slices.Sort(seeds)
	if len(slices.Compact(slices.Clone(seeds))) != len(seeds) || seeds[0] < 1 || seeds[len(seeds)-1] > maxSolverSeed ||
		rising < 149_000 || rising > 151_000 {
		t.Errorf("the seeds repeat, leave their range, or rise %d times", rising)
	}
}
