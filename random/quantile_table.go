package random

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	tableOctaves = 64 // tail probabilities down to 2^-64
	pieceBits    = mantissaBits - offsetBits
	pieceTerms   = 10
	// tableTolerance is the relative error of a piece, a little above the noise of gonum's incomplete functions.
	tableTolerance = 5e-13
	mantissaBits   = 52
	offsetBits     = kernel.PieceShift
	halfExponent   = 1022 // the exponent field of 1/2
)

// quantileTable interpolates a slow inverse CDF by polynomials.
//
// A quantile function is singular at 0 and 1, so the pieces shrink in step with
// the tail probability: its exponent selects an octave and its leading mantissa
// bits a piece. An octave is fitted on first use, from the law alone. Pieces
// that miss the tolerance, and tails beyond the table, are inverted directly.
type quantileTable struct {
	law       logConcave
	tolerance float64
	octaves   [2][tableOctaves]quantileOctave
}

type quantileOctave struct {
	fitted   sync.Once
	accurate [1 << pieceBits]bool
	pieces   [1 << pieceBits]quantilePiece
}

// quantilePiece is a polynomial on [-1, 1], constant term first.
type quantilePiece [pieceTerms]float64

// at returns the value beyond which the given tail has probability p <= 1/2.
func (t *quantileTable) at(side tail, p float64) float64 {
	// One step down makes octaves (2^-k-1, 2^-k], so that 1/2 is in the first.
	bits := math.Float64bits(p) - 1
	depth := halfExponent - 1 - bits>>mantissaBits
	if depth >= tableOctaves {
		return invertTail(t.law, side, p)
	}
	octave := &t.octaves[side][depth]
	octave.fitted.Do(func() { t.fitOctave(side, int(depth)) })
	index := bits >> offsetBits % (1 << pieceBits)
	if !octave.accurate[index] {
		return invertTail(t.law, side, p)
	}
	offset := int64(bits%(1<<offsetBits)) + 1
	return octave.pieces[index].at(float64(offset)*(2.0/(1<<offsetBits)) - 1)
}

func (t *quantileTable) fitOctave(side tail, depth int) {
	octave := &t.octaves[side][depth]
	start := math.Ldexp(1, -depth-2)
	width := start / (1 << pieceBits)
	for i := range octave.pieces {
		centre := start + (float64(i)+0.5)*width
		exact := func(s float64) float64 { return invertTail(t.law, side, centre+s*width/2) }
		octave.pieces[i].fit(exact)
		octave.accurate[i] = octave.pieces[i].matches(exact, t.tolerance)
	}
}

// chebyshevPoint returns point i of the Chebyshev-Lobatto grid. The grid
// includes the ends, so neighbouring pieces meet.
func chebyshevPoint(i float64) float64 {
	return -math.Cos(math.Pi * i / (pieceTerms - 1))
}

// fit interpolates f by the algorithm of Björck and Pereyra (1970): divided
// differences, then the expansion of Newton's form into powers.
func (c *quantilePiece) fit(f func(float64) float64) {
	var nodes [pieceTerms]float64
	for i := range nodes {
		nodes[i] = chebyshevPoint(float64(i))
		c[i] = f(nodes[i])
	}
	for order := 1; order < pieceTerms; order++ {
		for i := pieceTerms - 1; i >= order; i-- {
			c[i] = (c[i] - c[i-1]) / (nodes[i] - nodes[i-order])
		}
	}
	for k := pieceTerms - 2; k >= 0; k-- {
		for i := k; i < pieceTerms-1; i++ {
			c[i] -= nodes[k] * c[i+1]
		}
	}
}

// matches compares the piece with f >= 0 midway between nodes, where the error
// peaks: at the centre and next to each end.
func (c *quantilePiece) matches(f func(float64) float64, tolerance float64) bool {
	for _, s := range [...]float64{chebyshevPoint(0.5), 0, -chebyshevPoint(0.5)} {
		if want := f(s); math.Abs(c.at(s)-want) > tolerance*want {
			return false
		}
	}
	return true
}

// at uses Estrin's scheme, whose products can overlap in the processor.
func (c *quantilePiece) at(s float64) float64 {
	s2 := s * s
	s4 := s2 * s2
	low := c[1] + c[2]*s + (c[3]+c[4]*s)*s2
	high := c[5] + c[6]*s + (c[7]+c[8]*s)*s2 + c[9]*s4
	return c[0] + s*(low+high*s4)
}

// normalPieces are the lower tail of the normal's inverse CDF down to 2^-54.
var normalPieces = sync.OnceValue(func() *kernel.Pieces {
	const octaves = 53
	var pieces kernel.Pieces
	for i := uint64(halfExponent-octaves) << pieceBits; i < halfExponent<<pieceBits; i++ {
		start, end := math.Float64frombits(i<<offsetBits), math.Float64frombits((i+1)<<offsetBits)
		piece := (*quantilePiece)(&pieces[i%uint64(len(pieces))])
		piece.fit(func(s float64) float64 { return mathext.NormalQuantile(start + (end-start)*(s+1)/2) })
	}
	return &pieces
})

// toNormals replaces probabilities from 2^-53 to 1 - 2^-53 by their standard normal
// quantiles, to within 1e-13. It has no branch to mispredict, unlike gonum's.
func toNormals(probabilities []float64) { kernel.Quantiles(probabilities, normalPieces()) }
