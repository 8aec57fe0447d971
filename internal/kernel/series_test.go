package kernel

import (
	"slices"
	"testing"
)

// The tests of solvers/internal/sde compare these kernels with their equations.
func TestOscillatorsGiveTheSameBitsOnEveryPath(t *testing.T) {
	for _, n := range testLengths() {
		sameOnEveryPath(t, slices.Repeat([]int{n}, 14), func(columns [][]float64) {
			VanDerPol(columns[:2], columns[3:5], columns[7:8], 0.1, 0.3)
			Lorenz(columns[:3], columns[3:7], columns[7:10], 0.1, 0.3)
			AddDeviations(columns[10:], columns[0], columns[1])
		})
	}
}
