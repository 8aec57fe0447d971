package field

import (
	"fmt"
	"strings"
)

// The limits of a grid.
const (
	MaxSide   = 1 << 20
	maxPoints = 1 << 25
)

// Grid divides the unit interval, square or cube into equal cells.
type Grid struct {
	// Cells has the number of cells along each axis.
	Cells []int
	// Nodes puts the values at the cells' corners instead of their centres.
	Nodes bool
}

// Check refuses a grid beyond the limits.
func (g Grid) Check() error {
	points := 1.0
	for axis, cells := range g.Cells {
		if cells < 1 || cells > MaxSide {
			return fmt.Errorf("a field needs 1 to %d cells a side, not %d", MaxSide, cells)
		}
		points *= float64(g.side(axis))
	}
	if points > maxPoints {
		return fmt.Errorf("a field has at most %d values, and %v has %.0f; use a coarser grid", maxPoints, g, points)
	}
	return nil
}

func (g Grid) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(g.Cells), "[]"), " ", " x ") + " cells"
}

// side is the number of values along an axis; an absent axis has one.
func (g Grid) side(axis int) int {
	switch {
	case axis >= len(g.Cells):
		return 1
	case g.Nodes:
		return g.Cells[axis] + 1
	}
	return g.Cells[axis]
}

func (g Grid) points() int { return g.side(0) * g.side(1) * g.side(2) }

// offset is the position of the first value, in cells.
func (g Grid) offset() float64 {
	if g.Nodes {
		return 0
	}
	return 0.5
}

// within reports whether every point of g is one of fine.
func (g Grid) within(fine Grid) bool {
	for axis, cells := range g.Cells {
		if fine.Cells[axis]%cells != 0 {
			return false
		}
	}
	return g.Nodes && fine.Nodes
}

// pick copies the values at g's points from a grid that g is within.
func (g Grid) pick(dst []float64, fine Grid, values []float64) {
	var stride [MaxDimensions]int
	size := 1
	for axis, cells := range g.Cells {
		stride[axis] = size * (fine.Cells[axis] / cells)
		size *= fine.side(axis)
	}
	next := 0
	for z := range g.side(2) {
		for y := range g.side(1) {
			for x := range g.side(0) {
				dst[next] = values[x*stride[0]+y*stride[1]+z*stride[2]]
				next++
			}
		}
	}
}
