package kernel

import "math"

// Polynomial coefficients, highest power first; the assembly reads them too.
// Each polynomial has the exact constant term and interpolates the remainder
// at Chebyshev nodes, to a relative error below 2e-17 before rounding.
var (
	// -4 atanh(s) / s in powers of s², for |s| <= 3 - 2√2.
	logTerms = [8]float64{
		-0.29232899370086807, -0.30663443201112084, -0.36365778250523445, -0.4444442226959016,
		-0.5714285725195097, -0.7999999999979901, -1.333333333333334, -4,
	}
	// sin(πx/2) / x in powers of x², for |x| <= 1/2.
	sineTerms = [7]float64{
		5.642225369163528e-08, -3.5987029509735105e-06, 0.00016044116661409423, -0.004681754134254207,
		0.07969262624614423, -0.6459640975062462, 1.5707963267948966,
	}
	// cos(πx/2) in powers of x², for |x| <= 1/2.
	cosineTerms = [8]float64{
		-6.329396344967424e-09, 4.710678405505227e-07, -2.5202039028029178e-05, 0.0009192602745468447,
		-0.020863480763340773, 0.2536695079010478, -1.2337005501361697, 1,
	}
)

const (
	sqrtHalfBits = 0x3FE6A09E667F3BCD
	fractionMask = 1<<52 - 1
	// Adding rounder to a small number leaves the nearest integer in the low bits.
	rounder = 0x1.8p52
)

// boxMuller replaces each pair (u, w) in (0, 1)² by sqrt(-2 log u) (cos 2πw, sin 2πw). It takes whole groups.
func boxMuller(pairs []float64) {
	if active == scalar {
		boxMullerScalar(pairs)
	} else {
		boxMullerVector(pairs)
	}
}

func boxMullerScalar(pairs []float64) {
	for i := 0; i < len(pairs); i += 2 {
		radius := math.Sqrt(minusTwoLog(pairs[i]))
		sin, cos := sinCosTurns(pairs[i+1])
		pairs[i], pairs[i+1] = radius*cos, radius*sin
	}
}

// minusTwoLog returns -2 log u for a positive, normal u. With u = 2^e m and m
// in [√½, √2), log u = e log 2 + 2 atanh((m-1)/(m+1)).
func minusTwoLog(u float64) float64 {
	bits := math.Float64bits(u) + (oneBits - sqrtHalfBits)
	e := float64(int(bits>>52) - 1023)
	m := math.Float64frombits(bits&fractionMask + sqrtHalfBits)
	s := (m - 1) / (m + 1)
	return math.FMA(e, -2*math.Ln2, float64(s*horner(logTerms[:], float64(s*s))))
}

// sinCosTurns returns the sine and cosine of 2πw. The reduction 4w = q + x to
// a whole number of quadrants and |x| <= 1/2 is exact.
func sinCosTurns(w float64) (sin, cos float64) {
	quadrants := float64(4 * w)
	rounded := quadrants + rounder
	x := quadrants - (rounded - rounder)
	square := float64(x * x)
	sin, cos = float64(x*horner(sineTerms[:], square)), horner(cosineTerms[:], square)

	// Masks, because branches on a random quadrant would be mispredicted.
	q := math.Float64bits(rounded)
	sinBits, cosBits := math.Float64bits(sin), math.Float64bits(cos)
	swap := (sinBits ^ cosBits) & -(q & 1)
	sinSign := q >> 1 << 63
	cosSign := sinSign ^ q<<63
	return math.Float64frombits(sinBits ^ swap ^ sinSign), math.Float64frombits(cosBits ^ swap ^ cosSign)
}

func horner(terms []float64, x float64) float64 {
	p := terms[0]
	for _, term := range terms[1:] {
		p = math.FMA(p, x, term)
	}
	return p
}
