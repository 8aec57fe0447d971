package mesh

import (
	"math"
	"slices"
	"sync"
)

// Mapping takes values from the sites of one mesh to a set of points. The value at a point is that of one site, plus a
// weighted sum of the differences of others from it, so a constant is kept exactly.
type Mapping struct {
	sites int
	// blocks is nil for the identity.
	blocks []block
	// outside has a bit for each point, or is nil if none is set.
	outside      []uint64
	outsideCount int
}

// block holds the stencils of consecutive points. A term takes 10 bytes: the low 10 bits of its site replace the last
// ones of its weight, which keeps 13 digits, and the other 16 are in highs.
type block struct {
	bases  []int32
	counts []uint8
	terms  []uint64
	highs  []uint16
}

const (
	blockSize = 4096
	siteBits  = 26
	lowBits   = siteBits - 16
	lowMask   = 1<<lowBits - 1
	// This does not compile unless a term can name every site.
	_ uint = siteMask - max(MaxPoints, MaxCells)
)

// stencil is the value at one point: that of base, plus the terms' weights times their differences from it.
type stencil struct {
	base  int32
	terms []term
}

type term struct {
	site   int32
	weight float64
}

func (s *stencil) add(site int32, weight float64) {
	if math.Abs(weight) > 1e-15 {
		s.terms = append(s.terms, term{site, weight})
	}
}

// interpolator fills the empty stencil of a point, and tells whether the point is outside.
type interpolator func(p vec, s *stencil) (outside bool)

// margin is how far a point may lie beyond a cell, in widths of that cell, and not count as outside. It allows for
// coordinates that were written with few digits.
const margin = 1e-3

// NewMapping maps from the sites of a checked mesh to the points whose coordinates are in to. It is exact for linear
// fields and of second order for smooth ones, or of third from the nodes of quadratic cells. Beyond the mesh it
// extrapolates linearly for one cell's width, and is constant from there on. A coordinate that the points lack is the
// middle of the mesh's extent, and one that the mesh lacks is ignored.
func NewMapping(from Field, to []float64, dimensions int) *Mapping {
	c := newCells(from.Mesh)
	from.OnCells = from.OnCells && c.len() > 0
	m := &Mapping{sites: Len(from)}
	sites := cloud{Sites(from), c.Dimensions, c.points.scale}
	if dimensions == sites.dimensions && slices.Equal(to, sites.coordinates) {
		return m
	}
	index, distinct := newPointIndex(&sites), make([]int32, 0, m.sites)
	for i := range sites.len() {
		if (!from.OnCells || c.counts(i)) && index.add(i) == i {
			distinct = append(distinct, i)
		}
	}
	// Points that are all sites need no search.
	interpolate := sync.OnceValue(func() interpolator {
		switch {
		case c.dimension == 0:
			return onTable(&sites, distinct)
		case from.OnCells:
			return newVolumes(c, &sites).interpolate
		}
		return newLocator(c).interpolate
	})

	count, read := len(to)/dimensions, c.points.reader()
	m.blocks = make([]block, 0, (count+blockSize-1)/blockSize)
	points, found := make([]vec, min(count, blockSize)), make([]int32, min(count, blockSize))
	var s stencil
	var b block
	for first := 0; first < count; first += blockSize {
		// In a loop of their own, the index's cache misses overlap.
		points = points[:min(count-first, blockSize)]
		for j := range points {
			points[j] = read(to[(first+j)*dimensions:][:dimensions])
			found[j] = index.find(points[j])
		}
		for j, p := range points {
			s.base, s.terms = found[j], s.terms[:0]
			i := first + j
			if s.base < 0 && interpolate()(p, &s) {
				if m.outside == nil {
					m.outside = make([]uint64, (count+63)/64)
				}
				m.outside[i/64] |= 1 << (i % 64)
				m.outsideCount++
			}
			b.add(&s)
		}
		m.blocks = append(m.blocks, b.take())
	}
	return m
}

// reader returns a function that puts a point of any dimensions into the space of the cloud. From very far off, too
// many cells would be equally near, so it draws such a point in.
func (c *cloud) reader() func(coordinates []float64) vec {
	bounds := c.bounds()
	middle, far := array(bounds.centre()), 100*length(bounds.size())+1e-9
	return func(coordinates []float64) vec {
		p := middle
		for a, x := range coordinates[:min(len(coordinates), c.dimensions)] {
			x *= c.scale
			if math.Abs(x-middle[a]) < far {
				p[a] = x
			} else {
				p[a] += math.Copysign(far, x-middle[a])
			}
		}
		return vector(p)
	}
}

func (b *block) add(s *stencil) {
	b.bases, b.counts = append(b.bases, s.base), append(b.counts, uint8(len(s.terms)))
	for _, t := range s.terms {
		rounded := (math.Float64bits(t.weight) + lowMask/2) &^ lowMask
		b.terms, b.highs = append(b.terms, rounded|uint64(t.site&lowMask)), append(b.highs, uint16(t.site>>lowBits))
	}
}

// take returns a copy without spare capacity, and empties the block.
func (b *block) take() block {
	full := block{slices.Clone(b.bases), slices.Clone(b.counts), slices.Clone(b.terms), slices.Clone(b.highs)}
	*b = block{b.bases[:0], b.counts[:0], b.terms[:0], b.highs[:0]}
	return full
}

// Apply fills dst with the components at each point, from those at each site. It is safe for concurrent use.
func (m *Mapping) Apply(dst, values []float64) {
	if m.blocks == nil {
		copy(dst, values)
		return
	}
	components := len(values) / m.sites
	for i := range m.blocks {
		for c := range components {
			m.blocks[i].apply(dst[i*blockSize*components+c:], values[c:], components)
		}
	}
}

func (b *block) apply(dst, values []float64, stride int) {
	terms, highs, counts, k := b.terms, b.highs[:len(b.terms)], b.counts[:len(b.bases)], 0
	for i, site := range b.bases {
		base, sum := values[int(site)*stride], 0.0
		for end := k + int(counts[i]); k < end; k++ {
			other := int(highs[k])<<lowBits | int(terms[k]&lowMask)
			// The conversion forbids a fused multiply-add, which only some processors have.
			sum += float64(math.Float64frombits(terms[k]&^lowMask) * (values[other*stride] - base))
		}
		dst[i*stride] = base + sum
	}
}

// Outside is the number of the points that lie outside the mesh.
func (m *Mapping) Outside() int { return m.outsideCount }

// IsOutside tells whether a point lies outside the mesh.
func (m *Mapping) IsOutside(point int) bool {
	return m.outside != nil && m.outside[point/64]>>(point%64)&1 == 1
}
