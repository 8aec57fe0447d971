package estimators

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/estimators/exact"
	"github.com/mlmc/mlmc/internal/kernel"
)

// ErrNotFinite is returned for samples that hold a NaN or an infinity.
var ErrNotFinite = errors.New("a sample is not a finite number")

// Shift is the point about which power sums are taken, so that a large mean
// does not cancel the digits of the central moments.
type Shift struct {
	// Fine is a typical fine value, and Difference a typical fine - coarse.
	Fine, Difference float64
}

// shiftOf chooses a shift from the first samples of a term; coarse is nil for
// a term without one. It takes the values nearest to their means, so that a
// constant output leaves sums of exactly zero.
func shiftOf(fine, coarse []float64) Shift {
	shift := Shift{Fine: nearestToMean(fine)}
	if coarse != nil {
		shift.Difference = nearestToMean(floats.SubTo(make([]float64, len(fine)), fine, coarse))
	}
	return shift
}

func nearestToMean(x []float64) float64 {
	x = finiteOnly(x)
	if len(x) == 0 {
		return 0
	}
	var mean float64
	for _, v := range x {
		mean += v / float64(len(x))
	}
	return slices.MinFunc(x, func(a, b float64) int { return cmp.Compare(math.Abs(a-mean), math.Abs(b-mean)) })
}

// PowerSums accumulates S(a,b) = sum of (X+)^a (X-)^b for 1 <= a+b <= Degree,
// where X+ = fine + coarse and X- = fine - coarse, both less their shift.
// Without a coarse level it holds S(a) = sum of (fine - shift)^a.
//
// Each batch is summed in floating point and the batches are added exactly,
// so the result depends on where batches begin and end but not on their order.
type PowerSums struct {
	Degree int
	Paired bool
	Shift  Shift
	N      int64
	// Sums are in the order of Exponents.
	Sums []exact.Sum
}

// NewPowerSums returns empty sums of an even degree up to 2*MaxOrder.
func NewPowerSums(degree int, paired bool, shift Shift) PowerSums {
	return newPowerSums(degree, paired, []Shift{shift})[0]
}

// newPowerSums has empty sums for each shift, side by side in memory.
func newPowerSums(degree int, paired bool, shifts []Shift) []PowerSums {
	count := degree
	if paired {
		count = pairIndex(0, degree) + 1
	}
	all, sums := make([]PowerSums, len(shifts)), exact.Zeros(count*len(shifts))
	for j, shift := range shifts {
		all[j] = PowerSums{Degree: degree, Paired: paired, Shift: shift, Sums: sums[j*count:][:count:count]}
	}
	return all
}

func pairIndex(a, b int) int { return (a+b)*(a+b+1)/2 + b - 1 }

// Exponents lists (a, b) for each of the sums.
func (p *PowerSums) Exponents() [][2]int {
	exponents := make([][2]int, 0, len(p.Sums))
	for total := 1; total <= p.Degree; total++ {
		for b := 0; b == 0 || p.Paired && b <= total; b++ {
			exponents = append(exponents, [2]int{total - b, b})
		}
	}
	return exponents
}

// Add adds a batch of samples, or none of them if one is not finite.
func (p *PowerSums) Add(fine, coarse []float64) error { return p.add(fine, coarse, new(batchSums)) }

// batchSums has room for the sums of any degree.
type batchSums [(2*MaxOrder + 1) * (MaxOrder + 1)]float64

func (p *PowerSums) add(fine, coarse []float64, buffer *batchSums) error {
	sums := buffer[:len(p.Sums)]
	p.sumBatch(sums, fine, coarse, 0, 0)
	last := len(sums) - 1
	if wellScaled(sums[last]) && (!p.Paired || wellScaled(sums[last-p.Degree])) {
		for i, sum := range sums {
			p.Sums[i].Add(sum, 0)
		}
	} else if err := p.addRescaled(sums, fine, coarse); err != nil {
		return err
	}
	p.N += int64(len(fine))
	return nil
}

// wellScaled reports, from a sum of the highest degree, whether no power overflowed
// and none that matters underflowed.
func wellScaled(sum float64) bool { return sum > 0x1p-600 && sum < 0x1p900 }

// addRescaled sums a batch in units of its largest values.
func (p *PowerSums) addRescaled(sums, fine, coarse []float64) error {
	frame := p.frame(0, 0)
	var plus, minus float64
	for i, f := range fine {
		u := f - frame.Fine
		if p.Paired {
			u += coarse[i] - frame.Coarse
			minus = max(minus, math.Abs(f-coarse[i]-frame.Difference))
		}
		plus = max(plus, math.Abs(u))
	}
	if !(max(plus, minus) <= math.MaxFloat64) {
		return ErrNotFinite
	}
	plusExponent, minusExponent := unitExponent(plus), unitExponent(minus)
	p.sumBatch(sums, fine, coarse, plusExponent, minusExponent)
	i := 0
	for total := 1; total <= p.Degree; total++ {
		for b := 0; b == 0 || p.Paired && b <= total; b++ {
			p.Sums[i].Add(sums[i], (total-b)*plusExponent+b*minusExponent)
			i++
		}
	}
	return nil
}

func unitExponent(largest float64) int {
	_, exponent := math.Frexp(largest)
	return min(max(exponent, -1000), 1000)
}

func (p *PowerSums) frame(plusExponent, minusExponent int) kernel.Frame {
	return kernel.Frame{
		Fine:            p.Shift.Fine,
		Coarse:          p.Shift.Fine - p.Shift.Difference,
		Difference:      p.Shift.Difference,
		SumScale:        powerOfTwo(-plusExponent),
		DifferenceScale: powerOfTwo(-minusExponent),
	}
}

func powerOfTwo(exponent int) float64 { return math.Float64frombits(uint64(1023+exponent) << 52) }

func (p *PowerSums) sumBatch(sums, fine, coarse []float64, plusExponent, minusExponent int) {
	frame := p.frame(plusExponent, minusExponent)
	if p.Paired {
		kernel.PairPowerSums(sums, fine, coarse, frame, p.Degree)
	} else {
		kernel.PowerSums(sums, fine, frame.Fine, frame.SumScale, p.Degree)
	}
}
