package kernel

import "golang.org/x/sys/cpu"

//go:generate go run -C gen .

func widestSupported() instructionSet {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return scalar
	case !cpu.X86.HasAVX512F:
		return avx2
	default:
		return avx512
	}
}

// The assembly takes whole vectors only. It is reached through switches, since
// a call through a function value would move every argument to the heap.

func uniformPairs(dst []float64, seed uint64, stream, draw uint32, first uint64) {
	switch active {
	case avx512:
		uniformPairsAVX512(dst, seed, stream, draw, first)
	case avx2:
		uniformPairsAVX2(dst, seed, stream, draw, first)
	default:
		uniformPairsScalar(dst, seed, stream, draw, first)
	}
}

func boxMuller(pairs []float64) {
	switch active {
	case avx512:
		boxMullerAVX512(pairs)
	case avx2:
		boxMullerAVX2(pairs)
	default:
		boxMullerScalar(pairs)
	}
}

func powerSums(sums, x []float64, shift, scale float64) {
	switch active {
	case avx512:
		powerSumsAVX512(sums, x, shift, scale)
	case avx2:
		powerSumsAVX2(sums, x, shift, scale)
	default:
		powerSumsScalar(sums, x, shift, scale)
	}
}

func pairPowerSums(sums, fine, coarse []float64, frame *Frame, degree int) {
	fields := [...]float64{frame.Fine, frame.Coarse, frame.Difference, frame.SumScale, frame.DifferenceScale}
	switch active {
	case avx512:
		pairPowerSumsAVX512(sums, fine, coarse, &fields, degree)
	case avx2:
		pairPowerSumsAVX2(sums, fine, coarse, &fields, degree)
	default:
		pairPowerSumsScalar(sums, fine, coarse, frame, degree)
	}
}

func fill(dst []float64, value float64) {
	switch active {
	case avx512:
		fillAVX512(dst, value)
	case avx2:
		fillAVX2(dst, value)
	default:
		fillScalar(dst, value)
	}
}

func add(dst, x []float64) {
	switch active {
	case avx512:
		addAVX512(dst, x)
	case avx2:
		addAVX2(dst, x)
	default:
		addScalar(dst, x)
	}
}

func milstein(s, z []float64, c0, c1, c2 float64) {
	switch active {
	case avx512:
		milsteinAVX512(s, z, c0, c1, c2)
	case avx2:
		milsteinAVX2(s, z, c0, c1, c2)
	default:
		milsteinScalar(s, z, c0, c1, c2)
	}
}

func payoff(dst, s []float64, strike, discount float64) {
	switch active {
	case avx512:
		payoffAVX512(dst, s, strike, discount)
	case avx2:
		payoffAVX2(dst, s, strike, discount)
	default:
		payoffScalar(dst, s, strike, discount)
	}
}

func dot(sums, x, y []float64) {
	switch active {
	case avx512:
		dotAVX512(sums, x, y)
	case avx2:
		dotAVX2(sums, x, y)
	default:
		dotScalar(sums, x, y)
	}
}

func pairProduct(dst, pairs, weights []float64, width int) {
	switch active {
	case avx512:
		pairProductAVX512(dst, pairs, weights, width)
	case avx2:
		pairProductAVX2(dst, pairs, weights, width)
	default:
		pairProductScalar(dst, pairs, weights, width)
	}
}

// These return how many first elements they have done.

func vanDerPol(state, parameters, normals [][]float64, h, scale float64) int {
	n := wholeLanes(len(state[0]))
	switch active {
	case avx512:
		vanDerPolAVX512(state, parameters, normals, h, scale, n)
	case avx2:
		vanDerPolAVX2(state, parameters, normals, h, scale, n)
	default:
		return 0
	}
	return n
}

func lorenz(state, parameters, normals [][]float64, h, scale float64) int {
	n := wholeLanes(len(state[0]))
	switch active {
	case avx512:
		lorenzAVX512(state, parameters, normals, h, scale, n)
	case avx2:
		lorenzAVX2(state, parameters, normals, h, scale, n)
	default:
		return 0
	}
	return n
}

func addDeviations(sums [][]float64, x, centre []float64) int {
	n := wholeLanes(len(x))
	switch active {
	case avx512:
		addDeviationsAVX512(sums, x[:n], centre[:n])
	case avx2:
		addDeviationsAVX2(sums, x[:n], centre[:n])
	default:
		return 0
	}
	return n
}

func stencil(dst []float64, columns [][]float64) int {
	dst = dst[:wholeLanes(len(dst))]
	switch relax := len(columns) == 10; {
	case active == scalar:
		return 0
	case active == avx512 && relax:
		relaxAVX512(dst, columns)
	case active == avx512:
		stencilAVX512(dst, columns)
	case relax:
		relaxAVX2(dst, columns)
	default:
		stencilAVX2(dst, columns)
	}
	return len(dst)
}
