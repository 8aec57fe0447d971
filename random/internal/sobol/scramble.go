package sobol

import "github.com/mlmc/mlmc/internal/kernel"

// Points is the length of the sequence.
const Points = 1 << 32

// Scramble is a nested scramble (Owen 1995) of one coordinate, chosen by words
// whose low 52 bits are independent and uniform.
type Scramble [8]uint64

// Fill sets dst[i] to a coordinate of point first+i, which is below Points. The
// values are (k + 1/2) 2^-52.
func (s *Scramble) Fill(dst []float64, coordinate int, first uint32) {
	kernel.Sobol(dst, &table()[coordinate], (*[len(s)]uint64)(s), first)
}
