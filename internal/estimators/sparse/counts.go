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
func (c *Counts) Add(cells []uint32) { c.add(cells, smallPage) }

// AddDense is Add, but quicker for cells that fill runs of thousands.
func (c *Counts) AddDense(cells []uint32) { c.add(cells, largePage) }

func (c *Counts) add(cells []uint32, pageSize uint32) {
	if c.pages == nil {
		c.pending = append(c.pending, cells...)
		if len(c.pending) < manyCells {
			return
		}
		c.pages, cells, c.pending = newPages(pageSize), c.pending, nil
	}
	for done := c.pages.add(cells); c.pages.full(); done += c.pages.add(cells[done:]) {
		c.Settle()
		c.pages = newPages(pageSize)
	}
}

// Settle merges in the cells that Add and Absorb have buffered.
func (c *Counts) Settle() {
	if c.pages != nil {
		c.take(c.pages.sorted())
		c.pages.release()
		c.pages = nil
	}
	if c.pending != nil {
		var sorted Counts
		for _, cell := range sortCells(c.pending) {
			sorted.Append(cell, 1)
		}
		c.take(sorted.cells, sorted.counts)
		c.pending = nil
	}
}

// Absorb is Merge for counts that are no longer needed, and leaves them empty. It is much quicker, since what they have
// buffered stays so.
func (c *Counts) Absorb(other *Counts) {
	switch {
	case other.pages == nil:
	case c.pages == nil:
		c.pages = other.pages
	case c.pages.size != other.pages.size:
		other.Settle()
	default:
		c.pages.absorb(other.pages)
		other.pages.release()
	}
	c.take(other.cells, other.counts)
	// A few cells at a time get no pages, which would take more memory than the cells do.
	c.pending = append(c.pending, other.pending...)
	if len(c.pending) >= manyCells || c.pages != nil && c.pages.full() {
		c.Settle()
	}
	*other = Counts{}
}

// take is merge for lists that it may keep.
func (c *Counts) take(cells []uint32, counts []int64) {
	if len(c.cells) == 0 {
		c.cells, c.counts = cells, counts
	} else {
		c.merge(cells, counts)
	}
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
