package sparse

import (
	"maps"
	"slices"
	"sync"
)

// pages count a long stream of cells. Neighbouring cells share a page, so that the
// cells in use stay in the cache, and a small table remembers where the pages last
// used lie.
type pages struct {
	// starts gives each page's place in counts.
	starts map[uint32]uint32
	counts []uint32
	recent [1 << recentBits]place
	total  int64
	// These serve sorted.
	cells  []uint32
	totals []int64
}

// A page has 2^pageBits cells, and the table 2^recentBits entries. Both are sized for the cache.
const pageBits, recentBits = 7, 13

// place holds a page's number plus 1, so that the zero value is no page.
type place struct{ key, start uint32 }

var sparePages = sync.Pool{New: func() any { return &pages{starts: map[uint32]uint32{}} }}

func (p *pages) release() {
	clear(p.starts)
	clear(p.recent[:])
	p.counts, p.total = p.counts[:0], 0
	sparePages.Put(p)
}

// full reports whether a count might soon overflow, or the cells are so scattered that the pages take 8 MiB.
func (p *pages) full() bool { return p.total >= 1<<31 || len(p.counts) >= 1<<21 }

func (p *pages) add(cells []uint32) {
	const golden = 0x9e3779b9
	p.total += int64(len(cells))
	for _, cell := range cells {
		key := cell>>pageBits + 1
		known := &p.recent[key*golden>>(32-recentBits)]
		if known.key != key {
			*known = place{key, p.startOf(key - 1)}
		}
		p.counts[known.start+cell%(1<<pageBits)]++
	}
}

func (p *pages) startOf(page uint32) uint32 {
	start, known := p.starts[page]
	if !known {
		start = uint32(len(p.counts))
		if len(p.counts) == cap(p.counts) {
			p.counts = slices.Grow(p.counts, 2*len(p.counts)) // append would take many small steps
		}
		p.starts[page], p.counts = start, append(p.counts, make([]uint32, 1<<pageBits)...)
	}
	return start
}

// sorted lists the cells in use and their counts, in memory that lasts until release.
func (p *pages) sorted() ([]uint32, []int64) {
	most := 1
	for _, count := range p.counts {
		most += int(min(count, 1))
	}
	cells, totals, n := slices.Grow(p.cells[:0], most)[:most], slices.Grow(p.totals[:0], most)[:most], 0
	for _, page := range slices.Sorted(maps.Keys(p.starts)) {
		// An empty cell is written over, since a branch would often be mispredicted.
		for i, count := range p.counts[p.starts[page]:][:1<<pageBits] {
			cells[n], totals[n] = page<<pageBits+uint32(i), int64(count)
			n += int(min(count, 1))
		}
	}
	p.cells, p.totals = cells, totals
	return cells[:n], totals[:n]
}
