package control

import (
	"sync"

	"github.com/mlmc/mlmc/random"
)

// The known points of a term are the same for every output and in every iteration, and to draw them takes longer than
// to evaluate a surrogate there. So their first columns are remembered.

// Columns are kept up to the point mostRemembered, and forgotten once there are mostColumns, which is 16 MB.
const mostRemembered, mostColumns = 1 << 14, 1 << 21 / chunk

// knownColumn is all that a chunk of a variable without a law depends on.
type knownColumn struct {
	stream      random.Stream
	from, input int
	a, b        float64
}

// knownColumns are those of one seed. They must not be modified.
type knownColumns struct {
	seed    uint64
	columns map[knownColumn][]float64
}

var rememberedColumns = sync.Pool{New: func() any { return &knownColumns{columns: map[knownColumn][]float64{}} }}

// source gives whole chunks of a stream.
func (k *knownColumns) source(stream random.Stream) func(from int) source {
	return func(from int) source {
		draw := drawing(func(input int, dst []float64) { stream.Inputs(dst, int64(from), input) })
		return func(v variable, dst []float64) []float64 {
			if v.law != nil || from >= mostRemembered {
				return draw(v, dst)
			}
			if k.seed != stream.Seed || len(k.columns) >= mostColumns {
				k.seed = stream.Seed
				clear(k.columns)
			}
			key := knownColumn{stream, from, v.input, v.a, v.b}
			if k.columns[key] == nil {
				k.columns[key] = draw(v, make([]float64, chunk))
			}
			return k.columns[key]
		}
	}
}
