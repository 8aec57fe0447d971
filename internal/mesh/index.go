package mesh

import (
	"math"
	"math/bits"
)

// pointIndex finds points by their exact coordinates. It is a hash table of their numbers alone, which takes a fifth
// of the memory of a map.
type pointIndex struct {
	points *cloud
	// slots holds the number of a point plus 1, or 0 if it is free.
	slots []int32
}

func newPointIndex(points *cloud) pointIndex {
	return pointIndex{points, make([]int32, 2*points.len()+1)}
}

func (x pointIndex) slot(p vec) *int32 {
	var h uint64
	for _, c := range array(p) {
		// Adding 0 turns -0 into 0.
		high, low := bits.Mul64(h^math.Float64bits(c+0)^0x5851f42d4c957f2d, 0x9e3779b97f4a7c15)
		h = high ^ low
	}
	i, _ := bits.Mul64(h*0x9e3779b97f4a7c15, uint64(len(x.slots)))
	for x.slots[i] != 0 && x.points.at(x.slots[i]-1) != p {
		if i++; int(i) == len(x.slots) {
			i = 0
		}
	}
	return &x.slots[i]
}

// add returns the first point that was added at the place of point i.
func (x pointIndex) add(i int32) int32 {
	slot := x.slot(x.points.at(i))
	if *slot == 0 {
		*slot = i + 1
	}
	return *slot - 1
}

// find returns the point at p, or -1.
func (x pointIndex) find(p vec) int32 { return *x.slot(p) - 1 }
