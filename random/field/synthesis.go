package field

import (
	"math"
	"math/cmplx"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/random"
)

// synthesis sums the waves of an embedding, Re Σ a_k (ξ_k + iη_k) exp(ik·x),
// at the points of its grid. The normals ξ_k and η_k are addressed by the wave
// number, so grids on one torus share the waves that both resolve.
//
// The slowest axis is transformed first, and only the part of each transform
// that lies in the domain is kept. In 2 and 3 dimensions, half of the waves
// along x suffice for a real field.
type synthesis struct {
	amplitudes         []float64
	slow, middle, fast waveAxis
	normals            []float64
	// plane is summed along the slow axis, and rows along the middle one too.
	line, plane, rows []complex128
}

// waveAxis is one axis of a torus.
type waveAxis struct {
	// points are those of the torus, and kept those of the domain.
	points, kept int
	// shifts move each wave from the torus's points to the grid's.
	shifts    []complex128
	transform *transform
}

func newWaveAxis(points, kept int, offset float64) waveAxis {
	a := waveAxis{points, kept, make([]complex128, points/2+1), newTransform(points)}
	for k := range a.shifts {
		a.shifts[k] = cmplx.Rect(1, 2*math.Pi*offset*float64(k)/float64(points))
	}
	return a
}

// wave returns the i-th of the wave numbers 0, 1, -1, 2, -2..., as its size,
// its position in a transform and its shift.
func (a *waveAxis) wave(i int) (size, position int, shift complex128) {
	size = (i + 1) >> 1
	if i&1 == 1 || i == 0 {
		return size, size, a.shifts[size]
	}
	return size, a.points - size, cmplx.Conj(a.shifts[size])
}

func (a *waveAxis) sum(waves []complex128) []complex128 {
	return a.transform.of(waves[:a.points], a.kept)
}

func newSynthesis(e *embedding) *synthesis {
	const absent = MaxDimensions - 1
	order := [...][3]int{{0, absent, absent}, {1, absent, 0}, {2, 1, 0}}[len(e.grid.Cells)-1]
	axis := func(i int) waveAxis { return newWaveAxis(e.torus[order[i]], e.grid.side(order[i]), e.grid.offset()) }
	s := &synthesis{amplitudes: e.amplitudes, slow: axis(0), middle: axis(1), fast: axis(2)}
	s.normals = make([]float64, 2*s.slow.points)
	s.line = make([]complex128, max(s.slow.points, s.fast.points))
	s.plane = make([]complex128, s.slow.kept*s.middle.points)
	s.rows = kernel.Large[complex128](s.slow.kept * s.middle.kept * len(s.fast.shifts))
	return s
}

func (s *synthesis) sample(dst []float64, noise random.Stream) {
	waves := len(s.fast.shifts)
	for k, shift := range s.fast.shifts {
		if k > 0 && 2*k < s.fast.points {
			// It stands for the wave -k too, but sumFastAxis counts it twice.
			shift *= math.Sqrt2 / 2
		}
		s.sumSlowAxis(noise, k, shift)
		if s.middle.points == 1 {
			for i, value := range s.plane {
				s.rows[i*waves+k] = value
			}
			continue
		}
		for i := range s.slow.kept {
			for j, value := range s.middle.sum(s.plane[i*s.middle.points:]) {
				s.rows[(i*s.middle.kept+j)*waves+k] = value
			}
		}
	}
	count := len(s.rows) / waves
	for i := 0; i < count; i += 2 {
		s.sumFastAxis(dst, i, min(i+1, count-1))
	}
}

// sumSlowAxis fills the plane of the waves with number k along the fast axis.
func (s *synthesis) sumSlowAxis(noise random.Stream, k int, fastShift complex128) {
	for j := range s.middle.points {
		middleSize, middlePosition, middleShift := s.middle.wave(j)
		amplitudes := s.amplitudes[(k*len(s.middle.shifts)+middleSize)*len(s.slow.shifts):]
		noise.Normals(s.normals, int64(j)<<32, k)
		for i := range s.slow.points {
			size, position, shift := s.slow.wave(i)
			s.line[position] = shift * complex(amplitudes[size]*s.normals[2*i], amplitudes[size]*s.normals[2*i+1])
		}
		shift := fastShift * middleShift
		for i, value := range s.slow.sum(s.line) {
			s.plane[i*s.middle.points+middlePosition] = shift * value
		}
	}
}

// sumFastAxis makes two real rows as the parts of one complex transform.
func (s *synthesis) sumFastAxis(dst []float64, first, second int) {
	waves, points := len(s.fast.shifts), s.fast.points
	others := s.rows[second*waves:][:waves]
	for k, a := range s.rows[first*waves:][:waves] {
		b := others[k]
		if k == 0 || 2*k == points {
			s.line[k] = complex(real(a), real(b))
		} else {
			s.line[k] = complex(real(a)-imag(b), real(b)+imag(a))
			s.line[points-k] = complex(real(a)+imag(b), real(b)-imag(a))
		}
	}
	for x, value := range s.fast.sum(s.line) {
		dst[first*s.fast.kept+x], dst[second*s.fast.kept+x] = real(value), imag(value)
	}
}
