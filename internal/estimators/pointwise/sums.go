package pointwise

import (
	"math"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/kernel"
)

// Sums are the power sums of one term at every value of a field. The zero value has no samples.
type Sums struct {
	N int64
	// Outside is the most points that lay outside the mesh of one solve.
	Outside int
	// Planes hold the shifts, which are the first sample's fine values and, for pairs, its differences. Then come the
	// sums of the monomials, of deviations from the shifts in units of 2^Exponent.
	Planes   [][]float64
	Exponent int
	// Head has a row for each of the first samples: the fine values at the Probes, and then any coarse ones. It shows
	// the tails of the errors, and their correlation between points.
	Head []float64
}

const (
	mostProbes, headSamples = 256, 256
	// A sample may exceed the unit by so many bits before the unit changes. Its eighth power is then still ordinary.
	headroom = 16
	// leastExponent is the unit of a field that has been zero so far.
	leastExponent = -1000
)

// Probes chooses some of n values. Any first few of them are spread evenly, as the multiples of the golden ratio are,
// and so fall in step with no grid.
func Probes(n int) []int {
	probes, taken := make([]int, 0, min(n, mostProbes)), map[int]bool{}
	for i := 1.0; len(probes) < cap(probes); i++ {
		_, fraction := math.Modf(i * math.Phi)
		if p := int(fraction * float64(n)); !taken[p] {
			probes, taken[p] = append(probes, p), true
		}
	}
	return probes
}

func solves(paired bool) int {
	if paired {
		return 2
	}
	return 1
}

// Len is the number of values in a field, or 0 before the first sample.
func Len(s *Sums) int {
	if s.N == 0 {
		return 0
	}
	return len(s.Planes[0])
}

// Fits reports whether sums that have been read are those of a spec.
func Fits(s *Sums, spec Spec, paired bool) bool {
	if s.N == 0 {
		return true
	}
	if spec.Order < 1 || spec.Order > MaxOrder || s.N < 0 ||
		len(s.Planes) != solves(paired)+len(basisOf(spec.Order, paired).summed)-1 {
		return false
	}
	n := Len(s)
	return n > 0 && !slices.ContainsFunc(s.Planes, func(plane []float64) bool { return len(plane) != n }) &&
		len(s.Head) == int(min(s.N, headSamples))*solves(paired)*min(n, mostProbes)
}

var spareTables = sync.Pool{New: func() any { return new(table) }}

// Add adds a sample of finite values, as many as the earlier ones had. coarse is nil for a single solve.
func Add(s *Sums, spec Spec, fine, coarse []float64) {
	paired := coarse != nil
	b := basisOf(spec.Order, paired)
	if s.N == 0 {
		s.Planes, s.Exponent = make([][]float64, solves(paired)+len(b.summed)-1), leastExponent
		for i := range s.Planes {
			s.Planes[i] = make([]float64, len(fine))
		}
	}
	planes := s.Planes[solves(paired):]
	if spec.Exceeds {
		s.Exponent = 0
	} else {
		s.coverUnit(max(largest(fine), largest(coarse)), planes, b)
	}
	if s.N < headSamples {
		s.extendHead(spec, fine, coarse)
	}
	powers := spareTables.Get().(*table)
	defer spareTables.Put(powers)
	var indicators [2]block
	unit := math.Ldexp(1, -s.Exponent)
	for from := 0; from < len(fine); from += blockSize {
		to := min(from+blockSize, len(fine))
		f, c := spec.summand(&indicators[0], fine[from:to]), []float64(nil)
		if paired {
			c = spec.summand(&indicators[1], coarse[from:to])
		}
		s.deviations(powers, from, f, c, unit)
		for i, m := range b.summed[1:] {
			powers.multiply(m, to-from)
			kernel.Add(planes[i][from:to], powers.at(m)[:to-from])
		}
	}
	s.N++
}

// summand is the values themselves, or their indicators in dst.
func (s Spec) summand(dst *block, values []float64) []float64 {
	if !s.Exceeds {
		return values
	}
	for p, value := range values {
		dst[p] = 0
		if !s.Below && value > s.Threshold || s.Below && value < s.Threshold {
			dst[p] = 1
		}
	}
	return dst[:len(values)]
}

func (s *Sums) extendHead(spec Spec, fine, coarse []float64) {
	var probed block
	probes := Probes(len(fine))
	for _, values := range [][]float64{fine, coarse}[:solves(coarse != nil)] {
		for i, p := range probes {
			probed[i] = values[p]
		}
		s.Head = append(s.Head, spec.summand(&probed, probed[:len(probes)])...)
	}
}

// deviations sets s and h for the values from some index on.
func (s *Sums) deviations(powers *table, from int, fine, coarse []float64, unit float64) {
	shift, mid := s.Planes[0][from:][:len(fine)], powers.at(monomial{1, 0})[:len(fine)]
	if s.N == 0 {
		copy(shift, fine)
	}
	if coarse == nil {
		for p, f := range fine {
			mid[p] = (f - shift[p]) * unit
		}
		return
	}
	difference, half := s.Planes[1][from:][:len(fine)], powers.at(monomial{0, 1})[:len(fine)]
	for p := 0; s.N == 0 && p < len(fine); p++ {
		difference[p] = fine[p] - coarse[p]
	}
	coarse, halfUnit := coarse[:len(fine)], unit/2
	for p, f := range fine {
		h := (f - coarse[p] - difference[p]) * halfUnit
		mid[p], half[p] = (f-shift[p])*unit-h, h
	}
}

// multiply finds a monomial from those before it in a basis, for at least the first n values.
func (t *table) multiply(m monomial, n int) {
	var x, y *block
	switch {
	case m.a+m.b == 1:
		return
	case m.a > 0:
		x, y = t.at(monomial{m.a - 1, m.b}), t.at(monomial{1, 0})
	default:
		x, y = t.at(monomial{0, m.b - 1}), t.at(monomial{0, 1})
	}
	dst := t.at(m)
	for p := 0; p < blockSize-3 && p < n; p += 4 {
		dst[p], dst[p+1], dst[p+2], dst[p+3] = x[p]*y[p], x[p+1]*y[p+1], x[p+2]*y[p+2], x[p+3]*y[p+3]
	}
}

// coverUnit raises the unit to a sample's size, where that is far above it. A power of two changes no digit.
func (s *Sums) coverUnit(size float64, planes [][]float64, b basis) {
	exponent := math.Ilogb(size)
	if exponent <= s.Exponent+headroom {
		return
	}
	for i := 0; s.N > 0 && i < len(planes); i++ {
		m := b.summed[i+1]
		for p, sum := range planes[i] {
			planes[i][p] = math.Ldexp(sum, (m.a+m.b)*(s.Exponent-exponent))
		}
	}
	s.Exponent = exponent
}

// largest is the largest |x|.
func largest(x []float64) float64 {
	// Sizes are in the order of their bits.
	var bits uint64
	for _, value := range x {
		bits = max(bits, math.Float64bits(value)<<1)
	}
	return math.Float64frombits(bits >> 1)
}
