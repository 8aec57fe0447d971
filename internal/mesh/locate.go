package mesh

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// locator finds the cell that holds a point, or else the nearest one.
type locator struct {
	*cells
	tree *tree
	// wholes gives the cell of the original mesh that each one is a piece of, or is nil if they are the same.
	wholes []int32
}

// place is a point in or near a cell, as a weighted sum of the points of one of its simplices.
type place struct {
	cell    int32
	point   vec
	simplex simplex
	weights [4]float64
}

func newLocator(c *cells) *locator {
	l := &locator{cells: c}
	if slices.Contains(c.Types, polyLine) || slices.Contains(c.Types, triangleStrip) {
		l.cells, l.wholes = c.pieces()
	}
	items := make([]item, 0, l.len())
	for i := range l.len() {
		if l.counts(i) {
			b := l.bounds(i)
			items = append(items, item{box{along(b.low, -tie, b.size()), along(b.high, tie, b.size())}, i})
		}
	}
	l.tree = newTree(items)
	l.tree.addSlabs(l.slab)
	return l
}

// bounds is the box around a cell's corners.
func (c *cells) bounds(i int32) box {
	b := emptyBox
	for _, p := range c.corners(i) {
		b.add(c.points.at(p))
	}
	return b
}

// slab bounds some cells along the direction in which the first is thinnest.
func (l *locator) slab(items []item) slab {
	// One step of the power method turns the last tangent further towards that direction.
	tangents, widths := l.frame(items[0].index)
	s := slab{low: math.Inf(1), high: math.Inf(-1)}
	if tangents.rank > 0 {
		s.normal = r3.Unit(widths.combine(widths.coordinates(tangents.axes[tangents.rank-1])))
	}
	for i := range items {
		for _, p := range l.corners(items[i].index) {
			widen(&s.low, &s.high, r3.Dot(l.points.at(p), s.normal))
		}
	}
	slack := tie*(s.high-s.low) + 1e-15
	return slab{s.normal, s.low - slack, s.high + slack}
}

// pieces makes a cell of each segment of a poly line and each triangle of a strip, since one may span the mesh.
func (c *cells) pieces() (pieces *cells, wholes []int32) {
	m := &Mesh{Dimensions: c.Dimensions, Points: c.Points, Offsets: []int32{0}}
	add := func(whole int32, t uint8, nodes []int32) {
		m.Types, m.Connectivity, wholes = append(m.Types, t), append(m.Connectivity, nodes...), append(wholes, whole)
		m.Offsets = append(m.Offsets, int32(len(m.Connectivity)))
	}
	for i, t := range c.Types {
		switch i := int32(i); {
		case !c.counts(i):
		case t == polyLine || t == triangleStrip:
			for _, s := range c.simplices(i) {
				add(i, t, s[:c.dimension+1])
			}
		default:
			add(i, t, c.Connectivity[c.Offsets[i]:c.Offsets[i+1]])
		}
	}
	return newCells(m), wholes
}

// whole is the number of a cell in the original mesh.
func (l *locator) whole(cell int32) int32 {
	if l.wholes == nil {
		return cell
	}
	return l.wholes[cell]
}

// interpolate takes the shape functions of a quadratic cell, and is otherwise linear in the simplex that holds p.
func (l *locator) interpolate(p vec, s *stencil) (outside bool) {
	at, outside := l.locate(p, false)
	if elements[l.Types[at.cell]] != nil {
		b := l.bounds(at.cell)
		// What lies beyond the corners may still be within a curved edge, unless it was drawn in from further off.
		reached := !outside || length(r3.Sub(p, at.point)) <= tie*length(b.size())
		if !reached {
			p = at.point
		}
		if beyond, ok := l.quadratic(at, p, s); ok {
			return outside && (beyond > margin || !reached)
		}
	}
	s.base = at.simplex[0]
	for j := 1; j <= l.dimension; j++ {
		s.add(at.simplex[j], at.weights[j])
	}
	return outside
}

// locate finds where the value of p is taken. On a face it takes any of the cells, or if asked the first one.
func (l *locator) locate(p vec, first bool) (at place, outside bool) {
	at = place{cell: -1, point: p}
	l.tree.holding(0, p, func(cell int32) bool {
		if at.cell >= 0 && cell > at.cell {
			return true
		}
		for _, s := range l.simplices(cell) {
			w, off, ok := l.barycentric(s[:l.dimension+1], p)
			if ok && w[0] >= -tie && w[1] >= -tie && w[2] >= -tie && w[3] >= -tie &&
				r3.Norm2(off) <= tie*tie*r3.Norm2(r3.Sub(l.points.at(s[1]), l.points.at(s[0]))) {
				at.cell, at.simplex, at.weights = cell, s, w
				return first
			}
		}
		return true
	})
	if at.cell >= 0 {
		return at, false
	}
	return l.beyond(p)
}

