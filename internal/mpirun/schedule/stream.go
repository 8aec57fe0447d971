package schedule

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/internal/mpirun/allocation"
)

// Range is the samples From to To-1.
type Range struct{ From, To int64 }

// Term is what the scheduler needs to know of a term.
type Term struct {
	Batch int64
	// Demand is what a task holds, where the scheduler divides nodes.
	Demand allocation.Demand
	// Cost guesses a sample's time from other terms until it has been measured.
	Cost float64
	// Samples below KeepRows are sent back whole, at RowBytes each.
	KeepRows, RowBytes int64
	// Free lists the samples that are yet to be solved, in order.
	Free []Range
	// Seconds is the time of the Timed samples so far.
	Seconds float64
	Timed   int64
}

// stream is a term with the state of its sampling.
type stream struct {
	Term
	planned, forecast int64
	// counted is the number of first samples that are done, without a gap.
	counted int64
	// members is the size of the term's group of ranks, in workers.
	members int
	// wanted is the number of free samples within the plan.
	wanted int64
	// ahead holds the first sample of each task under way that began past the plan.
	ahead map[int64]bool
	// slow holds the same of each task that has been found slow.
	slow map[int64]bool
	// leases are those of its tasks under way, in the order in which they started.
	leases []*lease
	// reserved is nil unless its next task has waited for room.
	reserved *reservation
	// wall is the time for which so many samples have held their groups.
	wall  float64
	walls int64
}

func (s *stream) cores() int { return max(1, s.Demand.Cores) }

func (s *stream) next() int64 { return s.Free[0].From }

func (s *stream) recount() {
	s.wanted = 0
	for _, r := range s.Free {
		s.wanted += max(0, min(r.To, s.planned)-r.From)
	}
}

// summed reports whether a worker can sum the next samples itself. That needs the
// shift, and the end of their block, which past the plan is not yet known.
func (s *stream) summed() bool {
	return s.counted >= terms.ShiftSamples && s.next() < s.planned
}

func (s *stream) sendsRows() bool { return !s.summed() || s.next() < s.KeepRows }

// take removes up to about the given number of samples, in whole blocks.
func (s *stream) take(samples int64) Range {
	from := s.next()
	if s.sendsRows() {
		samples = min(samples, taskBytes/s.RowBytes)
		if from < s.KeepRows {
			samples = min(samples, s.KeepRows-from)
		}
	}
	to := min(terms.BlockEnd(from+max(samples, 1)-1, s.Batch), s.Free[0].To)
	if from < s.planned {
		to = min(to, s.planned)
		s.wanted -= to - from
	}
	s.Free[0].From = to
	if to == s.Free[0].To {
		s.Free = s.Free[1:]
	}
	return Range{from, to}
}

func (s *stream) giveBack(r Range) {
	i, _ := slices.BinarySearchFunc(s.Free, r.From, func(f Range, from int64) int { return cmp.Compare(f.From, from) })
	s.Free = slices.Insert(s.Free, i, r)
	s.recount()
}
