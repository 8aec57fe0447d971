// Package view chooses how to draw a field: along a line, or as pixels of a plane that shows it, cuts it or faces it.
package view

import (
	"math"

	"github.com/mlmc/mlmc/internal/mesh"
)

// View has a Line or a Plane.
type View struct {
	Line  *Line
	Plane *Plane
}

var axisNames = [3]string{"x", "y", "z"}

// geometry is where a field has its values: at the sites, which are its points or the centres of its cells.
type geometry struct {
	*mesh.Mesh
	onCells bool
	sites   []float64
	// low and high bound the mesh.
	low, high vector
	// cells is the highest dimension of a cell: 1 for lines, 2 for surfaces, 3 for solids, and 0 without any.
	cells int
	// spanned lists the axes along which the field can vary.
	spanned []int
}

// Of chooses the view of the fields at the points of a mesh, or in its cells.
func Of(m *mesh.Mesh, onCells bool) View {
	g := newGeometry(m, onCells)
	if line := g.line(); line != nil {
		return View{Line: line}
	}
	return View{Plane: g.plane()}
}

func newGeometry(m *mesh.Mesh, onCells bool) *geometry {
	g := &geometry{Mesh: m, onCells: onCells, sites: mesh.Sites(mesh.Field{Mesh: m, OnCells: onCells})}
	g.low, g.high = g.point(0), g.point(0)
	for i := range mesh.Points(m) {
		for axis, x := range g.point(i) {
			g.low[axis], g.high[axis] = min(g.low[axis], x), max(g.high[axis], x)
		}
	}
	for _, points := range mesh.Simplices(m) {
		g.cells = len(points) - 1
		break
	}
	// Coordinates that are meant to be equal may differ in the last digit of a float32.
	rounding := 1e-6 * max(g.extent(0), g.extent(1), g.extent(2))
	for axis := range m.Dimensions {
		if g.extent(axis) > rounding && (!onCells || !g.oneCellThick(axis)) {
			g.spanned = append(g.spanned, axis)
		}
	}
	return g
}

// oneCellThick reports whether a solid has all its points at the ends of an axis, as a plane case of OpenFOAM has.
func (g *geometry) oneCellThick(axis int) bool {
	near := 1e-4 * g.extent(axis)
	for i := axis; i < len(g.Points); i += g.Dimensions {
		if min(g.Points[i]-g.low[axis], g.high[axis]-g.Points[i]) > near {
			return false
		}
	}
	return g.cells == 3
}

func (g *geometry) extent(axis int) float64 { return g.high[axis] - g.low[axis] }

func (g *geometry) count() int { return len(g.sites) / g.Dimensions }

func (g *geometry) point(i int) vector { return vectorAt(g.Points, g.Dimensions, i) }

func (g *geometry) site(i int) vector { return vectorAt(g.sites, g.Dimensions, i) }

type vector [3]float64

func vectorAt(coordinates []float64, dimensions, i int) (v vector) {
	copy(v[:dimensions], coordinates[i*dimensions:])
	return v
}

func (v vector) plus(w vector) vector { return vector{v[0] + w[0], v[1] + w[1], v[2] + w[2]} }

func (v vector) times(x float64) vector { return vector{x * v[0], x * v[1], x * v[2]} }

func (v vector) minus(w vector) vector { return vector{v[0] - w[0], v[1] - w[1], v[2] - w[2]} }

func (v vector) dot(w vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

func (v vector) length() float64 { return math.Sqrt(v.dot(v)) }
