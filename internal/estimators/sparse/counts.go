// Package sparse holds histograms in which most cells are empty. Their counts
// are integers, so a total does not depend on who counted what.
package sparse

import "slices"

// Counts is a histogram. The zero value is empty. Add buffers its cells and the next read merges them in, so
// concurrent reads are safe only after Settle or an earlier read.
type Counts struct {
	// cells rise, and counts are positive.
	cells  []uint32
	counts []int64
	// New cells wait in pending, or in pages once there are many.
	pending []uint32
	pages   *pages
}

// manyCells is the number of buffered cells from which pages are worth their memory.
const manyCells = 1 << 13

// Add counts each of the cells once.
func (c *Counts) Add(cells []uint32) {
	if c.pages == nil {
		c.pending = append(c.pending, cells...)
		if len(c.pending) < manyCells {
			return
		}
		c.pages, cells, c.pending = sparePages.Get().(*pages), c.pending, nil
	}
	c.pages.add(cells)
	if c.pages.full() {
		c.Settle()
	}
}

// Settle merges in the cells that Add has buffered.
func (c *Counts) Settle() {
	if c.pages == nil && c.pending == nil {
		return
	}
	if c.pages != nil {
		c.merge(c.pages.sorted())
		c.pages.release()
	}
	var sorted Counts
	slices.Sort(c.pending)
	for _, cell := range c.pending {
		sorted.Append(cell, 1)
	}
	c.merge(sorted.cells, sorted.counts)
	c.pages, c.pending = nil, nil
}

// Append adds to the count of a cell, which is not below any other in the histogram.
func (c *Counts) Append(cell uint32, count int64) {
	if last := len(c.cells) - 1; last >= 0 && c.cells[last] == cell {
		c.counts[last] += count
	} else {
		c.cells, c.counts = append(c.cells, cell), append(c.counts, count)
	}
}

// Cells lists the cells that are not empty, in order, and their counts. The lists are the
// histogram's own, and change with it.
func (c *Counts) Cells() (cells []uint32, counts []int64) {
	c.Settle()
	return c.cells, c.counts
}

// Merge adds other counts.
func (c *Counts) Merge(other *Counts) {
	c.Settle()
	c.merge(other.Cells())
}

// merge works in place from the back, once it knows how many cells are new.
func (c *Counts) merge(cells []uint32, counts []int64) {
	old, added := len(c.cells), 0
	for i, j := 0, 0; j < len(cells); j++ {
		for i < old && c.cells[i] < cells[j] {
			i++
		}
		if i < old && c.cells[i] == cells[j] {
			c.counts[i] += counts[j]
		} else {
			added++
		}
	}
	c.cells, c.counts = slices.Grow(c.cells, added)[:old+added], slices.Grow(c.counts, added)[:old+added]
	for i, j := old-1, len(cells)-1; added > 0; {
		switch {
		case i < 0 || c.cells[i] < cells[j]:
			c.cells[i+added], c.counts[i+added] = cells[j], counts[j]
			j, added = j-1, added-1
		case c.cells[i] == cells[j]:
			j--
		default:
			c.cells[i+added], c.counts[i+added] = c.cells[i], c.counts[i]
			i--
		}
	}
}

// Flatten lists each cell and its count, in order.
func (c *Counts) Flatten() []int64 {
	cells, counts := c.Cells()
	flat := make([]int64, 0, 2*len(cells))
	for i, cell := range cells {
		flat = append(flat, int64(cell), counts[i])
	}
	return flat
}

// Restore replaces the counts by those that Flatten listed.
func (c *Counts) Restore(flat []int64) {
	*c = Counts{cells: make([]uint32, len(flat)/2), counts: make([]int64, len(flat)/2)}
	for i := range c.cells {
		c.cells[i], c.counts[i] = uint32(flat[2*i]), flat[2*i+1]
	}
}
