package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	maxDegree = 16
	// partialSums is the number of partial sums of a monomial, on any target.
	partialSums = 8
	rowBytes    = 8 * partialSums
)

// powerSums and pairPowerSums need a positive multiple of 8 samples. They pass
// over the samples once for each set of sums that fits the registers, in order
// of degree, and stop at the degree asked for. Each sum leaves a row of partial
// sums on the stack, which addRows folds.

func (t target) powerSums() {
	x, length, degree := sliceStart("x"), sliceLength("x"), sliceLength("sums")
	shift, scale := t.argument("shift"), t.argument("scale")
	rows := alignedLocal(maxDegree * rowBytes)

	const degreesAPass = 4
	for done := 0; done < maxDegree; done += degreesAPass {
		stopAt(degree, done, "add_rows")
		parts := partialSums / t.lanes
		sums := t.zeros(degreesAPass * parts)
		loop(fmt.Sprintf("degree%d", done+degreesAPass), length, partialSums, []int{1}, func(at []position) {
			for part := range parts {
				u := t.apply(asm.VSUBPD, t.load(at[0].in(x).Offset(part*t.bytes())), shift)
				known := products{{1, 0}: t.apply(asm.VMULPD, u, scale)}
				for k := range degreesAPass {
					t.accumulate(known, monomial{done + k + 1, 0}, sums[k*parts+part])
				}
			}
		})
		for i, sum := range sums {
			asm.VMOVUPD(sum, rows.Offset(done*rowBytes+i*t.bytes()))
		}
	}
	label("add_rows")
	addRows(rows)
}

func (t target) zeros(count int) []vector {
	return each(make([]float64, count), t.float)
}

func stopAt(degree reg.Register, done int, name string) {
	if done > 0 {
		asm.CMPQ(degree, operand.U8(done))
		asm.JLE(labelRef(name))
	}
}

// addRows is the twin of addLanes, for each element of the argument sums.
func addRows(rows operand.Mem) {
	sums, count, index := sliceStart("sums"), sliceLength("sums"), asm.GP64()
	asm.XORQ(index, index)
	label("add_row")
	four, two := asm.YMM(), asm.XMM()
	asm.VMOVUPD(rows, four)
	asm.VADDPD(rows.Offset(rowBytes/2), four, four)
	asm.VEXTRACTF128(operand.U8(1), four, two)
	asm.VADDPD(two, four.AsX(), two)
	asm.VHADDPD(two, two, two)
	asm.VMOVSD(two, position{index: index}.in(sums))
	asm.ADDQ(operand.U8(rowBytes), rows.Base)
	repeatWhileBelow("add_row", index, 1, count)
}
