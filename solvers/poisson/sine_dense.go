package poisson

import (
	"math"

	"github.com/mlmc/mlmc/internal/kernel"
)

const rowsPerPass = kernel.PairRows

// denseSine transforms short rows by a matrix product. Odd modes are symmetric
// about the middle of a row and even modes antisymmetric, so folding a row into
// sums and differences halves the work.
type denseSine struct {
	n int
	// weights has a row of modes for each pair of mirrored points, and folded their
	// sum and difference in each row of a pass.
	weights, folded, modes []float64
}

func newDenseSine(n int) *denseSine {
	half := (n + 1) / 2
	weight := func(point, mode int) float64 {
		w := math.Sqrt(2/float64(n+1)) * math.Sin(math.Pi*float64(point*mode%(2*n+2))/float64(n+1))
		if 2*point == n+1 {
			return w / 2 // the middle point is its own mirror image
		}
		return w
	}
	width := kernel.PaddedWidth(n)
	t := &denseSine{n, make([]float64, half*width), make([]float64, 2*rowsPerPass*half),
		make([]float64, rowsPerPass*width)}
	for point := range half {
		for mode := range n {
			t.weights[point*width+mode] = weight(point+1, mode+1)
		}
	}
	return t
}

// apply transforms each row in place. Their number is a multiple of rowsPerPass.
func (t *denseSine) apply(rows []float64) {
	width := len(t.modes) / rowsPerPass
	for n := t.n; len(rows) > 0; rows = rows[rowsPerPass*n:] {
		a, b, c, d := rows[:n], rows[n:][:n], rows[2*n:][:n], rows[3*n:][:n]
		for j := range (n + 1) / 2 {
			f, m := (*[2 * rowsPerPass]float64)(t.folded[2*rowsPerPass*j:]), n-1-j
			f[0], f[1], f[2], f[3] = a[j]+a[m], a[j]-a[m], b[j]+b[m], b[j]-b[m]
			f[4], f[5], f[6], f[7] = c[j]+c[m], c[j]-c[m], d[j]+d[m], d[j]-d[m]
		}
		kernel.PairProduct(t.modes, t.folded, t.weights)
		for r := range rowsPerPass {
			copy(rows[r*n:][:n], t.modes[r*width:])
		}
	}
}
