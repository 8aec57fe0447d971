// Package exact adds floating-point numbers without rounding, so that a total
// does not depend on the order of its terms or on who added them.
package exact

import (
	"math"
	"math/big"
	"math/bits"
	"slices"
)

const (
	limbBits = 32
	limbMask = 1<<limbBits - 1
	// An addition changes a limb by under 2^32, so 2^30 of them fit an int64.
	maxPending = 1 << 30
)

// Sum is the fixed-point number sum_i Limbs[i] * 2^(32 (Low+i)). It holds only
// the limbs that its terms reach. The zero value is 0.
type Sum struct {
	Low     int
	Limbs   []int64
	pending int
}

// Zeros returns sums that share their memory, for as long as each has few limbs.
func Zeros(count int) []Sum {
	const usualLimbs = 4
	sums, limbs := make([]Sum, count), make([]int64, usualLimbs*count)
	for i := range sums {
		sums[i].Limbs = limbs[usualLimbs*i:][:0:usualLimbs]
	}
	return sums
}

// Clear makes a sum 0, and keeps its limbs for terms of a like size.
func Clear(s *Sum) {
	clear(s.Limbs)
	s.pending = 0
}

// Add adds x * 2^exponent, for a finite x.
func (s *Sum) Add(x float64, exponent int) {
	if x == 0 {
		return
	}
	word := math.Float64bits(x)
	mantissa, biased := word&(1<<52-1), int(word>>52&0x7ff)
	if biased > 0 {
		mantissa |= 1 << 52
	}
	exponent += max(biased, 1) - 1075
	first, shift := exponent>>5, uint(exponent&31)
	if first < s.Low || first+3 > s.Low+len(s.Limbs) {
		s.widen(first, first+3)
	}
	sign := 1 - 2*int64(word>>63)
	limbs := s.Limbs[first-s.Low:][:3]
	upper := mantissa >> (limbBits - shift)
	limbs[0] += sign * int64(mantissa<<shift&limbMask)
	limbs[1] += sign * int64(upper&limbMask)
	limbs[2] += sign * int64(upper>>limbBits)
	s.pending++
	if s.pending == maxPending {
		s.Normalize()
	}
}

// AddSum is Merge without the normalizing. The other sum must be normalized, or the work of Add and AddSum.
func AddSum(s, other *Sum) {
	if len(other.Limbs) == 0 {
		return
	}
	if s.pending+other.pending+1 >= maxPending {
		s.Merge(*other)
		return
	}
	if other.Low < s.Low || other.Low+len(other.Limbs) > s.Low+len(s.Limbs) {
		s.widen(other.Low, other.Low+len(other.Limbs))
	}
	limbs := s.Limbs[other.Low-s.Low:]
	for i, limb := range other.Limbs {
		limbs[i] += limb
	}
	s.pending += other.pending + 1
}

// Merge adds another sum and leaves s normalized.
func (s *Sum) Merge(other Sum) {
	if len(other.Limbs) > 0 {
		s.Normalize()
		s.widen(other.Low, other.Low+len(other.Limbs))
		for i, limb := range other.Limbs {
			s.Limbs[other.Low-s.Low+i] += limb
		}
	}
	s.Normalize()
}

// widen makes the window cover limbs low to high-1.
func (s *Sum) widen(low, high int) {
	length := len(s.Limbs)
	if length == 0 {
		s.Low = low
	}
	below := max(0, s.Low-low)
	s.Low -= below
	total := max(below+length, high-s.Low)
	if total == length {
		return
	}
	s.Limbs = slices.Grow(s.Limbs, total-length)[:total]
	for i := total - 1; i >= 0; i-- {
		if from := i - below; from >= 0 && from < length {
			s.Limbs[i] = s.Limbs[from]
		} else {
			s.Limbs[i] = 0
		}
	}
}

