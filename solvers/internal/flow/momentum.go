package flow

// The fluxes carry the plain mean of two neighbours on the mean of two mass fluxes. On any
// grid, convection then conserves kinetic energy.

// accelerateU sets uRate to keep times itself, plus convection and diffusion.
func (f *Flow) accelerateU(keep float64) {
	n, nu := f.y.n, f.viscosity
	west, perHeight, perGap := f.west[:n], f.y.perWidth[1:][:n], f.y.perGap[1:][:n]
	for j, u := range f.u.column(0)[1:][:n] {
		west[j] = normalFlux(u, f.u.column(1)[j+1], f.along(f.x.width[1]))
	}
	for i := 1; i < f.x.n; i++ {
		here, above, next := f.u.column(i)[1:][:n], f.u.column(i)[2:][:n], f.u.column(i + 1)[1:][:n]
		vHere, vNext, rate := f.v.column(i)[1:][:n], f.v.column(i + 1)[1:][:n], f.uRate.column(i)[1:][:n]
		own, other := f.x.share[i]/2, (1-f.x.share[i])/2
		conductance, perWidth, south := f.along(f.x.width[i+1]), f.x.perGap[i], 0.0
		above[n-1] = here[n-1] // no shear on the side
		for j, u := range here {
			east := normalFlux(u, next[j], conductance)
			north := (own*vHere[j]+other*vNext[j])*(u+above[j]) - nu*perGap[j]*(above[j]-u)
			rate[j] = keep*rate[j] + (west[j]-east)*perWidth + (south-north)*perHeight[j]
			west[j], south = east, north
		}
	}
	f.carryOut(f.u, f.uRate, f.x.n, keep, f.x.perWidth[f.x.n])
}

// accelerateV is accelerateU for v.
func (f *Flow) accelerateV(keep float64) {
	n, nu := f.y.n-1, f.viscosity
	west, perHeight, perGap, share := f.west[:n], f.y.perWidth[2:][:n], f.y.perGap[1:][:n], f.y.share[1:][:n]
	for j, v := range f.v.column(0)[1:][:n] {
		u := f.u.column(0)[j+1:]
		west[j] = (u[1]+share[j]*(u[0]-u[1]))*v - nu*f.x.perGap[0]*(f.v.column(1)[j+1]-v)
	}
	for i := 1; i <= f.x.n; i++ {
		here, above, next := f.v.column(i)[1:][:n], f.v.column(i)[2:][:n], f.v.column(i + 1)[1:][:n]
		uHere, uAbove, rate := f.u.column(i)[1:][:n], f.u.column(i)[2:][:n], f.vRate.column(i)[1:][:n]
		conductance, perWidth, south := f.along(f.x.gap[i]), f.x.perWidth[i], normalFlux(0, here[0], nu*f.y.perWidth[1])
		towardsNext := 0.5
		if i == f.x.n {
			towardsNext = 1 // which lies on the outlet
		}
		for j, v := range here {
			rise := next[j] - v
			east := (uAbove[j]+share[j]*(uHere[j]-uAbove[j]))*(v+towardsNext*rise) - conductance*rise
			north := normalFlux(v, above[j], nu*perHeight[j])
			rate[j] = keep*rate[j] + (west[j]-east)*perWidth + (south-north)*perGap[j]
			west[j], south = east, north
		}
	}
	f.carryOut(f.v, f.vRate, f.x.n+1, keep, f.x.perGap[f.x.n])
}

const upwindLength = 1.5

// along is the viscous conductance over a distance in x. Far from the block, cells grow too
// long for the vortices, whose wiggles would travel back. So the flux turns into an upwind
// one as their length nears upwindLength, which adds an error of the third order.
func (f *Flow) along(distance float64) float64 {
	ratio := min(distance/upwindLength, 1)
	return f.viscosity/distance + f.outflow/2*ratio*ratio
}

// normalFlux is the flux of a component along its own direction, between two of its values.
func normalFlux(a, b, conductance float64) float64 {
	return 0.25*(a+b)*(a+b) - conductance*(b-a)
}

// carryOut applies dw/dt + outflow dw/dx = 0 to the last column. It keeps the mass flux.
func (f *Flow) carryOut(w, rates field, last int, keep, perDistance float64) {
	inner, rate := w.column(last-1), rates.column(last)
	for j, value := range w.column(last)[:f.y.n+1] {
		rate[j] = keep*rate[j] - f.outflow*perDistance*(value-inner[j])
	}
}

// rubWalls corrects the shear beside the block. The fluxes put the fluid at rest in the
// middle of the block's first cell, but it is so on the wall, which is nearer.
func (f *Flow) rubWalls() {
	if f.top == f.bottom {
		return
	}
	for i := f.front; i <= f.back; i++ {
		u, rate, wetted := f.u.column(i), f.uRate.column(i), f.x.wetted(i, f.front, f.back)
		for _, j := range [][2]int{{f.top + 1, f.top}, {f.bottom, f.bottom + 1}} {
			f.y.rub(j[0], j[1], f.viscosity*wetted*u[j[0]], &rate[j[0]], &rate[j[1]])
		}
	}
	for j := f.bottom; j <= f.top; j++ {
		wetted := f.y.wetted(j, f.bottom, f.top)
		for _, i := range [][2]int{{f.back + 1, f.back}, {f.front, f.front + 1}} {
			fluid, solid := i[0], i[1]
			friction := f.viscosity * wetted * f.v.column(fluid)[j]
			f.x.rub(fluid, solid, friction, &f.vRate.column(fluid)[j], &f.vRate.column(solid)[j])
		}
	}
}

// wetted is the part of the gap around face i that lies between the faces first and last.
func (a *axis) wetted(i, first, last int) float64 {
	switch i {
	case first:
		return 1 - a.share[i]
	case last:
		return a.share[i]
	}
	return 1
}

// rub moves the missing shear from a fluid cell to its solid neighbour. The friction is
// the viscosity times the velocity.
func (a *axis) rub(fluid, solid int, friction float64, fluidRate, solidRate *float64) {
	shear := friction * (2*a.perWidth[fluid] - a.perGap[min(fluid, solid)])
	*fluidRate -= shear * a.perWidth[fluid]
	*solidRate += shear * a.perWidth[solid]
}
