package control

import "sync"

// scratch hands out columns that are soon given back all at once. Fresh ones would cost more than their arithmetic.
type scratch struct {
	memory []float64
	used   int
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// borrow returns a scratch, which giveBack ends the use of.
func borrow() *scratch { return scratches.Get().(*scratch).emptied() }

func (s *scratch) giveBack() { scratches.Put(s) }

func (s *scratch) emptied() *scratch {
	s.used = 0
	return s
}

// column has any values.
func (s *scratch) column(length int) []float64 {
	s.used += length
	if s.used > len(s.memory) {
		s.memory = make([]float64, 2*s.used)
	}
	return s.memory[s.used-length : s.used : s.used]
}
