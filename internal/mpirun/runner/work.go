// Package runner carries a study, an optimisation or a filter through one command, on rank 0.
//
// The runner decides whether a saved run may be continued, checks that the solver has not changed, keeps the
// deadline, reports progress, and writes the checkpoints and the result. What is solved, and on which ranks, is up to
// the Work.
package runner

import (
	"context"
	"errors"

	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// Work is a kind of computation that can be stopped and continued.
type Work interface {
	// Identity lists the settings that the samples depend on. A saved run with other settings is refused.
	Identity() []solvers.Setting
	// Resume sets up the state from a saved one, which may be nil. It reports whether the saved run has
	// already finished this work. It must not solve or write anything.
	Resume(r *Runner, saved *record.State) (state *record.State, finished bool, err error)
	// Do works until the result has ended or ctx is done. It calls Begin before its first solve, Poll
	// often, and Checkpoint at the next safe point after CheckpointDue.
	Do(ctx context.Context) error
	// Snapshot returns the state as it is now. Its status is Running until the result has ended.
	Snapshot(ctx context.Context) (*record.State, error)
	// Progress returns the part of the result that is quick to compute. It must not communicate.
	Progress() (*record.Result, record.Progress)
	// Samples returns the samples that can be solved again to detect a change of the solver.
	Samples() changes.Samples
}

// Host is a Work that consists of studies. Where a job's store is a Host, mpirun.Run passes the study to it instead
// of starting another runner.
type Host interface {
	Carry(ctx context.Context, study Work) error
}

var (
	// ErrRefused marks work that was turned down before anything was changed.
	ErrRefused = errors.New("refused")
	// ErrCommunication marks a failure of MPI.
	ErrCommunication = errors.New("communication failed")
	// ErrInterrupted may be returned by Do for a stop that is not a failure.
	ErrInterrupted = errors.New("interrupted")
)

// Refuse marks an error as ErrRefused. It keeps the message, and returns nil for nil.
func Refuse(err error) error { return mark(err, ErrRefused) }

// Lost marks an error as ErrCommunication, in the same way.
func Lost(err error) error { return mark(err, ErrCommunication) }

type marked struct {
	error
	kind error
}

func (m marked) Unwrap() []error { return []error{m.error, m.kind} }

func mark(err, kind error) error {
	if err == nil {
		return nil
	}
	return marked{err, kind}
}

// failure returns an error unless it only stands for a signal or the deadline.
func failure(err error) error {
	if errors.Is(err, ErrInterrupted) || errors.Is(err, changes.ErrStopped) {
		return nil
	}
	return err
}
