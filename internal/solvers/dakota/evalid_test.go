package dakota

import (
	"fmt"
	"math"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

func TestNoTwoSolvesShareAnEvalID(t *testing.T) {
	seen := map[uint64]string{}
	enter := func(term decomposition.Term, levels []int, point int, index int64) (largest uint64) {
		batch := &solvers.Batch{Levels: levels, First: index, Noise: term.Stream(1, 1), Point: point}
		for k := range levels {
			a, solve := external.Attempt{Batch: batch, K: k}, fmt.Sprint(term.Role, term.Stratum, levels,
				k, point, index)
			id, fits := evalID(a)
			if !fits {
				id = digestID(a, nil)
			}
			if other, taken := seen[id]; taken || id == 0 || id >= 1<<53 {
				t.Fatalf("%s has the id %d, as has %q", solve, id, other)
			}
			seen[id], largest = solve, max(largest, id)
		}
		return largest
	}
	for _, index := range []int64{0, 1, 2, 3, 4, 5, 6, 7, 63, 64, 49_999, 999_999, 1<<53 - 1} {
		for l := range 7 {
			pair := []int{l, l - 1}[:min(2, l+1)]
			if id := enter(decomposition.Term{Level: l}, pair, 0, index); index < 50_000 && id > math.MaxInt32 {
				t.Errorf("sample %d of level %d has the id %d", index, l, id)
			}
			enter(decomposition.Term{Level: l, Role: decomposition.Plain}, pair[:1], 0, index)
			enter(decomposition.Term{Level: l, Role: decomposition.Probe}, pair, 0, index)
			for i := 1; i < 20; i++ {
				enter(decomposition.Term{Level: l, Stratum: i}, pair, 0, index)
				enter(decomposition.Term{Level: l}, pair, i, index)
			}
		}
		for _, levels := range [][]int{{5, 4, 2, 1}, {7, 6, 4, 3}, {2, 1}} {
			enter(decomposition.Term{Level: 2, Role: decomposition.Mixed}, levels, 0, index)
		}
		for _, levels := range [][]int{{2, 1, 0}, {2, 0}, {2, 1}, {2}} {
			enter(decomposition.Term{Level: 2, Role: decomposition.Grouped}, levels, 0, index)
		}
	}
}
