package mpirun

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// Job is a study to run. Every rank passes the same study.
type Job struct {
	Seed    uint64
	Model   solvers.Model
	Goals   []decomposition.Goal
	Options decomposition.Options
	// Study is the text that is kept with the results.
	Study string
	// ArchiveSamples is the number of first samples to keep of each term.
	ArchiveSamples int64
	// CheckpointInterval is the most time between checkpoints; 0 is no limit.
	CheckpointInterval time.Duration
	// Workers is this rank's number of threads. The default shares a node's
	// cores among its ranks.
	Workers int
	// Evidence is the folder in which a solver may leave a failed solve's files.
	Evidence string
	// Candidates, if any, are variants of the model that are sampled side by side. Each
	// changes the inputs of a batch, and is safe for concurrent use.
	Candidates []func(inputs [][]float64)

	// The rest is read on rank 0 alone.

	// Contenders is that of the candidates' decomposition.Population.
	Contenders func(estimates [][]decomposition.Estimate) []bool
	// Store keeps the run. Without one it stays in memory.
	Store Store
	// Deadline stops the run with a checkpoint; the zero time is none.
	Deadline time.Time
	// PilotOnly stops the run once the pilot has been assessed.
	PilotOnly bool
	// AcceptChanges continues a run although its solver now gives other outputs. The result
	// then has the diagnostic changes_accepted.
	AcceptChanges bool
	// Notify is told, a line at a time, of slow solves, and why kept samples are solved again.
	Notify func(note string)
	// Observe is called after each iteration and several times a second.
	Observe func(*Result, Progress)

	// nodes are what the run has, where solves say what they need.
	nodes []allocation.Node
}

// Result is what a run has found. Its fields are those of the JSON result.
type Result = record.Result

// Progress says how far a run has come.
type Progress = record.Progress

var (
	// ErrRefused marks a job that was turned down before anything was changed.
	ErrRefused = runner.ErrRefused
	// ErrCommunication marks a failure of MPI, after which the ranks can no
	// longer agree on anything and the caller must abort them.
	ErrCommunication = runner.ErrCommunication
)

// Run runs or continues a job on all the ranks of a communicator. Cancelling ctx
// on any rank stops it with a checkpoint. Rank 0 gets the result, also beside the
// error of a run that failed, and ErrRefused for a job that Validate refuses. The other
// ranks get only errors of communication.
func Run(ctx context.Context, comm mpi.Comm, job Job) (*Result, error) {
	if comm == nil {
		return nil, runner.Refuse(errors.New("there is no communicator; pass that of mpi.Start"))
	}
	if valid, err := agreeOnJob(comm, &job); !valid {
		return nil, err
	}
	if comm.Rank() > 0 && job.Model.Sources != nil {
		// This reads the templates. A rank that waited for its first task could get edited ones.
		job.Model.Sources()
	}
	layout, err := job.layOut(comm)
	if err != nil {
		return nil, runner.Lost(err)
	}
	if job.nodes != nil {
		job.placeAlone()
	}
	rank := newRank(comm, &job, layout)
	if comm.Rank() > 0 {
		defer rank.close()
		return nil, rank.follow(ctx)
	}
	var result *Result
	defer func() {
		rank.close()
		if !errors.Is(err, ErrRefused) { // or else the folder may be another run's
			job.clearShared(result != nil && result.Ended())
		}
	}()
	c := newCoordinator(rank, layout)
	if job.nodes != nil {
		c.scheduler.Divide(job.nodes, job.Model.Persistent)
	}
	result, err = c.lead(ctx)
	return result, err
}

func (j *Job) planner() *decomposition.Planner {
	p := &decomposition.Planner{Goals: j.Goals, Options: j.Options, Outputs: j.Model.Outputs}
	p.Seed, p.Inputs, p.Place, p.MaxFailureRate = j.Seed, len(j.Model.Inputs), j.place, j.Model.MaxFailureRate
	if len(j.Candidates) > 0 {
		p.Population = &decomposition.Population{
			Size: len(j.Candidates), MaxFailureRate: j.Model.MaxFailureRate, Contenders: j.Contenders,
		}
	}
	for l, level := range j.Model.Levels {
		pair := level.PairCost
		if j.Model.Chain {
			pair = level.Cost
		} else if pair == 0 && l > 0 {
			pair = level.Cost + j.Model.Levels[l-1].Cost
		}
		p.Levels = append(p.Levels, decomposition.Level{
			Cost: level.Cost, PairCost: pair, Batch: level.Throughput, Chained: j.Model.Chain,
		})
	}
	return p
}

func (j *Job) batch(term decomposition.Term) int64 {
	return j.smallest(term, func(l solvers.Level) int { return l.Batch })
}

func (j *Job) maxCall(term decomposition.Term) int64 {
	return j.smallest(term, func(l solvers.Level) int { return l.MaxCall })
}

// smallest is the least of a limit over a term's levels, and at least 1.
func (j *Job) smallest(term decomposition.Term, limit func(solvers.Level) int) int64 {
	least := math.MaxInt
	for _, level := range j.Options.Grid.Levels(term) {
		least = min(least, limit(j.Model.Levels[level]))
	}
	return int64(max(1, least))
}