// beyond goes from the nearest point of the mesh towards p, within the span of that cell and for at most its width.
func (l *locator) beyond(p vec) (at place, outside bool) {
	at, diagonal := l.nearest(p)
	tangents, widths := l.frame(at.cell)
	offset := r3.Sub(p, at.point)
	normal := tangents.reject(offset)
	step := r3.Sub(offset, normal)
	far := length(widths.coordinates(step))
	// Above a crease of a surface the offset is nearly normal, and beyond its edge it is not.
	outside = far > margin && r3.Norm2(step) > r3.Norm2(normal) || length(offset) > diagonal
	at.point = along(at.point, 1/max(far, 1), step)

	// The simplex with the least weights magnifies errors least. Failing any, the nearest point's weights stay.
	best := choice{-1, maxWeights}
	for j, s := range l.simplices(at.cell) {
		w, _, ok := l.barycentric(s[:l.dimension+1], at.point)
		if ok && best.offer(int32(j), math.Abs(w[0])+math.Abs(w[1])+math.Abs(w[2])+math.Abs(w[3])) {
			at.simplex, at.weights = s, w
		}
	}
	return at, outside
}

// maxWeights bounds the sum of the magnitudes of an extrapolation's weights, which only a sliver exceeds.
const maxWeights = 100

// nearest finds the nearest point of the mesh, and the diagonal of its cell's box.
func (l *locator) nearest(p vec) (at place, diagonal float64) {
	best, limit := noChoice, noChoice.limit()
	l.tree.search(0, &limit, func(b *box) float64 { return b.distance2(p) }, func(items []item) {
		for i := range items {
			it := &items[i]
			if it.distance2(p) > limit {
				continue
			}
			for _, s := range l.simplices(it.index) {
				w, off := l.closest(s, l.dimension+1, p, limit)
				if best.offer(it.index, r3.Norm2(off)) {
					at, diagonal = place{it.index, r3.Sub(p, off), s, w}, length(it.size())
					limit = best.limit()
				}
			}
		}
	})
	return at, diagonal
}

// closest gives the weights of the point of a simplex of n points that is nearest to p, and the offset of p from it.
// It may stop early where the square of that offset is sure to exceed the limit.
func (c *cells) closest(s simplex, n int, p vec, limit float64) (weights [4]float64, off vec) {
	projection, off, ok := c.barycentric(s[:n], p)
	if ok && r3.Norm2(off) > limit {
		return projection, off
	}
	weights, least := projection, math.Inf(1)
	for j := range n {
		if ok && projection[j] >= 0 {
			continue
		}
		// The nearest point is on a facet that faces p.
		facet := s
		facet[j] = s[n-1]
		if w, o := c.closest(facet, n-1, p, min(limit, least)); r3.Norm2(o) < least {
			w[j], w[n-1] = w[n-1], w[j]
			weights, off, least = w, o, r3.Norm2(o)
		}
	}
	return weights, off
}

// barycentric gives the weights of the projection of p onto the span of a simplex, and the offset of p from it. It
// fails if the simplex is flat.
func (c *cells) barycentric(s []int32, p vec) (weights [4]float64, off vec, ok bool) {
	origin := c.points.at(s[0])
	var edges [4]vec
	for j := 1; j < len(s); j++ {
		edges[j] = r3.Sub(c.points.at(s[j]), origin)
	}
	return project(edges[:len(s)], r3.Sub(p, origin))
}

// project is barycentric for a simplex whose first point is the origin. Gram-Schmidt keeps the weighted sum of the
// points right even in a sliver, which Cramer's rule does not.
func project(points []vec, p vec) (weights [4]float64, off vec, ok bool) {
	off = p
	var axes [4]vec
	var inverses [4]float64
	var overlaps [4][4]float64
	for j := 1; j < len(points); j++ {
		edge := points[j]
		whole := r3.Norm2(edge)
		for i := 1; i < j; i++ {
			overlaps[i][j] = r3.Dot(edge, axes[i]) * inverses[i]
			edge = along(edge, -overlaps[i][j], axes[i])
		}
		left := r3.Norm2(edge)
		if left <= 1e-24*whole+1e-200 {
			return weights, off, false
		}
		axes[j], inverses[j] = edge, 1/left
		weights[j] = r3.Dot(off, edge) * inverses[j]
		off = along(off, -weights[j], edge)
	}
	weights[2] -= overlaps[2][3] * weights[3]
	weights[1] -= overlaps[1][2]*weights[2] + overlaps[1][3]*weights[3]
	weights[0] = 1 - weights[1] - weights[2] - weights[3]
	return weights, off, true
}
