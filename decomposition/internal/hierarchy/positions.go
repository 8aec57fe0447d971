package hierarchy

import "math"

// Positions place the levels on a scale of log(1/h) from 0, on which their mean distance is 1. Without any they are
// evenly spaced, as are the levels past the last.
type Positions []float64

// NewPositions takes the sizes of the levels, and the order of the error in them. It also returns that order per
// level, which is alpha.
func NewPositions(sizes []float64, order float64) (positions Positions, alpha float64) {
	if len(sizes) < 2 {
		return nil, 0
	}
	step := (math.Log2(sizes[len(sizes)-1]) - math.Log2(sizes[0])) / float64(len(sizes)-1)
	for _, size := range sizes {
		positions = append(positions, (math.Log2(size)-math.Log2(sizes[0]))/step)
	}
	return positions, order * math.Abs(step)
}

// At is the position of a level.
func (p Positions) At(level int) float64 {
	if level < len(p) {
		return p[level]
	}
	return float64(level)
}

// difference is the part of level 0's error that a level removes, at some rate.
func (p Positions) difference(level int, rate float64) float64 {
	return math.Exp2(-rate*p.At(level-1)) - math.Exp2(-rate*p.At(level))
}
