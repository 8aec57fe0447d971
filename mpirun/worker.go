package mpirun

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/internal/mpirun/fields"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// assignment is a task with what a worker needs to carry it out.
type assignment struct {
	schedule.Task
	term decomposition.Term
	// sums are empty, with the term's shifts, where the task is summed.
	sums *estimators.Sums
	// groups are those of the term's levels, and worker is that of a lease which outlasts the task. Either may be nil.
	groups []solvers.Group
	worker *worker
	// notices takes the news of the task, unless it is nil. A solve says that it still runs after firstNotice.
	notices     chan<- report
	firstNotice time.Duration
	// mapper is nil without fields.
	mapper *fields.Mapper
	// proposal is nil without importance sampling.
	proposal *proposal.Proposal
}

func (a assignment) ended() {
	if a.worker != nil {
		a.worker.busy.Done()
	}
}

// report is what became of a task.
type report struct {
	schedule.Task
	// reached is the index of the first sample that was not solved.
	reached int64
	seconds float64
	rows    record.Rows
	fields  []*record.FieldSolve
	// skipped holds the samples that failed and were dropped.
	skipped []record.Failure
	// failure is why the task ended early, unless it was cancelled.
	failure string
	// sums stay on the rank until the next allreduce.
	sums *estimators.Sums
}

// worker solves tasks on one thread, in arrays that it reuses.
type worker struct {
	job    *Job
	solver caller.Caller
	batch  solvers.Batch
	memory []float64
	term   decomposition.Term
	// proposal is the task's where that places its term's samples, and key the term's name in it.
	proposal *proposal.Proposal
	key      proposal.Key
	// block and scratch serve the sums.
	block   estimators.Block
	scratch []float64
	// outputs is the batch's table for the most solves so far.
	outputs [][][]float64
	// coarse lists the batch's columns after those of its first level.
	coarse [][]float64
	// used marks the outputs that the estimates rest on, and finite is set if the batch is known to lack none at all.
	used   []bool
	finite bool
	// mapper is the task's, and fields are those of the batch.
	mapper *fields.Mapper
	fields []*record.FieldSolve
	// busy counts the tasks that a leased worker has yet to end.
	busy sync.WaitGroup
}

func (w *worker) close() {
	w.busy.Wait()
	w.solver.Close()
}

func newWorker(job *Job) *worker {
	w := &worker{job: job, batch: solvers.Batch{Inputs: make([][]float64, len(job.Model.Inputs))}}
	w.batch.Shared = job.shared()
	w.used = make([]bool, len(job.Model.Outputs))
	for _, goal := range job.Goals {
		for _, output := range estimators.Reads(goal.Statistic, goal.Output, len(w.used)) {
			w.used[output] = true
		}
	}
	return w
}

// perform solves a task call by call, until it is done, fails or is cancelled.
func (w *worker) perform(ctx context.Context, task assignment) report {
	r := report{Task: task.Task, reached: task.From, sums: task.sums}
	if ctx.Err() != nil {
		return r
	}
	err := w.prepare(task, &r)
	size, watch := w.job.batch(task.term), &watch{assignment: task, ctx: ctx, reports: task.notices, since: time.Now()}
	watch.shrinks = task.Lease > 0 && task.worker == nil && task.To-task.From == 1
	defer watch.stop()
	w.batch.Starting = nil
	if task.notices != nil {
		w.batch.Starting = watch.starting
	}
	perCall := max(1, w.job.maxCall(task.term)-size+1)
	for err == nil && r.reached < task.To && ctx.Err() == nil {
		end := min(terms.BlockEnd(r.reached+perCall-1, size), task.To)
		watch.sample.Store(r.reached)
		err = w.solver.Call(&w.job.Model, func(s solvers.Solver) error { return w.solve(ctx, s, r.reached, end) })
		if ctx.Err() != nil && len(w.batch.Failures) > 0 {
			break // the cancellation may be what failed them
		}
		for err == nil && r.reached < end {
			err = w.keep(&r, min(terms.BlockEnd(r.reached, size), end))
		}
		if err == nil {
			r.seconds = watch.seconds()
		}
	}
	if ctx.Err() != nil && w.job.Model.Resumable && !task.Ahead {
		r.seconds = watch.seconds() // the solve goes on from here, so this is part of its cost
	}
	if err != nil && ctx.Err() == nil {
		r.failure = fmt.Sprintf("%s: %v", task.term, err)
	}
	return r
}

