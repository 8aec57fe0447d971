package view

import (
	"math"

	"github.com/mlmc/mlmc/internal/mesh"
)

// corner is the vertex at a point of a cell.
func (g *geometry) corner(p *Plane, cell int, point int32) vertex {
	v := vertex{at: p.place(g.point(int(point))), from: point, to: point}
	if g.onCells {
		v.from, v.to = int32(cell), int32(cell)
	}
	return v
}

// surface draws the cells of a surface from the side where it looks largest.
func (g *geometry) surface() *Plane {
	var areas vector
	for _, points := range mesh.Simplices(g.Mesh) {
		origin := g.point(int(points[0]))
		u, v := g.point(int(points[1])).minus(origin), g.point(int(points[2])).minus(origin)
		for axis := range areas {
			areas[axis] += math.Abs(u[(axis+1)%3]*v[(axis+2)%3] - u[(axis+2)%3]*v[(axis+1)%3])
		}
	}
	through := 2
	for axis := range 2 {
		if areas[axis] > 1.01*areas[through] {
			through = axis
		}
	}
	p := g.newPlane(through, 0)
	if p == nil {
		return nil
	}
	g.facing(p)
	for cell, points := range mesh.Simplices(g.Mesh) {
		p.triangle([3]vertex{g.corner(p, cell, points[0]), g.corner(p, cell, points[1]), g.corner(p, cell, points[2])})
	}
	return p
}

// slice cuts the cells of a solid through its middle. A tetrahedron is cut where an edge runs from above the plane to
// below it, which gives a triangle or a quadrilateral.
func (g *geometry) slice() *Plane {
	p := g.newPlane(g.thinnest(), 0)
	if p == nil {
		return nil
	}
	height := g.cutting(p)
	isAbove := make([]bool, mesh.Points(g.Mesh))
	for i := range isAbove {
		isAbove[i] = p.place(g.point(i))[2] > height
	}
	for cell, points := range mesh.Simplices(g.Mesh) {
		cuts := make([]vertex, 0, 4)
		for _, above := range points {
			for _, below := range points {
				if isAbove[above] && !isAbove[below] {
					a, b := g.corner(p, cell, above), g.corner(p, cell, below)
					share := (height - a.at[2]) / (b.at[2] - a.at[2])
					cuts = append(cuts, vertex{a.at.plus(b.at.minus(a.at).times(share)), a.from, b.from, share})
				}
			}
		}
		for ; len(cuts) >= 3; cuts = cuts[1:] {
			p.triangle([3]vertex(cuts))
		}
	}
	return p
}
