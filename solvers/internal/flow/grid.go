package flow

import (
	"math"
	"slices"
)

// Grid is a Cartesian grid that is symmetric about y = 0, with a solid block on that line.
type Grid struct {
	// X are the faces from the inlet to the outlet, and Y those from 0 to the upper side.
	X, Y []float64
	// The block spans X[Front] to X[Back], and -Y[Top] to Y[Top]. A Top of 0 leaves it out.
	Front, Back, Top int
}

// Cells counts the block's cells too.
func (g Grid) Cells() int { return (len(g.X) - 1) * 2 * (len(g.Y) - 1) }

// Narrowest is the least width or height of a cell.
func (g Grid) Narrowest() float64 {
	least := math.Inf(1)
	for _, faces := range [][]float64{g.X, g.Y} {
		for i, face := range faces[1:] {
			least = min(least, face-faces[i])
		}
	}
	return least
}

// Stretch appends cells up to end. Their widths are proportional to scale plus the distance
// from the first face or, if scale is negative, to -scale plus that from the last.
func Stretch(faces []float64, end, scale float64, cells int) []float64 {
	start, a := faces[len(faces)-1], math.Abs(scale)
	growth := math.Log1p((end-start)/a) / float64(cells)
	for i := 1; i < cells; i++ {
		if scale > 0 {
			faces = append(faces, start+a*math.Expm1(growth*float64(i)))
		} else {
			faces = append(faces, end-a*math.Expm1(growth*float64(cells-i)))
		}
	}
	return append(faces, end)
}

// axis has the cells 1 to n. Cells 0 and n+1 have no width, and lie on the boundaries.
// Face i is between the cells i and i+1, whose centres are gap[i] apart.
type axis struct {
	n                        int
	face, centre, width, gap []float64
	perWidth, perGap         []float64
	// share is the part of a gap that lies in the lower cell.
	share []float64
}

func newAxis(faces []float64) axis {
	n := len(faces) - 1
	zeros := func() []float64 { return make([]float64, n+2) }
	a := axis{n, faces, zeros(), zeros(), zeros(), zeros(), zeros(), zeros()}
	a.centre[0], a.centre[n+1] = faces[0], faces[n]
	for i := 1; i <= n; i++ {
		a.centre[i], a.width[i] = (faces[i-1]+faces[i])/2, faces[i]-faces[i-1]
		a.perWidth[i] = 1 / a.width[i]
	}
	for i := range n + 1 {
		a.gap[i] = (a.width[i] + a.width[i+1]) / 2
		a.perGap[i], a.share[i] = 1/a.gap[i], a.width[i]/2/a.gap[i]
	}
	return a
}

// mirrored extends faces that start at 0 to the negative side.
func mirrored(upper []float64) []float64 {
	var faces []float64
	for _, y := range slices.Backward(upper[1:]) {
		faces = append(faces, -y)
	}
	return append(faces, upper...)
}
