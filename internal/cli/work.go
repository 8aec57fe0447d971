package cli

import (
	"context"
	"fmt"

	"github.com/mlmc/mlmc/filter"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/optimize"
)

// commandOf is the command that a study is written for.
func commandOf(s *study.Study) string {
	switch {
	case s.Problem != nil:
		return "optimize"
	case s.Filter != nil:
		return "filter"
	}
	return "run"
}

// checkCommand refuses a study that is written for another command.
func (f *runFlags) checkCommand(s *study.Study) error {
	switch {
	case s.Filter == nil && f.command == "filter":
		return fmt.Errorf(`%s: nothing is observed; add an [[observation]], as in "mlmc init heat"`, f.study)
	case s.Filter != nil && f.command != "filter" && !f.pilotOnly:
		return fmt.Errorf(`%s has [[observation]]s, which "mlmc filter" takes in; use that command, or remove them`,
			f.study)
	case s.Problem == nil && f.command == "optimize":
		return fmt.Errorf(`%s: nothing can be varied; add a [[design]] and an [[objective]], as in "mlmc init robust"`,
			f.study)
	}
	return nil
}

// validate refuses a study that its command cannot carry out. The errors of the observations and of the
// model's check name their own file.
func (f *runFlags) validate(s *study.Study, job mpirun.Job) error {
	check := job.Model.Check
	job.Model.Check = nil
	if s.Filter == nil {
		if err := job.Validate(); err != nil {
			return fmt.Errorf("%s: %w", f.study, err)
		}
	} else if s.Filter.Twin == nil {
		if _, err := s.Filter.Load(); err != nil {
			return err
		}
	}
	if check != nil {
		return check()
	}
	return nil
}

// execute carries out the command on this rank.
func (f *runFlags) execute(ctx context.Context, comm mpi.Comm, s *study.Study, job mpirun.Job) (*record.Result, error) {
	switch {
	case f.command == "optimize":
		return optimize.Run(ctx, comm, job, s.Problem)
	case s.Filter != nil:
		return filter.Run(ctx, comm, job, s.Filter)
	}
	return mpirun.Run(ctx, comm, job)
}
