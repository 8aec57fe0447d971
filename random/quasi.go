package random

import (
	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/random/internal/sobol"
)

// Quasi returns a stream whose samples are the points of an Owen-scrambled Sobol' sequence. The first
// coordinates serve the given number of model inputs, and the next serve Path. Coordinates past the first
// 1024 are pseudo-random, as Uniforms, Normals and SolverSeeds always are.
//
// Each sample has the law of a random one, but the samples are not independent:
// errors come from comparing terms, as Seed and Term select the scramble. The
// first 2^k samples are the most even. Each 2^32 samples get a fresh scramble.
//
// One sample must not draw on two quasi streams. Two scrambles of a coordinate
// do not fill the square, so an average over them would not converge.
func (s Stream) Quasi(inputs int) Stream {
	s.quasi, s.inputs = true, uint16(min(inputs, sobol.Dimensions))
	return s
}

// leadingNormals is Normals for the draws that matter most, the lowest first. On
// a quasi stream they come from the coordinates after the inputs; on a random
// one it equals Normals. A solver takes each draw from only one of the two.
func (s Stream) leadingNormals(dst []float64, first int64, draw int) {
	coordinate := int(s.inputs) + draw
	if !s.hasCoordinate(coordinate) {
		s.Normals(dst, first, draw)
		return
	}
	s.fillCoordinate(dst, first, coordinate)
	toNormals(dst)
}

func (s Stream) hasCoordinate(coordinate int) bool { return s.quasi && coordinate < sobol.Dimensions }

func (s Stream) fillCoordinate(dst []float64, first int64, coordinate int) {
	for len(dst) > 0 {
		cycle, index := first/sobol.Points, first%sobol.Points
		var scramble sobol.Scramble
		var keys [len(scramble)]float64
		kernel.Uniforms(keys[:], s.Seed, s.subStream(purposeScrambles), uint32(coordinate),
			uint64(cycle)*uint64(len(keys)))
		for i, key := range keys {
			scramble[i] = uint64(key * (1 << 52))
		}
		n := min(int64(len(dst)), sobol.Points-index)
		scramble.Fill(dst[:n], coordinate, uint32(index))
		dst, first = dst[n:], first+n
	}
}
