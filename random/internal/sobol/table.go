// Package sobol makes the points of an Owen-scrambled Sobol' sequence.
//
// The direction numbers are the first of new-joe-kuo-6.21201 (Joe and Kuo 2008,
// "Constructing Sobol sequences with better two-dimensional projections"), under
// the licence in LICENSE.joe-kuo.
package sobol

import (
	_ "embed"
	"encoding/binary"
	"math/bits"
	"sync"
)

// Dimensions is the number of coordinates of a point.
const Dimensions = 1024

// joeKuo has, for each coordinate but the first, a primitive polynomial of degree
// s and the numbers m_1 to m_s, as little-endian 16-bit words.
// testdata/generate.py writes it.
//
//go:embed joe-kuo.bin
var joeKuo []byte

// directions are the columns of a generator matrix. Bit k is the digit of 2^-(k+1).
type directions = [32]uint32

var table = sync.OnceValue(func() *[Dimensions]directions {
	rest := joeKuo
	next := func() uint32 {
		word := binary.LittleEndian.Uint16(rest)
		rest = rest[2:]
		return uint32(word)
	}
	var all [Dimensions]directions
	for k := range all[0] {
		all[0][k] = 1 << k
	}
	for j := 1; j < Dimensions; j++ {
		v, polynomial := &all[j], next()
		degree := bits.Len32(polynomial) - 1
		for k := range degree {
			v[k] = bits.Reverse32(next()) >> (31 - k)
		}
		// The recurrence of Bratley and Fox (1988).
		for k := degree; k < len(v); k++ {
			v[k] = v[k-degree] << degree
			for lag := 1; lag <= degree; lag++ {
				v[k] ^= v[k-lag] * (polynomial >> (degree - lag) & 1)
			}
		}
	}
	return &all
})
