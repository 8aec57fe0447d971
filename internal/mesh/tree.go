package mesh

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

type box struct{ low, high vec }

var emptyBox = box{
	vec{X: math.Inf(1), Y: math.Inf(1), Z: math.Inf(1)},
	vec{X: math.Inf(-1), Y: math.Inf(-1), Z: math.Inf(-1)},
}

func (b *box) add(p vec) {
	widen(&b.low.X, &b.high.X, p.X)
	widen(&b.low.Y, &b.high.Y, p.Y)
	widen(&b.low.Z, &b.high.Z, p.Z)
}

func widen(low, high *float64, x float64) {
	if x < *low {
		*low = x
	}
	if x > *high {
		*high = x
	}
}

func (b *box) size() vec { return r3.Sub(b.high, b.low) }

func (b *box) centre() vec { return r3.Scale(0.5, r3.Add(b.low, b.high)) }

func (b *box) holds(p vec) bool {
	return p.X >= b.low.X && p.X <= b.high.X && p.Y >= b.low.Y && p.Y <= b.high.Y && p.Z >= b.low.Z && p.Z <= b.high.Z
}

// project gives the range over the box of the product of a direction with the offset from an origin.
func (b *box) project(origin, direction vec) (low, high float64) {
	middle, size := r3.Dot(r3.Sub(b.centre(), origin), direction), b.size()
	half := (math.Abs(size.X*direction.X) + math.Abs(size.Y*direction.Y) + math.Abs(size.Z*direction.Z)) / 2
	return middle - half, middle + half
}

// distance2 is the square of the distance to p.
func (b *box) distance2(p vec) float64 {
	x, y, z := gap(b.low.X, b.high.X, p.X), gap(b.low.Y, b.high.Y, p.Y), gap(b.low.Z, b.high.Z, p.Z)
	return x*x + y*y + z*z
}

// gap is the distance of x from an interval, written so that it needs no branch.
func gap(low, high, x float64) float64 {
	below, above := low-x, x-high
	return 0.5 * ((below + math.Abs(below)) + (above + math.Abs(above)))
}

// tree is a bounding volume hierarchy of cells or points. The trees of gonum hold points only, each behind an
// interface and with a node of its own.
type tree struct {
	nodes []node
	items []item
	// slabs bounds each node further. Thin cells that lie aslant, as in a boundary layer, have boxes that overlap.
	slabs []slab
}

// slab is the space in which the product of a point with the normal lies between low and high.
type slab struct {
	normal    vec
	low, high float64
}

type item struct {
	box
	index int32
}

// node is a leaf with count items from first, or has the two children first and first+1 if count is 0.
type node struct {
	box
	first, count int32
}

const leafSize = 8

func newTree(items []item) *tree {
	t := &tree{nodes: make([]node, 1, 1+len(items)/2), items: items}
	t.build(0, 0, int32(len(items)))
	return t
}

func (t *tree) build(at, first, count int32) {
	items, bounds := t.items[first:first+count], emptyBox
	left := int32(0)
	if count > leafSize {
		left = partition(items)
	}
	if left == 0 {
		for i := range items {
			bounds.add(items[i].low)
			bounds.add(items[i].high)
		}
		t.nodes[at] = node{bounds, first, count}
		return
	}
	child := int32(len(t.nodes))
	t.nodes = append(t.nodes, node{}, node{})
	t.build(child, first, left)
	t.build(child+1, first+left, count-left)
	bounds = t.nodes[child].box
	bounds.add(t.nodes[child+1].low)
	bounds.add(t.nodes[child+1].high)
	t.nodes[at] = node{bounds, child, 0}
}

// partition cuts the items across the axis along which most of them fit, and returns the number on the low side. It
// judges by a sample, and cuts a little off the middle, where a regular mesh has no layer of centres.
func partition(items []item) int32 {
	for _, stride := range [2]int{len(items)/32 | 1, 1} {
		centres, sizes := emptyBox, vec{}
		for i := 0; i < len(items); i += stride {
			centres.add(items[i].centre())
			sizes = r3.Add(sizes, items[i].size())
		}
		extent, size, least := array(centres.size()), array(sizes), 1e-9*length(centres.size())
		axis := 0
		for a := 1; a < 3; a++ {
			if extent[a]*(size[axis]+least) > 1.001*extent[axis]*(size[a]+least) {
				axis = a
			}
		}
		normal, cut, left := unitVector(axis), array(centres.low)[axis]+0.49871*extent[axis], 0
		for right := len(items) - 1; ; left, right = left+1, right-1 {
			for left <= right && r3.Dot(items[left].centre(), normal) <= cut {
				left++
			}
			for left < right && r3.Dot(items[right].centre(), normal) > cut {
				right--
			}
			if left >= right {
				break
			}
			items[left], items[right] = items[right], items[left]
		}
		if left < len(items) {
			return int32(left)
		}
	}
	return 0
}

// addSlabs takes the slabs of the leaves from a function. Another node has the normal n of its first child, and bounds
// the second, of normal m, by n.x = m.x + (n-m).x, with the first part in that child's slab and the other in its box.
func (t *tree) addSlabs(ofLeaf func([]item) slab) {
	t.slabs = make([]slab, len(t.nodes))
	for at := len(t.nodes) - 1; at >= 0; at-- {
		n := &t.nodes[at]
		if n.count > 0 {
			t.slabs[at] = ofLeaf(t.items[n.first : n.first+n.count])
			continue
		}
		s, other := t.slabs[n.first], t.slabs[n.first+1]
		if r3.Dot(s.normal, other.normal) < 0 {
			other = slab{r3.Scale(-1, other.normal), -other.high, -other.low}
		}
		low, high := t.nodes[n.first+1].project(vec{}, r3.Sub(s.normal, other.normal))
		t.slabs[at] = slab{s.normal, min(s.low, other.low+low), max(s.high, other.high+high)}
	}
}

// holding visits the items under a node whose boxes hold p, until visit returns false.
func (t *tree) holding(at int32, p vec, visit func(index int32) bool) bool {
	n, s := &t.nodes[at], &t.slabs[at]
	if x := r3.Dot(p, s.normal); x < s.low || x > s.high {
		return true
	}
	if n.count == 0 {
		return (!t.nodes[n.first].holds(p) || t.holding(n.first, p, visit)) &&
			(!t.nodes[n.first+1].holds(p) || t.holding(n.first+1, p, visit))
	}
	for i := n.first; i < n.first+n.count; i++ {
		if it := &t.items[i]; it.holds(p) && !visit(it.index) {
			return false
		}
	}
	return true
}

// search visits the leaves under a node by branch and bound. bound gives the least cost within a box, and visit
// lowers the limit as it finds cheaper items.
func (t *tree) search(at int32, limit *float64, bound func(*box) float64, visit func([]item)) {
	n := &t.nodes[at]
	if n.count > 0 {
		visit(t.items[n.first : n.first+n.count])
		return
	}
	near, far := n.first, n.first+1
	low, high := bound(&t.nodes[near].box), bound(&t.nodes[far].box)
	if high < low*(1-tie) {
		near, far, low, high = far, near, high, low
	}
	if low <= *limit {
		t.search(near, limit, bound, visit)
	}
	if high <= *limit {
		t.search(far, limit, bound, visit)
	}
}
