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
	var near neighbourhood
	t.gather(&near, p, 4*t.rank, -1, math.MaxFloat64)
	s.base = near.items[0].index
	base := near.items[0].low
	bounds, offset := &t.nodes[0].box, r3.Sub(p, base)
	outside = bounds.distance2(p) > tie*tie*r3.Norm2(bounds.size())
	distance, radius2 := length(offset), near.distances2[near.count-1]
	// Otherwise there is no crowd within half the distance from the base.
	if radius2 < math.Pow(1.5*distance, 2) {
		if reach := t.reach(base, offset); reach < distance {
			offset, distance, outside = r3.Scale(reach/distance, offset), reach, true
			radius2 = 0
		}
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
		best := slope{base: base, offset: offset, direction: r3.Scale(1/missing, rest), choice: noChoice}
		for _, it := range near.items[:near.count] {
			best.try(it)
		}
		// A near site will do if its error is of the order of the spacing squared.
		if missing*best.cost >= 0.9*radius2 {
			t.improve(&best)
		}
		site, step := best.index, best.step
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
	maxLeaves = 256
	// crowd is the number of neighbours by which the spacing of sites is judged.
	crowd = 12
)

// neighbourhood holds the sites nearest to a point, by rising distance.
type neighbourhood struct {
	items      [crowd]*item
	distances2 [crowd]float64
	count      int
}

// gather finds the k sites nearest to p among those whose squared distances are above least and at most limit.
func (t *scatter) gather(n *neighbourhood, p vec, k int, least, limit float64) {
	t.search(0, &limit, func(b *box) float64 { return b.distance2(p) }, func(items []item) {
		for i := range items {
			it := &items[i]
			d := r3.Norm2(r3.Sub(it.low, p))
			if d > limit || d <= least {
				continue
			}
			j := n.count
			for ; j > 0 && (choice{n.items[j-1].index, n.distances2[j-1]}).losesTo(it.index, d); j-- {
				if j < k {
					n.items[j], n.distances2[j] = n.items[j-1], n.distances2[j-1]
				}
			}
			if j < k {
				n.items[j], n.distances2[j] = it, d
			}
			n.count = min(n.count+1, k)
			if n.count == k {
				limit = n.distances2[k-1] * (1 + tie)
			}
		}
	})
}

// slope chooses the site that gives the slope along a unit direction with the least error at base + offset. The error
// of a difference grows with the squares of both sites' distances from there, and is divided by the step along the
// direction.
type slope struct {
	base, offset, direction vec
	choice
	step vec
}

func (s *slope) try(it *item) {
	d := r3.Sub(it.low, s.base)
	ahead := math.Abs(r3.Dot(d, s.direction))
	if ahead > 1e-14 && s.offer(it.index, (r3.Norm2(r3.Sub(d, s.offset))+r3.Norm2(s.offset))/ahead) {
		s.step = d
	}
}

// improve tries all the sites.
func (t *scatter) improve(s *slope) {
	leaves, limit, p, own := 0, s.limit(), r3.Add(s.base, s.offset), r3.Norm2(s.offset)
	t.search(0, &limit, func(b *box) float64 {
		low, high := b.project(s.base, s.direction)
		return (b.distance2(p) + own) / (max(-low, high) + 1e-100)
	}, func(items []item) {
		for i := range items {
			s.try(&items[i])
		}
		leaves, limit = leaves+1, s.limit()
		if leaves >= maxLeaves && s.index >= 0 {
			limit = -1
		}
	})
}

// reach is how far the linear function around a site is followed towards an offset, if that is short of it. It is
// twice the radius that holds a crowd of neighbours, which random sites rarely fall short of, or the spacing in that
// direction if the sites are stretched.
func (t *scatter) reach(base, offset vec) float64 {
	var near neighbourhood
	t.gather(&near, base, crowd, 1e-28, r3.Norm2(offset)/4)
	if near.count < crowd {
		return math.Inf(1)
	}
	spacing := slope{base: base, direction: r3.Unit(offset), choice: noChoice}
	t.improve(&spacing)
	return max(2*math.Sqrt(near.distances2[crowd-1]), spacing.cost)
}
