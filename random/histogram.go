package random

import (
	"fmt"
	"slices"
	"sort"
)

type histogram struct {
	// edges and beyond start from each tail. beyond[side][i] is the probability beyond edges[side][i].
	edges, beyond [2][]float64
	name          string
}

// Histogram returns the distribution that is uniform between each two neighbouring edges, with a probability in
// proportion to that bin's count.
func Histogram(edges, counts []float64) (Distribution, error) {
	if err := checkBins(edges, counts); err != nil {
		return nil, err
	}
	d := &histogram{name: fmt.Sprintf("histogram(edges=%s, counts=%s)", spellNumbers(edges), spellNumbers(counts))}
	for counts[0] == 0 {
		edges, counts = edges[1:], counts[1:]
	}
	for counts[len(counts)-1] == 0 {
		edges, counts = edges[:len(counts)], counts[:len(counts)-1]
	}
	edges, counts = slices.Clone(edges), slices.Clone(counts)
	for side := range d.edges {
		d.edges[side], d.beyond[side] = slices.Clone(edges), append([]float64{0}, shares(counts)...)
		slices.Reverse(edges)
		slices.Reverse(counts)
	}
	return d, nil
}

func checkBins(edges, counts []float64) error {
	if len(edges) < 2 {
		return refuseParameter("edges", "needs at least 2 numbers; list the ends of the bins, as in [0, 1, 2.5]")
	}
	for i, edge := range edges[1:] {
		if !(edge > edges[i]) {
			return refuseParameter("edges", "must rise, but %v follows %v; list each once, from the lowest",
				edge, edges[i])
		}
	}
	if !isFinite(edges[len(edges)-1] - edges[0]) {
		return refuseParameter("edges", "must span a finite range; give outer edges nearer to 0")
	}
	if len(counts) != len(edges)-1 {
		return refuseParameter("counts", "has %d numbers, but %d edges make %d bins; give one for each bin",
			len(counts), len(edges), len(edges)-1)
	}
	for _, count := range counts {
		if !isFinite(count) || count < 0 {
			return refuseParameter("counts", "has %v; give finite numbers of at least 0", count)
		}
	}
	if slices.Max(counts) == 0 {
		return refuseParameter("counts", "are all 0; give at least one bin a count above 0")
	}
	return nil
}

func (d *histogram) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.tailQuantile(nearerTail(p[i]))
	}
}

func (d *histogram) Support() (lower, upper float64) {
	return d.edges[lowerTail][0], d.edges[upperTail][0]
}

func (d *histogram) String() string { return d.name }

func (d *histogram) tails(x float64) (below, above float64) {
	i := sort.SearchFloat64s(d.edges[lowerTail], x)
	j := len(d.edges[upperTail]) - i
	return interpolate(d.edges[lowerTail][i-1:], d.beyond[lowerTail][i-1:], x),
		interpolate(d.edges[upperTail][j-1:], d.beyond[upperTail][j-1:], x)
}

func (d *histogram) tailQuantile(side tail, p float64) float64 {
	i := sort.SearchFloat64s(d.beyond[side], p)
	return interpolate(d.beyond[side][i-1:], d.edges[side][i-1:], p)
}

// interpolate follows the line between the first two points, and stays between them in spite of rounding.
func interpolate(x, y []float64, at float64) float64 {
	return clampTo(y[0]+(at-x[0])/(x[1]-x[0])*(y[1]-y[0]), min(y[0], y[1]), max(y[0], y[1]))
}
