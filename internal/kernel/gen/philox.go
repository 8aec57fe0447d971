package main

import (
	"github.com/mmcloughlin/avo/operand"
)

const (
	philoxRounds = 10
	oneBits      = 0x3FF << 52
)

var (
	philoxMultipliers = [2]uint64{0xD2511F53, 0xCD9E8D57}
	philoxKeySteps    = [2]uint64{0x9E3779B9, 0xBB67AE85}
)

// counter holds one Philox block a lane. Each word is in the low half of its
// lane; the high half is arbitrary, because VPMULUDQ ignores it.
type counter [4]vector

type roundKey [2]operand.Mem

func (t target) uniformPairs() {
	indexOffsets := t.indexOffsets()
	dst, length := sliceStart("dst"), sliceLength("dst")
	shelf := t.newShelf(2*philoxRounds + 7)
	keys := t.roundKeys(shelf)
	draw := shelf.put(t.broadcastWord(loadWord(asm.Param("draw"))))
	stream := shelf.put(t.broadcastWord(loadWord(asm.Param("stream"))))
	multipliers := [2]operand.Mem{shelf.put(t.bits(philoxMultipliers[0])), shelf.put(t.bits(philoxMultipliers[1]))}
	one, almostOne := shelf.put(t.bits(oneBits)), shelf.put(t.float(1-0x1p-53))
	groupLength := shelf.put(t.bits(uint64(2 * t.lanes)))
	index := t.apply(asm.VPADDQ, t.broadcastWord(loadWord(asm.Param("first"))), indexOffsets)

	unrollings := []int{3, 2, 1}
	if t == avx512 {
		unrollings = []int{4, 1}
	}
	loop("blocks", length, 2*t.lanes, unrollings, func(groups []position) {
		counters := make([]counter, len(groups))
		for i := range counters {
			counters[i] = counter{t.shiftRight(index, 1), t.shiftRight(index, 33), t.load(draw), t.load(stream)}
			asm.VPADDQ(groupLength, index, index)
		}
		for _, key := range keys[:philoxRounds-1] {
			for i, c := range counters {
				counters[i] = t.philoxRound(c, multipliers, key)
			}
		}
		for i, c := range counters {
			words := t.lastPhiloxRound(c, multipliers, keys[philoxRounds-1])
			for _, word := range words {
				asm.VPSRLQ(operand.U8(12), word, word)
				t.xor(one, word, word)
				asm.VSUBPD(almostOne, word, word)
			}
			t.storePairs(words[0], words[1], groups[i].in(dst))
		}
	})
}

// indexOffsets gives each lane the index at which storePairs puts its pair.
func (t target) indexOffsets() operand.Mem {
	table := readOnly("indexOffsets" + t.suffix)
	for lane := range t.lanes {
		asm.AppendDatum(operand.U64(lane&^1 + lane%2*t.lanes))
	}
	return table
}

func (t target) roundKeys(shelf *shelf) (keys [philoxRounds]roundKey) {
	seed := t.broadcastWord(loadWord(asm.Param("seed")))
	for half, key := range []vector{seed, t.shiftRight(seed, 32)} {
		step := t.bits(philoxKeySteps[half])
		for round := range keys {
			if round > 0 {
				asm.VPADDQ(step, key, key)
			}
			keys[round][half] = shelf.put(key)
		}
	}
	return keys
}

func (t target) philoxRound(c counter, multipliers [2]operand.Mem, key roundKey) counter {
	asm.VPMULUDQ(multipliers[0], c[0], c[0])
	asm.VPMULUDQ(multipliers[1], c[2], c[2])
	t.xorBoth(key[0], t.shiftRight(c[2], 32), c[1])
	t.xorBoth(key[1], t.shiftRight(c[0], 32), c[3])
	return counter{c[1], c[2], c[3], c[0]}
}

// lastPhiloxRound returns the output as x0<<32 | x1 and x2<<32 | x3, which is
// where the products already have their halves.
func (t target) lastPhiloxRound(c counter, multipliers [2]operand.Mem, key roundKey) [2]vector {
	for half := range 2 {
		product, mixed := c[2*half], c[3-2*half]
		asm.VPMULUDQ(multipliers[half], product, product)
		t.xor(key[1-half], mixed, mixed)
		asm.VPSLLQ(operand.U8(32), mixed, mixed)
		t.xor(mixed, product, product)
	}
	return [2]vector{c[2], c[0]}
}

func (t target) shiftRight(v vector, bits uint8) vector {
	return t.apply(asm.VPSRLQ, v, operand.U8(bits))
}

func (t target) shiftLeft(v vector, bits uint8) vector {
	return t.apply(asm.VPSLLQ, v, operand.U8(bits))
}
