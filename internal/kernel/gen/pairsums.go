package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// chunkLength keeps u and v in the L1 cache between passes.
const chunkLength = 512

// chunk is the state that the passes over a run of samples share.
type chunk struct {
	length     reg.Register
	u, v, rows operand.Mem
}

func (t target) pairPowerSums() {
	fine, coarse, remaining := sliceStart("fine"), sliceStart("coarse"), sliceLength("fine")
	wanted := loadWord(asm.Param("degree"))
	c := chunk{
		length: asm.GP64(),
		u:      alignedLocal(8 * chunkLength),
		v:      alignedLocal(8 * chunkLength),
		rows:   alignedLocal((pairRow(monomial{0, maxDegree}) + 1) * rowBytes),
	}
	t.clearRows(c.rows)

	label("chunk")
	asm.MOVQ(operand.U32(chunkLength), c.length)
	asm.CMPQ(remaining, c.length)
	asm.CMOVQLT(remaining, c.length)
	t.pairPass("degree2", band(2), c, t.centring(fine, coarse, c))
	reload := func(at position) products {
		return products{{1, 0}: t.load(at.in(c.u)), {0, 1}: t.load(at.in(c.v))}
	}
	for degree := 4; degree <= maxDegree; degree += 2 {
		stopAt(wanted, degree-2, "next_chunk")
		for i, pass := range splitIntoPasses(band(degree), t.registers) {
			t.pairPass(fmt.Sprintf("degree%d_pass%d", degree, i), pass, c, reload)
		}
	}
	label("next_chunk")
	asm.ADDQ(operand.U32(8*chunkLength), fine.Base)
	asm.ADDQ(operand.U32(8*chunkLength), coarse.Base)
	asm.SUBQ(c.length, remaining)
	asm.JGT(labelRef("chunk"))

	addRows(c.rows)
}

func pairRow(m monomial) int { return m.degree()*(m.degree()+1)/2 + m.b - 1 }

// band lists the monomials of an even degree and of the degree below, with
// those that share factors next to each other.
func band(degree int) (monomials []monomial) {
	for b := range degree {
		monomials = append(monomials, monomial{degree - b, b}, monomial{degree - 1 - b, b})
	}
	return append(monomials, monomial{0, degree})
}

func (t target) clearRows(rows operand.Mem) {
	count, zero := sliceLength("sums"), t.float(0)
	asm.IMUL3Q(operand.U8(partialSums), count, count)
	loop("clear", count, partialSums, []int{1}, func(at []position) {
		for offset := 0; offset < rowBytes; offset += t.bytes() {
			asm.VMOVUPD(zero, at[0].in(rows).Offset(offset))
		}
	})
}

// centring returns the step that computes u and v, and keeps them for the
// later passes. The frame's fields are in the order of kernel.Frame.
func (t target) centring(fine, coarse operand.Mem, c chunk) func(position) products {
	frame := operand.Mem{Base: loadWord(asm.Param("frame"))}
	field := func(i int) vector { return t.broadcast(frame.Offset(8 * i)) }
	fineShift, coarseShift, differenceShift := field(0), field(1), field(2)
	sumScale, differenceScale := field(3), field(4)
	return func(at position) products {
		x, y := t.load(at.in(fine)), t.load(at.in(coarse))
		sum := t.apply(asm.VADDPD, t.apply(asm.VSUBPD, x, fineShift), t.apply(asm.VSUBPD, y, coarseShift))
		difference := t.apply(asm.VSUBPD, t.apply(asm.VSUBPD, x, y), differenceShift)
		u, v := t.apply(asm.VMULPD, sum, sumScale), t.apply(asm.VMULPD, difference, differenceScale)
		asm.VMOVUPD(u, at.in(c.u))
		asm.VMOVUPD(v, at.in(c.v))
		return products{{1, 0}: u, {0, 1}: v}
	}
}

// pairPass adds a chunk to the rows of the monomials, one vector of a row at a time.
func (t target) pairPass(name string, monomials []monomial, c chunk, samples func(position) products) {
	firstLane, index := asm.GP64(), asm.GP64()
	row := func(m monomial) operand.Mem {
		return position{index: firstLane}.in(c.rows).Offset(pairRow(m) * rowBytes)
	}
	asm.XORQ(firstLane, firstLane)
	label(name + "_lanes")
	sums := each(monomials, func(m monomial) vector { return t.load(row(m)) })
	asm.MOVQ(firstLane, index)

	label(name)
	known := samples(position{index: index})
	for i, m := range monomials {
		t.accumulate(known, m, sums[i])
	}
	repeatWhileBelow(name, index, partialSums, c.length)

	for i, m := range monomials {
		asm.VMOVUPD(sums[i], row(m))
	}
	if t.lanes < partialSums {
		repeatWhileBelow(name+"_lanes", firstLane, t.lanes, operand.U8(partialSums))
	}
}
