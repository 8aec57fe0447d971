package main

// assignEach sets each vector of the named slice to its value at that position.
func (t target) assignEach(name string, value func(position) vector) {
	dst := sliceStart(name)
	loop("elements", sliceLength(name), t.lanes, []int{4, 1}, func(positions []position) {
		for i, v := range each(positions, value) {
			asm.VMOVUPD(v, positions[i].in(dst))
		}
	})
	t.end()
}

func (t target) fill() {
	t.begin("fill", "func(dst []float64, value float64)")
	value := t.argument("value")
	t.assignEach("dst", func(position) vector { return value })
}

func (t target) add() {
	t.begin("add", "func(dst, x []float64)")
	dst, x := sliceStart("dst"), sliceStart("x")
	t.assignEach("dst", func(at position) vector { return t.apply(asm.VADDPD, t.load(at.in(dst)), at.in(x)) })
}

func (t target) milstein() {
	t.begin("milstein", "func(s, z []float64, c0, c1, c2 float64)")
	s, z := sliceStart("s"), sliceStart("z")
	c0, c1, c2 := t.argument("c0"), t.argument("c1"), t.argument("c2")
	t.assignEach("s", func(at position) vector {
		noise := t.load(at.in(z))
		growth := t.load(noise)
		asm.VFMADD213PD(c1, c2, growth)
		asm.VFMADD213PD(c0, noise, growth)
		return t.apply(asm.VMULPD, growth, at.in(s))
	})
}

func (t target) payoff() {
	t.begin("payoff", "func(dst, s []float64, strike, discount float64)")
	s, zero := sliceStart("s"), t.float(0)
	strike, discount := t.argument("strike"), t.argument("discount")
	t.assignEach("dst", func(at position) vector {
		gain := t.apply(asm.VSUBPD, t.load(at.in(s)), strike)
		// VMAXPD returns its second operand when either is NaN.
		return t.apply(asm.VMULPD, t.apply(asm.VMAXPD, zero, gain), discount)
	})
}
