package kernel

import "math"

// Fill sets every dst[i] to value.
func Fill(dst []float64, value float64) {
	n := vectorPart(len(dst))
	fillVector(dst[:n], value)
	for i := n; i < len(dst); i++ {
		dst[i] = value
	}
}

// Add adds x[i] to dst[i]. The slices have the same length.
func Add(dst, x []float64) {
	checkLengths(dst, x)
	n := vectorPart(len(dst))
	addVector(dst[:n], x[:n])
	for i := n; i < len(dst); i++ {
		dst[i] += x[i]
	}
}

// AddScaled adds factor*x[i] to dst[i], and rounds both the product and the sum.
func AddScaled(dst []float64, factor float64, x []float64) {
	checkLengths(dst, x)
	n := vectorPart(len(dst))
	addScaledVector(dst[:n], x[:n], factor)
	for i := n; i < len(dst); i++ {
		dst[i] += float64(factor * x[i])
	}
}

// Multiply sets dst[i] to x[i]*y[i]. The slices have the same length, and may be the same slice.
func Multiply(dst, x, y []float64) {
	checkLengths(dst, x)
	checkLengths(dst, y)
	n := vectorPart(len(dst))
	multiplyVector(dst[:n], x[:n], y[:n])
	for i := n; i < len(dst); i++ {
		dst[i] = x[i] * y[i]
	}
}

// Milstein multiplies s[i] by c0 + z[i]*(c1 + c2*z[i]), which is one step of
// geometric Brownian motion. The slices have the same length.
func Milstein(s, z []float64, c0, c1, c2 float64) {
	checkLengths(s, z)
	n := vectorPart(len(s))
	milsteinVector(s[:n], z[:n], c0, c1, c2)
	for i := n; i < len(s); i++ {
		s[i] = float64(s[i] * math.FMA(math.FMA(c2, z[i], c1), z[i], c0))
	}
}

// Payoff sets dst[i] to discount*max(s[i]-strike, 0), or to NaN where s[i] is
// NaN. The slices have the same length, and may be the same slice.
func Payoff(dst, s []float64, strike, discount float64) {
	checkLengths(dst, s)
	n := vectorPart(len(dst))
	payoffVector(dst[:n], s[:n], strike, discount)
	for i := n; i < len(dst); i++ {
		gain := s[i] - strike
		// Unlike max, this keeps -0, as VMAXPD does.
		if gain < 0 {
			gain = 0
		}
		dst[i] = float64(discount * gain)
	}
}

func checkLengths(a, b []float64) {
	if len(a) != len(b) {
		panic("kernel: slice lengths differ")
	}
}
