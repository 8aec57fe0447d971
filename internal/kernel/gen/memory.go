package main

import (
	"fmt"
	"log"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const cacheLine = 64

// readOnly starts a table, which asm.AppendDatum fills.
func readOnly(name string) operand.Mem {
	table := asm.StaticGlobal(name)
	asm.DataAttributes(attr.RODATA | attr.NOPTR)
	return table
}

// constant returns the address of a read-only 64-bit value.
func constant(value uint64) operand.Mem {
	if _, ok := constants[value]; !ok {
		constants[value] = readOnly(fmt.Sprintf("bits%016x", value))
		asm.AppendDatum(operand.U64(value))
	}
	return constants[value]
}

// packageVariable returns the address of a Go variable of package kernel.
func packageVariable(name string) operand.Mem {
	return operand.NewDataAddr(operand.Symbol{Name: "·" + name}, 0)
}

func loadWord(argument gotypes.Component) reg.GPVirtual {
	word := asm.GP64()
	asm.Load(argument, word)
	return word
}

func sliceStart(name string) operand.Mem {
	return operand.Mem{Base: loadWord(asm.Param(name).Base())}
}

func pointer(name string) operand.Mem { return operand.Mem{Base: loadWord(asm.Param(name))} }

func sliceLength(name string) reg.GPVirtual { return loadWord(asm.Param(name).Len()) }

// alignedLocal reserves stack space that starts on a cache line.
func alignedLocal(size int) operand.Mem {
	start := asm.GP64()
	asm.LEAQ(asm.AllocLocal(size+cacheLine).Offset(cacheLine-1), start)
	asm.ANDQ(operand.I8(-cacheLine), start)
	return operand.Mem{Base: start}
}

// shelf keeps loop constants on the stack, where registers are too few.
type shelf struct {
	start      operand.Mem
	step       int
	used, size int
}

func (t target) newShelf(vectors int) *shelf {
	size := vectors * t.bytes()
	return &shelf{start: alignedLocal(size), step: t.bytes(), size: size}
}

func (s *shelf) put(v vector) operand.Mem {
	if s.used == s.size {
		log.Fatal("shelf is full")
	}
	slot := s.start.Offset(s.used)
	s.used += s.step
	asm.VMOVUPD(v, slot)
	return slot
}
