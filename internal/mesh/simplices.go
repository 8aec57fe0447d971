package mesh

import "iter"

// Simplices splits the cells of the highest dimension into segments, triangles or tetrahedra between their corners. It
// gives the cell and the points of each, which last until the next.
func Simplices(m *Mesh) iter.Seq2[int, []int32] {
	return func(yield func(int, []int32) bool) {
		c := newCells(m)
		for i := range c.len() {
			if c.dimension == 0 || !c.counts(i) {
				continue
			}
			split := c.simplices(i)
			for k := range split {
				if !yield(int(i), split[k][:c.dimension+1]) {
					return
				}
			}
		}
	}
}
