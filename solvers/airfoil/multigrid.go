package airfoil

import "math"

// save copies the solution.
func (f *flow) save(to []state) {
	for j := range f.m {
		row := to[j*f.n:][:f.n]
		for i, ring := 0, f.ring(j); i < len(ring); i++ {
			row[i] = ring[i].w
		}
	}
}

// move sets a cell to w + d, with d cut short where it would change the density or
// the pressure too much for the result to stay positive.
func (c *cell) move(w, d state) {
	// A move changes each by at most this fraction. A longer one shrinks until it fits, to 4e-5 of itself at most.
	const largest, shrink, tries = 0.3, 0.6, 20
	density, pressure := c.w.mass, c.p
	c.set(w.plus(d))
	if math.Abs(c.w.mass-density) < largest*density && math.Abs(c.p-pressure) < largest*pressure {
		return
	}
	c.set(w)
	density, pressure = w.mass, c.p
	for range tries {
		c.set(w.plus(d))
		if math.Abs(c.w.mass-density) < largest*density && math.Abs(c.p-pressure) < largest*pressure {
			return
		}
		d = d.times(shrink)
	}
}

// smooth takes a Runge-Kutta step whose stages are preconditioned by the implicit
// operator (Swanson, Turkel and Rossow 2007). The residual must be up to date.
func (f *flow) smooth(stages []float64) {
	f.save(f.start)
	for k, weight := range stages {
		if k > 0 {
			f.evaluate()
		}
		change := f.implicit.solve(f.residual, f.n)
		for j := range f.m {
			ring := f.ring(j)
			start, change := f.start[j*f.n:][:len(ring)], change[j*f.n:][:len(ring)]
			for i := range ring {
				ring[i].move(start[i], change[i].double().times(-weight))
			}
		}
	}
}

// cycle is a W-cycle of the full approximation scheme. A Courant number above 0 renews the
// implicit operators. The residual must be up to date.
func (f *flow) cycle(s *strategy, courant float64) {
	if courant > 0 {
		f.factorise(courant)
	}
	if f.corrects {
		f.smooth(s.coarseStages)
	} else {
		f.smooth(s.stages)
	}
	coarse := f.coarser
	if coarse == nil {
		return
	}
	f.evaluate()
	f.restrict()
	coarse.cycle(s, courant)
	coarse.evaluate()
	coarse.cycle(s, 0)
	coarse.save(coarse.start)
	for c, w := range coarse.restricted {
		coarse.start[c] = coarse.start[c].minus(w).times(s.correction)
	}
	f.interpolate(coarse.start, true)
}

// restrict gives the coarser grid the mean solution, and a forcing that makes its
// residual the sum of this one's.
func (f *flow) restrict() {
	coarse, n := f.coarser, f.n
	coarse.corrects = true
	for j := range coarse.m {
		ring, inner, outer, areas := coarse.ring(j), f.ring(2*j), f.ring(2*j+1), f.areas[2*j*n:]
		for i := range ring {
			a, b, c, d := areas[2*i], areas[2*i+1], areas[n+2*i], areas[n+2*i+1]
			lower, upper := inner[2*i].w.times(a).plus(inner[2*i+1].w.times(b)), outer[2*i].w.times(c)
			sum := lower.plus(upper.plus(outer[2*i+1].w.times(d)))
			ring[i].set(sum.times(1 / (a + b + c + d)))
		}
	}
	far := f.ring(f.m)
	for i := range coarse.n {
		coarse.ring(coarse.m)[i].set(far[2*i].w.plus(far[2*i+1].w).times(0.5))
	}
	coarse.save(coarse.restricted)
	clear(coarse.forcing)
	coarse.evaluate()
	for j := range coarse.m {
		r := f.residual[2*j*n:]
		for i := range coarse.n {
			c, sum := j*coarse.n+i, r[2*i].plus(r[2*i+1]).plus(r[n+2*i].plus(r[n+2*i+1]))
			coarse.forcing[c], coarse.residual[c] = sum.minus(coarse.residual[c]), sum
		}
	}
}

// interpolate takes values on the coarser grid bilinearly, as a correction or as the solution.
func (f *flow) interpolate(values []state, correction bool) {
	n, m := f.coarser.n, f.coarser.m
	for j := range f.m {
		near, far, line := values[j/2*n:][:n], values[min(max(j/2+j%2*2-1, 0), m-1)*n:][:n], f.flux[:n+2]
		for i := range near {
			line[i+1] = near[i].times(0.75).plus(far[i].times(0.25))
		}
		line[0], line[n+1] = line[n], line[1]
		ring := f.ring(j)
		for i := range ring {
			value := line[i>>1+1].times(0.75).plus(line[i>>1+i&1*2].times(0.25))
			if correction {
				ring[i].move(ring[i].w, value)
			} else {
				ring[i].set(value)
			}
		}
	}
}
