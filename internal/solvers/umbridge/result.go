package umbridge

import (
	"fmt"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/solvers"
)

func (s *solver) readResult(reply *numjson.Scanner) {
	s.result, s.vectors = s.result[:0], s.vectors[:0]
	readVector := func() {
		start := len(s.result)
		s.result = reply.Numbers(s.result)
		s.vectors = append(s.vectors, len(s.result)-start)
	}
	if reply.Peek() == '[' {
		reply.List(readVector)
	} else {
		readVector()
	}
}

func (s *solver) store(a external.Attempt) error {
	sizes, fit := share(s.setup.Outputs, s.vectors)
	if !fit {
		return fmt.Errorf("the server returned %d numbers in vectors of sizes %.80s, but the study has %s",
			len(s.result), fmt.Sprint(s.vectors), s.wanted())
	}
	values, err := a.RecordAmong(s.setup.Outputs, sizes, s.result)
	if err != nil {
		return err
	}
	return a.Store(values, s.outputs)
}

// wanted describes the outputs.
func (c *client) wanted() string {
	if series := len(c.setup.Series()); series > 0 {
		return fmt.Sprintf("%d values and %d series, each a whole vector, in the order of outputs",
			len(c.outputs), series)
	}
	return fmt.Sprintf("%d values", len(c.outputs))
}

// share assigns the values of vectors of the given sizes to the outputs, and returns how many each gets. A series
// takes one whole vector. Other outputs take the next values, across the ends of vectors.
func share(outputs []solvers.Output, vectors []int) (sizes []int, fit bool) {
	left := 0
	for _, output := range outputs {
		size := output.Size
		if output.Series {
			if left > 0 || len(vectors) == 0 {
				return nil, false
			}
			size, left, vectors = vectors[0], vectors[0], vectors[1:]
		}
		for ; left < size && len(vectors) > 0; vectors = vectors[1:] {
			left += vectors[0]
		}
		left -= size
		if left < 0 {
			return nil, false
		}
		sizes = append(sizes, size)
	}
	return sizes, left+total(vectors) == 0
}

func total(sizes []int) (sum int) {
	for _, size := range sizes {
		sum += size
	}
	return sum
}
