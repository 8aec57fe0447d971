package flow

import "golang.org/x/sys/cpu"

func multiply(dst, in, basis field) {
	if !cpu.X86.HasAVX2 {
		multiplyScalar(dst, in, basis)
		return
	}
	height := basis.height
	for first := 0; first < len(in.all); first += blockColumns * height {
		for k := 0; k < height; k += blockHeight {
			multiplyBlock(&dst.all[first+k], &in.all[first], &basis.all[k], height, len(basis.all)/height)
		}
	}
}

func addProduct(dst, a, b []float64) {
	if !cpu.X86.HasAVX2 {
		addProductScalar(dst, a, b)
		return
	}
	addProductBlocks(&dst[0], &a[0], &b[0], len(dst))
}

//go:noescape
func multiplyBlock(dst, in, basis *float64, height, terms int)

//go:noescape
func addProductBlocks(dst, a, b *float64, n int)
