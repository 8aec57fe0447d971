package schedule

import (
	"cmp"
	"math"
	"slices"
)

// Where solves say what they need, each task gets a group of cores, GPUs and memory to itself, so the allocation is
// divided anew whenever one ends (the dynamic scheduling of Drzisga et al. 2017). The largest solves go first. When
// they find no room, they reserve the groups that will be free soonest. Smaller ones then fill only the gaps that lie
// outside those groups, or that they will have left in time (backfilling).

// assignGroups is Assign where tasks have groups.
func (s *Scheduler) assignGroups(give func(rank int, task Task)) {
	s.startWaiting(give)
	if !s.unsettled {
		return
	}
	s.unsettled = false
	// waiting is the first term to find no room, which is the largest.
	var waiting *stream
	start := func(term int) bool {
		stream, started := s.streams[term], s.start(term, waiting, give)
		if !started && stream.planned > 0 && float64(stream.next()) < max(float64(stream.planned), stream.likely()) {
			waiting = cmp.Or(waiting, stream)
		}
		return started
	}
	for _, term := range s.largestFirst() {
		for stream := s.streams[term]; stream.wanted > 0 && s.open(stream); {
			if !start(term) {
				break
			}
		}
	}
	full := make([]bool, len(s.streams))
	for term := s.chooseAhead(full); term >= 0; term = s.chooseAhead(full) {
		// What is unlikely to count would only keep the cores from coming together for the term that waits.
		stream := s.streams[term]
		full[term] = waiting != nil && float64(stream.next()) >= stream.likely() || !start(term)
	}
	s.startWaiting(give)
}

// start gives the next task of a term a group, if there is one that does not hold up a waiting term, which may be nil.
func (s *Scheduler) start(term int, waiting *stream, give func(rank int, task Task)) bool {
	stream, demand := s.streams[term], s.streams[term].Demand
	l := s.find(stream, demand, s.free)
	if l == nil {
		demand = demand.Scattered()
		if l = s.find(stream, demand, s.free); l == nil || s.reserved(stream).patient {
			return false
		}
	}
	if waiting != nil {
		r, end := s.reserved(waiting), s.Now()+s.wallSeconds(stream)
		if l = s.find(stream, demand, r.room(s.free, end)); l == nil {
			return false
		}
		r.yield(l.parts, end)
	}
	stream.reserved = nil
	s.occupy(l, term, give)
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
