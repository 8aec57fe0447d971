package main

import (
	"math"
	"math/bits"

	"github.com/mmcloughlin/avo/operand"
)

// sobol takes 16 points at a time. Those of one group differ from those of the next in the same digits.
func (t target) sobol() {
	const groupBits, vectors = 4, 4
	dst, directions, keys, digits := sliceStart("dst"), pointer("directions"), pointer("keys"), pointer("digits")
	index, shelf := loadWord(asm.Param("first")), t.newShelf(24)
	key := func(i int) vector { return t.broadcast(keys.Offset(8 * i)) }
	added := func(i int) operand.Mem { return shelf.put(key(i)) }
	factor := func(i int) [2]operand.Mem {
		odd := t.apply(asm.VORPD, key(i), t.bits(1))
		return [2]operand.Mem{shelf.put(odd), shelf.put(t.shiftRight(odd, 32))}
	}
	k0, k1, k2, k3, k4, k5, k6, k7 := added(0), factor(1), added(2), added(3), factor(4), added(5), factor(6), added(7)
	// The first product is taken as x k1 + k0 k1, since x has only 32 bits.
	start := shelf.put(t.timesWords(t.load(k0), k1[0], k1[1]))
	var points []operand.Mem
	for i := range vectors {
		points = append(points, shelf.put(t.load(digits.Offset(i*t.bytes()))))
	}
	toFraction := t.reversal(shelf)
	hash := func(x []vector, key operand.Mem) []vector {
		return each(x, func(x vector) vector {
			p := t.timesWords(t.apply(asm.VORPD, x, key), x, t.shiftRight(x, 32))
			return t.apply(t.xor, x, t.apply(asm.VPADDQ, p, p))
		})
	}
	loop("groups", sliceLength("dst"), 1<<groupBits, []int{1}, func(at []position) {
		change := asm.GP64()
		asm.ADDQ(operand.U8(1<<groupBits), index)
		asm.BSFQ(index, change)
		asm.ANDL(operand.U8(31), change.As32())
		asm.MOVL(directions.Idx(change, 4), change.As32())
		asm.XORL(directions.Offset(4*(groupBits-1)), change.As32())
		toNext := t.broadcastWord(change)
		x := each(points, func(point operand.Mem) vector {
			x := t.load(point)
			asm.VMOVUPD(t.apply(t.xor, x, toNext), point)
			low := t.apply(asm.VPADDQ, t.apply(asm.VPMULUDQ, x, k1[0]), start)
			return t.apply(asm.VPADDQ, low, t.shiftLeft(t.apply(asm.VPMULUDQ, x, k1[1]), 32))
		})
		x = each(hash(x, k2), func(x vector) vector { return t.timesWords(t.apply(asm.VPADDQ, x, k3), k4[0], k4[1]) })
		x = each(hash(x, k5), func(x vector) vector { return t.apply(asm.VPADDQ, t.timesWords(x, k6[0], k6[1]), k7) })
		for i, u := range each(x, toFraction) {
			asm.VMOVUPD(u, at[0].in(dst).Offset(i*t.bytes()))
		}
	})
}

// timesWords gives x y modulo 2^64, given the upper half of y too.
func (t target) timesWords(x vector, y, yHigh operand.Op) vector {
	cross := t.apply(asm.VPADDQ, t.apply(asm.VPMULUDQ, x, yHigh), t.apply(asm.VPMULUDQ, t.shiftRight(x, 32), y))
	return t.apply(asm.VPADDQ, t.apply(asm.VPMULUDQ, x, y), t.shiftLeft(cross, 32))
}

// reversal returns a function that reads the low 52 bits of each lane backwards, as the digits of a fraction.
func (t target) reversal(shelf *shelf) func(vector) vector {
	table := func(name string, entry func(i uint8) uint8) vector {
		address := readOnly(name)
		for i := range uint8(t.bytes()) {
			asm.AppendDatum(operand.U8(entry(i % 16)))
		}
		return t.load(address)
	}
	ofLow := table("reversedLow", bits.Reverse8)
	ofHigh := table("reversedHigh", func(i uint8) uint8 { return bits.Reverse8(i << 4) })
	order := shelf.put(table("reversedBytes", func(i uint8) uint8 { return i ^ 7 }))
	nibbles := shelf.put(t.bits(0x0f0f0f0f0f0f0f0f))
	one, almostOne := shelf.put(t.bits(oneBits)), shelf.put(t.float(1-0x1p-53))
	return func(x vector) vector {
		low, high := t.apply(t.and, x, nibbles), t.apply(t.and, t.shiftRight(x, 4), nibbles)
		asm.VPSHUFB(low, ofLow, low)
		asm.VPSHUFB(high, ofHigh, high)
		t.xor(high, low, low)
		asm.VPSHUFB(order, low, low)
		return t.apply(asm.VSUBPD, t.apply(t.xor, t.shiftRight(low, 12), one), almostOne)
	}
}

