package elliptic3d

import (
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/preset"
)

// rowWidth is the most values of a row that are rotated at once, to stay in the cache.
const rowWidth = 256

// laplacian solves L z = r for the seven-point -Δ with zero on the boundary. Sine
// transforms along the two shorter axes leave a tridiagonal system on each line
// of the longest. Values are stored with the inner axis running fastest.
type laplacian struct {
	outer, middle, inner *axis
	// directions gives the direction of each of the three axes: 0, 1 or 2 for x, y or z.
	directions [3]int
	// inversePivots are those of the systems on the lines, in units of inner.stiffness.
	inversePivots []float64
}

// reshape prepares for the given cells in x, y and z, in the memory that it has.
func (l *laplacian) reshape(sizes []int) {
	l.directions = [3]int{0, 1, 2}
	slices.SortStableFunc(l.directions[:], func(a, b int) int { return sizes[a] - sizes[b] })
	along := func(i int) *axis { return axisOf(sizes[l.directions[i]]) }
	l.outer, l.middle, l.inner = along(0), along(1), along(2)
	l.inversePivots = preset.Resize(l.inversePivots, cellCount(sizes))
	n, rest := l.inner.cells, l.inversePivots
	for _, outer := range l.outer.eigenvalues {
		for _, middle := range l.middle.eigenvalues {
			factorLine(rest[:n], (outer+middle)/l.inner.stiffness)
			rest = rest[n:]
		}
	}
}

// factorLine factors tridiag(-1, 2+shift, -1), with 3+shift at both ends. It follows
// a pivot's excess over 1, because 2+shift would round much of a small shift away.
func factorLine(inversePivots []float64, shift float64) {
	last, excess := len(inversePivots)-1, 2+shift
	for k := range last {
		inversePivots[k] = 1 / (1 + excess)
		excess = shift + excess*inversePivots[k]
	}
	inversePivots[last] = 1 / (2 + excess)
}

// eliminate is the first half of a solve in place, which is enough to return r·z.
func (l *laplacian) eliminate(values []float64) float64 {
	l.transform(values, l.outer.transform.forward, l.middle.transform.forward)
	var sum float64
	// Four lines go together, as each step along one waits for the step before.
	for n, pivots := l.inner.cells, l.inversePivots; len(values) > 0; values, pivots = values[4*n:], pivots[4*n:] {
		a, b, c, d := fourLines(values, n)
		pa, pb, pc, pd := fourLines(pivots, n)
		var ya, yb, yc, yd, part float64
		for k := range a {
			ra, rb, rc, rd := a[k]+ya, b[k]+yb, c[k]+yc, d[k]+yd
			ya, yb, yc, yd = ra*pa[k], rb*pb[k], rc*pc[k], rd*pd[k]
			a[k], b[k], c[k], d[k] = ya, yb, yc, yd
			part += (ra*ya + rb*yb) + (rc*yc + rd*yd)
		}
		sum += part
	}
	return sum / l.inner.stiffness
}

// substitute finishes the solve that eliminate began.
func (l *laplacian) substitute(values []float64) {
	scale, n := 1/l.inner.stiffness, l.inner.cells
	for rest, pivots := values, l.inversePivots; len(rest) > 0; rest, pivots = rest[4*n:], pivots[4*n:] {
		a, b, c, d := fourLines(rest, n)
		pa, pb, pc, pd := fourLines(pivots, n)
		var za, zb, zc, zd float64
		for k := len(a) - 1; k >= 0; k-- {
			za, zb, zc, zd = scale*a[k]+pa[k]*za, scale*b[k]+pb[k]*zb, scale*c[k]+pc[k]*zc, scale*d[k]+pd[k]*zd
			a[k], b[k], c[k], d[k] = za, zb, zc, zd
		}
	}
	l.transform(values, l.outer.transform.inverse, l.middle.transform.inverse)
}

func fourLines(values []float64, n int) (a, b, c, d []float64) {
	return values[:n], values[n:][:n], values[2*n:][:n], values[3*n:][:n]
}

func (l *laplacian) transform(values []float64, outer, middle []rotation) {
	line, plane := l.inner.cells, l.middle.cells*l.inner.cells
	for first := 0; first < plane; first += rowWidth {
		rotate(outer, values[first:], plane, min(plane, rowWidth))
	}
	for first := 0; first < len(values); first += plane {
		rotate(middle, values[first:], line, line)
	}
}
