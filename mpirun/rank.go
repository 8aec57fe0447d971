package mpirun

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/mpirun/fields"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/mpirun/internal/wire"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

const (
	// haltGrace is how long cancelled solves have to hand in what they finished,
	// and closeGrace how long solvers then have to clean up.
	haltGrace  = 300 * time.Millisecond
	closeGrace = 3 * time.Second
	// A rank polls for messages after 1/pollShare of the time since the last one, within these bounds. So a
	// busy run answers quickly, and a quiet one leaves the core to the solver. While every worker has a second task,
	// none waits for a message and no report is half sent, so it polls only pollsPerTask times in the time of a task.
	pollShare, pollsPerTask   = 16, 8
	quickestPoll, slowestPoll = 50 * time.Microsecond, 5 * time.Millisecond
)

// rank is the part that every rank plays: it keeps its workers supplied, and
// holds their power sums until the next allreduce.
type rank struct {
	comm   mpi.Comm
	job    *Job
	plans  *runner.Orders[plan]
	plan   plan
	layout *estimators.Layout
	// terms follows plan.Terms.
	terms []localTerm
	// mapper is nil without fields.
	mapper *fields.Mapper
	// proposal is nil without importance sampling. It is replaced and never changed, so tasks under way may read it.
	proposal  *proposal.Proposal
	collector runner.Collector

	tasks   chan assignment
	reports chan report
	// threads counts the workers, and outstanding the tasks that they have yet to report.
	threads, outstanding int
	// leased holds the workers whose solvers stay on a group between tasks.
	leased  map[int]*worker
	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup

	poll               *time.Timer
	lastNews, lastPoll time.Time
	// lastTask is the time in seconds of the last task whose report has passed between ranks.
	lastTask float64
	// firstNotice is how long a solve runs before it says so.
	firstNotice time.Duration
}

type localTerm struct {
	shifts []estimators.Shift
	// sums is nil until the rank has summed a block since the last allreduce.
	sums *estimators.Sums
	// spare holds the sums of finished tasks, for later ones to empty and use.
	spare []*estimators.Sums
}

// plan is what rank 0 broadcasts after each allreduce.
type plan struct {
	Terms []decomposition.Term
	// Layout comes with the first plan alone.
	Layout *estimators.Layout
	// Targets are the points of fields that no plan has given yet.
	Targets []fields.Target
	// Proposal is that of importance sampling, where it has changed.
	Proposal string
}

func newRank(comm mpi.Comm, job *Job, layout []schedule.Rank) *rank {
	workers, all := layout[comm.Rank()].Workers, 0
	for _, other := range layout {
		all += other.Workers
	}
	ctx, cancel := context.WithCancel(context.Background())
	r := &rank{
		comm: comm, job: job, plans: runner.NewOrders[plan](comm), cancel: cancel, poll: time.NewTimer(time.Hour),
		tasks: make(chan assignment, 2*workers), reports: make(chan report, 2*workers),
		leased: map[int]*worker{}, ctx: ctx, threads: workers, firstNotice: schedule.FirstNotice(all),
	}
	for range workers {
		r.workers.Go(func() {
			w := newWorker(job)
			defer w.solver.Close()
			for task := range r.tasks {
				done := cmp.Or(task.worker, w).perform(ctx, task)
				task.ended()
				r.reports <- done
			}
		})
	}
	return r
}

