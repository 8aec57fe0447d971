package poisson

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	stripWidth = 8
	// seamSpacing is the distance between the columns that part the strips.
	seamSpacing = stripWidth + 1
)

// strips is a laplacian for large grids, by direct domain decomposition.
// Single columns, the seams, part the grid into narrow rectangles. Eliminating
// those leaves a system for the seams, which a sine transform along them makes
// tridiagonal, so few lines need a long transform.
type strips struct {
	n, seamCount int
	u            []float64
	// inner serves every strip but the last, which takes the columns left over.
	inner, last *rectangle

	// seams holds one seam in each row.
	seams         []float64
	transform     *chirpSine
	modeScales    []float64
	inversePivots []float64
}

// newStrips needs n > seamSpacing.
func newStrips(n int) *strips {
	seamCount := (n - 1) / seamSpacing
	s := &strips{
		n:         n,
		seamCount: seamCount,
		u:         make([]float64, n*n),
		inner:     newRectangle(n, stripWidth),
		last:      newRectangle(n, n-seamCount*seamSpacing),
		seams:     make([]float64, seamCount*n),
		transform: newChirpSine(n),
	}
	s.factorSeams()
	return s
}

// factorSeams factors the Schur complement of the strips. For a mode with
// eigenvalue 2 cosh θ - 2, a gap of g cells couples the seams on its two sides
// by -c and adds c + d to their diagonals, where c = sinh θ / sinh gθ and
// d = sinh θ tanh(gθ/2). Each equation is divided by the c of an inner strip.
func (s *strips) factorSeams() {
	s.modeScales = make([]float64, s.n)
	s.inversePivots = make([]float64, len(s.seams))
	for k := range s.n {
		theta := 2 * math.Asinh(math.Sqrt(modeEigenvalue(k, s.n))/2)
		innerSinh := math.Sinh(seamSpacing * theta)
		s.modeScales[k] = innerSinh / math.Sinh(theta)
		innerD := innerSinh * math.Tanh(seamSpacing*theta/2)
		carried := 1.0
		for i := range s.seamCount {
			gap := float64(s.strip(i+1).width + 1)
			c, d := innerSinh/math.Sinh(gap*theta), innerSinh*math.Tanh(gap*theta/2)
			excess := carried + innerD + d
			s.inversePivots[i*s.n+k] = 1 / (c + excess)
			carried = excess / (c + excess)
		}
	}
}

func (s *strips) values() []float64 { return s.u }

func (s *strips) solve() {
	s.eliminateStrips()
	s.solveSeams()
	s.substituteSeams()
}

// eliminateStrips gives each seam its right-hand side: its own, plus the
// neighbouring values of the strips when they are solved with zero seams.
func (s *strips) eliminateStrips() {
	for i := range s.seamCount + 1 {
		strip := s.loadStrip(i)
		strip.solve()
		for row := range s.seam(i - 1) {
			s.seams[(i-1)*s.n+row] += strip.u[row*strip.width]
		}
		for row := range s.seam(i) {
			s.seams[i*s.n+row] = s.u[row*s.n+i*seamSpacing+stripWidth] + strip.u[(row+1)*strip.width-1]
		}
	}
}

func (s *strips) solveSeams() {
	s.transform.apply(s.seams)
	for i := range s.seamCount {
		floats.Mul(s.seam(i), s.modeScales)
	}
	solveColumns(s.seams, s.inversePivots, s.n)
	s.transform.apply(s.seams)
}

// substituteSeams solves the strips again, with the seams as boundary values.
func (s *strips) substituteSeams() {
	for i := range s.seamCount + 1 {
		strip := s.loadStrip(i)
		for row, value := range s.seam(i - 1) {
			strip.u[row*strip.width] += value
		}
		for row, value := range s.seam(i) {
			strip.u[(row+1)*strip.width-1] += value
			s.u[row*s.n+i*seamSpacing+stripWidth] = value
		}
		strip.solve()
		for row := range s.n {
			copy(s.u[row*s.n+i*seamSpacing:], strip.u[row*strip.width:][:strip.width])
		}
	}
}

// seam returns the seam to the right of strip i, or nil at the boundary.
func (s *strips) seam(i int) []float64 {
	if i < 0 || i == s.seamCount {
		return nil
	}
	return s.seams[i*s.n:][:s.n]
}

func (s *strips) strip(i int) *rectangle {
	if i == s.seamCount {
		return s.last
	}
	return s.inner
}

// loadStrip copies the right-hand side of strip i into its rectangle.
func (s *strips) loadStrip(i int) *rectangle {
	strip := s.strip(i)
	for row := range s.n {
		copy(strip.u[row*strip.width:][:strip.width], s.u[row*s.n+i*seamSpacing:])
	}
	return strip
}
