package estimators

import (
	"math"
	"slices"
)

// A histogram does not say where in its cell a value lay. The functions here bound the error that this leaves.

// exactValue returns the one value that a cell holds, where that is known: the centre, an atom that none of the first
// samples comes near, or the only whole number in it where all the first samples are whole.
func (d *distribution) exactValue(z *zoneCells, i int) (value float64, known bool) {
	offset := z.offset(i)
	middle, width := z.centre+offset, widthAt(offset)
	inside := func(x float64) bool { return z.cellOf(x-z.centre) == z.cells[i] }
	if whole := math.Round(middle*d.unit) / d.unit; d.whole && width*math.Abs(d.unit) < 1 && inside(whole) {
		return whole, true
	}
	first, _ := slices.BinarySearch(d.first, middle-width)
	for ; first < len(d.first) && d.first[first] <= middle+width; first++ {
		if x := d.first[first]; inside(x) {
			_, atom := slices.BinarySearch(d.atoms, x)
			return x, atom && (first+1 == len(d.first) || !inside(d.first[first+1]))
		}
	}
	// A cell that is narrower than the spacing of float64s holds one of them.
	return middle, middle+width == middle
}

// unresolvedProbability is that of the cells which hold x, and which an unsmoothed CDF counts as wholly below it. It
// returns a correction for the cells that are known to lie above x, and the error that the others leave. The certain
// part of that error is the one that stands out of the noise of the counts.
func (d *distribution) unresolvedProbability(x float64) (above, err, certain float64) {
	var total, variance float64
	for weight, z := range zonesOf(d.own) {
		i, found := z.find(x)
		if !found {
			continue
		}
		probability := weight * z.probability(i)
		value, known := d.exactValue(z, i)
		switch {
		case !known:
			total, variance = total+probability, variance+weight*probability/z.n
		case value > x:
			above += probability
		}
	}
	return above, math.Abs(total), max(0, math.Abs(total)-beyondDoubt*math.Sqrt(variance))
}

// unresolvedValue is half the width of the widest cell at x whose value is not known.
func (d *distribution) unresolvedValue(x float64) (err float64) {
	for _, z := range zonesOf(d.own) {
		i, found := z.find(x)
		if !found {
			continue
		}
		if _, known := d.exactValue(z, i); !known {
			err = max(err, widthAt(z.offset(i))/2)
		}
	}
	return err
}

// unresolvedExcess is the error of E[(Q - x)+], if each cell's values are off by half its width, one way or the other.
func (d *distribution) unresolvedExcess(x float64) float64 {
	var squares float64
	for weight, z := range zonesOf(d.summed) {
		for i, _ := z.find(x); i < len(z.cells); i++ {
			squares += math.Pow(weight*z.probability(i)*widthAt(z.offset(i))/2, 2)
		}
	}
	return math.Sqrt(squares)
}

// fewestCells is the number of cells that a bandwidth must span.
const fewestCells = 4

// reach is the larger distance from x to the centre of the cells there, of the fine and the coarse values.
func (t *pairDistribution) reach(x float64) float64 { return max(t.fine.reach(x), t.coarse.reach(x)) }

// readsHead reports whether a difference is smoothed about x from its samples instead of its cells. The few samples of
// a fine level may not show where values crowd, which leaves its cells too wide there. But they are all in its head.
func (t *pairDistribution) readsHead(x, h float64) bool {
	return t.paired && h > 0 && int64(len(t.headFine)) == t.n && h < fewestCells*widthAt(t.reach(x))
}

// reach is the largest of the counted terms whose cells are read, for a bandwidth of h.
func (d *distribution) reach(x, h float64) (largest float64) {
	for _, t := range d.own {
		if !t.readsHead(x, h) {
			largest = max(largest, t.reach(x))
		}
	}
	return largest
}

// resolves reports whether the cells at x are narrow enough for the mean of a smoother with a bandwidth of h.
func (d *distribution) resolves(x, h float64) bool {
	return h > 0 && h >= fewestCells*widthAt(d.reach(x, h)) && x+h/fewestCells > x
}

// resolvesPairs reports the same of the joint histogram, which gives the smoother's variance.
func (d *distribution) resolvesPairs(x, h float64) bool {
	return h >= min(math.Abs(x-d.median), d.reach(x, h))/(1<<jointValueBits)
}
