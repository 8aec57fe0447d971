// Package schedule hands the samples of a plan to ranks. It keeps the ranks in
// a group for each term, sized by the term's work, starts the longest solves
// first, and lets ranks that would wait run ahead of the plan. It decides only
// who solves what and when, which no result depends on.
package schedule

import (
	"slices"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
)

const (
	// A task lasts about shortestTask seconds, or secondsPerWorker times the
	// number of workers if that is longer, which bounds the rate of messages
	// at rank 0. Towards the end of a plan it shrinks by up to tailShrink.
	shortestTask     = 0.02
	secondsPerWorker = 1e-3
	tailShrink       = 16
	// taskBytes bounds the rows in one task. The rows of a term that wait at
	// rank 0 are bounded by windowBytes, or by workerBytes or workerBlocks for
	// each worker where that is more.
	taskBytes                 = 256 << 10
	windowBytes               = 8 << 20
	workerBytes, workerBlocks = 2 << 10, 8
	// A block is urgent when the rest of the plan lasts fewer than this many
	// of its kind. Solves vary, so they need the margin.
	urgency = 8
	// Towards the end of a plan, each worker gets about tailTasks more tasks, so that all finish together.
	tailTasks = 4
	// A time measured on a few samples is trusted for only trustFactor times as many.
	trustFactor = 8
)

// Task is a run of whole blocks of one term.
type Task struct {
	Term int
	Range
	// Summed asks the worker for the power sums, and Rows for the samples.
	Summed, Rows bool
	// Ahead is set where no plan has reached the samples yet.
	Ahead bool
	// Lease numbers the group on which the task runs, from 1, if it has one.
	Lease  int
	Notice Notice
}

// Rank describes a rank. Its Node matters only to Divide.
type Rank struct{ Workers, Node int }

type rank struct {
	workers, outstanding int
	// group is the term that the rank samples, or -1.
	group, node int
}

// Scheduler is the state of all ranks and terms. It is not safe for
// concurrent use.
type Scheduler struct {
	// Now is the time in seconds, which a simulation replaces.
	Now     func() float64
	streams []*stream
	ranks   []rank
	// workers and outstanding tasks are those of all ranks.
	workers, outstanding int
	slow                 []Slow
	// speculative counts the cores that speculation holds, by the class of their term. It is nil where none may.
	speculative map[int]int
	// idle holds a rank once for each of its workers that has no task.
	idle []int
	// touched holds the ranks whose load has changed since the last Assign.
	touched []int

	// The rest serves tasks that have groups. Of each node, free is what no task holds.
	nodes      []*node
	free       []allocation.Amount
	total      allocation.Amount
	persistent bool
	leases     map[int]*lease
	issued     int
	// waiting holds the leases whose tasks are yet to be handed out.
	waiting []*lease
	// unsettled is set where a task may have become possible since the last Assign.
	unsettled bool
}

// New returns a scheduler for some ranks.
func New(layout []Rank) *Scheduler {
	began := time.Now()
	s, most := &Scheduler{Now: func() float64 { return time.Since(began).Seconds() }}, 0
	for _, r := range layout {
		s.ranks = append(s.ranks, rank{workers: r.Workers, group: -1, node: r.Node})
		s.workers, most = s.workers+r.Workers, max(most, r.Workers)
	}
	for round := range most {
		for i, r := range layout {
			if round < r.Workers {
				s.idle = append(s.idle, i)
			}
		}
	}
	return s
}

// Add appends a term, with nothing planned.
func (s *Scheduler) Add(term Term) {
	s.streams = append(s.streams, &stream{Term: term, ahead: map[int64]bool{}, slow: map[int64]bool{}})
}

// Plan asks for a term's samples below planned, and allows running ahead to
// the forecast.
func (s *Scheduler) Plan(term int, planned, forecast int64) {
	stream := s.streams[term]
	for from := range stream.ahead {
		s.note(stream, from, -1)
	}
	stream.planned, stream.forecast = planned, forecast
	for from := range stream.ahead {
		s.note(stream, from, 1)
	}
	stream.recount()
	s.unsettled = true
}

// SizeRows corrects a term's RowBytes.
func (s *Scheduler) SizeRows(term int, bytes int64) {
	s.streams[term].RowBytes, s.unsettled = bytes, true
}

// Regroup dissolves the groups, so that they form anew for a new plan.
func (s *Scheduler) Regroup() {
	for r := range s.ranks {
		s.ranks[r].group = -1
	}
	for _, stream := range s.streams {
		stream.members = 0
	}
}

// Counted records that all of a term's samples below an index have been taken in.
func (s *Scheduler) Counted(term int, index int64) {
	stream := s.streams[term]
	s.unsettled = s.unsettled || !s.open(stream)
	stream.counted = index
}

// Time records the core time of some samples of a term.
func (s *Scheduler) Time(term int, samples int64, seconds float64) {
	s.streams[term].Seconds += seconds
	s.streams[term].Timed += samples
}

// Finish records that a rank solved a task's samples below reached, in the
// given time. The rest are handed out again.
func (s *Scheduler) Finish(r int, task Task, reached int64, seconds float64) {
	s.unsettled = true
	if task.Notice.Kind != 0 {
		s.hear(task)
		return
	}
	stream := s.streams[task.Term]
	s.Time(task.Term, reached-task.From, seconds)
	if task.Ahead {
		delete(stream.ahead, task.From)
		s.note(stream, task.From, -1)
	}
	if reached < task.To {
		stream.giveBack(Range{reached, task.To})
	}
	s.ranks[r].outstanding--
	s.outstanding--
	switch l := s.leases[task.Lease]; {
	case l != nil:
		if reached == task.To {
			stream.wall, stream.walls = stream.wall+s.Now()-l.started, stream.walls+reached-task.From
		}
		s.release(l)
	case s.ranks[r].outstanding < s.ranks[r].workers:
		s.idle = append(s.idle, r)
	default:
		s.touched = append(s.touched, r)
	}
}

