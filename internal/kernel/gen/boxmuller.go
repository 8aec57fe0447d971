package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
)

const (
	sqrtHalfBits = 0x3FE6A09E667F3BCD
	fractionMask = 1<<52 - 1
	signBit      = 1 << 63
	rounder      = 0x1.8p52
)

// polynomial names an array of coefficients in package kernel.
type polynomial struct {
	name  string
	terms int
}

var (
	logTerms    = polynomial{"logTerms", 8}
	sineTerms   = polynomial{"sineTerms", 7}
	cosineTerms = polynomial{"cosineTerms", 8}
)

// boxMuller makes two passes, so that the slow division and the slow square
// root each overlap with a polynomial. Between them, a group holds a vector of
// squared radii and then a vector of angles in quadrants.
func (t target) boxMuller() {
	pairs, length := sliceStart("pairs"), sliceLength("pairs")
	shelf := t.newShelf(10)
	unrollings := []int{4, 1}
	loop("radii", length, 2*t.lanes, unrollings, t.radiiPass(pairs, shelf))
	loop("rotate", length, 2*t.lanes, unrollings, t.rotationPass(pairs, shelf))
}

// radiiPass is the twin of minusTwoLog.
func (t target) radiiPass(pairs operand.Mem, shelf *shelf) func([]position) {
	var (
		four        = shelf.put(t.float(4))
		one         = shelf.put(t.float(1))
		toNextPower = shelf.put(t.bits(oneBits - sqrtHalfBits))
		fraction    = shelf.put(t.bits(fractionMask))
		sqrtHalf    = shelf.put(t.bits(sqrtHalfBits))
		integerBase = shelf.put(t.float(0x1p52))
		biasedBase  = shelf.put(t.float(0x1p52 + 1023))
		minusTwoLn2 = shelf.put(t.float(-2 * math.Ln2))
	)
	return func(groups []position) {
		var exponents []vector
		s := each(groups, func(group position) vector {
			u, w := t.loadPairs(group.in(pairs))
			asm.VMULPD(four, w, w)
			asm.VMOVUPD(w, group.in(pairs).Offset(t.bytes()))
			asm.VPADDQ(toNextPower, u, u)
			exponents = append(exponents, t.shiftRight(u, 52))
			t.and(fraction, u, u)
			asm.VPADDQ(sqrtHalf, u, u)
			return t.apply(asm.VDIVPD, t.apply(asm.VSUBPD, u, one), t.apply(asm.VADDPD, u, one))
		})
		for i, e := range exponents {
			t.xor(integerBase, e, e)
			asm.VSUBPD(biasedBase, e, e)
			asm.VMOVUPD(e, groups[i].in(pairs))
		}
		for i, p := range t.horner(logTerms, each(s, t.square)) {
			asm.VMULPD(s[i], p, p)
			asm.VFMADD231PD(minusTwoLn2, t.load(groups[i].in(pairs)), p)
			asm.VMOVUPD(p, groups[i].in(pairs))
		}
	}
}

// rotationPass is the twin of sinCosTurns, times the radius.
func (t target) rotationPass(pairs operand.Mem, shelf *shelf) func([]position) {
	round, sign := shelf.put(t.float(rounder)), shelf.put(t.bits(signBit))
	return func(groups []position) {
		radius := func(group position) operand.Mem { return group.in(pairs) }
		angle := func(group position) operand.Mem { return group.in(pairs).Offset(t.bytes()) }
		x := each(groups, func(group position) vector {
			quadrants := t.load(angle(group))
			rounded := t.apply(asm.VADDPD, quadrants, round)
			asm.VMOVUPD(rounded, angle(group))
			return t.apply(asm.VSUBPD, quadrants, t.apply(asm.VSUBPD, rounded, round))
		})
		for _, group := range groups {
			root := t.vector()
			asm.VSQRTPD(radius(group), root)
			asm.VMOVUPD(root, radius(group))
		}
		squares := each(x, t.square)
		sines := x
		for i, p := range t.horner(sineTerms, squares) {
			asm.VMULPD(p, x[i], sines[i])
		}
		cosines := t.horner(cosineTerms, squares)
		for i, group := range groups {
			q := t.load(angle(group))
			odd := t.shiftLeft(q, 63)
			sinSign := t.apply(t.and, t.shiftLeft(q, 62), sign)
			sin, cos := t.swapWhere(odd, sines[i], cosines[i])
			signedRadius := t.apply(t.xor, sinSign, radius(group))
			asm.VMULPD(signedRadius, sin, sin)
			asm.VMULPD(t.apply(t.xor, signedRadius, odd), cos, cos)
			t.storePairs(cos, sin, group.in(pairs))
		}
	}
}

func (t target) square(v vector) vector { return t.apply(asm.VMULPD, v, v) }

// horner evaluates a polynomial at several vectors in step.
func (t target) horner(p polynomial, arguments []vector) []vector {
	terms := packageVariable(p.name)
	values := each(arguments, func(vector) vector { return t.broadcast(terms) })
	for k := 1; k < p.terms; k++ {
		term := t.broadcast(terms.Offset(8 * k))
		for i, x := range arguments {
			asm.VFMADD213PD(term, x, values[i])
		}
	}
	return values
}
