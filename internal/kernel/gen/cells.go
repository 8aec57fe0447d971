package main

import "github.com/mmcloughlin/avo/operand"

const (
	fineBits                            = 12
	jointValueBits, jointDifferenceBits = 6, 2
	jointShift, zoneShift               = 12 + jointDifferenceBits, 12 + fineBits
	// cellsAtOnce fill a vector, and their values two.
	cellsAtOnce = 8
)

// cellIn addresses a slice of 32-bit words.
func (p position) cellIn(slice operand.Mem) operand.Mem {
	return slice.Idx(p.index, 4).Offset(4 * p.offset)
}

func (t target) words(value uint32) vector { return t.bits(uint64(value)<<32 | uint64(value)) }

func (t target) shiftWords(instruction func(...operand.Op), v vector, bits uint8) vector {
	return t.apply(instruction, v, operand.U8(bits))
}

// highWords packs the upper halves of the lanes of two vectors, in order.
func (t target) highWords(first, second vector) vector {
	words := t.vector()
	asm.VSHUFPS(operand.U8(0b11_01_11_01), second, first, words)
	asm.VPERMQ(operand.U8(0b11_01_10_00), words, words)
	return words
}

// cell is the twin of Cell, from the upper half of a number that is not -0.
func (t target) cell(high, signs vector, bits uint8) vector {
	flips := t.apply(asm.VORPS, t.shiftWords(asm.VPSRAD, high, 31), signs)
	return t.shiftWords(asm.VPSRLD, t.apply(t.xor, high, flips), 20-bits)
}

// cells looks at the first few zones.
func (t target) cells(count int) {
	dst, x, zones := sliceStart("cells"), sliceStart("x"), pointer("zones")
	shelf := t.newShelf(3 * count)
	var centres, radii, numbers []operand.Mem
	for k := range count {
		centres = append(centres, shelf.put(t.broadcast(zones.Offset(16*k))))
		radii = append(radii, shelf.put(t.broadcast(zones.Offset(16*k+8))))
		numbers = append(numbers, shelf.put(t.words(uint32(k)<<zoneShift)))
	}
	zero, magnitude, signs := t.float(0), t.bits(signBit-1), t.words(1<<31)
	loop("cells", sliceLength("cells"), cellsAtOnce, []int{1}, func(at []position) {
		var offsets, zoneOf [2]vector
		for half := range offsets {
			value := t.load(at[0].in(x).Offset(half * t.bytes()))
			offset, zone := t.apply(asm.VSUBPD, value, centres[0]), t.load(zero)
			for k := 1; k < count; k++ {
				const less = 0x11
				other, inside := t.apply(asm.VSUBPD, value, centres[k]), t.vector()
				asm.VCMPPD(operand.U8(less), radii[k], t.apply(t.and, other, magnitude), inside)
				asm.VBLENDVPD(inside, other, offset, offset)
				asm.VPMAXUD(t.apply(t.and, inside, numbers[k]), zone, zone)
			}
			offsets[half], zoneOf[half] = t.apply(asm.VADDPD, offset, zero), zone // the sum is never -0
		}
		cell := t.cell(t.highWords(offsets[0], offsets[1]), signs, fineBits)
		asm.VMOVUPD(t.apply(t.xor, cell, t.highWords(zoneOf[0], zoneOf[1])), at[0].cellIn(dst))
	})
}

