package poisson

// grid is the discretised problem on one level.
type grid struct {
	cellArea float64
	// parabola is x - x² at the interior points of a side.
	parabola []float64
	system   laplacian
}

func newGrid(points int) *grid {
	h := 1 / float64(points-1)
	parabola := make([]float64, points-2)
	for i := range parabola {
		x := float64(i+1) * h
		parabola[i] = x * (1 - x)
	}
	return &grid{cellArea: h * h, parabola: parabola, system: newLaplacian(points - 2)}
}

// assemble sets the right-hand side to h² f, for f = strength (x - x² + y - y²).
func (g *grid) assemble(strength float64) {
	scale := g.cellArea * strength
	parabola, values := g.parabola, g.system.values()
	for i, inY := range parabola {
		row := values[i*len(parabola):][:len(parabola)]
		for j, inX := range parabola {
			row[j] = scale * (inX + inY)
		}
	}
}

// average is the trapezoidal rule, to which the boundary adds nothing.
func (g *grid) average() float64 {
	var a, b, c, d float64 // separate sums, so that the additions overlap
	u := g.system.values()
	for ; len(u) >= 4; u = u[4:] {
		a, b, c, d = a+u[0], b+u[1], c+u[2], d+u[3]
	}
	for _, last := range u {
		a += last
	}
	return g.cellArea * ((a + b) + (c + d))
}

// laplacian solves 4 u(i,j) - u(i±1,j) - u(i,j±1) = b(i,j) on a grid with zeros
// around it.
type laplacian interface {
	// values holds b before solve and u after it, row by row.
	values() []float64
	solve()
}

// maxUndivided is about the size at which strips become faster.
const maxUndivided = 48

// newLaplacian returns the fastest solver for n by n unknowns.
func newLaplacian(n int) laplacian {
	switch {
	case n == 3:
		return newThreeByThree()
	case n <= maxUndivided:
		return newRectangle(n, n)
	}
	return newStrips(n)
}