func (r *rank) close() {
	r.cancel()
	close(r.tasks)
	r.collector.Restore()
	for _, w := range r.leased {
		r.workers.Go(w.close)
	}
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

func (r *rank) adopt(p plan) {
	r.plan, r.layout = p, cmp.Or(r.layout, p.Layout)
	changed, _ := proposal.Parse(p.Proposal) // the planner wrote it, or the file's reader has checked it
	r.proposal = cmp.Or(changed, r.proposal)
	r.terms = append(r.terms, make([]localTerm, max(0, len(p.Terms)-len(r.terms)))...)
}

// start queues a task. The shifts come with a rank's first summed task of a term.
func (r *rank) start(m message) {
	task := m.Task
	if task.Notice.Kind == schedule.Ended {
		r.dismiss(task)
		return
	}
	if len(m.shifts) > 0 {
		r.terms[task.Term].shifts, r.terms[task.Term].spare = m.shifts, nil
	}
	a := assignment{Task: task, term: r.plan.Terms[task.Term], groups: m.groups, notices: r.reports, mapper: r.mapper}
	a.proposal, a.firstNotice = r.proposal, r.firstNotice
	if task.Lease > 0 && r.job.Model.Persistent {
		if r.leased[task.Lease] == nil {
			r.leased[task.Lease] = newWorker(r.job)
		}
		a.worker = r.leased[task.Lease]
		a.worker.busy.Add(1)
	}
	if task.Summed {
		a.sums = r.sumsOfTask(task.Term)
	}
	r.outstanding++
	r.tasks <- a
}

// dismiss ends the solver of a lease, and says when it has.
func (r *rank) dismiss(task schedule.Task) {
	w := r.leased[task.Lease]
	delete(r.leased, task.Lease)
	r.workers.Go(func() {
		w.close()
		select {
		case r.reports <- report{Task: task}:
		case <-r.ctx.Done():
		}
	})
}

func (r *rank) emptySums(term int, shifts []estimators.Shift) *estimators.Sums {
	sums := estimators.NewSums(r.layout, r.plan.Terms[term].Solves(), shifts)
	return &sums
}

func (r *rank) sumsOfTask(term int) *estimators.Sums {
	t := &r.terms[term]
	if len(t.spare) == 0 {
		return r.emptySums(term, t.shifts)
	}
	sums := t.spare[len(t.spare)-1]
	t.spare = t.spare[:len(t.spare)-1]
	sums.Clear()
	return sums
}

// absorb keeps a report's sums. The report must reach rank 0 before the next
// allreduce, so that rank 0 knows which samples the totals hold.
func (r *rank) absorb(rep report) report {
	if rep.Notice.Kind == 0 {
		r.outstanding--
	}
	if term := &r.terms[rep.Term]; term.sums == nil {
		term.sums = rep.sums
	} else if rep.sums != nil {
		term.sums.Absorb(rep.sums)
		term.spare = append(term.spare, rep.sums)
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
// Each poll takes the core from a worker for some tens of microseconds.
func (r *rank) nextPoll(supplied bool) <-chan time.Time {
	if r.comm.Size() == 1 {
		return nil
	}
	pause := time.Since(r.lastNews) / pollShare
	if supplied {
		pause = max(pause, time.Duration(min(r.lastTask/pollsPerTask, 1)*float64(time.Second)))
	}
	r.poll.Reset(min(max(pause, quickestPoll), slowestPoll) - time.Since(r.lastPoll))
	return r.poll.C
}

// receive passes on the messages that have arrived, until handle returns false.
func (r *rank) receive(handle func(from int, m message) (more bool, err error)) error {
	defer func() { r.lastPoll = time.Now() }()
	for {
		from, data, err := r.comm.Receive()
		if err != nil || data == nil {
			return err
		}
		r.lastNews = time.Now()
		var m message
		if err := wire.Decode(data, m.fields); err != nil {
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
	return r.comm.Send(to, wire.Encode(m.fields))
}

// follow is the part of every rank but 0. It serves each plan up to the next allreduce.
func (r *rank) follow(ctx context.Context) error {
	stop := ctx.Done()
	return r.plans.Follow(func(p plan) (err error) {
		r.lastNews = time.Now()
		r.adopt(p)
		if p.Layout != nil {
			r.mapper = newMapper(p.Layout)
		}
		for _, target := range p.Targets {
			r.aimAt(target)
		}
		for reduced := false; err == nil && !reduced; {
			select {
			case rep := <-r.reports:
				r.lastNews, r.lastTask = time.Now(), rep.seconds
				err = r.send(0, message{kind: reportMessage, report: r.absorb(rep)})
			case <-stop:
				stop, err = nil, r.send(0, message{kind: stopMessage})
			case <-r.nextPoll(r.outstanding == 2*r.threads):
				err = r.receive(func(_ int, m message) (bool, error) {
					reduced = m.kind != taskMessage
					return !reduced, r.obey(m)
				})
			}
		}
		return runner.Lost(err)
	})
}

func (r *rank) obey(m message) error {
	switch m.kind {
	case taskMessage:
		r.start(m)
		return nil
	case haltMessage:
		for _, rep := range r.halt() {
			if err := r.send(0, message{kind: reportMessage, report: rep}); err != nil {
				return err
			}
		}
	}
	if err := r.send(0, message{kind: readyMessage}); err != nil {
		return err
	}
	_, err := r.reduce()
	return err
}
