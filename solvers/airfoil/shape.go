package airfoil

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// surface is one side of a section of chord 1: y = Σ a x^power, where
// the powers are rising multiples of 1/2.
type surface [6]struct{ a, power float64 }

func (s *surface) height(x float64) (y float64) {
	root, term, power := math.Sqrt(x), 1.0, 0.0
	for _, t := range s {
		for ; power < t.power; power += 0.5 {
			term *= root
		}
		y += t.a * term
	}
	return y
}

// edgeAngle is the direction of the surface at the trailing edge.
func (s *surface) edgeAngle() float64 {
	var slope float64
	for _, t := range s {
		slope += t.a * t.power
	}
	return math.Atan(slope)
}

// parsec is the surface of Sobieczky (1998) with the given nose radius, crest, and
// angle in degrees at the trailing edge. side is 1 above and -1 below.
func parsec(side, radius, x, y, curvature, angle float64) (s surface, err error) {
	switch {
	case !(radius > 0):
		return s, fmt.Errorf("the nose radius is %v, but must be above 0", radius)
	case !(x > 0 && x < 1):
		return s, fmt.Errorf("the crest is at x = %v, but must be between 0 and 1", x)
	case !(math.Abs(angle) < 60):
		return s, fmt.Errorf("the trailing edge's angle is %v, but must be between -60 and 60 degrees", angle)
	}
	conditions := mat.NewDense(6, 6, nil)
	conditions.Set(0, 0, 1)
	for n := range s {
		p := float64(n) + 0.5
		atCrest := math.Pow(x, p)
		for row, entry := range []float64{atCrest, p * atCrest / x, p * (p - 1) * atCrest / (x * x), 1, p} {
			conditions.Set(row+1, n, entry)
		}
	}
	var a mat.VecDense
	targets := mat.NewVecDense(6, []float64{side * math.Sqrt(2*radius), y, 0, curvature, 0, math.Tan(angle * degree)})
	if a.SolveVec(conditions, targets) != nil {
		return s, fmt.Errorf("the crest at x = %v is too near an end of the chord", x)
	}
	for n := range s {
		s[n].a, s[n].power = a.AtVec(n), float64(n)+0.5
	}
	return s, nil
}

// naca is a side of a symmetric four-digit section, extended to where it closes
// and scaled back to chord 1, as in Vassberg and Jameson (2010).
func naca(side, thickness float64) surface {
	const closesAt = 1.008930411365
	s := surface{{0.2969, 0.5}, {-0.1260, 1}, {-0.3516, 2}, {0.2843, 3}, {-0.1015, 4}}
	for n := range s {
		s[n].a *= side * 5 * thickness * math.Pow(closesAt, s[n].power-1)
	}
	return s
}

// section is an airfoil with its nose at 0 and a sharp trailing edge at 1.
type section struct{ upper, lower surface }

func (s *section) thicknessAt(x float64) float64 { return s.upper.height(x) - s.lower.height(x) }

// station is point i of those from 0 to n that crowd at both ends of the chord.
func station(i, n float64) float64 { return (1 - math.Cos(math.Pi*i/n)) / 2 }

// thickness is the largest distance between the surfaces, which must not cross.
func (s *section) thickness() (float64, error) {
	const stations, width = 200, 1e-7 // the maximum is flat, so a bracket of this width gives it to rounding
	best, largest := 0.0, 0.0
	for i := 1.0; i < stations; i++ {
		x := station(i, stations)
		if t := s.thicknessAt(x); !(t > 0) {
			return 0, fmt.Errorf("invalid shape: the surfaces cross at x = %.3g", x)
		} else if t > largest {
			best, largest = i, t
		}
	}
	low, high := station(best-1, stations), station(best+1, stations)
	for high-low > width {
		if a, b := (2*low+high)/3, (low+2*high)/3; s.thicknessAt(a) < s.thicknessAt(b) {
			low = a
		} else {
			high = b
		}
	}
	return s.thicknessAt(low), nil
}
