package series

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/solvers"
)

// mostCells is the number of averages from which autocorrelations are taken.
const mostCells = 8 * Bins

// grid holds the averages of a series' powers over equal cells.
type grid struct {
	from, cellsPerTime float64
	cells              [][4]float64
}

func (g *grid) reset(from, to float64, cells int) {
	g.from, g.cellsPerTime, g.cells = from, float64(cells)/(to-from), slices.Grow(g.cells[:0], cells)[:cells]
	clear(g.cells)
}

// add shares out a stretch of time among the cells that it meets.
func (g *grid) add(from, to float64, powers *[4]float64) {
	from, to = (from-g.from)*g.cellsPerTime, (to-g.from)*g.cellsPerTime
	if !(from > 0) {
		from = 0
	}
	for i := int(from); from < to && uint(i) < uint(len(g.cells)); i++ {
		until := to
		if edge := float64(i + 1); edge < to {
			until = edge
		}
		cell, share := &g.cells[i], until-from
		cell[0], cell[1] = cell[0]+share*powers[0], cell[1]+share*powers[1]
		cell[2], cell[3] = cell[2]+share*powers[2], cell[3]+share*powers[3]
		from = until
	}
}

// reducer sums up one series at a time. It takes powers about a value from the
// series' end, so that neither an offset nor a far start costs a window its digits.
type reducer struct {
	reference, time float64
	// whole has the bins, and window the cells after a fixed burn-in.
	whole, window grid
	means         []float64
}

func (r *reducer) reset(start, opening, end, reference float64, values int) {
	r.reference, r.time = reference, start
	// Cells shorter than a step would only repeat its value.
	inWindow := int(float64(values) * ((end - opening) / (end - start)))
	r.whole.reset(start, end, Bins)
	r.window.reset(opening, end, min(max(inWindow/Bins, 1)*Bins, mostCells))
}

func (r *reducer) add(span solvers.Span) {
	powers := kernel.ShiftPowers(span.Powers, span.Centre-r.reference)
	r.whole.add(r.time, span.End, &powers)
	r.window.add(r.time, span.End, &powers)
	r.time = span.End
}

// representable is a central moment, or NaN where the moments of its order leave the range of a float64. Only the
// estimates that use it then fail.
func representable(moment, variance float64, order int) float64 {
	// Below this, the powers of a tenth of a standard deviation have lost digits.
	const smallest = 1e-300
	if !finite(moment) || variance > 0 && math.Pow(variance, float64(order)/2) < smallest {
		return math.NaN()
	}
	return moment
}

// write fills the columns of sample n, and reports whether all but the higher moments are finite.
func (r *reducer) write(c Columns, outputs [][]float64, n int) (ok bool) {
	ok = finite(r.whole.cellsPerTime) && finite(r.window.cellsPerTime)
	put := func(column int, value float64) { outputs[column][n], ok = value, ok && finite(value) }
	put(c.Start, r.whole.from)
	put(c.Opening, r.window.from)
	put(c.End, r.time)
	for bin, cell := range r.whole.cells {
		put(c.Bins[bin], r.reference+cell[0])
	}
	for _, w := range c.Windows {
		cells := r.window.cells[int(w.From*float64(len(r.window.cells))):]
		var powers [4]float64
		for i := range cells {
			cell := &cells[i]
			powers = [4]float64{powers[0] + cell[0], powers[1] + cell[1], powers[2] + cell[2], powers[3] + cell[3]}
		}
		for p := range powers {
			powers[p] /= float64(len(cells))
		}
		put(w.Mean, r.reference+powers[0])
		central := kernel.ShiftPowers(powers, -powers[0])
		for p, column := range w.Moments {
			outputs[column][n] = representable(central[p+1], central[1], p+2)
		}
		put(w.Moments[0], central[1])
		r.means = r.means[:0]
		for i := range cells {
			r.means = append(r.means, cells[i][0]-powers[0])
		}
		put(w.VarianceOfMean, varianceOfMean(r.means))
	}
	return ok
}
