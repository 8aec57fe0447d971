package main

// wordSums adds up the even and the odd 16-bit words of each 32-bit lane, and the running sums of both.
func (t target) wordSums() {
	out, data, sums, low := pointer("sums"), sliceStart("data"), t.zeros(4), t.words(0xffff)
	loop("words", sliceLength("data"), t.bytes(), []int{2, 1}, func(positions []position) {
		for _, at := range positions {
			words := t.load(data.Idx(at.index, 1).Offset(at.offset))
			for k, half := range []vector{t.apply(t.and, words, low), t.shiftWords(asm.VPSRLD, words, 16)} {
				asm.VPADDD(half, sums[k], sums[k])
				asm.VPADDD(sums[k], sums[2+k], sums[2+k])
			}
		}
	})
	for k, sum := range sums {
		asm.VMOVUPD(sum, out.Offset(k*t.bytes()))
	}
}
