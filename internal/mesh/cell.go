package mesh

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// cells reads the cells of a checked mesh. The slices that it returns last until the method's next call.
type cells struct {
	*Mesh
	points cloud
	// dimension is the highest among the cells. Those of a lower one are left out.
	dimension int

	distinct, ring, stream []int32
	split                  []simplex
	offsets                []vec
}

// simplex holds the points of a segment, a triangle or a tetrahedron.
type simplex [4]int32

func newCells(m *Mesh) *cells {
	return &cells{Mesh: m, points: newCloud(m), dimension: cellDimension(m)}
}

func (c *cells) len() int32 { return int32(len(c.Types)) }

// counts tells whether a cell is of the highest dimension.
func (c *cells) counts(i int32) bool { return shapes[c.Types[i]].dimension == c.dimension }

// nodes gives all the points of a cell.
func (c *cells) nodes(i int32) []int32 {
	nodes := c.Connectivity[c.Offsets[i]:c.Offsets[i+1]]
	if c.Types[i] != Polyhedron {
		return nodes
	}
	c.distinct = c.distinct[:0]
	for rest := nodes[1:]; len(rest) > 0; rest = rest[1+rest[0]:] {
		c.distinct = append(c.distinct, rest[1:1+rest[0]]...)
	}
	slices.Sort(c.distinct)
	return slices.Compact(c.distinct)
}

// corners leaves out the further nodes of a cell of higher order, and puts those of a pixel in turn.
func (c *cells) corners(i int32) []int32 {
	nodes := c.nodes(i)
	switch t := c.Types[i]; {
	case t == pixel:
		c.distinct = append(c.distinct[:0], nodes[0], nodes[1], nodes[3], nodes[2])
		return c.distinct
	case t == quadraticPolygon:
		return nodes[:len(nodes)/2]
	case shapes[t].corners > 0:
		return nodes[:shapes[t].corners]
	}
	return nodes
}

// faces gives for each face of a solid its number of points and those points.
func (c *cells) faces(i int32) []int32 {
	nodes := c.Connectivity[c.Offsets[i]:c.Offsets[i+1]]
	if c.Types[i] == Polyhedron {
		return nodes[1:]
	}
	stream := c.stream[:0]
	for _, face := range shapes[c.Types[i]].faces {
		stream = append(stream, int32(len(face)))
		for _, corner := range face {
			stream = append(stream, nodes[corner])
		}
	}
	c.stream = stream
	return stream
}

// simplices splits a cell without adding points. A solid is the cone from its lowest-numbered corner over its faces.
// A face is split in a way that depends on it alone, so that two cells leave no gap at a warped one.
func (c *cells) simplices(i int32) []simplex {
	corners := c.corners(i)
	c.split = c.split[:0]
	switch d := shapes[c.Types[i]].dimension; {
	case d == 1 || c.Types[i] == triangleStrip || len(corners) == d+1:
		for ; len(corners) > d; corners = corners[1:] {
			var s simplex
			copy(s[:], corners[:d+1])
			c.split = append(c.split, s)
		}
	case d == 2:
		c.clipEars(corners)
	case d == 3:
		apex := slices.Min(corners)
		for rest := c.faces(i); len(rest) > 0; rest = rest[1+rest[0]:] {
			face := rest[1 : 1+rest[0]]
			if first := slices.Index(face, slices.Min(face)); face[first] != apex {
				c.fan(face, first, apex)
			}
		}
	}
	return c.split
}

// fan adds the triangles from one corner of a polygon, each with the apex as a fourth point.
func (c *cells) fan(ring []int32, first int, apex int32) {
	for j := range ring {
		next := j + 1
		if next == len(ring) {
			next = 0
		}
		if j != first && next != first {
			c.split = append(c.split, simplex{ring[first], ring[j], ring[next], apex})
		}
	}
}

// maxEars bounds the corners of a polygon whose ears are clipped, since that takes up to the cube of their number.
const maxEars = 64

// clipEars splits a polygon, which need not be convex, by cutting off corners whose triangles hold no other one.
func (c *cells) clipEars(corners []int32) {
	c.ring = append(c.ring[:0], corners...)
	ring := c.ring
	normal := c.area(ring)
	least := tie * r3.Norm2(normal)
	turn := func(p, q, r vec) float64 { return r3.Dot(r3.Cross(r3.Sub(q, p), r3.Sub(r, p)), normal) }
	for j := 1; len(ring) > 3 && len(ring) <= maxEars && j <= len(ring); j++ {
		ear := simplex{ring[j-1], ring[j%len(ring)], ring[(j+1)%len(ring)]}
		p, q, r := c.points.at(ear[0]), c.points.at(ear[1]), c.points.at(ear[2])
		if turn(p, q, r) > least && !slices.ContainsFunc(ring, func(other int32) bool {
			if other == ear[0] || other == ear[1] || other == ear[2] {
				return false
			}
			x := c.points.at(other)
			return turn(r, p, x) >= -least && turn(p, q, x) >= -least && turn(q, r, x) >= -least
		}) {
			c.split = append(c.split, ear)
			ring, j = slices.Delete(ring, j%len(ring), j%len(ring)+1), 0
		}
	}
	c.fan(ring, 0, 0)
}

// area is twice a polygon's area, in the direction of its normal.
func (c *cells) area(ring []int32) (sum vec) {
	origin := c.points.at(ring[0])
	last := r3.Sub(c.points.at(ring[1]), origin)
	for _, p := range ring[2:] {
		next := r3.Sub(c.points.at(p), origin)
		sum, last = r3.Add(sum, r3.Cross(last, next)), next
	}
	return sum
}

// mean is the mean of some points. A coordinate that they share is kept exactly.
func (c *cells) mean(points []int32) vec {
	origin, sum := c.points.at(points[0]), vec{}
	for _, p := range points[1:] {
		sum = r3.Add(sum, r3.Sub(c.points.at(p), origin))
	}
	return along(origin, 1/float64(len(points)), sum)
}

// frame gives orthonormal axes that span a cell, and others that measure a step in the cell's own widths: in those
// the corners have a variance of 1/4 in every direction, like the corners of a unit cube.
func (c *cells) frame(i int32) (tangents, widths basis) {
	corners := c.corners(i)
	centre, scale := c.mean(corners), 2/math.Sqrt(float64(len(corners)))
	c.offsets = c.offsets[:0]
	for _, p := range corners {
		c.offsets = append(c.offsets, r3.Scale(scale, r3.Sub(c.points.at(p), centre)))
	}
	for least := 1e-100; tangents.rank < c.dimension; {
		j, distance := tangents.farthest(c.offsets)
		if distance <= least {
			break
		}
		tangents.extend(c.offsets[j])
		least = max(least, 1e-12*distance)
	}
	return tangents, tangents.whitened(c.offsets)
}