func (t target) pairCells() {
	joint, coarseCells, fineCells := sliceStart("joint"), sliceStart("coarseCells"), sliceStart("fineCells")
	fine, coarse, zero, signs := sliceStart("fine"), sliceStart("coarse"), t.float(0), t.words(1<<31)
	loop("pairs", sliceLength("joint"), cellsAtOnce, []int{1}, func(at []position) {
		difference := func(offset int) vector {
			d := t.apply(asm.VSUBPD, t.load(at[0].in(fine).Offset(offset)), at[0].in(coarse).Offset(offset))
			return t.apply(asm.VADDPD, d, zero) // the sum is never -0
		}
		high, cell := t.highWords(difference(0), difference(t.bytes())), t.load(at[0].cellIn(fineCells))
		lower := t.load(at[0].cellIn(coarseCells))
		asm.VBLENDVPS(high, cell, lower, lower)
		asm.VMOVUPD(lower, at[0].cellIn(coarseCells))
		value := t.shiftWords(asm.VPSLLD, t.shiftWords(asm.VPSRLD, cell, fineBits-jointValueBits), jointShift)
		asm.VMOVUPD(t.apply(t.xor, value, t.cell(high, signs, jointDifferenceBits)), at[0].cellIn(joint))
	})
}

// inZone moves the chosen words of a vector to its front, and writes all of it.
func (t target) inZone() {
	orders := readOnly("chosenFirst")
	for chosen := range 1 << cellsAtOnce {
		var order uint64
		for lane := cellsAtOnce - 1; lane >= 0; lane-- {
			if chosen>>lane&1 == 1 {
				order = order<<8 | uint64(lane)
			}
		}
		asm.AppendDatum(operand.U64(order))
	}
	picked, joint, fineCells := sliceStart("picked"), sliceStart("joint"), sliceStart("fineCells")
	zone, table, count := t.broadcastWord(loadWord(asm.Param("zone"))), asm.GP64(), asm.GP64()
	asm.VPBROADCASTD(zone.AsX(), zone)
	asm.LEAQ(orders, table)
	asm.XORQ(count, count)
	loop("cells", sliceLength("joint"), cellsAtOnce, []int{1}, func(at []position) {
		zones := t.shiftWords(asm.VPSRLD, t.load(at[0].cellIn(fineCells)), zoneShift)
		order, chosen := t.vector(), asm.GP64()
		asm.VPCMPEQD(zone, zones, zones)
		asm.VMOVMSKPS(zones, chosen.As32())
		asm.VPMOVZXBD(operand.Mem{Base: table}.Idx(chosen, 8), order)
		asm.VPERMD(at[0].cellIn(joint), order, order)
		asm.VMOVUPD(order, picked.Idx(count, 4))
		asm.POPCNTQ(chosen, chosen)
		asm.ADDQ(chosen, count)
	})
	asm.MOVQ(count, pointer("count"))
}

// addBytes finds the sums that wrap round as those that differ from the saturated sums.
func (t target) addBytes() {
	dst, x, wrapped := sliceStart("dst"), sliceStart("x"), sliceStart("wrapped")
	first, count := loadWord(asm.Param("first")), asm.GP64()
	asm.XORQ(count, count)
	loop("bytes", sliceLength("dst"), t.bytes(), []int{1}, func(at []position) {
		a, b, sum, saturated := t.load(dst.Idx(at[0].index, 1)), t.load(x.Idx(at[0].index, 1)), t.vector(), t.vector()
		asm.VPADDB(a, b, sum)
		asm.VMOVUPD(sum, dst.Idx(at[0].index, 1))
		asm.VPADDUSB(a, b, saturated)
		asm.VPCMPEQB(sum, saturated, sum)
		lanes, lane := asm.GP32(), asm.GP32()
		asm.VPMOVMSKB(sum, lanes)
		asm.XORL(operand.U32(1<<32-1), lanes)
		asm.JZ(labelRef("next"))
		label("wrapped")
		asm.MOVL(lanes, lane)
		asm.BSFL(lane, lane)
		asm.ADDL(first.As32(), lane)
		asm.MOVL(lane, wrapped.Idx(count, 4))
		asm.INCQ(count)
		asm.MOVL(lanes, lane)
		asm.DECL(lane)
		asm.ANDL(lane, lanes)
		asm.JNZ(labelRef("wrapped"))
		label("next")
		asm.ADDL(operand.U8(t.bytes()), first.As32())
	})
	asm.MOVQ(count, pointer("count"))
}