// quantiles makes two passes. The first leaves each value's place within its piece, and a word with the address of the
// piece in its low half and the sign of the quantile on top.
func (t target) quantiles() {
	const pieceShift, pieces, terms, most = 49, 512, 10, 256
	p, length, table := sliceStart("p"), sliceLength("p"), pointer("pieces")
	words, sign := alignedLocal(8*most), t.bits(signBit)
	one, half, step := t.float(1), t.float(0.5), t.bits(1)
	pieceMask, pieceBytes, offsetMask := t.bits(pieces-1), t.bits(8*terms), t.bits(1<<pieceShift-1)
	// The last bit of 16 is 2^-48, which is the step of the place.
	sixteen, middle := t.bits(math.Float64bits(16)), t.float(17-0x1p-48)
	loop("places", length, t.lanes, []int{1}, func(at []position) {
		u := t.load(at[0].in(p))
		tail := t.apply(asm.VPSUBQ, t.apply(asm.VMINPD, u, t.apply(asm.VSUBPD, one, u)), step)
		address := t.apply(asm.VPMULUDQ, t.apply(t.and, t.shiftRight(tail, pieceShift), pieceMask), pieceBytes)
		asm.VMOVUPD(t.apply(t.xor, address, t.apply(t.and, t.apply(asm.VSUBPD, half, u), sign)), at[0].in(words))
		asm.VMOVUPD(t.apply(asm.VSUBPD, t.apply(t.xor, t.apply(t.and, tail, offsetMask), sixteen), middle), at[0].in(p))
	})
	loop("polynomials", length, t.lanes, []int{1}, func(at []position) {
		var rows []operand.Mem
		for lane := range t.lanes {
			address := asm.GP64()
			asm.MOVL(at[0].in(words).Offset(8*lane), address.As32())
			rows = append(rows, table.Idx(address, 1))
		}
		// Gathers are slower than loads of two terms from each row.
		twoTerms := func(k int) (vector, vector) {
			both := each([]int{0, 1}, func(lane int) vector {
				v := t.vector()
				asm.VBROADCASTF128(rows[lane].Offset(8*k), v)
				asm.VINSERTF128(operand.U8(1), rows[lane+2].Offset(8*k), v, v)
				return v
			})
			return t.apply(asm.VUNPCKLPD, both[0], both[1]), t.apply(asm.VUNPCKHPD, both[0], both[1])
		}
		plus := func(a, b, x vector) vector { return t.apply(asm.VADDPD, a, t.apply(asm.VMULPD, b, x)) }
		s := t.load(at[0].in(p))
		s2 := t.square(s)
		s4 := t.square(s2)
		c8, c9 := twoTerms(8)
		c6, c7 := twoTerms(6)
		c4, c5 := twoTerms(4)
		high := plus(plus(plus(c5, c6, s), plus(c7, c8, s), s2), c9, s4)
		c2, c3 := twoTerms(2)
		c0, c1 := twoTerms(0)
		z := plus(c0, plus(plus(plus(c1, c2, s), plus(c3, c4, s), s2), high, s4), s)
		asm.VMOVUPD(t.apply(t.xor, z, t.apply(t.and, sign, at[0].in(words))), at[0].in(p))
	})
}

func (t target) split() {
	sums, z := sliceStart("sums"), sliceStart("z")
	share, deviation := t.argument("share"), t.argument("deviation")
	t.assignEach("sums", func(at position) vector {
		sum := t.load(at.in(sums))
		part := t.apply(asm.VADDPD, t.apply(asm.VMULPD, sum, share), t.apply(asm.VMULPD, deviation, at.in(z)))
		asm.VMOVUPD(part, at.in(z))
		return t.apply(asm.VSUBPD, sum, part)
	})
}