func (w *worker) prepare(task assignment, r *report) error {
	w.term, w.batch.Levels = task.term, w.job.Options.Grid.Levels(task.term)
	for len(w.outputs) < len(w.batch.Levels) {
		w.outputs = append(w.outputs, make([][]float64, len(w.job.Model.Outputs)))
	}
	w.batch.Outputs = w.outputs[:len(w.batch.Levels)]
	w.batch.Noise = task.term.Stream(w.job.Seed, len(w.batch.Inputs))
	w.batch.Evidence, w.batch.Groups, w.mapper = w.job.Evidence, task.groups, task.mapper
	w.proposal = nil
	if key, placed := record.ProposalKey(task.term); placed {
		w.proposal, w.key = task.proposal, key
	}
	if task.Ahead || w.job.Model.SkipFailures || task.term.Role == decomposition.Learning {
		w.batch.Evidence = ""
	}
	if task.Rows {
		count, outputs := int(task.To-task.From), len(w.job.Model.Outputs)
		r.rows = record.NewRows(count*len(w.batch.Inputs), count*outputs, count*outputs*(len(w.batch.Levels)-1))
	}
	// The solver starts here, so that its start is not timed as a sample.
	return w.solver.Call(&w.job.Model, func(solvers.Solver) error { return nil })
}

// solve draws the inputs of a block and has the solver fill in its outputs.
func (w *worker) solve(ctx context.Context, solver solvers.Solver, first, end int64) error {
	batch, size := &w.batch, int(end-first)
	batch.First, batch.Size, batch.Failures = first, size, batch.Failures[:0]
	if need := size * (len(batch.Inputs) + len(batch.Outputs)*len(w.outputs[0])); need > len(w.memory) {
		w.memory = make([]float64, need)
	}
	free := w.memory
	column := func() []float64 {
		c := free[:size:size]
		free = free[size:]
		return c
	}
	for i := range batch.Inputs {
		batch.Inputs[i] = column()
	}
	if w.proposal != nil {
		w.proposal.Draw(w.key, first, batch.Inputs)
	} else {
		w.job.Options.Draw(w.term, batch.Noise, first, batch.Inputs)
	}
	w.job.couple(batch.Inputs)
	w.job.quantiles(batch.Inputs)
	if w.term.Candidate > 0 {
		w.job.Candidates[w.term.Candidate-1](batch.Inputs)
	}
	w.coarse = w.coarse[:0]
	for k, level := range batch.Outputs {
		for j := range level {
			level[j] = column()
		}
		if k > 0 {
			w.coarse = append(w.coarse, level...)
		}
	}
	w.expectFields()
	if err := solver.Solve(ctx, batch); err != nil {
		return err
	}
	w.failNotFinite()
	return w.checkFields()
}

// failNotFinite fails the samples that lack an output which an estimate uses.
func (w *worker) failNotFinite() {
	w.finite = true
	for k, level := range w.batch.Outputs {
		for j, values := range level {
			finite := kernel.Dot(values, values) <= math.MaxFloat64
			w.finite = w.finite && finite
			if finite || !w.used[j] {
				continue
			}
			for n, value := range values {
				if !record.Number(value).Known() && !w.batch.Failed(n) {
					where := w.job.Options.Grid.Name(w.batch.Levels[k])
					w.batch.Fail(n, fmt.Errorf("it gave %s = %v on %s", w.job.Model.Outputs[j], value, where))
				}
			}
		}
	}
}
