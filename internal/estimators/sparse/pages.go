package sparse

import (
	"bytes"
	"math/bits"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/kernel"
)

// pages count a long stream of cells. Neighbouring cells share a page, and a count takes one byte, so that the cells in
// use stay in the cache.
type pages struct {
	// places is a hash table with linear probing. Its length is a power of two.
	places []place
	// A page has size cells, which is a power of two. Its key is its last cell, so that no key is zero.
	size uint32
	keys []uint32
	// counts follow the keys. They are modulo 256, and zero past their length. Each time that one wraps round, carries
	// counts its cell.
	counts  []uint8
	carries Counts
}

// place says that the count of each cell of a page lies at the cell plus shift.
type place struct{ key, shift uint32 }

const (
	// A small page fills a cache line. Large ones are so few that their places stay in the first-level cache.
	smallPage, largePage = 1 << 6, 1 << 10
	mostPages, mostBytes = 1 << 14, 4 << 20
	// With so many places for each page, few pages miss their first.
	fewestPlaces, placesPerPage = 1 << 10, 8
)

// sparePages has a pool for small pages and one for large, which need far fewer places.
var sparePages [2]sync.Pool

func newPages(size uint32) *pages {
	if p, found := sparePages[size/largePage].Get().(*pages); found {
		return p
	}
	return &pages{size: size, places: make([]place, fewestPlaces)}
}

func (p *pages) release() {
	clear(p.places)
	clear(p.counts)
	p.keys, p.counts, p.carries = p.keys[:0], p.counts[:0], Counts{}
	sparePages[p.size/largePage].Put(p)
}

// full reports whether the cells are too scattered.
func (p *pages) full() bool { return len(p.keys) >= mostPages || len(p.counts) >= mostBytes }

// hash gives Fibonacci hashing of the pages' numbers: a key's first place is its product shifted right.
func (p *pages) hash() (multiplier uint64, shift int) {
	return 0x9e3779b97f4a7c15 >> bits.TrailingZeros32(p.size), 64 - bits.TrailingZeros(uint(len(p.places)))
}

// add stops once the pages are full, and returns how many cells it took.
func (p *pages) add(cells []uint32) int {
	i := p.addEasy(cells)
	for ; i < len(cells) && !p.full(); i += 1 + p.addEasy(cells[i+1:]) {
		count := &p.page(cells[i] | (p.size - 1))[cells[i]&(p.size-1)]
		*count++
		if *count == 0 {
			p.carries.Add(cells[i : i+1])
		}
	}
	return i
}

// addEasy stops at a cell whose page is not at the first place, or whose count would wrap round. It calls nothing, and
// so keeps to the registers.
//
//go:noinline
func (p *pages) addEasy(cells []uint32) int {
	places, counts, last := p.places, p.counts, p.size-1
	multiplier, shift := p.hash()
	for i, cell := range cells {
		found := &places[uint64(cell|last)*multiplier>>(shift&63)]
		if found.key != cell|last {
			return i
		}
		count := &counts[cell+found.shift]
		raised := *count + 1
		if raised == 0 {
			return i
		}
		*count = raised
	}
	return len(cells)
}

// placeOf returns the place that a page has, or would take.
func (p *pages) placeOf(key uint32) *place {
	multiplier, shift := p.hash()
	for i := int(uint64(key) * multiplier >> shift); ; i++ {
		if found := &p.places[i&(len(p.places)-1)]; found.key == key || found.key == 0 {
			return found
		}
	}
}

// page returns the counts of a page, which it makes if there is none.
func (p *pages) page(key uint32) []uint8 {
	found := *p.placeOf(key)
	if found.key == 0 {
		end := len(p.counts) + int(p.size)
		if end > cap(p.counts) {
			p.counts = slices.Grow(p.counts, max(end, 1<<16)) // append would take many small steps
		}
		p.keys, p.counts = append(p.keys, key), p.counts[:end]
		if len(p.keys)*placesPerPage > len(p.places) {
			p.places = make([]place, 2*len(p.places))
			for i := range p.keys {
				p.enter(i)
			}
		}
		found = p.enter(len(p.keys) - 1)
	}
	return p.counts[key&^(p.size-1)+found.shift:][:p.size]
}

// enter gives the page with an index its place.
func (p *pages) enter(i int) place {
	key := p.keys[i]
	entry := place{key, uint32(i)*p.size - key&^(p.size-1)}
	*p.placeOf(key) = entry
	return entry
}

// absorb adds other pages of the same size.
func (p *pages) absorb(other *pages) {
	var wrapped [largePage]uint32
	for i, key := range other.keys {
		n := kernel.AddBytes(p.page(key), other.counts[i*int(p.size):][:p.size], wrapped[:], key&^(p.size-1))
		if n > 0 {
			p.carries.Add(wrapped[:n])
		}
	}
	p.carries.Absorb(&other.carries)
}

// sorted lists the cells in use and their counts.
func (p *pages) sorted() ([]uint32, []int64) {
	carried, carries := p.carries.Cells()
	// Of the cells that have carried, about one in 256 has a byte of zero.
	most := 1 + len(carried)/64 + len(p.counts) - bytes.Count(p.counts, []byte{0})
	all, n := Counts{cells: make([]uint32, most), counts: make([]int64, most)}, 0
	for _, key := range sortCells(slices.Clone(p.keys)) {
		// An empty cell is written over, since a branch would often be mispredicted.
		first := key &^ (p.size - 1)
		for i, count := range p.page(key) {
			all.cells[n], all.counts[n] = first+uint32(i), int64(count)
			n += (int(count) + 255) >> 8
		}
	}
	for i := range carries {
		carries[i] *= 256
	}
	all.cells, all.counts = all.cells[:n], all.counts[:n]
	all.merge(carried, carries)
	return all.cells, all.counts
}

// sortCells is a radix sort, in the memory of its argument.
func sortCells(cells []uint32) []uint32 {
	const few = 256
	if len(cells) < few {
		slices.Sort(cells)
		return cells
	}
	other := make([]uint32, len(cells))
	for shift := 0; shift < 32; shift += 8 {
		var next [256]int
		for _, cell := range cells {
			next[uint8(cell>>shift)]++
		}
		below := 0
		for digit, count := range next {
			next[digit], below = below, below+count
		}
		for _, cell := range cells {
			other[next[uint8(cell>>shift)]] = cell
			next[uint8(cell>>shift)]++
		}
		cells, other = other, cells
	}
	return cells
}
