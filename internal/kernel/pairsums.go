package kernel

import "math"

// Frame centres and scales a pair of outputs:
//
//	u = ((fine - Fine) + (coarse - Coarse)) * SumScale
//	v = ((fine - coarse) - Difference) * DifferenceScale
type Frame struct {
	Fine, Coarse, Difference  float64
	SumScale, DifferenceScale float64
}

// PairPowerSums sets sums[t(t+1)/2 + b - 1] to the sum of u^a v^b for
// 1 <= t = a+b <= degree, with u and v as in Frame. The degree is even and
// between 2 and MaxDegree, and coarse is as long as fine. An output that is not
// finite makes every sum so. The order of addition is that of PowerSums.
func PairPowerSums(sums, fine, coarse []float64, frame Frame, degree int) {
	checkDegree(degree)
	checkLengths(fine, coarse)
	sums = sums[: monomialCount(degree)-1 : len(sums)]
	n := wholeLanes(len(fine))
	fields := [...]float64{frame.Fine, frame.Coarse, frame.Difference, frame.SumScale, frame.DifferenceScale}
	switch {
	case n == 0:
		clear(sums)
	case active == scalar:
		pairPowerSumsScalar(sums, fine[:n], coarse[:n], &frame, degree)
	default:
		pairPowerSumsVector(sums, fine[:n], coarse[:n], &fields, degree)
	}
	if n < len(fine) {
		addPairPowers(sums, fine[n:], coarse[n:], 1, &frame, degree)
	}
}

const (
	maxMonomials = (MaxDegree + 1) * (MaxDegree + 2) / 2
	maxFactors   = (MaxDegree/2 + 1) * (MaxDegree/2 + 2) / 2
)

// monomialCount counts the u^a v^b with 0 <= a+b <= degree.
func monomialCount(degree int) int { return (degree + 1) * (degree + 2) / 2 }

func monomialIndex(a, b int) int { return monomialCount(a+b-1) + b }

// halves gives, for each monomial, the indices of two monomials of about half
// its degree whose product it is.
var halves = func() (table [maxMonomials]struct{ left, right uint8 }) {
	for a := 0; a <= MaxDegree; a++ {
		for b := 0; a+b <= MaxDegree; b++ {
			entry := &table[monomialIndex(a, b)]
			entry.left = uint8(monomialIndex((a+1)/2, b/2))
			entry.right = uint8(monomialIndex(a/2, (b+1)/2))
		}
	}
	return table
}()

func pairPowerSumsScalar(sums, fine, coarse []float64, frame *Frame, degree int) {
	var partial [lanes][maxMonomials - 1]float64
	for lane := range partial {
		addPairPowers(partial[lane][:len(sums)], fine[lane:], coarse[lane:], lanes, frame, degree)
	}
	for k := range sums {
		sums[k] = addLanes(partial[0][k], partial[1][k], partial[2][k], partial[3][k],
			partial[4][k], partial[5][k], partial[6][k], partial[7][k])
	}
}

// addPairPowers adds the monomials of every stride-th sample to sums.
func addPairPowers(sums, fine, coarse []float64, stride int, frame *Frame, degree int) {
	factor := [maxFactors]float64{1}
	factors := monomialCount(degree / 2)
	for i := 0; i < len(fine); i += stride {
		factor[1] = float64(((fine[i] - frame.Fine) + (coarse[i] - frame.Coarse)) * frame.SumScale)
		factor[2] = float64(((fine[i] - coarse[i]) - frame.Difference) * frame.DifferenceScale)
		for k := 3; k < factors; k++ {
			factor[k] = float64(factor[halves[k].left] * factor[halves[k].right])
		}
		for k, half := range halves[1 : len(sums)+1] {
			sums[k] = math.FMA(factor[half.left], factor[half.right], sums[k])
		}
	}
}
