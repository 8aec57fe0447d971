package flow

// project removes the divergence by the gradient of a pressure's impulse, and returns the
// momentum that the block took. The parts that are even and odd in y are solved apart.
func (f *Flow) project() Vector {
	viscous := f.stopBlock()
	half := f.y.n / 2
	for i := 1; i <= f.x.n; i++ {
		f.inflow(f.here, i)
		lower, upper := f.here[:half], f.here[half:][:half]
		even, odd := f.even.values.column(i - 1)[:half], f.odd.values.column(i - 1)[:half]
		for j, above := range upper {
			below := lower[half-1-j]
			even[j], odd[j] = (above+below)/2, (above-below)/2
		}
	}
	f.even.solve()
	f.odd.solve()
	for i := 1; i <= f.x.n; i++ {
		lower, upper := f.here[:half], f.here[half:][:half]
		odd := f.odd.values.column(i - 1)[:half]
		for j, even := range f.even.values.column(i - 1)[:half] {
			upper[j], lower[half-1-j] = even+odd[j], even-odd[j]
		}
		f.push(i)
		f.west, f.here = f.here, f.west
	}
	pressure := f.stopBlock()
	return Vector{viscous.X + pressure.X, viscous.Y + pressure.Y}
}

// inflow sets net[j-1] to the volume that enters cell (i, j) in a unit of time.
func (f *Flow) inflow(net []float64, i int) {
	n, width := f.y.n, f.x.width[i]
	west, east, height := f.u.column(i - 1)[1:][:n], f.u.column(i)[1:][:n], f.y.width[1:][:n]
	south, north := f.v.column(i)[:n], f.v.column(i)[1:][:n]
	for j := range net[:n] {
		net[j] = (west[j]-east[j])*height[j] + (south[j]-north[j])*width
	}
}

// push applies the impulse in f.here to the inner faces of column i, and to those that it
// shares with the column before, whose impulse is in f.west.
func (f *Flow) push(i int) {
	n := f.y.n
	if i > 1 {
		u, west, perGap := f.u.column(i - 1)[1:][:n], f.west[:n], f.x.perGap[i-1]
		for j, impulse := range f.here[:n] {
			u[j] -= (impulse - west[j]) * perGap
		}
	}
	v, above, perGap := f.v.column(i)[1:][:n-1], f.here[1:][:n-1], f.y.perGap[1:][:n-1]
	for j, impulse := range f.here[:n-1] {
		v[j] -= (above[j] - impulse) * perGap[j]
	}
}
