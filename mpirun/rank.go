package mpirun

import (
	"context"
	"encoding/json"
	"runtime"
	"sync"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

const (
	// haltGrace is how long cancelled solves have to hand in what they finished,
	// and closeGrace how long solvers then have to clean up.
	haltGrace  = 300 * time.Millisecond
	closeGrace = 3 * time.Second
	// Messages are polled for at a sixteenth of the time since the last one,
	// within these bounds.
	quickestPoll, slowestPoll = 50 * time.Microsecond, 5 * time.Millisecond
)

// rank is the part that every rank plays: it keeps its workers supplied, and
// holds their power sums until the next allreduce.
type rank struct {
	comm   mpi.Comm
	job    *Job
	plan   plan
	layout *estimators.Layout
	// terms follows plan.Terms.
	terms []localTerm

	tasks       chan assignment
	reports     chan report
	outstanding int
	cancel      context.CancelFunc
	workers     sync.WaitGroup

	poll     *time.Timer
	lastNews time.Time
}

type localTerm struct {
	shifts []estimators.Shift
	// sums is nil until the rank has summed a block since the last allreduce.
	sums *estimators.Sums
}

// plan is what rank 0 broadcasts after each allreduce.
type plan struct {
	Terms []decomposition.Term
	// Layout is in JSON, and comes with the first plan alone.
	Layout string
	Ended  bool
}

func newRank(comm mpi.Comm, job *Job, workers int) *rank {
	// The rank's own goroutine must not wait for a worker to be preempted.
	if runtime.GOMAXPROCS(0) <= workers {
		runtime.GOMAXPROCS(min(workers, runtime.NumCPU()) + 1)
	}
	ctx, cancel := context.WithCancel(context.Background())
	r := &rank{
		comm: comm, job: job, cancel: cancel, poll: time.NewTimer(time.Hour),
		tasks: make(chan assignment, 2*workers), reports: make(chan report, 2*workers),
	}
	for range workers {
		r.workers.Go(func() {
			w := newWorker(job)
			defer w.close()
			for task := range r.tasks {
				r.reports <- w.perform(ctx, task)
			}
		})
	}
	return r
}

func (r *rank) close() {
	r.cancel()
	close(r.tasks)
	closed := make(chan struct{})
	go func() {
		r.workers.Wait()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(closeGrace):
	}
}

func (r *rank) adopt(p plan) error {
	r.plan = p
	r.terms = append(r.terms, make([]localTerm, max(0, len(p.Terms)-len(r.terms)))...)
	if p.Layout == "" {
		return nil
	}
	return json.Unmarshal([]byte(p.Layout), &r.layout)
}

// start queues a task. The shifts come with a rank's first summed task of a term.
func (r *rank) start(task schedule.Task, shifts []estimators.Shift) {
	if len(shifts) > 0 {
		r.terms[task.Term].shifts = shifts
	}
	a := assignment{Task: task, term: r.plan.Terms[task.Term]}
	if task.Summed {
		a.sums = r.emptySums(task.Term, r.terms[task.Term].shifts)
	}
	r.outstanding++
	r.tasks <- a
}

func (r *rank) emptySums(term int, shifts []estimators.Shift) *estimators.Sums {
	sums := estimators.NewSums(r.layout, r.plan.Terms[term].Solves(), shifts)
	return &sums
}

// absorb keeps a report's sums. The report must reach rank 0 before the next
// allreduce, so that rank 0 knows which samples the totals hold.
func (r *rank) absorb(rep report) report {
	r.outstanding--
	r.lastNews = time.Now()
	if term := &r.terms[rep.Term]; term.sums == nil {
		term.sums = rep.sums
	} else if rep.sums != nil {
		term.sums.Merge(rep.sums)
	}
	rep.sums = nil
	return rep
}

// halt cancels the tasks and returns the reports that come within the grace.
func (r *rank) halt() []report {
	r.cancel()
	var reports []report
	for deadline := time.After(haltGrace); r.outstanding > 0; {
		select {
		case rep := <-r.reports:
			reports = append(reports, r.absorb(rep))
		case <-deadline:
			return reports
		}
	}
	return reports
}

// nextPoll fires when it is time to look for messages; never on a lone rank.
func (r *rank) nextPoll() <-chan time.Time {
	if r.comm.Size() == 1 {
		return nil
	}
	r.poll.Reset(min(max(time.Since(r.lastNews)/16, quickestPoll), slowestPoll))
	return r.poll.C
}

// receive passes on the messages that have arrived, until handle returns false.
func (r *rank) receive(handle func(from int, m message) (more bool, err error)) error {
	for {
		from, data, err := r.comm.Receive()
		if err != nil || data == nil {
			return err
		}
		r.lastNews = time.Now()
		m, err := decodeMessage(data)
		if err != nil {
			return err
		}
		if more, err := handle(from, m); err != nil || !more {
			return err
		}
	}
}

// send is the last use of a report's rows.
func (r *rank) send(to int, m message) error {
	defer m.rows.Recycle()
	return r.comm.Send(to, m.encode())
}

// serve is the loop of every rank but 0.
func (r *rank) serve(ctx context.Context) error {
	stop := ctx.Done()
	err := r.awaitPlan()
	for err == nil && !r.plan.Ended {
		select {
		case rep := <-r.reports:
			err = r.send(0, message{kind: reportMessage, report: r.absorb(rep)})
		case <-stop:
			stop, err = nil, r.send(0, message{kind: stopMessage})
		case <-r.nextPoll():
			err = r.receive(r.obey)
		}
	}
	return err
}

func (r *rank) obey(_ int, m message) (more bool, err error) {
	switch m.kind {
	case taskMessage:
		r.start(m.Task, m.shifts)
		return true, nil
	case haltMessage:
		for _, rep := range r.halt() {
			if err := r.send(0, message{kind: reportMessage, report: rep}); err != nil {
				return false, err
			}
		}
	}
	if err := r.send(0, message{kind: readyMessage}); err != nil {
		return false, err
	}
	if _, err := r.reduce(); err != nil {
		return false, err
	}
	err = r.awaitPlan()
	return !r.plan.Ended, err
}

func (r *rank) awaitPlan() error {
	data, err := r.comm.Broadcast(nil)
	if err != nil {
		return err
	}
	p, err := decodePlan(data)
	if err == nil {
		err = r.adopt(p)
	}
	r.lastNews = time.Now()
	return err
}
