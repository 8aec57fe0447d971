package kernel

import "math"

// MaxDegree is the highest degree of a power sum.
const MaxDegree = 16

// PowerSums sets sums[a-1] to the sum of ((x[i]-shift)*scale)^a for
// a = 1..degree. The degree is even and between 2 and MaxDegree. An x[i] that
// is not finite makes every sum so.
//
// Sample i goes into partial sum i mod 8; the partial sums are added as a
// tree; the last len(x) mod 8 samples follow in order.
func PowerSums(sums, x []float64, shift, scale float64, degree int) {
	checkDegree(degree)
	sums = sums[:degree:len(sums)]
	n := wholeLanes(len(x))
	switch {
	case n == 0:
		clear(sums)
	case active == scalar:
		powerSumsScalar(sums, x[:n], shift, scale)
	default:
		powerSumsVector(sums, x[:n], shift, scale)
	}
	if n < len(x) {
		addPowers(sums, x[n:], 1, shift, scale)
	}
}

func checkDegree(degree int) {
	if degree < 2 || degree > MaxDegree || degree%2 != 0 {
		panic("kernel: degree must be even and between 2 and 16")
	}
}

func powerSumsScalar(sums, x []float64, shift, scale float64) {
	var partial [lanes][MaxDegree]float64
	for lane := range partial {
		addPowers(partial[lane][:len(sums)], x[lane:], lanes, shift, scale)
	}
	for k := range sums {
		sums[k] = addLanes(partial[0][k], partial[1][k], partial[2][k], partial[3][k],
			partial[4][k], partial[5][k], partial[6][k], partial[7][k])
	}
}

// addPowers adds the powers of every stride-th sample to sums. Each power is
// the product of its two halves, which keeps chains of operations short.
func addPowers(sums, x []float64, stride int, shift, scale float64) {
	power := [MaxDegree/2 + 1]float64{1}
	for i := 0; i < len(x); i += stride {
		power[1] = float64((x[i] - shift) * scale)
		for a := 2; a <= len(sums)/2; a++ {
			power[a] = float64(power[(a+1)/2] * power[a/2])
		}
		for a := 1; a <= len(sums); a++ {
			sums[a-1] = math.FMA(power[(a+1)/2], power[a/2], sums[a-1])
		}
	}
}

// addLanes adds in the order that folding a vector in half three times gives.
func addLanes(l0, l1, l2, l3, l4, l5, l6, l7 float64) float64 {
	return ((l0 + l4) + (l2 + l6)) + ((l1 + l5) + (l3 + l7))
}
