package cli

import (
	"context"
	"errors"

	"github.com/mlmc/mlmc/filter"
	"github.com/mlmc/mlmc/internal/changes"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// runFilter is filter.Run for a solver whose files may change.
func runFilter(ctx context.Context, world mpi.Comm, job mpirun.Job, s *study.Study) (*record.Result, error) {
	guard := changes.New(changes.Config{Model: job.Model, Accept: job.AcceptChanges, Notify: job.Notify})
	var cause error
	if job.Store != nil {
		cause = guard.AdmitUnsolved(ctx, job.Store.Saved())
		job.Store = guardedStore{job.Store, guard}
	}
	stop := []int64{0}
	if cause != nil {
		stop[0] = 1
	}
	switch err := world.AllreduceMax(stop); {
	case err != nil:
		return nil, errors.Join(mpirun.ErrCommunication, err)
	case errors.Is(cause, changes.ErrStopped):
		result := record.Blank()
		result.Stop()
		return &result, nil
	case stop[0] > 0:
		return nil, mpirun.Refuse(cause)
	}
	result, err := filter.Run(ctx, world, job, s.Filter)
	if result != nil {
		guard.Annotate(result)
	}
	return result, err
}

// guardedStore adds what is known of the solver to every state that a filter writes.
type guardedStore struct {
	mpirun.Store
	guard *changes.Guard
}

func (s guardedStore) Checkpoint(state *record.State) error {
	s.guard.WatchUnsolved()
	s.guard.Record(state)
	return s.Store.Checkpoint(state)
}

func (s guardedStore) Finish(state *record.State) error {
	// A store takes its run to be finished until there is a checkpoint.
	if state == s.Saved() && s.guard.Amended() {
		if err := s.Checkpoint(state); err != nil {
			return err
		}
	}
	s.guard.WatchUnsolved()
	s.guard.Record(state)
	return s.Store.Finish(state)
}
