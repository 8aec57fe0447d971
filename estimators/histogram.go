package estimators

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/estimators/sparse"
	"github.com/mlmc/mlmc/internal/kernel"
)

// A cell of a histogram is a floating-point number with a short mantissa: its
// width is a fixed fraction of its distance from a centre. The cells thus cover
// every scale, and no range has to be known before sampling.
const (
	// fineBits resolves values, and with them all means.
	fineBits, zoneShift = kernel.FineBits, kernel.ZoneShift
	// The joint histogram gives only variances, and is coarser.
	jointValueBits, jointDifferenceBits = kernel.JointValueBits, kernel.JointDifferenceBits
	jointShift                          = kernel.JointShift
)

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

// zones keep cells narrow wherever values crowd. The first is about the term's shift, and takes what the others leave.
// The second is about zero, for an output that spans many decades. The last two are about clusters of the first
// samples, such as a second mode or a lower bound on an offset. A value belongs to the last zone that holds it.
type zones [2 + clusterZones]kernel.Zone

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
	z := zones{{Centre: shift}}
	for i, cluster := range clusters {
		z[1].Radius = zoneReach * math.Abs(shift)
		z[2+i] = kernel.Zone{Centre: cluster.Fine, Radius: cluster.Difference}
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

func (h *histogram) add(fine, coarse []float64) {
	const most = 1024
	var cells [3][most]uint32
	zones := (*[len(h.zones)]kernel.Zone)(&h.zones)
	for from := 0; from < len(fine); from += most {
		part := fine[from:min(from+most, len(fine))]
		ofFine, other, joint := cells[0][:len(part)], cells[1][:len(part)], cells[2][:len(part)]
		kernel.Cells(ofFine, part, zones)
		h.fine.AddDense(ofFine)
		if coarse == nil {
			continue
		}
		partner := coarse[from:][:len(part)]
		kernel.Cells(other, partner, zones)
		h.coarse.AddDense(other)
		kernel.PairCells(joint, other, ofFine, part, partner)
		h.lower.AddDense(other)
		for zone, left := uint32(0), len(part); left > 0; zone++ {
			picked := kernel.InZone(other, joint, ofFine, zone)
			h.joint[zone].Add(picked)
			left -= len(picked)
		}
	}
}
