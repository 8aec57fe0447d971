package mesh

import (
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// volumes interpolates values in cells: that of the cell that holds a point, plus a least-squares gradient from its
// neighbours. Those are found through the points that cells share, so none lies across a gap or a baffle.
type volumes struct {
	*cells
	locator   *locator
	centroids *cloud
	// The cells at point p are around[starts[p]:starts[p+1]]. welds, unless nil, gives the point that stands for each.
	starts, around, welds []int32
	// shared counts the points that each of the neighbours has in common with the cell at hand, and is 0 elsewhere.
	shared     []uint8
	neighbours []int32
	// recent keeps gradients by the remainder of their cell's number, since points that follow often share a cell.
	recent [1021]gradient
	// These are the cells of the fit at hand and the steps to them, and those of others that it could take.
	chosen, spare     []int32
	steps, spareSteps []vec
}

// gradient is the sum of the weights times the differences of the neighbours' values from the cell's.
type gradient struct {
	// cell is the cell's number plus 1.
	cell       int32
	neighbours []int32
	weights    []vec
}

func newVolumes(c *cells, centroids *cloud) *volumes {
	v := &volumes{cells: c, locator: newLocator(c), centroids: centroids, shared: make([]uint8, c.len())}
	if !v.link() {
		// Each cell was written with points of its own.
		index := newPointIndex(&c.points)
		for p := range c.points.len() {
			v.welds = append(v.welds, index.add(p))
		}
		v.link()
	}
	return v
}

func (v *volumes) weld(p int32) int32 {
	if v.welds == nil {
		return p
	}
	return v.welds[p]
}

// link lists the cells at each point, and tells whether any point has two.
func (v *volumes) link() (joined bool) {
	v.starts = make([]int32, v.points.len()+1)
	for i := range v.len() {
		if v.counts(i) {
			for _, p := range v.corners(i) {
				v.starts[v.weld(p)]++
			}
		}
	}
	joined = slices.Max(v.starts) > 1
	for p := range v.points.len() {
		v.starts[p+1] += v.starts[p]
	}
	v.around = make([]int32, v.starts[v.points.len()])
	for i := v.len() - 1; i >= 0; i-- {
		if v.counts(i) {
			for _, p := range v.corners(i) {
				p = v.weld(p)
				v.starts[p]--
				v.around[v.starts[p]] = i
			}
		}
	}
	return joined
}

func (v *volumes) interpolate(p vec, s *stencil) (outside bool) {
	at, outside := v.locator.locate(p, true)
	s.base = v.locator.whole(at.cell)
	g := &v.recent[int(s.base)%len(v.recent)]
	if g.cell != s.base+1 {
		v.fit(s.base, g)
	}
	offset := r3.Sub(at.point, v.centroids.at(s.base))
	for j, neighbour := range g.neighbours {
		s.add(neighbour, r3.Dot(g.weights[j], offset))
	}
	return outside
}

// gather adds to the neighbours all the cells that share a point with one.
func (v *volumes) gather(cell int32) {
	for _, p := range v.corners(cell) {
		p = v.weld(p)
		for _, other := range v.around[v.starts[p]:v.starts[p+1]] {
			if v.shared[other] == 0 {
				v.neighbours = append(v.neighbours, other)
			}
			v.shared[other] = min(v.shared[other], 3) + 1
		}
	}
}

// thin bounds the memory for a cell of many faces. Of the chosen neighbours it keeps those that span the directions,
// and for each the one that lies most nearly opposite.
func (v *volumes) thin(pivots []int) {
	keep := append(make([]int, 0, 6), pivots...)
	for _, pivot := range pivots {
		best := noChoice
		for j, step := range v.steps {
			if !slices.Contains(keep, j) {
				best.offer(int32(j), 2+r3.Cos(step, v.steps[pivot]))
			}
		}
		keep = append(keep, int(best.index))
	}
	slices.Sort(keep)
	for i, j := range keep {
		v.chosen[i], v.steps[i] = v.chosen[j], v.steps[j]
	}
	v.chosen, v.steps = v.chosen[:len(keep)], v.steps[:len(keep)]
}

// How far the neighbours must reach in a direction, in widths of the cell.
const (
	// Below this, further neighbours are sought.
	ample = 0.4
	// Below this, the gradient has no part in that direction, as across a mesh that is one cell thick.
	scant = 0.05
)

// fit works in the cell's own widths, so that a stretched mesh is treated like an even one. It takes the neighbours
// across faces. Where those leave a direction open, it adds one that shares only a point, or a neighbour's neighbour.
func (v *volumes) fit(cell int32, g *gradient) {
	tangents, widths := v.frame(cell)
	centroid := v.centroids.at(cell)
	v.neighbours, v.chosen, v.spare = v.neighbours[:0], v.chosen[:0], v.spare[:0]
	v.steps, v.spareSteps = v.steps[:0], v.spareSteps[:0]
	consider := func(other int32, list *[]int32, steps *[]vec) {
		d := r3.Sub(v.centroids.at(other), centroid)
		// A neighbour around a sharp edge of a surface says nothing of the slope on this side.
		if tangents.rank < v.Dimensions && r3.Norm2(tangents.reject(d)) > 0.3*r3.Norm2(d) {
			return
		}
		if step := widths.coordinates(d); r3.Norm2(step) > tie*tie {
			*list, *steps = append(*list, other), append(*steps, step)
		}
	}
	v.gather(cell)
	for _, other := range v.neighbours {
		if int(v.shared[other]) >= v.dimension {
			consider(other, &v.chosen, &v.steps)
		}
	}
	var b basis
	var pivots [3]int
	// widen extends the span by the steps that leave it with the least error, and chooses those that are spare.
	widen := func(steps []vec, spare []int32, least float64) {
		for b.rank < tangents.rank {
			best := noChoice
			for j, step := range steps {
				if distance := length(b.reject(step)); distance >= least {
					best.offer(int32(j), r3.Norm2(step)/distance)
				}
			}
			j := int(best.index)
			if j < 0 {
				return
			}
			pivots[b.rank] = j
			if spare != nil {
				pivots[b.rank] = len(v.steps)
				v.chosen, v.steps = append(v.chosen, spare[j]), append(v.steps, steps[j])
			}
			b.extend(steps[j])
		}
	}
	widen(v.steps, nil, ample)
	if b.rank < tangents.rank {
		// Only a cell in a corner has so few neighbours, itself included, that they may all lie in a row.
		if near := v.neighbours; len(near) <= v.dimension*v.dimension {
			for _, other := range near {
				v.gather(other)
			}
		}
		for _, other := range v.neighbours {
			consider(other, &v.spare, &v.spareSteps)
		}
		widen(v.spareSteps, v.spare, scant)
	}
	for _, other := range v.neighbours {
		v.shared[other] = 0
	}
	if len(v.chosen) > 2*v.dimension {
		v.thin(pivots[:b.rank])
	}

	// The error of a difference grows with the square of its step, so its equation is divided by that. In axes that
	// make the columns orthonormal, the least-squares solution is the transpose times the right side.
	rows := v.spareSteps[:0]
	for _, step := range v.steps {
		rows = append(rows, r3.Scale(1/r3.Norm2(step), step))
	}
	b, v.spareSteps = b.whitened(rows), rows
	g.cell, g.neighbours, g.weights = cell+1, append(g.neighbours[:0], v.chosen...), g.weights[:0]
	for _, row := range rows {
		g.weights = append(g.weights, widths.combine(b.combine(r3.Scale(r3.Norm2(row), b.coordinates(row)))))
	}
}
