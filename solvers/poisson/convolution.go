package poisson

import (
	"math"
	"math/cmplx"
	"slices"
)

// convolution is the circular convolution with a fixed kernel, whose length is
// a power of two. Unlike gonum's FFT it never sorts the frequencies: decimation
// in frequency scrambles them and decimation in time takes them as they are.
type convolution struct {
	// stages holds the twiddle factors of each radix-4 stage, longest first.
	stages [][]twiddles
	// spectrum is the kernel's, scrambled and divided by its length.
	spectrum []complex128
	// paired is true if the stages leave blocks of two values instead of four.
	paired bool
}

// twiddles are the first three powers of a root of unity.
type twiddles struct{ w1, w2, w3 complex128 }

// newConvolution takes over the kernel, which has at least two values.
func newConvolution(kernel []complex128) *convolution {
	c := &convolution{spectrum: kernel}
	block := len(kernel)
	for ; block > 4; block /= 4 {
		root := func(power int) complex128 { return cmplx.Rect(1, -2*math.Pi*float64(power)/float64(block)) }
		stage := make([]twiddles, block/4)
		for j := range stage {
			stage[j] = twiddles{root(j), root(2 * j), root(3 * j)}
		}
		c.stages = append(c.stages, stage)
		splitBlocks(kernel, stage)
	}
	c.paired = block == 2
	for x := kernel; len(x) > 0; x = x[block:] {
		if c.paired {
			x[0], x[1] = x[0]+x[1], x[0]-x[1]
		} else {
			x[0], x[1], x[2], x[3] = butterfly(x[0], x[1], x[2], x[3])
		}
	}
	for i := range kernel {
		kernel[i] *= complex(1/float64(len(kernel)), 0)
	}
	return c
}

// apply convolves x in place.
func (c *convolution) apply(x []complex128) {
	for _, stage := range c.stages {
		splitBlocks(x, stage)
	}
	if c.paired {
		convolvePairs(x, c.spectrum)
	} else {
		convolveFours(x, c.spectrum)
	}
	for _, stage := range slices.Backward(c.stages) {
		mergeBlocks(x, stage)
	}
}

// butterfly is the Fourier transform of four values. Exchanging b and d gives
// four times its inverse.
func butterfly(a, b, c, d complex128) (y0, y1, y2, y3 complex128) {
	a, c, b, d = a+c, a-c, b+d, b-d
	d = complex(imag(d), -real(d))
	return a + b, c + d, a - b, c - d
}

// splitBlocks is one stage of decimation in frequency.
func splitBlocks(x []complex128, stage []twiddles) {
	for n := len(stage); len(x) > 0; x = x[4*n:] {
		a, b, c, d := x[:n], x[n:][:n], x[2*n:][:n], x[3*n:][:n]
		for j := range stage {
			w := &stage[j]
			y0, y1, y2, y3 := butterfly(a[j], b[j], c[j], d[j])
			a[j] = y0
			b[j] = y1 * w.w1
			c[j] = y2 * w.w2
			d[j] = y3 * w.w3
		}
	}
}

// mergeBlocks undoes splitBlocks, but for a factor of four.
func mergeBlocks(x []complex128, stage []twiddles) {
	for n := len(stage); len(x) > 0; x = x[4*n:] {
		a, b, c, d := x[:n], x[n:][:n], x[2*n:][:n], x[3*n:][:n]
		for j := range stage {
			w := &stage[j]
			a[j], b[j], c[j], d[j] = butterfly(a[j], unrotate(d[j], w.w3), unrotate(c[j], w.w2), unrotate(b[j], w.w1))
		}
	}
}

// unrotate returns x times the conjugate of w.
func unrotate(x, w complex128) complex128 {
	return complex(real(x)*real(w)+imag(x)*imag(w), imag(x)*real(w)-real(x)*imag(w))
}

func convolvePairs(x, spectrum []complex128) {
	for ; len(x) >= 2 && len(spectrum) >= 2; x, spectrum = x[2:], spectrum[2:] {
		y0, y1 := (x[0]+x[1])*spectrum[0], (x[0]-x[1])*spectrum[1]
		x[0], x[1] = y0+y1, y0-y1
	}
}

func convolveFours(x, spectrum []complex128) {
	for ; len(x) >= 4 && len(spectrum) >= 4; x, spectrum = x[4:], spectrum[4:] {
		y0, y1, y2, y3 := butterfly(x[0], x[1], x[2], x[3])
		x[0], x[1], x[2], x[3] = butterfly(y0*spectrum[0], y3*spectrum[3], y2*spectrum[2], y1*spectrum[1])
	}
}
