package mesh

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// scatter interpolates between sites in no order. It takes the linear function through the nearest site and one more
// for each dimension. The nearest few would not do: on a stretched mesh they all lie in a row.
type scatter struct {
	*tree
	rank int
}

func newScatter(points []vec, sites []int32, rank int) *scatter {
	items := make([]item, len(points))
	for i, p := range points {
		items[i] = item{box{p, p}, sites[i]}
	}
	return &scatter{newTree(items), rank}
}

func (t *scatter) interpolate(p vec, s *stencil) (outside bool) {
	var base vec
	s.base, base = t.nearest(p)
	bounds, offset := &t.nodes[0].box, r3.Sub(p, base)
	outside = bounds.distance2(p) > tie*tie*r3.Norm2(bounds.size())
	distance := length(offset)
	if reach := t.reach(base, offset); reach < distance {
		offset, distance, outside = r3.Scale(reach/distance, offset), reach, true
	}

	// Each further site removes a part of the offset that those before it cannot.
	var b basis
	var sites [3]int32
	var steps [3]vec
	for b.rank < t.rank {
		rest := b.reject(b.reject(offset))
		missing := length(rest)
		if missing <= 1e-15+1e-13*distance {
			break
		}
		site, step, _ := t.cheapest(base, offset, r3.Scale(1/missing, rest))
		// Sites on a curve or a surface tell little about a point far off it.
		if site < 0 || math.Abs(r3.Dot(rest, step)) >= maxSteps*r3.Norm2(b.reject(step)) {
			break
		}
		sites[b.rank], steps[b.rank] = site, step
		b.extend(step)
	}
	for i := b.rank - 1; i >= 0; i-- {
		weight := r3.Dot(offset, b.axes[i]) / r3.Dot(steps[i], b.axes[i])
		offset = along(offset, -weight, steps[i])
		s.add(sites[i], weight)
	}
	return outside
}

const (
	// maxSteps bounds how many times the difference between two sites is carried on.
	maxSteps = 7.5
	// maxLeaves ends a search among sites that are all about as good, as those on a sphere are.
	maxLeaves = 32
	// crowd is the number of neighbours by which the spacing of sites is judged.
	crowd = 12
)

func (t *scatter) nearest(p vec) (site int32, at vec) {
	best := noChoice
	t.search(0, &best.limit, func(b *box) float64 { return b.distance2(p) }, func(items []item) {
		for i := range items {
			if it := &items[i]; best.offer(it.index, r3.Norm2(r3.Sub(it.low, p))) {
				at = it.low
			}
		}
	})
	return best.index, at
}

// cheapest finds the site that gives the slope along a unit direction with the least error at base + offset. The
// error of a difference grows with the squares of both sites' distances from there, and is divided by the step along
// the direction. The site is -1 if none lies that way.
func (t *scatter) cheapest(base, offset, direction vec) (site int32, step vec, cost float64) {
	best, leaves, p, own := noChoice, 0, r3.Add(base, offset), r3.Norm2(offset)
	spread := vec{X: math.Abs(direction.X), Y: math.Abs(direction.Y), Z: math.Abs(direction.Z)}
	t.search(0, &best.limit, func(b *box) float64 {
		ahead := math.Abs(r3.Dot(r3.Sub(b.centre(), base), direction)) + r3.Dot(b.size(), spread)/2
		return (b.distance2(p) + own) / (ahead + 1e-100)
	}, func(items []item) {
		for i := range items {
			d := r3.Sub(items[i].low, base)
			ahead := math.Abs(r3.Dot(d, direction))
			if ahead > 1e-14 && best.offer(items[i].index, (r3.Norm2(r3.Sub(d, offset))+own)/ahead) {
				step = d
			}
		}
		if leaves++; leaves >= maxLeaves && best.index >= 0 {
			best.limit = -1
		}
	})
	return best.index, step, best.cost
}

// reach is how far the linear function around a site is followed towards an offset, if that is short of it. It is
// twice the radius that holds a crowd of neighbours, which random sites rarely fall short of, or the spacing in that
// direction if the sites are stretched.
func (t *scatter) reach(base, offset vec) float64 {
	// These are the least squares of distances, in rising order.
	var nearest [crowd]float64
	whole := r3.Norm2(offset) / 4
	for i := range nearest {
		nearest[i] = whole
	}
	limit := &nearest[crowd-1]
	t.search(0, limit, func(b *box) float64 { return b.distance2(base) }, func(items []item) {
		for i := range items {
			if d := r3.Norm2(r3.Sub(items[i].low, base)); d < *limit && d > 1e-28 {
				j := crowd - 1
				for ; j > 0 && nearest[j-1] > d; j-- {
					nearest[j] = nearest[j-1]
				}
				nearest[j] = d
			}
		}
	})
	if *limit == whole {
		return math.Inf(1)
	}
	_, _, spacing := t.cheapest(base, vec{}, r3.Unit(offset))
	return max(2*math.Sqrt(*limit), spacing)
}
