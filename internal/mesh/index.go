package mesh

import (
	"math"
	"math/bits"
)

// pointIndex finds points by their exact coordinates. It is a hash table of their numbers alone, which takes a fifth
// of the memory of a map.
type pointIndex struct {
	points *cloud
	// A slot is 0 if it is free. Otherwise its low bits are the number of a point plus 1, and the others are of its
	// hash, so that few points have to be fetched only to differ.
	slots []uint32
}

const siteMask = 1<<siteBits - 1

func newPointIndex(points *cloud) pointIndex {
	return pointIndex{points, make([]uint32, 2*points.len()+1)}
}

func (x pointIndex) slot(p vec) (slot *uint32, tag uint32) {
	var h uint64
	for _, c := range array(p) {
		// Adding 0 turns -0 into 0.
		high, low := bits.Mul64(h^math.Float64bits(c+0)^0x5851f42d4c957f2d, 0x9e3779b97f4a7c15)
		h = high ^ low
	}
	i, _ := bits.Mul64(h*0x9e3779b97f4a7c15, uint64(len(x.slots)))
	tag = uint32(h) &^ siteMask
	for x.slots[i] != 0 && (x.slots[i]&^siteMask != tag || x.points.at(pointOf(x.slots[i])) != p) {
		i++
		if int(i) == len(x.slots) {
			i = 0
		}
	}
	return &x.slots[i], tag
}

func pointOf(slot uint32) int32 { return int32(slot&siteMask) - 1 }

// add returns the first point that was added at the place of point i.
func (x pointIndex) add(i int32) int32 {
	slot, tag := x.slot(x.points.at(i))
	if *slot == 0 {
		*slot = tag | uint32(i+1)
	}
	return pointOf(*slot)
}

// find returns the point at p, or -1.
func (x pointIndex) find(p vec) int32 {
	slot, _ := x.slot(p)
	return pointOf(*slot)
}
