// Package cluster runs a job on a simulated cluster. The planner, the scheduler, the forecasts and the samples that
// rank 0 holds are the real ones, and the solver gives real outputs. Only the clock and the messages are simulated.
package cluster

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun"
)

// Cluster has a rank on each core. Where solves say what they need, it has one on each node instead.
type Cluster struct {
	Cores, CoresPerNode int
	Overheads
	// A solve takes SecondsPerWork core seconds for each unit of its cost, times a lognormal factor with a mean of 1
	// and a sigma of Spread.
	SecondsPerWork, Spread float64
}

// Overheads are in seconds. All but Latency are rank 0's time, during which it hands out nothing.
type Overheads struct {
	// Latency is that of a message, polling included. Message is the time to send or to take in one.
	Latency, Message float64
	// Sum is the time to add a sample that ran ahead to the sums, and Plan that of a call of the planner.
	Sum, Plan float64
	// A checkpoint takes Checkpoint, and CheckpointByte for each byte of the samples that do not count yet.
	Checkpoint, CheckpointByte float64
}

// Outcome is what a simulated run took.
type Outcome struct {
	State   *record.State
	Seconds float64
	// These shares of the cores' time add up to 1. Cores are busy on samples that count, or on others. They are idle
	// before they have nearly all had work at once, or later for want of work, or else they wait for rank 0.
	Counted, Uncounted, Starting, Idle, Waiting float64
	// Longest is the time of the longest sample that counts.
	Longest float64
	// Load is the share of its time for which rank 0 was at work.
	Load                  float64
	Messages, Checkpoints int64
	Iterations            int
	// MostBytes is the most that the rows at rank 0 have come to at a checkpoint.
	MostBytes int64
}

// report is the end of a task, or a notice of one, as it reaches rank 0.
type report struct {
	at   float64
	task *running
	// solve, unless it is 0, makes it a notice that the task has come to that solve.
	solve int
}

type running struct {
	schedule.Task
	rank int
	// seconds is the core time, cores are those that the task still holds, and notices say that it still runs.
	seconds        float64
	cores, notices int
}

// reports is a heap with the earliest first. Tens of millions pass through it, so each node has four children, which
// share a cache line or two, and there is no interface as in container/heap.
type reports []report

func (q *reports) push(rep report) {
	*q = append(*q, rep)
	h, i := *q, len(*q)-1
	for ; i > 0 && h[(i-1)/4].at > rep.at; i = (i - 1) / 4 {
		h[i] = h[(i-1)/4]
	}
	h[i] = rep
}

func (q *reports) pop() report {
	h := *q
	first, last := h[0], h[len(h)-1]
	*q = h[:len(h)-1]
	for i := 0; ; {
		h[i] = last
		least := i
		for child := 4*i + 1; child < min(4*i+5, len(*q)); child++ {
			if h[child].at < h[least].at {
				least = child
			}
		}
		if least == i {
			return first
		}
		h[i], i = h[least], least
	}
}

// run is a job under way.
type run struct {
	Cluster
	Outcome
	job       *mpirun.Job
	scheduler *schedule.Scheduler
	nodes     []allocation.Node
	collector runner.Collector
	study
	pending reports
	// free is when each rank of one worker ends the tasks that it has been given.
	free []float64
	// now is rank 0's clock, and checkpointDue a time on it.
	now, checkpointDue float64
	// held counts the cores of the tasks that rank 0 has handed out, and started is set once those were nearly all.
	held    int
	started bool
	// busy is in core seconds, up to the end of the tasks under way. savedBytes are those of the last real checkpoint.
	busy       float64
	savedBytes int64
}

// Run carries a job through. Its model has no fields and a batch of 1, and its samples are random and do not fail. The
// job's Store, if any, gets the archived samples, and each checkpoint that is much larger than those before it.
func (c Cluster) Run(job mpirun.Job) (Outcome, error) {
	r := &run{Cluster: c, job: &job, checkpointDue: math.Inf(1)}
	if job.Store == nil {
		job.Store = runner.NoStore{}
	}
	defer r.collector.Restore()
	r.layOut()
	if job.CheckpointInterval > 0 {
		r.checkpointDue = job.CheckpointInterval.Seconds()
	}
	r.begin()
	r.replan()
	for r.err == nil && !r.ended {
		if r.now >= r.checkpointDue {
			r.checkpoint()
		}
		r.sample()
		began := r.now
		r.synchronise()
		r.replan()
		if !r.ended && r.reviser.Due(began, r.scheduler.Idle()) {
			r.revise()
			r.reviser.Took(began, r.now)
		}
	}
	r.sumUp()
	return r.Outcome, r.err
}

func (r *run) layOut() {
	layout := slices.Repeat([]schedule.Rank{{Workers: 1}}, r.Cores)
	if allocation.Counts(&r.job.Model) {
		layout = nil
		for n := range r.Cores / r.CoresPerNode {
			layout = append(layout, schedule.Rank{Workers: r.CoresPerNode, Node: n})
			r.nodes = append(r.nodes, allocation.Node{Host: fmt.Sprint(n), Cores: make([][]int, r.CoresPerNode)})
			for core := range r.CoresPerNode {
				r.nodes[n].Cores[core] = []int{core}
			}
		}
	}
	r.scheduler, r.free = schedule.New(layout), make([]float64, len(layout))
	r.scheduler.Now = func() float64 { return r.now }
	r.scheduler.Speculate()
	if r.nodes != nil {
		r.scheduler.Divide(r.nodes, false)
	}
}

