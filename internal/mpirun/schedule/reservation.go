package schedule

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
)

// reservation holds the groups that the next tasks of a term wait for.
type reservation struct {
	made float64
	// parts are those of all the groups, in the order in which they will be free.
	parts []reservedPart
	// patient is set where the tasks do not take more nodes than they need meanwhile.
	patient bool
}

type reservedPart struct {
	node int
	// start is when its group is expected to be free, and NaN where nothing is known to end before then. spare is what
	// the node will have left for smaller solves.
	start float64
	spare allocation.Amount
}

// room is what a solve may take of the free amounts, if it ends at some time.
func (r *reservation) room(free []allocation.Amount, end float64) []allocation.Amount {
	room := slices.Clone(free)
	for _, part := range r.parts {
		if !(end <= part.start) {
			room[part.node] = room[part.node].Least(part.spare)
		}
	}
	return room
}

// yield notes that such a solve has taken some parts.
func (r *reservation) yield(taken []allocation.Part, end float64) {
	for _, t := range taken {
		for i, part := range r.parts {
			if part.node == t.Node && !(end <= part.start) {
				r.parts[i].spare = part.spare.Minus(t.Amount)
			}
		}
	}
}

// reserved is the reservation of a term. Thousands of small solves may end while it waits, so it is made anew only
// after a small part of a task's own time.
func (s *Scheduler) reserved(stream *stream) *reservation {
	// A solve on more nodes than it needs is slower, so it waits for a part of its time to be on fewer.
	const patience, lasting = 0.05, 0.005
	// With one group at a time, small solves would keep most of a large allocation for hours.
	const mostGroups = 16
	seconds := s.wallSeconds(stream)
	if r := stream.reserved; r != nil && s.Now() <= r.made+lasting*seconds {
		return r
	}
	samples := float64(stream.wanted)
	if samples == 0 {
		samples = stream.likely() - float64(stream.next())
	}
	groups := int(min(max(samples/float64(stream.Batch), 1), mostGroups))
	first := s.reserve(stream.Demand, 1)
	r := &reservation{made: s.Now(), patient: len(first) > 0 && math.Abs(first[0].start-s.Now()) < patience*seconds}
	if r.patient {
		r.parts = s.reserve(stream.Demand, groups)
	} else {
		r.parts = s.reserve(stream.Demand.Scattered(), groups)
	}
	stream.reserved = r
	return r
}

// reserve lets the tasks under way end in their expected order, until a demand has room so many times. Those that are
// overdue come first, so a reservation stays where it is however wrong the times are.
func (s *Scheduler) reserve(demand allocation.Demand, groups int) (reserved []reservedPart) {
	then, start := slices.Clone(s.free), s.Now()
	cores := allocation.Cores(then)
	place := func() {
		for ; groups > 0; groups, cores = groups-1, cores-demand.Cores {
			parts := demand.Place(then, func(int) bool { return true })
			if parts == nil {
				return
			}
			for _, part := range parts {
				then[part.Node] = then[part.Node].Minus(part.Amount)
				reserved = append(reserved, reservedPart{part.Node, start, then[part.Node]})
			}
		}
	}
	place()
	var ended, tried int
	for l, end := range s.byEnd {
		if groups == 0 {
			break
		}
		for _, part := range l.parts {
			then[part.Node], cores = then[part.Node].Plus(part.Amount), cores+part.Cores
		}
		ended, start = ended+1, end
		if math.IsInf(end, 1) {
			start = math.NaN()
		}
		// A search of many nodes is slow, so it is made after each eighth more of the tasks.
		if cores >= demand.Cores && ended > tried+tried/8 {
			tried = ended
			place()
		}
	}
	place()
	return reserved
}

// byEnd yields the leases of the tasks under way with their expected ends, in that order. It merges those of the terms,
// since a reservation needs only the first few of thousands.
func (s *Scheduler) byEnd(yield func(l *lease, end float64) bool) {
	next, seconds := make([]int, len(s.streams)), make([]float64, len(s.streams))
	for term, stream := range s.streams {
		if seconds[term] = s.wallSeconds(stream); !(seconds[term] > 0) {
			seconds[term] = math.Inf(1)
		}
	}
	for {
		first, end := -1, 0.0
		for term, stream := range s.streams {
			if next[term] < len(stream.leases) && (first < 0 || stream.leases[next[term]].started+seconds[term] < end) {
				first, end = term, stream.leases[next[term]].started+seconds[term]
			}
		}
		if first < 0 || !yield(s.streams[first].leases[next[first]], end) {
			return
		}
		next[first]++
	}
}
