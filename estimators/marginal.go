package estimators

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/estimators/sparse"
	"github.com/mlmc/mlmc/internal/kernel"
)

// marginal is the empirical distribution of one side of a term. Its zones are read apart and added up, so that the
// values of one spoil no digits of another.
type marginal []zoneCells

// zoneCells are the cells of one zone, with running sums. Values and the centre are in the statistic's unit.
type zoneCells struct {
	centre, unit float64
	// n is the number of samples in all the zones.
	n float64
	// cells carry the zone's number, which is that of first.
	cells []uint32
	first uint32
	// below[i] is the probability of the first i cells, and moment[i] their sum of
	// probability times offset, less a constant. That sum starts from the centre,
	// so that an outlier spoils no digits inside it.
	below, moment []float64
}

// affine brings a model's values to the scale on which a statistic reads them. A negative unit mirrors them.
type affine struct{ offset, unit float64 }

func (a affine) of(x float64) float64 { return a.offset + x/a.unit }

func newMarginal(table *sparse.Counts, z *zones, n int64, to affine) (m marginal) {
	cells, counts := table.Cells()
	for len(cells) > 0 {
		number := cells[0] >> zoneShift
		end, _ := slices.BinarySearch(cells, (number+1)<<zoneShift)
		part := zoneCells{centre: to.of(z[number].Centre), unit: math.Abs(to.unit), n: float64(n)}
		part.cells, part.first = cells[:end], number<<zoneShift
		if to.unit < 0 {
			part.accumulate(part.mirror(counts[:end]))
		} else {
			part.accumulate(counts[:end])
		}
		m, cells, counts = append(m, part), cells[end:], counts[end:]
	}
	return m
}

// mirror gives the zone the cells of the negated offsets, and returns the counts in their order.
func (z *zoneCells) mirror(counts []int64) []int64 {
	cells, reversed := make([]uint32, 0, len(counts)), make([]int64, 0, len(counts))
	for i, cell := range slices.Backward(z.cells) {
		cells = append(cells, z.first+kernel.Cell(-middleOf(cell-z.first, fineBits), fineBits))
		reversed = append(reversed, counts[i])
	}
	z.cells = cells
	return reversed
}

func (z *zoneCells) accumulate(counts []int64) {
	z.below, z.moment = make([]float64, len(counts)+1), make([]float64, len(counts)+1)
	var total int64
	for i, count := range counts {
		total += count
		z.below[i+1] = float64(total) / z.n
	}
	centre := z.count(0)
	for i := centre; i < len(z.cells); i++ {
		z.moment[i+1] = z.moment[i] + z.probability(i)*z.offset(i)
	}
	for i := centre - 1; i >= 0; i-- {
		z.moment[i] = z.moment[i+1] - z.probability(i)*z.offset(i)
	}
}

func (z *zoneCells) probability(i int) float64 { return z.below[i+1] - z.below[i] }

// offset is the middle of a cell, less the centre.
func (z *zoneCells) offset(i int) float64 { return middleOf(z.cells[i]-z.first, fineBits) / z.unit }

func (z *zoneCells) cellOf(offset float64) uint32 {
	return z.first + kernel.Cell(offset*z.unit, fineBits)
}

// count is the number of cells up to and with that of an offset.
func (z *zoneCells) count(offset float64) int {
	i, _ := slices.BinarySearch(z.cells, z.cellOf(offset)+1)
	return i
}

// find returns the position of the cell that holds x, if that is not empty.
func (z *zoneCells) find(x float64) (i int, found bool) {
	return slices.BinarySearch(z.cells, z.cellOf(x-z.centre))
}

// spans reports whether x lies between the first cell and the last, or in one of them.
func (z *zoneCells) spans(x float64) bool {
	cell := z.cellOf(x - z.centre)
	return z.cells[0] <= cell && cell <= z.cells[len(z.cells)-1]
}

// shortfall is E[(x - Q)+] over the zone, up to a constant, at an offset.
func (z *zoneCells) shortfall(offset float64) float64 {
	i := z.count(offset)
	if i > 0 && z.offset(i-1) > offset {
		i--
	}
	return offset*z.below[i] - z.moment[i]
}

// highest is the largest value.
func (m marginal) highest() float64 {
	highest := math.Inf(-1)
	for _, z := range m {
		highest = max(highest, z.centre+z.offset(len(z.cells)-1))
	}
	return highest
}

func (m marginal) cdf(x float64) (p float64) {
	for i := range m {
		p += m[i].below[m[i].count(x-m[i].centre)]
	}
	return p
}

// excess is E[(Q - x)+].
func (m marginal) excess(x float64) (mean float64) {
	for i := range m {
		z := &m[i]
		offset, last := x-z.centre, len(z.cells)
		if z.offset(last-1) > offset {
			mean += z.shortfall(offset) + z.moment[last] - offset*z.below[last]
		}
	}
	return mean
}

// smoothed is the mean of a smoother about x.
func (m marginal) smoothed(k *smoother, x, h float64) (mean float64) {
	for i := range m {
		z := &m[i]
		offset := x - z.centre
		low, high := z.count(offset-kernelReach*h), z.count(offset+kernelReach*h)
		if low == high {
			mean += k.values[0] * z.below[low]
			continue
		}
		var sum float64
		for i := range k.values {
			sum += k.bend(i) * z.shortfall(offset+k.knot(i)*h)
		}
		mean += sum / h
	}
	return mean
}

// reach is the distance from x to the nearest centre whose cells span it, or 0 where there is none. A fine cell there
// has the widthAt that distance.
func (m marginal) reach(x float64) float64 {
	nearest := math.Inf(1)
	for i := range m {
		if m[i].spans(x) {
			nearest = min(nearest, math.Abs(x-m[i].centre))
		}
	}
	if math.IsInf(nearest, 1) {
		return 0
	}
	return nearest
}
