package kernel

import "math"

// A cell of a histogram is a floating-point number with a short mantissa: its width is a fixed fraction of its
// distance from a centre.
const (
	// FineBits is the mantissa of a value's cell.
	FineBits = 12
	// A joint cell has a coarser one of the fine value, above JointShift, and one of fine - coarse.
	JointValueBits      = 6
	JointDifferenceBits = 2
	JointShift          = 12 + JointDifferenceBits
	// ZoneShift puts the number of a zone above the sign, exponent and mantissa of a cell.
	ZoneShift = 12 + FineBits
)

// Cell numbers the cells of a precision in rising order.
func Cell(x float64, bits uint) uint32 {
	magnitude, middle := uint32(math.Float64bits(math.Abs(x))>>(52-bits)), uint32(1)<<(11+bits)
	// A mask, since a branch on the sign would be mispredicted half the time.
	var negative uint32
	if x < 0 {
		negative = 1
	}
	return middle + (magnitude ^ -negative)
}

// JointCell leaves out the zone of the fine cell.
func JointCell(fineCell uint32, difference float64) uint32 {
	return fineCell>>(FineBits-JointValueBits)<<JointShift | Cell(difference, JointDifferenceBits)
}

// Zone is the values within a radius of a centre, which their cells are taken about.
type Zone = struct{ Centre, Radius float64 }

// Cells sets the zone and the fine cell of each finite value. A value belongs to the last zone that holds it, or else
// to the first.
func Cells(cells []uint32, x []float64, zones *[4]Zone) {
	cells = cells[:len(x):len(cells)]
	n := vectorPart(len(x))
	if zones[2].Radius > 0 || zones[3].Radius > 0 {
		cellsOfFourZonesVector(cells[:n], x, zones)
	} else {
		cellsOfTwoZonesVector(cells[:n], x, zones)
	}
	for i := n; i < len(x); i++ {
		var zone uint32
		for k := uint32(1); k < uint32(len(zones)); k++ {
			if math.Abs(x[i]-zones[k].Centre) < zones[k].Radius {
				zone = k
			}
		}
		cells[i] = zone<<ZoneShift | Cell(x[i]-zones[zone].Centre, FineBits)
	}
}

// PairCells takes the cells of pairs of finite values. It replaces each coarse cell by that of the lower value, and
// sets the joint cells.
func PairCells(joint, coarseCells, fineCells []uint32, fine, coarse []float64) {
	checkLengths(fine, coarse)
	size := len(fine)
	joint, coarseCells = joint[:size:len(joint)], coarseCells[:size:len(coarseCells)]
	n := vectorPart(size)
	pairCellsVector(joint[:n], coarseCells, fineCells[:size:len(fineCells)], fine, coarse)
	for i := n; i < size; i++ {
		lower, cell := coarseCells[i], fineCells[i]
		if fine[i] < coarse[i] {
			lower = cell
		}
		coarseCells[i], joint[i] = lower, JointCell(cell, fine[i]-coarse[i])
	}
}

// InZone returns the joint cells whose fine cells lie in a zone. It uses the memory of picked, which is as long.
func InZone(picked, joint, fineCells []uint32, zone uint32) []uint32 {
	picked, fineCells = picked[:len(joint):len(picked)], fineCells[:len(joint):len(fineCells)]
	n, count := vectorPart(len(joint)), 0
	inZoneVector(picked, joint[:n], fineCells, zone, &count)
	for i := n; i < len(joint); i++ {
		picked[count] = joint[i]
		if fineCells[i]>>ZoneShift == zone {
			count++
		}
	}
	return picked[:count]
}

// AddBytes adds x[i] to dst[i]. For each sum that wraps round it puts first+i in wrapped, and returns how many did.
func AddBytes(dst, x []uint8, wrapped []uint32, first uint32) (count int) {
	const vector = 32
	x, wrapped = x[:len(dst):len(x)], wrapped[:len(dst):len(wrapped)]
	n := vectorPart(len(dst)) &^ (vector - 1)
	addBytesVector(dst[:n], x, wrapped, first, &count)
	for i := n; i < len(dst); i++ {
		dst[i] += x[i]
		if dst[i] < x[i] {
			wrapped[count] = first + uint32(i)
			count++
		}
	}
	return count
}
