package kernel

import "math"

// Dot is the sum of x[i] y[i]. Unlike gonum's, its rounding depends on neither the
// processor nor the alignment. The slices have the same length.
//
// Products go into 32 partial sums by turns while 32 are left, then into the first 8
// while 8 are left. The partial sums are added as a tree, and the last products follow.
func Dot(x, y []float64) float64 {
	checkLengths(x, y)
	var sum [1]float64
	n := wholeLanes(len(x))
	switch {
	case n == 0:
	case active == scalar:
		sum[0] = dotScalar(x[:n], y[:n])
	default:
		dotVector(sum[:], x[:n], y[:n])
	}
	for i := n; i < len(x); i++ {
		sum[0] = math.FMA(x[i], y[i], sum[0])
	}
	return sum[0]
}

func dotScalar(x, y []float64) float64 {
	var p [4 * lanes]float64
	whole := len(x) &^ (len(p) - 1)
	for i := range x {
		k := i % len(p)
		if i >= whole {
			k %= lanes
		}
		p[k] = math.FMA(x[i], y[i], p[k])
	}
	for k := range lanes {
		p[k] = (p[k] + p[lanes+k]) + (p[2*lanes+k] + p[3*lanes+k])
	}
	return addLanes(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7])
}

// Stencil sets dst[i] to c0[i] c1[i] + c2[i] c3[i] + c4[i] c5[i] + c6[i] c7[i], for eight
// columns c. With ten, it adds c8[i] and then multiplies by c9[i], which is a sweep of
// Gauss-Seidel. Each column is at least as long as dst, and none overlaps it.
func Stencil(dst []float64, c [][]float64) {
	for _, column := range c {
		_ = column[:len(dst):len(column)] // the assembly checks no bounds
	}
	if len(c) != 8 && len(c) != 10 {
		panic("kernel: a stencil has 8 or 10 columns")
	}
	n, relax := vectorPart(len(dst)), len(c) == 10
	if relax {
		relaxVector(dst[:n], c)
	} else {
		stencilVector(dst[:n], c)
	}
	for i := n; i < len(dst); i++ {
		first := math.FMA(c[2][i], c[3][i], float64(c[0][i]*c[1][i]))
		dst[i] = first + math.FMA(c[6][i], c[7][i], float64(c[4][i]*c[5][i]))
		if relax {
			dst[i] = float64((dst[i] + c[8][i]) * c[9][i])
		}
	}
}

// PairRows is the number of rows of a PairProduct.
const PairRows = 4

// PaddedWidth rounds up to whole vectors, which PairProduct needs and all kernels prefer.
func PaddedWidth(n int) int { return wholeLanes(n + lanes - 1) }

// PairProduct is two matrix products at once, one for the even and one for the odd columns:
// dst[r][k] is the sum over j of pairs[j][r][k%2] weights[j][k]. All are row-major.
func PairProduct(dst, pairs, weights []float64) {
	width, inner := len(dst)/PairRows, len(pairs)/(2*PairRows)
	if inner == 0 || len(dst) != PairRows*PaddedWidth(width) || len(pairs) != 2*PairRows*inner ||
		len(weights) != inner*width {
		panic("kernel: the shapes of a product differ")
	}
	if active == scalar {
		pairProductScalar(dst, pairs, weights, width)
	} else {
		pairProductVector(dst, pairs, weights, width)
	}
}

func pairProductScalar(dst, pairs, weights []float64, width int) {
	clear(dst)
	for ; len(pairs) > 0; pairs, weights = pairs[2*PairRows:], weights[width:] {
		for r := range PairRows {
			row := dst[r*width:][:width]
			for k, weight := range weights[:width] {
				row[k] = math.FMA(pairs[2*r+k%2], weight, row[k])
			}
		}
	}
}