// Assign hands out tasks until the workers or the work run out. Where tasks are
// short, each worker gets a second one to go on with while its report travels.
func (s *Scheduler) Assign(give func(rank int, task Task)) {
	if s.nodes != nil {
		s.assignGroups(give)
		return
	}
	for len(s.idle) > 0 {
		r := s.idle[0]
		term := s.choose(r)
		if term < 0 {
			if term = s.chooseAhead(nil); term < 0 {
				break
			}
		}
		s.idle = s.idle[1:]
		s.touched = append(s.touched, r)
		give(r, s.hand(r, term))
	}
	for _, r := range s.touched {
		for rank := &s.ranks[r]; len(s.idle) == 0 && rank.outstanding < 2*rank.workers && s.short(rank.group); {
			term := s.choose(r)
			if !s.short(term) {
				break
			}
			give(r, s.hand(r, term))
		}
	}
	s.touched = s.touched[:0]
}

// SampleSeconds is the expected core time of one sample of a term.
func (s *Scheduler) SampleSeconds(term int) float64 { return s.sampleSeconds(s.streams[term]) }

// remainingSeconds is the core time of the planned samples not yet handed out.
func (s *Scheduler) remainingSeconds() float64 {
	var total float64
	for _, stream := range s.streams {
		total += float64(stream.wanted) * s.sampleSeconds(stream)
	}
	return total
}

func (s *Scheduler) sampleSeconds(target *stream) float64 {
	if target.Timed > 0 {
		return target.Seconds / float64(target.Timed)
	}
	for _, stream := range slices.Backward(s.streams) {
		if stream.Timed > 0 {
			return stream.Seconds / float64(stream.Timed) * target.Cost / stream.Cost
		}
	}
	return target.Cost
}

func (s *Scheduler) blockSeconds(stream *stream) float64 {
	return float64(stream.Batch) * s.sampleSeconds(stream)
}

func (s *Scheduler) taskSeconds() float64 {
	return max(shortestTask, secondsPerWorker*float64(s.workers))
}

func (s *Scheduler) short(term int) bool {
	timed := term >= 0 && s.streams[term].Timed > 0
	return timed && s.blockSeconds(s.streams[term]) <= 2*shortestTask
}

// window is the most samples of a term whose rows may wait at rank 0.
func (s *Scheduler) window(stream *stream) int64 {
	workers := int64(s.workers)
	return max(max(windowBytes, workerBytes*workers)/stream.RowBytes, workerBlocks*workers*stream.Batch)
}

// open reports whether rank 0 has room for a term's next samples.
func (s *Scheduler) open(stream *stream) bool {
	return !stream.sendsRows() || stream.next()-stream.counted < s.window(stream)
}

// ManyRows reports whether the rows that wait at rank 0, or are on their way, may be most of its memory.
func (s *Scheduler) ManyRows() bool {
	const manyBytes = 100 << 20
	var bytes int64
	for _, stream := range s.streams {
		if stream.sendsRows() {
			bytes += (stream.next() - stream.counted) * stream.RowBytes
		}
	}
	return bytes > manyBytes
}

// choose picks the term of a rank's next task within the plan, or -1. An urgent
// term comes first, then the rank's own group, then the group that has the most
// work for each member.
func (s *Scheduler) choose(r int) int {
	longest, neediest, stays := -1, -1, false
	var longestSeconds, mostWork float64
	for term, stream := range s.streams {
		if stream.wanted == 0 || !s.open(stream) {
			continue
		}
		stays = stays || term == s.ranks[r].group
		if seconds := s.blockSeconds(stream); seconds >= longestSeconds {
			longest, longestSeconds = term, seconds
		}
		if work := float64(stream.wanted) * s.sampleSeconds(stream) / float64(stream.members+1); work >= mostWork {
			neediest, mostWork = term, work
		}
	}
	switch {
	case longest < 0 || urgency*longestSeconds >= s.remainingSeconds()/float64(s.workers):
		return longest
	case stays:
		return s.ranks[r].group
	}
	return neediest
}

func (s *Scheduler) hand(r, term int) Task {
	rank, stream := &s.ranks[r], s.streams[term]
	if rank.group >= 0 {
		s.streams[rank.group].members -= rank.workers
	}
	rank.group = term
	stream.members += rank.workers
	rank.outstanding++
	s.outstanding++

	task := Task{Term: term, Summed: stream.summed(), Rows: stream.sendsRows(), Ahead: stream.next() >= stream.planned}
	remaining := s.remainingSeconds()
	if !stream.speculative(stream.next()) && task.Ahead {
		remaining += s.likelySeconds()
	}
	seconds := min(s.taskSeconds(), max(remaining/float64(tailTasks*s.workers), s.taskSeconds()/tailShrink))
	samples := int64(min(seconds/s.sampleSeconds(stream), trustFactor*float64(stream.Timed)))
	if task.Rows {
		samples = min(samples, s.window(stream)/int64(tailTasks*s.workers))
	}
	task.Range = stream.take(samples)
	if task.Ahead {
		stream.ahead[task.From] = true
		s.note(stream, task.From, 1)
	}
	return task
}

// Idle reports whether a good part of the cores had no task after the last Assign.
func (s *Scheduler) Idle() bool {
	const part = 8
	if s.nodes == nil {
		return part*len(s.idle) >= s.workers
	}
	return part*allocation.Cores(s.free) >= s.total.Cores
}

// Supplied reports whether every worker has a second task to go on with, so that no report is urgent.
func (s *Scheduler) Supplied() bool { return s.outstanding == 2*s.workers }
