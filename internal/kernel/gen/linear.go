package main

import "github.com/mmcloughlin/avo/operand"

// dot needs a multiple of 8 elements, and leaves its one sum in sums.
func (t target) dot() {
	const rows = 4
	x, y, parts := sliceStart("x"), sliceStart("y"), partialSums/t.lanes
	sums := t.zeros(rows * parts)
	loop("elements", sliceLength("x"), partialSums, []int{rows, 1}, func(positions []position) {
		for row, at := range positions {
			for part := range parts {
				offset := part * t.bytes()
				asm.VFMADD231PD(at.in(y).Offset(offset), t.load(at.in(x).Offset(offset)), sums[row*parts+part])
			}
		}
	})
	total := alignedLocal(rowBytes)
	for part := range parts {
		first := t.apply(asm.VADDPD, sums[part], sums[parts+part])
		second := t.apply(asm.VADDPD, sums[2*parts+part], sums[3*parts+part])
		asm.VMOVUPD(t.apply(asm.VADDPD, first, second), total.Offset(part*t.bytes()))
	}
	addRows(total)
}

// stencil reads 8 columns, or 10 to go on to a sweep of Gauss-Seidel.
func (t target) stencil(count int) {
	in := columns("columns", count)
	t.assignEach("dst", func(at position) vector {
		pair := func(k int) vector {
			sum := t.apply(asm.VMULPD, t.load(at.in(in[k])), at.in(in[k+1]))
			asm.VFMADD231PD(at.in(in[k+3]), t.load(at.in(in[k+2])), sum)
			return sum
		}
		sum := t.apply(asm.VADDPD, pair(0), pair(4))
		if count == 10 {
			sum = t.apply(asm.VMULPD, t.apply(asm.VADDPD, sum, at.in(in[8])), at.in(in[9]))
		}
		return sum
	})
}

// pairProduct takes a vector of columns at a time, for all four rows.
func (t target) pairProduct() {
	const rows = 4
	dst, pairs, weights := sliceStart("dst"), sliceStart("pairs"), sliceStart("weights")
	length, width := sliceLength("pairs"), loadWord(asm.Param("width"))
	broadcast := asm.VBROADCASTF128
	if t == avx512 {
		broadcast = func(source, v operand.Op) { asm.VBROADCASTF32X4(source, v) }
	}
	t.forEach(width, func(at position) {
		sums, inner, next := t.zeros(rows), asm.GP64(), operand.Mem{Base: asm.GP64()}
		asm.XORQ(inner, inner)
		asm.LEAQ(at.in(weights), next.Base)
		label("inner")
		weight := t.load(next)
		for row, sum := range sums {
			pair := t.vector()
			broadcast(position{inner, 2 * row}.in(pairs), pair)
			asm.VFMADD231PD(weight, pair, sum)
		}
		asm.LEAQ(next.Idx(width, 8), next.Base)
		repeatWhileBelow("inner", inner, 2*rows, length)
		asm.LEAQ(at.in(dst), next.Base)
		for _, sum := range sums {
			asm.VMOVUPD(sum, next)
			asm.LEAQ(next.Idx(width, 8), next.Base)
		}
	})
}
