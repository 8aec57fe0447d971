package rectangle

import (
	"math"

	"github.com/mlmc/mlmc/solvers/internal/flow"
)

// The body spans x = 0 to its length and y = -1/2 to 1/2. The sides block 5% of the stream.
const upstream, downstream, side = 10, 20, 10

// Cells double in width this far from a corner; in the wake, they grow more slowly.
const nearScale, wakeScale = 0.4, 1.0

// newGrid has an even number of cells across the body. All the grids of one length sample
// the same smooth map, so that their errors follow one expansion.
func newGrid(length float64, cells int) flow.Grid {
	// count makes the cells at the corners about square.
	count := func(distance, scale float64) int {
		ratio := scale * math.Log1p(distance/scale) / (nearScale * math.Log1p(0.5/nearScale))
		return max(int(math.Round(ratio)), 1) * cells / 2
	}
	g := flow.Grid{Top: cells / 2}
	g.X = flow.Stretch([]float64{-upstream}, 0, -nearScale, count(upstream, nearScale))
	g.Front = len(g.X) - 1
	g.X = flow.Stretch(g.X, length/2, nearScale, count(length/2, nearScale))
	g.X = flow.Stretch(g.X, length, -nearScale, count(length/2, nearScale))
	g.Back = len(g.X) - 1
	g.X = flow.Stretch(g.X, length+downstream, wakeScale, count(downstream, wakeScale))
	g.Y = flow.Stretch([]float64{0}, 0.5, -nearScale, g.Top)
	g.Y = flow.Stretch(g.Y, side, nearScale, count(side-0.5, nearScale))
	return g
}
