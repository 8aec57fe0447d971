package schedule

import (
	"cmp"
	"math"
)

const (
	// Samples quicker than runAheadSeconds are not worth solving ahead of the plan, nor on speculation those quicker
	// than speculationSeconds.
	runAheadSeconds, speculationSeconds = 20e-6, 1e-3
	// likely is the part of a forecast that a later plan will very probably ask for. A forecast that rests on a few
	// samples may also be far too low, but seldom by more than the factor reach.
	likely, reach = 0.9, 32
	// A solve cannot give way to one that is needed. So speculation holds at most a share of the cores for each class
	// of cost, and most cores are soon free again. A term that no plan has asked for gets less: its solves are the
	// longest, and the least likely to be needed.
	speculativeShare, unplannedShare = 1.0 / 4, 1.0 / 8
)

// Speculate lets idle workers go past the forecasts, and solve terms that have a forecast but no plan.
func (s *Scheduler) Speculate() { s.speculative = map[int]int{} }

// class is the same for terms whose costs are alike, such as the strata of a level.
func (s *stream) class() int { return math.Ilogb(s.Cost) }

// speculative reports whether a sample is one that the planner does not expect to need.
func (s *stream) speculative(index int64) bool {
	return index >= s.planned && (s.planned == 0 || index >= s.forecast)
}

// note counts a task that runs ahead as it starts, with 1, or ends, with -1.
func (s *Scheduler) note(stream *stream, from int64, change int) {
	if s.speculative != nil && stream.speculative(from) {
		s.speculative[stream.class()] += change * stream.cores()
	}
}

// mayRunAhead reports whether an idle worker may take a term's next samples, which are past its plan.
func (s *Scheduler) mayRunAhead(stream *stream) bool {
	if s.workers == 1 || stream.wanted > 0 || stream.forecast == 0 || !s.open(stream) {
		return false
	}
	if !stream.speculative(stream.next()) {
		return s.sampleSeconds(stream) >= runAheadSeconds
	}
	cores, share := cmp.Or(s.total.Cores, s.workers), speculativeShare
	if stream.planned == 0 {
		share = unplannedShare
	}
	return s.speculative != nil && s.sampleSeconds(stream) >= speculationSeconds &&
		float64(stream.next()) < reach*float64(stream.forecast) &&
		float64(s.speculative[stream.class()]+stream.cores()) <= share*float64(cores)
}

// chooseAhead picks a term to sample past its plan, or -1. Among those that are
// well short of their forecast it takes the longest solves, which later iterations
// would otherwise wait for; and then the one that has come least far in proportion to it.
// It passes over the terms that are full.
func (s *Scheduler) chooseAhead(full []bool) int {
	best, least, longest := -1, math.Inf(1), 0.0
	for term, stream := range s.streams {
		if full != nil && full[term] || !s.mayRunAhead(stream) {
			continue
		}
		progress, seconds := max(likely, float64(stream.next())/float64(stream.forecast)), s.blockSeconds(stream)
		if progress < least || progress == least && seconds > longest {
			best, least, longest = term, progress, seconds
		}
	}
	return best
}