// pass moves the clock on, and counts the cores that have no task meanwhile.
func (r *run) pass(seconds float64) {
	r.now += seconds
	r.started = r.started || float64(r.held) >= 0.95*float64(r.Cores)
	idle := seconds * float64(max(0, r.Cores-r.held))
	if r.started {
		r.Idle += idle
	} else {
		r.Starting += idle
	}
}

func (r *run) spend(seconds float64) {
	r.pass(seconds)
	r.Load += seconds
}

func (r *run) messages(count int) {
	r.Messages += int64(count)
	r.spend(float64(count) * r.Message)
}

// sample keeps the workers supplied until the plan is done, or a checkpoint or a revision is due.
func (r *run) sample() {
	for tick := r.now; r.err == nil && !r.planDone(); {
		r.scheduler.Assign(r.give)
		r.pass(max(0, min(r.pending[0].at, r.checkpointDue)-r.now))
		if r.now >= r.checkpointDue {
			return
		}
		r.take(r.pending.pop())
		if r.now < tick {
			continue
		}
		tick = r.now + runner.TickFor(r.Cores).Seconds()
		if r.scheduler.ManyRows() {
			r.collector.Hasten(runner.RowsPercent)
		}
		if r.reviser.Due(r.now, r.scheduler.Idle()) {
			return
		}
	}
}

// give sends a task, and works out when its reports come back.
func (r *run) give(rank int, task schedule.Task) {
	r.messages(1)
	t, times := &running{Task: task, rank: rank}, r.times[task.Term]
	at, firstNotice := r.now+r.Latency, schedule.FirstNotice(r.Cores).Seconds()
	if r.nodes == nil {
		at = max(at, r.free[rank])
	}
	t.cores = times[0].cores
	r.held += t.cores
	shrinks := r.nodes != nil && task.To-task.From == 1
	for _, factor := range r.factors(task.Term, task.From, task.To) {
		for k, solve := range times {
			if k > 0 && shrinks {
				r.pending.push(report{at + r.Latency, t, k})
			}
			seconds := factor * solve.seconds
			at, t.seconds = at+seconds, t.seconds+seconds*float64(solve.cores)
			for notice := firstNotice; notice < seconds; notice *= schedule.NoticeGrowth {
				t.notices++
			}
		}
	}
	r.free[rank], r.busy = at, r.busy+t.seconds
	r.pending.push(report{at + r.Latency, t, 0})
}

func (r *run) take(rep report) {
	t, cores := rep.task, 0
	r.messages(1)
	if rep.solve > 0 {
		notice := t.Task
		notice.Notice = schedule.Notice{Kind: schedule.Shrunk, Solve: rep.solve}
		cores = r.times[t.Term][rep.solve].cores
		r.scheduler.Finish(t.rank, notice, t.From, 0)
	} else {
		r.messages(t.notices)
		r.scheduler.Finish(t.rank, t.Task, t.To, t.seconds)
	}
	r.held, t.cores = r.held-t.cores+cores, cores
	r.scheduler.Assign(r.give)
	if rep.solve == 0 {
		r.file(t)
	}
}

// synchronise charges a message to and from every other rank, and the collectives of the allreduce and of the next
// broadcast. Each of those takes a latency for each level of a binary tree.
func (r *run) synchronise() {
	// A term takes a barrier, a split, in which each rank sorts all the ranks, and four allreduces.
	const common, eachTerm, sortingShare = 5, 6, 0.05
	ranks, terms := len(r.free), float64(len(r.terms))
	r.messages(2 * (ranks - 1))
	r.spend((common+eachTerm*terms)*r.Latency*math.Log2(float64(ranks)) + terms*sortingShare*r.Message*float64(ranks))
}

func (r *run) checkpoint() {
	const muchLarger = 1.1
	r.Checkpoints++
	bytes := r.heldBytes()
	if float64(bytes) > muchLarger*float64(r.savedBytes) {
		r.savedBytes = bytes
		r.fail(r.job.Store.Checkpoint(r.State))
	}
	r.spend(r.Checkpoint + r.CheckpointByte*float64(bytes))
	// The runner counts the interval from the end of a checkpoint, and lengthens it only for fields.
	r.checkpointDue = r.now + r.job.CheckpointInterval.Seconds()
}

func (r *run) heldBytes() (bytes int64) {
	for _, t := range r.terms {
		for _, chunk := range t.Ahead {
			bytes += 8 * int64(record.Values(chunk.Rows))
		}
	}
	r.MostBytes = max(r.MostBytes, bytes)
	return bytes
}

// sumUp turns the core times into shares.
func (r *run) sumUp() {
	for _, rep := range r.pending {
		if rep.solve == 0 {
			r.busy -= min(rep.task.seconds, max(0, rep.at-r.Latency-r.now)*float64(rep.task.cores))
		}
	}
	for i, t := range r.terms {
		var seconds, coreSeconds float64
		for _, solve := range r.times[i] {
			seconds, coreSeconds = seconds+solve.seconds, coreSeconds+solve.seconds*float64(solve.cores)
		}
		const step = 4096
		for from := int64(0); from < t.Done; from += step {
			for _, factor := range r.factors(i, from, min(from+step, t.Done)) {
				r.Counted, r.Longest = r.Counted+factor*coreSeconds, max(r.Longest, factor*seconds)
			}
		}
	}
	capacity := r.now * float64(r.Cores)
	r.Uncounted, r.Counted = (r.busy-r.Counted)/capacity, r.Counted/capacity
	r.Starting, r.Idle = r.Starting/capacity, r.Idle/capacity
	r.Waiting = 1 - r.Counted - r.Uncounted - r.Starting - r.Idle
	r.Seconds, r.Load = r.now, r.Load/r.now
}
