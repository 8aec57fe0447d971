package main

// assignEach sets each vector of the named slice to its value at that position.
func (t target) assignEach(name string, value func(position) vector) {
	dst := sliceStart(name)
	loop("elements", sliceLength(name), t.lanes, []int{4, 1}, func(positions []position) {
		for i, v := range each(positions, value) {
			asm.VMOVUPD(v, positions[i].in(dst))
		}
	})
}

func (t target) fill() {
	value := t.argument("value")
	t.assignEach("dst", func(position) vector { return value })
}

func (t target) add() {
	dst, x := sliceStart("dst"), sliceStart("x")
	t.assignEach("dst", func(at position) vector { return t.apply(asm.VADDPD, t.load(at.in(dst)), at.in(x)) })
}

func (t target) addScaled() {
	dst, x, factor := sliceStart("dst"), sliceStart("x"), t.argument("factor")
	t.assignEach("dst", func(at position) vector {
		return t.apply(asm.VADDPD, t.apply(asm.VMULPD, factor, at.in(x)), at.in(dst))
	})
}

func (t target) multiply() {
	x, y := sliceStart("x"), sliceStart("y")
	t.assignEach("dst", func(at position) vector { return t.apply(asm.VMULPD, t.load(at.in(x)), at.in(y)) })
}

func (t target) milstein() {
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
	s, zero := sliceStart("s"), t.float(0)
	strike, discount := t.argument("strike"), t.argument("discount")
	t.assignEach("dst", func(at position) vector {
		gain := t.apply(asm.VSUBPD, t.load(at.in(s)), strike)
		// VMAXPD returns its second operand when either is NaN.
		return t.apply(asm.VMULPD, t.apply(asm.VMAXPD, zero, gain), discount)
	})
}
