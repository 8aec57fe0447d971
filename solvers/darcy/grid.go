package darcy

import "github.com/mlmc/mlmc/internal/kernel"

// The cells are coloured like a chessboard, so that each has neighbours only of
// the other colour.
const (
	red = iota
	black
)

// checkered holds a value for each cell. Rows get one unused cell, which makes
// their length odd, and there are unused rows above and below. Cell number c
// then has colour c%2 and position c/2, and its neighbours are at fixed
// distances: a sweep is one loop with no boundary cases.
type checkered [2][]float64

func (v *checkered) at(cell int) *float64 { return &v[cell&1][cell>>1] }

// grid is the five-point system of a square of cells.
type grid struct {
	side int
	// east and north are the transmissibilities to the next cell along x and y.
	east, north checkered
	// inlet and outlet are each row's transmissibilities to the boundary.
	inlet, outlet     []float64
	diagonal, inverse checkered
	source, pressure  checkered
	// first and count are the range of positions that holds all cells, in whole vectors.
	first, count int
	stencils     [2][][]float64
	coarser      *grid
}

// newGrid returns a grid with all coarser ones. The side is a power of 2.
func newGrid(side int) *grid {
	g := &grid{side: side, inlet: make([]float64, side), outlet: make([]float64, side)}
	g.first, g.count = g.cell(0, 0)/2, kernel.PaddedWidth(side*g.stride()/2+1)
	for _, v := range []*checkered{&g.east, &g.north, &g.diagonal, &g.inverse, &g.source, &g.pressure} {
		*v = checkered{g.newVector(), g.newVector()}
	}
	if side > 1 {
		g.coarser = newGrid(side / 2)
	}
	return g
}

func (g *grid) stride() int          { return (g.side + 1) | 1 }
func (g *grid) cell(x, y int) int    { return (y+2)*g.stride() + x }
func (g *grid) newVector() []float64 { return kernel.Large[float64](2*g.first + g.count) }

// inner cuts the unused rows off a vector.
func (g *grid) inner(v []float64) []float64 { return v[g.first:][:g.count] }

// assemble sets up this grid and the coarser ones, from sqrt(k) in each cell.
// A face gets the geometric mean of k. With the harmonic mean, the differences
// between levels only begin to fall at 6 cells a correlation length.
func (g *grid) assemble(roots []float64) {
	n := g.side
	for y := range n {
		row, start := roots[y*n:][:n], g.cell(0, y)
		g.inlet[y], g.outlet[y] = 2*row[0]*row[0], 2*row[n-1]*row[n-1]
		for x := range n - 1 {
			*g.east.at(start + x) = row[x] * row[x+1]
		}
		if y < n-1 {
			for x, above := range roots[(y+1)*n:][:n] {
				*g.north.at(start + x) = row[x] * above
			}
		}
	}
	for ; g != nil; g = g.coarser {
		g.sumDiagonal()
		if g.coarser != nil {
			g.coarsen()
		}
	}
}

func (g *grid) sumDiagonal() {
	stride := g.stride()
	for y := range g.side {
		start := g.cell(0, y)
		for x := range g.side {
			c := start + x
			sum := *g.east.at(c) + *g.east.at(c - 1) + *g.north.at(c) + *g.north.at(c - stride)
			if x == 0 {
				sum += g.inlet[y]
			}
			if x == g.side-1 {
				sum += g.outlet[y]
			}
			*g.diagonal.at(c), *g.inverse.at(c) = sum, 1/sum
		}
	}
}

// coarsen merges 2 x 2 cells. A coarse face gets the mean of its two fine ones:
// half the Galerkin operator, which is too stiff by that factor.
func (g *grid) coarsen() {
	coarse, stride := g.coarser, g.stride()
	for y := range coarse.side {
		coarse.inlet[y] = (g.inlet[2*y] + g.inlet[2*y+1]) / 2
		coarse.outlet[y] = (g.outlet[2*y] + g.outlet[2*y+1]) / 2
		start, corner := coarse.cell(0, y), g.cell(1, 2*y+1)
		for x := range coarse.side {
			c := corner + 2*x
			*coarse.east.at(start + x) = (*g.east.at(c) + *g.east.at(c - stride)) / 2
			*coarse.north.at(start + x) = (*g.north.at(c) + *g.north.at(c - 1)) / 2
		}
	}
}

// stencil lists, for the cells of a colour, each transmissibility and then the
// neighbour's value, followed by the source and the inverse of the diagonal.
func (g *grid) stencil(colour int, neighbours []float64) [][]float64 {
	west, south := g.first+colour-1, g.first+colour-1-g.side/2
	if g.stencils[colour] == nil {
		g.stencils[colour] = [][]float64{
			g.east[1-colour][west:], nil, g.east[colour][g.first:], nil,
			g.north[1-colour][south:], nil, g.north[colour][g.first:], nil,
			g.source[colour][g.first:], g.inverse[colour][g.first:],
		}
	}
	c := g.stencils[colour]
	c[1], c[3], c[5], c[7] = neighbours[west:], neighbours[west+1:], neighbours[south:], neighbours[south+g.stride():]
	return c
}

// inflow sets dst, for the cells of a colour, to the sum of their neighbours'
// values times the transmissibilities.
func (g *grid) inflow(dst []float64, colour int, neighbours []float64) {
	kernel.Stencil(g.inner(dst), g.stencil(colour, neighbours)[:8])
}

// relax solves the equations of one colour for the pressure of the other.
func (g *grid) relax(colour int) {
	kernel.Stencil(g.inner(g.pressure[colour]), g.stencil(colour, g.pressure[1-colour]))
}
