package mesh

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// Sites gives the coordinates of the places of a field's values: the mesh's own Points, or the centroids of its cells.
func Sites(f Field) []float64 {
	if !f.OnCells {
		return f.Mesh.Points
	}
	return newCells(f.Mesh).centroids()
}

func (c *cells) centroids() []float64 {
	sites := make([]float64, 0, len(c.Types)*c.Dimensions)
	for i := range c.len() {
		_, centroid := c.measure(i)
		x := array(centroid)
		for _, x := range x[:c.Dimensions] {
			sites = append(sites, x/c.points.scale)
		}
	}
	return sites
}

// Sizes gives the length, area or volume that each site stands for. Only the cells of the highest dimension count,
// and each is shared equally among its points. It is nil if no cell has a size.
func Sizes(f Field) []float64 {
	if cellDimension(f.Mesh) == 0 {
		return nil
	}
	c, sizes := newCells(f.Mesh), make([]float64, Len(f))
	share := func(points []int32, size float64) {
		for _, p := range points {
			sizes[p] += size / float64(len(points))
		}
	}
	for i := range c.len() {
		switch t := c.Types[i]; {
		case !c.counts(i):
		case f.OnCells:
			sizes[i], _ = c.measure(i)
		case t == polyLine || t == triangleStrip:
			for _, s := range c.simplices(i) {
				share(s[:c.dimension+1], c.size(s[:c.dimension+1]))
			}
		default:
			size, _ := c.measure(i)
			share(c.nodes(i), size)
		}
	}
	for i := range sizes {
		for range c.dimension {
			sizes[i] /= c.points.scale
		}
	}
	if slices.Max(sizes) == 0 {
		return nil
	}
	return sizes
}

// size is the length, area or volume of a simplex.
func (c *cells) size(s []int32) float64 {
	edge := r3.Sub(c.points.at(s[len(s)-1]), c.points.at(s[0]))
	switch len(s) {
	case 2:
		return length(edge)
	case 3:
		return length(c.area(s)) / 2
	}
	return math.Abs(r3.Dot(c.area(s[:3]), edge)) / 6
}

// measure gives a cell's size and its centroid. An empty cell lies at the mesh's first point.
func (c *cells) measure(i int32) (size float64, centroid vec) {
	corners, d := c.corners(i), shapes[c.Types[i]].dimension
	if len(corners) == 0 {
		return 0, c.points.at(0)
	}
	centre, moment := c.mean(corners), vec{}
	switch {
	case d == 0:
	case len(corners) == d+1:
		size = c.size(corners)
	case d == 3:
		size, moment = c.solid(c.faces(i), centre)
	default:
		for _, s := range c.simplices(i) {
			part := c.size(s[:d+1])
			size, moment = size+part, along(moment, part, r3.Sub(c.mean(s[:d+1]), centre))
		}
	}
	if size < 1e-300 {
		return 0, centre
	}
	return size, along(centre, 1/size, moment)
}

// solid gives the volume within some faces, and its first moment about a centre. It sums the tetrahedra between the
// centre, the middle of a face and an edge, which is exact for the volume under a bilinear face. Their signs make it
// right for a concave solid too, but mean nothing unless all faces turn the same way, so that their areas cancel.
func (c *cells) solid(faces []int32, centre vec) (volume float64, moment vec) {
	var unsigned, surface float64
	var unsignedMoment, closure vec
	for ; len(faces) > 0; faces = faces[1+faces[0]:] {
		points, middle := c.offsets[:0], vec{}
		for _, p := range faces[1 : 1+faces[0]] {
			x := r3.Sub(c.points.at(p), centre)
			points, middle = append(points, x), r3.Add(middle, x)
		}
		c.offsets, middle = points, r3.Scale(1/float64(len(points)), middle)
		var v float64
		var m, area vec
		last := points[len(points)-1]
		for _, next := range points {
			normal := r3.Cross(last, next)
			part := r3.Dot(normal, middle)
			v, m, area, last = v+part, along(m, part, r3.Add(middle, r3.Add(last, next))), r3.Add(area, normal), next
		}
		volume, moment = volume+v, r3.Add(moment, m)
		unsigned, unsignedMoment = unsigned+math.Abs(v), along(unsignedMoment, math.Copysign(1, v), m)
		closure, surface = r3.Add(closure, area), surface+r3.Norm2(area)
	}
	// Opposite faces of a box that both turn the wrong way leave the areas cancelled, but only a third of the volume.
	if r3.Norm2(closure) > 1e-20*surface || math.Abs(volume) < 0.4*unsigned {
		volume, moment = unsigned, unsignedMoment
	}
	return math.Abs(volume) / 6, r3.Scale(math.Copysign(1.0/24, volume), moment)
}
