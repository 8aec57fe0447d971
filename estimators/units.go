package estimators

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/estimators/exact"
)

// The error of a moment of order p takes powers of degree 2p and more, which leave the range of a float64 long before
// the moment does. The exact sums have no such range. So a block of samples is summed in a unit near its own size, and
// a statistic is evaluated in a unit near the output's spread. Every unit is a power of two, and so changes no digit.

// ordinaryBits is how far from 1, in bits, a quantity may lie and still be taken in its own unit. Its eighth power, the
// highest that an error needs, then stays within a float64.
const ordinaryBits = 100

// unitFor is the exponent of the unit for values of the size 2^exponent, whose power of some degree is wanted.
func unitFor(exponent, degree int) int {
	if max(exponent, -exponent)*degree <= ordinaryBits {
		return 0
	}
	return exponent
}

// largestSize is the largest |x|.
func largestSize(x []float64) (largest float64) {
	for _, value := range x {
		if size := math.Abs(value); size > largest {
			largest = size
		}
	}
	return largest
}

// rescale brings two columns into one unit that suits their products, and returns its exponent.
func rescale(x, y []float64) int {
	// The sum of the squares is quicker to find than the largest value.
	if squares := dot(x, x) + dot(y, y); squares > 0x1p-64 && squares < 0x1p64 {
		return 0
	}
	exponent := unitExponent(max(largestSize(x), largestSize(y)))
	floats.Scale(powerOfTwo(-exponent), x)
	floats.Scale(powerOfTwo(-exponent), y)
	return exponent
}

// magnitude finds the exponent of a variable's spread over some terms, or of its size if it is constant.
type magnitude struct {
	spread int
	varies bool
	size   float64
}

// add takes in a sum of the squares of n deviations from a shift.
func (m *magnitude) add(squares *exact.Sum, n int64, shift float64) {
	m.size = max(m.size, math.Abs(shift))
	exponent, nonzero := squares.Exponent()
	exponent = (exponent - bits.Len64(uint64(n))) >> 1
	if nonzero && (!m.varies || exponent > m.spread) {
		m.spread, m.varies = exponent, true
	}
}

func (m magnitude) exponent() int {
	if m.varies {
		return m.spread
	}
	return unitExponent(m.size)
}

// unit is the exponent of the unit in which to take the output's powers up to a degree. A Joint is read whole.
func (e Evidence) unit(degree int) int {
	return unitFor(e.magnitude().exponent(), max(degree, e.Counted[0].Layout.JointOrder))
}

func (e Evidence) magnitude() (m magnitude) {
	for _, term := range e.terms() {
		p := &term.Powers[e.Output]
		if p.Paired {
			m.add(&p.Sums[pairIndex(2, 0)], p.N, p.Shift.Fine)
			m.add(&p.Sums[pairIndex(0, 2)], p.N, p.Shift.Difference)
		} else {
			m.add(&p.Sums[1], p.N, p.Shift.Fine)
		}
	}
	return m
}

// inUnit returns the power sums, the Joint and the first samples of the output alone, in units of 2^unit.
func (e Evidence) inUnit(unit int) Evidence {
	if unit == 0 {
		return e
	}
	convert := func(terms []Weighted) (converted []Weighted) {
		for _, term := range terms {
			term.Samples = term.outputInUnit(e.Output, unit)
			converted = append(converted, term)
		}
		return converted
	}
	return Evidence{Counted: convert(e.Counted), Others: convert(e.Others), BestLinear: e.BestLinear, exponent: unit}
}

func (s *Samples) outputInUnit(output, unit int) *Samples {
	one := &Samples{Layout: s.Layout, Powers: []PowerSums{s.Powers[output].inUnit(unit)}}
	if len(s.Joints) > 0 {
		one.Joints = []Joint{s.Joints[output].inUnits(unit)}
	}
	for i := output; i < len(s.Corners); i += len(s.Powers) {
		one.Corners = append(one.Corners, s.Corners[i].inUnit(unit))
	}
	one.Head.Fine = [][]float64{valuesInUnit(s.Head.Fine[output], unit)}
	for k := 1; k < s.Head.solves(); k++ {
		one.Head.Coarse = append(one.Head.Coarse, valuesInUnit(s.Head.solve(k, output), unit))
	}
	return one
}

func valuesInUnit(x []float64, unit int) []float64 {
	converted := make([]float64, len(x))
	for n, value := range x {
		converted[n] = math.Ldexp(value, -unit)
	}
	return converted
}

func (s Shift) inUnit(unit int) Shift {
	return Shift{math.Ldexp(s.Fine, -unit), math.Ldexp(s.Difference, -unit)}
}

func (p *PowerSums) inUnit(unit int) PowerSums {
	converted := NewPowerSums(p.Degree, p.Paired, p.Shift.inUnit(unit))
	converted.N = p.N
	for i, e := range p.Exponents() {
		converted.Sums[i] = p.Sums[i].Ldexp(-unit * (e[0] + e[1]))
	}
	return converted
}

// gramInUnits converts what putGram added, given the unit of each feature, and returns the sums that follow it.
func gramInUnits(sums []exact.Sum, units []int) (converted, rest []exact.Sum) {
	for i, unit := range units {
		converted = append(converted, sums[0].Ldexp(-unit))
		for j, other := range units[:i+1] {
			converted = append(converted, sums[1+j].Ldexp(-unit-other))
		}
		sums = sums[i+2:]
	}
	return converted, sums
}

// smallestNormal is the least float64 with all its digits.
const smallestNormal = 0x1p-1022

// resultIn makes a result of parts that are in units of 2^exponent. A value that does not fit a float64 is NaN.
func resultIn(exponent int, parts ...Estimate) Result {
	for i, part := range parts {
		// In any but a tiny unit, a value that underflows is as good as zero.
		value := math.Ldexp(part.Value, exponent)
		if math.IsInf(value, 0) || math.Abs(value) < smallestNormal && part.Value != 0 && exponent < -900 {
			value = math.NaN()
		}
		parts[i].Value = value
	}
	return Result{Parts: parts, Exponent: exponent}
}
