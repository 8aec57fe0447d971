package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// columns returns the starts of the first slices of a named [][]float64.
func columns(name string, count int) []operand.Mem {
	const sliceBytes = 24
	table, starts := sliceStart(name), make([]operand.Mem, count)
	for i := range starts {
		start := asm.GP64()
		asm.MOVQ(table.Offset(i*sliceBytes), start)
		starts[i] = operand.Mem{Base: start}
	}
	return starts
}

// forEach runs a body on every vector of n elements.
func (t target) forEach(n reg.Register, body func(position)) {
	loop("elements", n, t.lanes, []int{1}, func(positions []position) { body(positions[0]) })
}

// fused emits a*b and c, combined by a 231 form, into a new register.
func (t target) fused(instruction func(...operand.Op), a vector, b, c operand.Op) vector {
	result := t.load(c)
	instruction(b, a, result)
	return result
}

func (t target) vanDerPol() {
	state, parameters, normals := columns("state", 2), columns("parameters", 2), columns("normals", 1)
	h, scale, one := t.argument("h"), t.argument("scale"), t.float(1)
	t.forEach(loadWord(asm.Param("n")), func(at position) {
		x, y := t.load(at.in(state[0])), t.load(at.in(state[1]))
		damping := t.apply(asm.VMULPD, t.fused(asm.VFNMADD231PD, x, x, one), at.in(parameters[0]))
		pushed := t.fused(asm.VFMADD231PD,
			t.apply(asm.VMULPD, t.load(at.in(parameters[1])), at.in(normals[0])), scale, y)
		asm.VMOVUPD(t.fused(asm.VFMADD231PD, y, h, x), at.in(state[0]))
		asm.VMOVUPD(t.fused(asm.VFMADD231PD, t.fused(asm.VFMSUB231PD, damping, y, x), h, pushed), at.in(state[1]))
	})
}

func (t target) lorenz() {
	state, parameters, normals := columns("state", 3), columns("parameters", 4), columns("normals", 3)
	h, scale := t.argument("h"), t.argument("scale")
	t.forEach(loadWord(asm.Param("n")), func(at position) {
		values := each(state, func(column operand.Mem) vector { return t.load(at.in(column)) })
		x, y, z := values[0], values[1], values[2]
		strength := t.apply(asm.VMULPD, scale, at.in(parameters[3]))
		for c, slope := range []vector{
			t.apply(asm.VMULPD, t.apply(asm.VSUBPD, y, x), at.in(parameters[0])),
			t.fused(asm.VFMSUB231PD, x, t.apply(asm.VSUBPD, t.load(at.in(parameters[1])), z), y),
			t.fused(asm.VFMSUB231PD, x, y, t.apply(asm.VMULPD, z, at.in(parameters[2]))),
		} {
			pushed := t.fused(asm.VFMADD231PD, strength, at.in(normals[c]), values[c])
			asm.VMOVUPD(t.fused(asm.VFMADD231PD, slope, h, pushed), at.in(state[c]))
		}
	})
}

func (t target) addDeviations() {
	sums, x, centre := columns("sums", 4), sliceStart("x"), sliceStart("centre")
	t.forEach(sliceLength("x"), func(at position) {
		d := t.apply(asm.VSUBPD, t.load(at.in(x)), at.in(centre))
		square := t.apply(asm.VMULPD, d, d)
		asm.VMOVUPD(t.apply(asm.VADDPD, d, at.in(sums[0])), at.in(sums[0]))
		asm.VMOVUPD(t.apply(asm.VADDPD, square, at.in(sums[1])), at.in(sums[1]))
		asm.VMOVUPD(t.fused(asm.VFMADD231PD, square, d, at.in(sums[2])), at.in(sums[2]))
		asm.VMOVUPD(t.fused(asm.VFMADD231PD, square, square, at.in(sums[3])), at.in(sums[3]))
	})
}
