package kernel

import "math"

// Sum adds from first to last on any processor, as gonum's does not.
func Sum(x []float64) (total float64) {
	for _, value := range x {
		total += value
	}
	return total
}

// Mean is the Sum over the length.
func Mean(x []float64) float64 { return Sum(x) / float64(len(x)) }

// Pick returns the elements at some positions, or nil for no positions.
func Pick[T any](all []T, positions []int) []T {
	if len(positions) == 0 {
		return nil
	}
	return PickTo(make([]T, len(positions)), all, positions)
}

// PickTo is Pick into dst, which it returns.
func PickTo[T any](dst, all []T, positions []int) []T {
	for i, n := range positions {
		dst[i] = all[n]
	}
	return dst
}

// NormalProbability is the normal CDF, kept as far inside (0, 1) as Uniforms are.
func NormalProbability(score float64) float64 {
	return min(max(math.Erfc(-score/math.Sqrt2)/2, 0x1p-53), 1-0x1p-53)
}
