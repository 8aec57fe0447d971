package flow

// The pressure solver's inner loops. Their AVX2 twins give the same bits, since float64()
// forbids the compiler to fuse a product.

// Tables are padded with zeros to whole blocks of this size.
const blockColumns, blockHeight = 8, 4

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// multiplyScalar sets column i of dst to the sum over j of in[i][j] times column j of basis.
// It is not gonum's Dgemm, which starts threads and is slower at these sizes.
func multiplyScalar(dst, in, basis field) {
	height, terms := basis.height, len(basis.all)/basis.height
	for i := range len(in.all) / height {
		for k := 0; k < height; k += blockHeight {
			var a, b, c, d float64
			for j, x := range in.column(i)[:terms] {
				q := (*[blockHeight]float64)(basis.all[j*height+k:])
				a, b, c, d = a+float64(x*q[0]), b+float64(x*q[1]), c+float64(x*q[2]), d+float64(x*q[3])
			}
			*(*[blockHeight]float64)(dst.column(i)[k:]) = [blockHeight]float64{a, b, c, d}
		}
	}
}

// addProductScalar adds a[k] b[k] to dst[k].
func addProductScalar(dst, a, b []float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	for k := range dst {
		dst[k] += float64(a[k] * b[k])
	}
}
