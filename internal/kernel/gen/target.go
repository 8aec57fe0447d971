package main

import (
	"log"
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// target is an instruction set. Its methods hide where the two differ. The
// AVX-512 code keeps to the foundation subset.
type target struct {
	suffix string
	// lanes counts the float64 values of a vector.
	lanes     int
	registers int
}

var (
	avx2   = target{suffix: "AVX2", lanes: 4, registers: 16}
	avx512 = target{suffix: "AVX512", lanes: 8, registers: 32}
)

type vector = reg.VecVirtual

func (t target) bytes() int { return 8 * t.lanes }

func (t target) vector() vector {
	if t == avx512 {
		return asm.ZMM()
	}
	return asm.YMM()
}

// apply emits result = a op b into a new register; b may be in memory.
func (t target) apply(instruction func(...operand.Op), a, b operand.Op) vector {
	result := t.vector()
	instruction(b, a, result)
	return result
}

func (t target) load(source operand.Op) vector {
	v := t.vector()
	asm.VMOVUPD(source, v)
	return v
}

func (t target) broadcast(source operand.Mem) vector {
	v := t.vector()
	asm.VBROADCASTSD(source, v)
	return v
}

// argument broadcasts a float64 parameter.
func (t target) argument(name string) vector {
	resolved, err := asm.Param(name).Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return t.broadcast(resolved.Addr)
}

// broadcastWord fills the 64-bit lanes from a general register.
func (t target) broadcastWord(word reg.GPVirtual) vector {
	v := t.vector()
	asm.VMOVQ(word.As64(), v.AsX())
	asm.VPBROADCASTQ(v.AsX(), v)
	return v
}

func (t target) bits(value uint64) vector { return t.broadcast(constant(value)) }

func (t target) float(value float64) vector { return t.bits(math.Float64bits(value)) }

func (t target) xor(operands ...operand.Op) {
	if t == avx512 {
		asm.VPXORQ(operands...)
	} else {
		asm.VPXOR(operands[0], operands[1], operands[2])
	}
}

func (t target) and(operands ...operand.Op) {
	if t == avx512 {
		asm.VPANDQ(operands...)
	} else {
		asm.VPAND(operands[0], operands[1], operands[2])
	}
}

// xorBoth emits dst ^= a ^ b; a may be in memory.
func (t target) xorBoth(a operand.Op, b, dst vector) {
	if t == avx512 {
		const parity = 0x96
		asm.VPTERNLOGQ(operand.U8(parity), a, b, dst)
	} else {
		t.xor(a, dst, dst)
		t.xor(b, dst, dst)
	}
}

// swapWhere returns (b, a) in the lanes where signs is negative, and (a, b)
// where it is zero.
func (t target) swapWhere(signs, a, b vector) (first, second vector) {
	if t == avx512 {
		first, second = t.load(a), t.load(b)
		mask := asm.K()
		asm.VPTESTMQ(signs, signs, mask)
		asm.VMOVAPD(b, mask, first)
		asm.VMOVAPD(a, mask, second)
	} else {
		first, second = t.vector(), t.vector()
		asm.VBLENDVPD(signs, b, a, first)
		asm.VBLENDVPD(signs, a, b, second)
	}
	return first, second
}

// storePairs writes a[0], b[0], a[2], b[2], ... and then a[1], b[1], a[3], b[3], ...
func (t target) storePairs(a, b vector, dst operand.Mem) {
	asm.VMOVUPD(t.apply(asm.VUNPCKLPD, a, b), dst)
	asm.VMOVUPD(t.apply(asm.VUNPCKHPD, a, b), dst.Offset(t.bytes()))
}

// loadPairs is the inverse of storePairs.
func (t target) loadPairs(source operand.Mem) (a, b vector) {
	low, high := t.load(source), t.load(source.Offset(t.bytes()))
	return t.apply(asm.VUNPCKLPD, low, high), t.apply(asm.VUNPCKHPD, low, high)
}
