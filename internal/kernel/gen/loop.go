package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The bodies for both targets share a function, so each has its own labels.
func label(name string)                     { asm.Label(labelPrefix + name) }
func labelRef(name string) operand.LabelRef { return operand.LabelRef(labelPrefix + name) }

// position is an element of a slice: an index register plus a constant.
type position struct {
	index  reg.Register
	offset int
}

func (p position) in(slice operand.Mem) operand.Mem {
	return slice.Idx(p.index, 8).Offset(8 * p.offset)
}

// loop walks over length elements, a multiple of step. It has one unrolled
// loop for each of unrollings, which descend to 1. The body receives that many
// positions, step apart, and should interleave its work on them.
func loop(name string, length reg.Register, step int, unrollings []int, body func([]position)) {
	index, last := asm.GP64(), asm.GP64()
	asm.XORQ(index, index)
	for _, count := range unrollings {
		top := fmt.Sprintf("%s_by%d", name, count)
		positions := make([]position, count)
		for i := range positions {
			positions[i] = position{index: index, offset: i * step}
		}
		asm.LEAQ(operand.Mem{Base: length, Disp: -count * step}, last)
		asm.CMPQ(index, last)
		asm.JGT(labelRef(top + "_done"))
		label(top)
		body(positions)
		asm.ADDQ(operand.Imm(uint64(count*step)), index)
		asm.CMPQ(index, last)
		asm.JLE(labelRef(top))
		label(top + "_done")
	}
}

// each maps a step of a computation over independent chains.
func each[T any](chains []T, step func(T) vector) []vector {
	results := make([]vector, len(chains))
	for i, chain := range chains {
		results[i] = step(chain)
	}
	return results
}

// repeatWhileBelow advances the counter and jumps back unless it reached the limit.
func repeatWhileBelow(name string, counter reg.Register, step int, limit operand.Op) {
	asm.ADDQ(operand.U8(step), counter)
	asm.CMPQ(counter, limit)
	asm.JLT(labelRef(name))
}
