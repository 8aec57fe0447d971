package estimators

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/estimators/sparse"
)

// A cell of a histogram is a floating-point number with a short mantissa: its
// width is a fixed fraction of its distance from a centre. The cells thus cover
// every scale, and no range has to be known before sampling.
const (
	// fineBits resolves values, and with them all means.
	fineBits = 12
	// The joint histogram gives only variances, and is coarser.
	jointValueBits, jointDifferenceBits = 6, 2
	jointShift                          = 12 + jointDifferenceBits
	// zoneShift puts the number of a zone above the sign, exponent and mantissa of a cell.
	zoneShift = 12 + fineBits
)

// cellOf numbers the cells of a precision in rising order.
func cellOf(x float64, bits uint) uint32 {
	magnitude, middle := uint32(math.Float64bits(math.Abs(x))>>(52-bits)), uint32(1)<<(11+bits)
	// A mask, since a branch on the sign would be mispredicted half the time.
	var negative uint32
	if x < 0 {
		negative = 1
	}
	return middle + (magnitude ^ -negative)
}

// middleOf is the middle of a cell; the cell of zero stands for zero itself.
func middleOf(cell uint32, bits uint) float64 {
	middle := uint32(1) << (11 + bits)
	switch {
	case cell == middle:
		return 0
	case cell < middle:
		return -math.Float64frombits(uint64(middle-1-cell)<<(52-bits) | 1<<(51-bits))
	}
	return math.Float64frombits(uint64(cell-middle)<<(52-bits) | 1<<(51-bits))
}

// widthAt is the width of the fine cell at a distance from its centre.
func widthAt(distance float64) float64 {
	if distance == 0 {
		return 0
	}
	_, exponent := math.Frexp(distance)
	return math.Ldexp(1, exponent-1-fineBits)
}

// zone is the values within a radius of a centre, which their cells are taken about.
type zone struct{ centre, radius float64 }

// zones keep cells narrow wherever values crowd. The first is about the term's shift, and takes what the others leave.
// The second is about zero, for an output that spans many decades. The last two are about clusters of the first
// samples, such as a second mode or a lower bound on an offset. A value belongs to the last zone that holds it.
type zones [2 + clusterZones]zone

const (
	clusterZones = 2
	// zoneReach is a zone's radius over the distance to the nearest earlier centre.
	zoneReach = 0.25
	// A cluster is clusterSamples of the first samples that lie within clusterWidth of their distance from any centre,
	// which is 16 cells. Those of a smooth distribution seldom do.
	clusterSamples, clusterWidth = 4, 1.0 / 256
	// The smallest or the largest samples may be endAllowance times as far apart, since only a bound makes them close.
	endAllowance = 8
)

// newZones takes the shift, and each cluster's centre and radius as the two parts of a Shift.
func newZones(shift float64, clusters []Shift) zones {
	z := zones{{centre: shift}}
	for i, cluster := range clusters {
		z[1], z[2+i] = zone{0, zoneReach * math.Abs(shift)}, zone{cluster.Fine, cluster.Difference}
	}
	return z
}

// clustersOf finds the tightest clusters among some first samples.
func clustersOf(first []float64, shift float64) []Shift {
	values := slices.Compact(slices.Sorted(slices.Values(finiteOnly(first))))
	clusters, centres := make([]Shift, clusterZones), []float64{shift, 0}
	for c := range clusters {
		tightest := clusterWidth
		for i := 0; i+clusterSamples <= len(values); i++ {
			distance := math.Inf(1)
			for _, centre := range centres {
				distance = min(distance, math.Abs(values[i]-centre))
			}
			width := (values[i+clusterSamples-1] - values[i]) / distance
			if i == 0 || i+clusterSamples == len(values) {
				width /= endAllowance
			}
			if width < tightest {
				tightest, clusters[c] = width, Shift{values[i], zoneReach * distance}
			}
		}
		centres = append(centres, clusters[c].Fine)
	}
	return clusters
}

func (z *zones) of(x float64) (number uint32) {
	for i := uint32(1); i < uint32(len(z)); i++ {
		if math.Abs(x-z[i].centre) < z[i].radius {
			number = i
		}
	}
	return number
}

// number sets the zone and the cell of each value, and returns a number that is below 1<<zoneShift if all lie in the
// first zone.
func (z *zones) number(cells []uint32, values []float64) (all uint32) {
	if z[2].radius > 0 {
		for n, x := range values {
			zone := z.of(x)
			cells[n] = zone<<zoneShift | cellOf(x-z[zone].centre, fineBits)
			all |= cells[n]
		}
		return all
	}
	// Without clusters, masks do the same much faster.
	centre, radius := math.Float64bits(z[0].centre), z[1].radius
	for n, x := range values {
		var nearZero uint64
		if math.Abs(x) < radius {
			nearZero = 1
		}
		cells[n] = uint32(nearZero)<<zoneShift | cellOf(x-math.Float64frombits(centre&(nearZero-1)), fineBits)
		all |= cells[n]
	}
	return all
}

// histogram counts a term's values of one output. The mean and the variance of any
// function of the output follow from it, so that smoothing and ranges can be chosen
// after sampling.
type histogram struct {
	zones zones
	// lower counts the lower value of each pair.
	fine, coarse, lower sparse.Counts
	// joint counts the fine value together with fine - coarse, in the zone of the fine value.
	joint [len(zones{})]sparse.Counts
}

func jointCell(fineCell uint32, difference float64) uint32 {
	return fineCell>>(fineBits-jointValueBits)<<jointShift | cellOf(difference, jointDifferenceBits)
}

func (h *histogram) add(fine, coarse []float64) {
	const most = 256
	var cells [3][most]uint32
	for from := 0; from < len(fine); from += most {
		part := fine[from:min(from+most, len(fine))]
		ofFine, ofCoarse, other := cells[0][:len(part)], cells[1][:len(part)], cells[2][:len(part)]
		lastZone := h.zones.number(ofFine, part) >> zoneShift
		h.fine.Add(ofFine)
		if coarse == nil {
			continue
		}
		partner := coarse[from:][:len(part)]
		h.zones.number(ofCoarse, partner)
		h.coarse.Add(ofCoarse)
		for n, f := range part {
			lower := ofCoarse[n]
			cell := ofFine[n]
			if f < partner[n] {
				lower = cell
			}
			other[n], ofCoarse[n] = lower, jointCell(ofFine[n], f-partner[n])
		}
		h.lower.Add(other)
		for zone := range lastZone + 1 {
			h.joint[zone].Add(inZone(other, ofCoarse, ofFine, zone))
		}
	}
}

// inZone picks the joint cells whose fine cells lie in a zone.
func inZone(picked, joint, fine []uint32, zone uint32) []uint32 {
	count := 0
	for n, cell := range joint {
		picked[count] = cell
		if fine[n]>>zoneShift == zone {
			count++
		}
	}
	return picked[:count]
}
