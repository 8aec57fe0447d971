package schedule

import (
	"cmp"
	"math"
)

const (
	// Samples quicker than runAheadSeconds are not worth solving ahead of the plan, nor on speculation those quicker
	// than speculationSeconds.
	runAheadSeconds, speculationSeconds = 20e-6, 1e-3
	// A forecast is topUp times what the planner expects to need. One that rests on a few samples may be far too low,
	// but seldom by more than the factor reach.
	topUp, reach = 1.1, 32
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
// short of their likely samples it takes the longest solves, which later iterations
// would otherwise wait for; and then the one that has come least far in proportion to it.
// It passes over the terms that are full.
func (s *Scheduler) chooseAhead(full []bool) int {
	best, least, longest := -1, math.Inf(1), 0.0
	for term, stream := range s.streams {
		if full != nil && full[term] || !s.mayRunAhead(stream) {
			continue
		}
		progress, seconds := stream.progress(), s.blockSeconds(stream)
		if progress < least || progress == least && seconds > longest {
			best, least, longest = term, progress, seconds
		}
	}
	return best
}

// likely is the number of a term's samples that the last plan will hardly pass. To add one long solve at the end would
// hold all the cores up, so it has a margin for the noise of a forecast, which falls as the root of the samples.
func (s *stream) likely() float64 {
	const leastMargin, noise = 0.005, 3
	forecast := float64(s.forecast)
	return forecast * min(1, (1+leastMargin+noise/math.Sqrt(forecast))/topUp)
}

// progress is the part of its forecast that a term has been handed, with one value for all the likely samples but the
// first few. Those few come before all others, since every forecast rests on the variances of all the terms.
func (s *stream) progress() float64 {
	const few = 1.0 / 128
	switch next, forecast := float64(s.next()), float64(s.forecast); {
	case next < few*forecast:
		return 0
	case next < s.likely():
		return few
	default:
		return next / forecast
	}
}

// likelySeconds is the core time of the likely samples past the plan that are not yet handed out.
func (s *Scheduler) likelySeconds() (total float64) {
	for _, stream := range s.streams {
		if stream.planned > 0 && stream.forecast > 0 {
			total += max(0, stream.likely()-float64(max(stream.next(), stream.planned))) * s.sampleSeconds(stream)
		}
	}
	return total
}
