package schedule

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
)

// Where solves say what they need, each task gets a group of cores, GPUs and memory to itself, so the allocation is
// divided anew whenever one ends (the dynamic scheduling of Drzisga et al. 2017). The largest solves go first. When one
// finds no room, it reserves the group that will be free soonest. Smaller ones then fill only the gaps that lie outside
// that group, or that they will have left in time (backfilling).

// reservation is the room that is left for smaller solves.
type reservation struct {
	// waiting is the largest term that has found no room, if any. The rest is worked out when it is needed.
	waiting *stream
	// start is when the waiting solve is expected to have its group. spare is what is free now and not needed then.
	start float64
	spare []allocation.Amount
}

// assignGroups is Assign where tasks have groups.
func (s *Scheduler) assignGroups(give func(rank int, task Task)) {
	s.startWaiting(give)
	if !s.unsettled {
		return
	}
	s.unsettled = false
	var reserved reservation
	start := func(term int) bool { return s.start(term, &reserved, give) }
	for _, term := range s.largestFirst() {
		for stream := s.streams[term]; stream.wanted > 0 && s.open(stream); {
			if !start(term) {
				reserved.waiting = cmp.Or(reserved.waiting, stream)
				break
			}
		}
	}
	full := make([]bool, len(s.streams))
	for term := s.chooseAhead(full); term >= 0; term = s.chooseAhead(full) {
		full[term] = !start(term)
	}
	s.startWaiting(give)
}

// start gives the next task of a term a group, if there is one that does not hold a larger solve up.
func (s *Scheduler) start(term int, reserved *reservation, give func(rank int, task Task)) bool {
	// A solve on more nodes than it needs is slower, so it waits for this part of its time to be on fewer.
	const patience = 0.05
	stream, room := s.streams[term], s.free
	demand, seconds := stream.Demand, s.wallSeconds(stream)
	if s.find(stream, demand, room) == nil {
		demand = demand.Scattered()
		if s.find(stream, demand, room) == nil ||
			math.Abs(s.reserve(stream, stream.Demand).start-s.Now()) < patience*seconds {
			return false
		}
	}
	if reserved.waiting != nil && reserved.spare == nil {
		*reserved = s.reserve(reserved.waiting, reserved.waiting.Demand.Scattered())
	}
	outlasts := reserved.waiting != nil && !(s.Now()+seconds <= reserved.start)
	if outlasts {
		room = reserved.spare
	}
	l := s.find(stream, demand, room)
	if l == nil {
		return false
	}
	s.occupy(l, term, give)
	for i := 0; reserved.waiting != nil && i < len(l.parts); i++ {
		spare := &reserved.spare[l.parts[i].Node]
		if outlasts {
			*spare = spare.Minus(l.parts[i].Amount)
		}
		*spare = spare.Least(s.free[l.parts[i].Node])
	}
	return true
}

// largestFirst orders the terms by their share of the allocation, and then by their time.
func (s *Scheduler) largestFirst() []int {
	terms := make([]int, len(s.streams))
	for i := range terms {
		terms[i] = len(terms) - 1 - i
	}
	slices.SortStableFunc(terms, func(i, j int) int {
		a, b := s.streams[i], s.streams[j]
		return cmp.Or(cmp.Compare(b.Demand.Share(s.total), a.Demand.Share(s.total)),
			cmp.Compare(s.blockSeconds(b), s.blockSeconds(a)))
	})
	return terms
}

// wallSeconds is about how long a task of a term takes. It is NaN before any has ended.
func (s *Scheduler) wallSeconds(target *stream) float64 {
	if target.walls > 0 {
		return max(target.wall/float64(target.walls)*float64(target.Batch), s.taskSeconds())
	}
	if slices.ContainsFunc(s.streams, func(other *stream) bool { return other.Timed > 0 }) {
		return s.blockSeconds(target) / float64(target.cores())
	}
	return math.NaN()
}

// reserve lets the tasks under way end in their expected order, until a term has room. Those that are overdue come
// first, so a reservation stays where it is however wrong the times are.
func (s *Scheduler) reserve(waiting *stream, demand allocation.Demand) reservation {
	end := func(l *lease) float64 {
		if seconds := s.wallSeconds(s.streams[l.task.Term]); seconds > 0 {
			return l.started + seconds
		}
		return math.Inf(1)
	}
	running := slices.DeleteFunc(slices.Collect(maps.Values(s.leases)), func(l *lease) bool { return l.state != busy })
	slices.SortFunc(running, func(a, b *lease) int { return cmp.Or(cmp.Compare(end(a), end(b)), a.id-b.id) })
	then, r := slices.Clone(s.free), reservation{waiting: waiting, start: s.Now(), spare: slices.Clone(s.free)}
	parts, tried := demand.Place(then, func(int) bool { return true }), 0
	for i := 0; i < len(running) && parts == nil; i++ {
		for _, part := range running[i].parts {
			then[part.Node] = then[part.Node].Plus(part.Amount)
		}
		// A search of many nodes is slow, so it is made after each eighth more of the tasks.
		if i > tried+tried/8 || i == 0 || i == len(running)-1 {
			parts, tried, r.start = demand.Place(then, func(int) bool { return true }), i, end(running[i])
		}
	}
	if math.IsInf(r.start, 1) {
		r.start = math.NaN() // nothing is known to end before then
	}
	for _, part := range parts {
		r.spare[part.Node] = r.spare[part.Node].Least(then[part.Node].Minus(part.Amount))
	}
	return r
}
