package airfoil

import (
	"math"
	"math/cmplx"
)

// quarterChord is the centre of the moment and of the far field's vortex.
const quarterChord = 0.25

// stream is the flight condition. The angle is in radians, and the lift is only
// prescribed where the flow is trimmed, which makes the angle an unknown. A Reynolds number of 0 is inviscid.
type stream struct {
	mach, angle, lift, reynolds float64
	trimmed                     bool
}

func (f *flow) pressureCoefficient(i int, mach float64) float64 {
	return (f.wallPressure(i) - 1/gamma) / (0.5 * mach * mach)
}

// forces integrates the pressure over the wall. The moment is positive nose up.
func (f *flow) forces(s *stream) (lift, drag, moment float64) {
	var x, y float64
	for i, wall := range f.outward[:f.n] {
		push, arm := -f.pressureCoefficient(i, s.mach)*wall.length, f.middle(i, 0)-quarterChord
		x, y, moment = x+push*wall.nx, y+push*wall.ny, moment+push*(imag(arm)*wall.nx-real(arm)*wall.ny)
	}
	sin, cos := math.Sincos(s.angle)
	return y*cos - x*sin, x*cos + y*sin, moment
}

// setFarField adds to the free stream the compressible vortex that carries the lift
// (Thomas and Salas 1986).
func (f *flow) setFarField(s *stream, lift float64) {
	direction, beta2 := cmplx.Rect(1, s.angle), 1-s.mach*s.mach
	strength := s.mach * lift * math.Sqrt(beta2) / (4 * math.Pi)
	far := f.ring(f.m)
	for i := range far {
		z := (f.middle(i, f.m) - quarterChord) * cmplx.Conj(direction)
		swirl := strength / (real(z)*real(z) + beta2*imag(z)*imag(z))
		velocity := complex(s.mach+swirl*imag(z), -swirl*real(z)) * direction
		far[i].set(isentropic(s.mach, real(velocity), imag(velocity)))
	}
}

// pressures interpolates C_p to the middles of len(cp) faces that go round the
// section as the grid's do.
func (f *flow) pressures(cp []float64, mach float64) {
	for k := range cp {
		at := (float64(k)+0.5)*float64(f.n)/float64(len(cp)) - 0.5
		i := min(max(int(at), 0), f.n-2)
		share := at - float64(i)
		cp[k] = (1-share)*f.pressureCoefficient(i, mach) + share*f.pressureCoefficient(i+1, mach)
	}
}
