package kernel

import (
	"math"
	"slices"
	"testing"
)

// sameOnEveryPath runs a kernel on guarded columns of some lengths. It returns them as
// the kernel left them.
func sameOnEveryPath(t *testing.T, lengths []int, kernel func(columns [][]float64)) (want [][]float64) {
	t.Helper()
	for _, path := range supportedPaths() {
		rng, columns, checks := seeded(), make([][]float64, len(lengths)), make([]func(), len(lengths))
		for i, n := range lengths {
			columns[i], checks[i] = guarded(t, rng, n)
		}
		using(path, func() { kernel(columns) })
		for _, check := range checks {
			check()
		}
		if path == scalar {
			want = columns
		} else if !slices.Equal(slices.Concat(columns...), slices.Concat(want...)) {
			t.Errorf("lengths %v: path %d differs from the scalar twin", lengths, path)
		}
	}
	return want
}

func requireNear(t *testing.T, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-11) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestDot(t *testing.T) {
	for _, n := range testLengths() {
		c := sameOnEveryPath(t, []int{1, n, n}, func(c [][]float64) { c[0][0] = Dot(c[1], c[2]) })
		var want float64
		for i := range n {
			want += c[1][i] * c[2][i]
		}
		requireNear(t, c[0][0], want)
	}
}

func TestStencil(t *testing.T) {
	for _, n := range testLengths() {
		c := sameOnEveryPath(t, slices.Repeat([]int{n}, 12), func(c [][]float64) {
			Stencil(c[10], c[:8])
			Stencil(c[11], c[:10])
		})
		for i := range n {
			want := c[0][i]*c[1][i] + c[2][i]*c[3][i] + c[4][i]*c[5][i] + c[6][i]*c[7][i]
			requireNear(t, c[10][i], want)
			requireNear(t, c[11][i], (want+c[8][i])*c[9][i])
		}
	}
}

func TestPairProduct(t *testing.T) {
	for _, width := range []int{8, 16, 40} {
		for _, inner := range []int{1, 2, 19} {
			c := sameOnEveryPath(t, []int{PairRows * width, 2 * PairRows * inner, inner * width}, func(c [][]float64) {
				PairProduct(c[0], c[1], c[2])
			})
			for i, got := range c[0] {
				var want float64
				for j := range inner {
					want += c[1][(j*PairRows+i/width)*2+i%2] * c[2][j*width+i%width]
				}
				requireNear(t, got, want)
			}
		}
	}
}
