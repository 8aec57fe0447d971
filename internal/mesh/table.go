package mesh

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// onTable interpolates between distinct sites that have no cells. Sites on a line or a plane are interpolated within
// it, and a point is outside if it lies further off than their mean spacing.
func onTable(sites *cloud, distinct []int32) interpolator {
	points, bounds := make([]vec, len(distinct)), emptyBox
	for i, site := range distinct {
		points[i] = sites.at(site)
		bounds.add(points[i])
	}
	origin, flat := points[0], span(points, bounds)
	for i, p := range points {
		points[i] = flat.coordinates(p)
	}
	var within interpolator
	if g := newGrid(points, distinct); g != nil {
		within = g.interpolate
	} else {
		within = newScatter(points, distinct, flat.rank).interpolate
	}
	spacing := length(bounds.size()) / math.Pow(float64(len(points)), 1/float64(max(flat.rank, 1)))
	return func(p vec, s *stencil) bool {
		return within(flat.coordinates(p), s) || length(flat.reject(r3.Sub(p, origin))) > spacing
	}
}

// span gives the directions in which points spread. It judges each coordinate against its own extent, so that a thin
// domain is not taken for a line, while a slanted line that was written with six digits is. Where it can, it keeps
// the axes of the coordinates, along which a grid lies.
func span(points []vec, bounds box) (flat basis) {
	var stretch [3]float64
	var aligned basis
	for a, extent := range array(bounds.size()) {
		if extent > max(1e-14, 1e-10*length(bounds.size())) {
			stretch[a] = 1 / extent
			aligned.extend(unitVector(a))
		}
	}
	offsets := make([]vec, len(points))
	for i, p := range points {
		d := r3.Sub(p, points[0])
		offsets[i] = vec{X: d.X * stretch[0], Y: d.Y * stretch[1], Z: d.Z * stretch[2]}
	}
	for stretched := (basis{}); flat.rank < aligned.rank; {
		i, distance := stretched.farthest(offsets)
		if distance < 1e-4 {
			return flat
		}
		stretched.extend(offsets[i])
		flat.extend(r3.Sub(points[i], points[0]))
	}
	return aligned
}

// grid is a table with a site at every combination of some coordinates, as any table of one dimension is.
type grid struct {
	ticks   [3][]float64
	strides [3]int
	sites   []int32
}

// newGrid returns nil unless the points form a grid.
func newGrid(points []vec, sites []int32) *grid {
	g, size := &grid{}, 1
	for a := range 3 {
		seen := map[float64]struct{}{}
		for _, p := range points {
			seen[array(p)[a]] = struct{}{}
			if size*len(seen) > len(points) {
				return nil
			}
		}
		g.ticks[a], g.strides[a] = slices.Sorted(maps.Keys(seen)), size
		size *= len(seen)
	}
	g.sites = slices.Repeat([]int32{-1}, size)
	for i, p := range slices.Backward(points) {
		at := 0
		for a, x := range array(p) {
			at += g.strides[a] * below(g.ticks[a], x)
		}
		g.sites[at] = sites[i]
	}
	if slices.Contains(g.sites, -1) {
		return nil
	}
	return g
}

// below finds the last tick that is at most x, or else the first.
func below(ticks []float64, x float64) int {
	i := 0
	for n := len(ticks); n > 1; n -= n / 2 {
		if ticks[i+n/2] <= x {
			i += n / 2
		}
	}
	return i
}

// interpolate is linear on Kuhn's simplices: it walks from a box's lowest corner to its highest, first along the axis
// on which p is furthest.
func (g *grid) interpolate(p vec, s *stencil) (outside bool) {
	var fractions [4]float64
	var strides [3]int
	at, n := 0, 0
	for a, x := range array(p) {
		ticks := g.ticks[a]
		if len(ticks) == 1 {
			continue
		}
		i := below(ticks[:len(ticks)-1], x)
		f := min(max((x-ticks[i])/(ticks[i+1]-ticks[i]), -1), 2)
		at, outside = at+i*g.strides[a], outside || f < -margin || f > 1+margin
		j := n
		for ; j > 0 && fractions[j-1] < f; j-- {
			fractions[j], strides[j] = fractions[j-1], strides[j-1]
		}
		fractions[j], strides[j], n = f, g.strides[a], n+1
	}
	s.base = g.sites[at]
	for j := range n {
		at += strides[j]
		s.add(g.sites[at], fractions[j]-fractions[j+1])
	}
	return outside
}