// Normalize gives the value its one canonical form: every limb in
// [-2^31, 2^31), and none zero at either end.
func (s *Sum) Normalize() {
	var carry int64
	for i := 0; i < len(s.Limbs) || carry != 0; i++ {
		if i == len(s.Limbs) {
			s.Limbs = append(s.Limbs, 0)
		}
		total := s.Limbs[i] + carry
		s.Limbs[i] = int64(int32(total))
		carry = (total - s.Limbs[i]) >> limbBits
	}
	first := slices.IndexFunc(s.Limbs, func(limb int64) bool { return limb != 0 })
	if first < 0 {
		*s = Sum{Limbs: s.Limbs[:0]}
		return
	}
	if first > 0 {
		s.Limbs = s.Limbs[:copy(s.Limbs, s.Limbs[first:])]
	}
	for s.Limbs[len(s.Limbs)-1] == 0 {
		s.Limbs = s.Limbs[:len(s.Limbs)-1]
	}
	s.Low += first
	s.pending = 0
}

// Int returns the value as mantissa * 2^exponent, with an odd or zero mantissa.
func (s *Sum) Int() (mantissa *big.Int, exponent int) {
	mantissa = new(big.Int)
	var limb big.Int
	for _, value := range slices.Backward(s.Limbs) {
		mantissa.Lsh(mantissa, limbBits).Add(mantissa, limb.SetInt64(value))
	}
	zeros := mantissa.TrailingZeroBits()
	return mantissa.Rsh(mantissa, zeros), limbBits*s.Low + int(zeros)
}

// Float64 returns the nearest float64.
func (s *Sum) Float64() float64 { return s.Scaled(0) }

// Scaled returns the float64 nearest to the sum times 2^exponent.
func (s *Sum) Scaled(exponent int) float64 {
	top, unit, sign := s.leading()
	exponent += unit
	if exponent < -1022 && top != 0 { // a result below the normal range would be rounded twice
		mantissa, low := s.Int()
		value := new(big.Float).SetInt(mantissa)
		nearest, _ := value.SetMantExp(value, low+exponent-unit).Float64()
		return nearest
	}
	return math.Ldexp(sign*float64(top), exponent)
}

// leading gives the size of the sum as top * 2^exponent. Unless that is 0, top has 64 bits, and its last is set where
// any further ones are, so that it rounds as the whole sum does.
func (s *Sum) leading() (top uint64, exponent int, sign float64) {
	for direction := int64(1); ; direction = -1 {
		// The digits come from the lowest up. The last three, and whether any before them were set, are noted at each
		// that is not 0.
		var carry int64
		var last, middle, low, rest, next, further uint64
		for i := 0; i < len(s.Limbs) || carry > 0; i++ {
			if i < len(s.Limbs) {
				carry += direction * s.Limbs[i]
			}
			last, middle, low, rest = uint64(carry&limbMask), last, middle, rest|low
			carry >>= limbBits
			if last != 0 {
				top, next, further, exponent = last<<limbBits|middle, low, rest, limbBits*(s.Low+i-1)
			}
		}
		if carry == 0 {
			zeros := bits.LeadingZeros64(top) % 64
			return top<<zeros | next<<zeros>>limbBits | min(next<<zeros&limbMask|further, 1), exponent - zeros,
				float64(direction)
		}
	}
}

// Ldexp returns the sum times 2^exponent.
func (s *Sum) Ldexp(exponent int) Sum {
	scaled := Sum{Low: s.Low + exponent>>5, Limbs: slices.Clone(s.Limbs)}
	scaled.Normalize()
	for i := range scaled.Limbs {
		scaled.Limbs[i] <<= exponent & 31
	}
	scaled.Normalize()
	return scaled
}

// Exponent returns the e of 2^(e-1) <= |sum| < 2^e, which may lie far outside the range of a float64.
// A sum of zero has none.
func (s *Sum) Exponent() (e int, nonzero bool) {
	if top, exponent, _ := s.leading(); top != 0 {
		return exponent + 64, true
	}
	return limbBits * s.Low, false
}
