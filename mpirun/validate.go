package mpirun

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// maxWorkers is far above the cores of any node, and keeps a rank's queues small.
	maxWorkers = 1 << 16
	// maxBatch keeps the arithmetic on sample indices from overflowing.
	maxBatch = 1 << 40
)

// Validate refuses a job that is malformed, that no planner can carry out, or that no
// sample would survive. Run calls it on rank 0.
func (j *Job) Validate() error {
	if err := j.validateFields(); err != nil {
		return runner.Refuse(err)
	}
	planner := j.planner()
	err := planner.Validate()
	if err == nil {
		err = planner.ValidateInputs(len(j.Model.Inputs))
	}
	if err == nil && j.Model.Check != nil {
		err = j.Model.Check()
	}
	return runner.Refuse(err)
}

// validateFields finds what only a Go program can get wrong, and names the field.
func (j *Job) validateFields() error {
	switch {
	case j.Workers < 0 || j.Workers > maxWorkers:
		return fmt.Errorf("the job's Workers cannot be %d; give 1 to %d, or 0 for a share of the cores",
			j.Workers, maxWorkers)
	case j.ArchiveSamples < 0:
		return fmt.Errorf("the job's ArchiveSamples cannot be %d; give 0 to keep none", j.ArchiveSamples)
	case j.CheckpointInterval < 0:
		return fmt.Errorf("the job's CheckpointInterval cannot be %v; give 0 for no limit", j.CheckpointInterval)
	case slices.ContainsFunc(j.Candidates, func(change func([][]float64)) bool { return change == nil }):
		return errors.New("one of the job's Candidates is nil; give a function for each")
	case j.Model.NewSolver == nil:
		return errors.New("the model has no NewSolver; give a function that returns its solver")
	case len(j.Model.Outputs) == 0:
		return errors.New("the model has no Outputs; name at least one")
	case len(j.Model.Levels) == 0:
		return errors.New("the model has no Levels; give at least one")
	case !(j.Model.MaxFailureRate >= 0 && j.Model.MaxFailureRate <= 1):
		return fmt.Errorf("the model's MaxFailureRate cannot be %v; give a fraction from 0 to 1",
			j.Model.MaxFailureRate)
	}
	return cmp.Or(validateInputs(j.Model), validateLevels(j.Model.Levels), j.validateFieldOutputs())
}

func (j *Job) validateFieldOutputs() error {
	for _, f := range j.Model.Fields {
		if f.Output < 0 || f.Output >= len(j.Model.Outputs) {
			return fmt.Errorf("the model's Fields list output %d, and there are %d; count them from 0",
				f.Output, len(j.Model.Outputs))
		}
	}
	layout := &estimators.Layout{}
	for _, g := range j.Goals {
		if g.Statistic != nil && g.Statistic.Describe().Norm != "" {
			g.Statistic.Require(layout, g.Output)
		}
	}
	for _, spec := range layout.Fields {
		listed := func(f solvers.FieldOutput) bool { return f.Output == spec.Output }
		if len(j.Candidates) > 0 {
			return errors.New("a job with Candidates has no statistics of fields; ask for those in a job of their own")
		} else if spec.Size == 0 && !slices.ContainsFunc(j.Model.Fields, listed) {
			return fmt.Errorf("a goal takes output %d for a field; list it in the model's Fields", spec.Output)
		}
	}
	return nil
}

func validateInputs(model solvers.Model) error {
	for i, input := range model.Inputs {
		if input.Distribution == nil {
			return fmt.Errorf("the model's input %d, %q, has no Distribution; give one of package random",
				i, input.Name)
		}
	}
	for _, i := range slices.Concat(model.Dependent...) {
		if i < 0 || i >= len(model.Inputs) {
			return fmt.Errorf("the model's Dependent lists input %d, and there are %d; count them from 0",
				i, len(model.Inputs))
		}
	}
	return nil
}

func validateLevels(levels []solvers.Level) error {
	for l, level := range levels {
		if min(level.Batch, level.MaxCall, level.CPUs) < 0 || int64(max(level.Batch, level.MaxCall)) > maxBatch {
			return fmt.Errorf("the model's level %d cannot have Batch %d, MaxCall %d and CPUs %d; "+
				"give each from 1 to %d, or 0 for its default",
				l, level.Batch, level.MaxCall, level.CPUs, int64(maxBatch))
		}
	}
	return nil
}

// agreeOnJob tells all ranks whether the job is valid on all of them, before any relies on
// it. Rank 0 gets the refusal as the error.
func agreeOnJob(comm mpi.Comm, job *Job) (valid bool, err error) {
	refusal := job.validateFields()
	if comm.Rank() == 0 {
		refusal = job.Validate()
	}
	failed := []int64{0}
	if refusal != nil {
		failed[0] = 1
	}
	if err := comm.AllreduceMax(failed); err != nil || failed[0] == 0 {
		return err == nil, runner.Lost(err)
	}
	rank, refusal, err := runner.FirstFailure(comm, refusal)
	if err != nil || comm.Rank() > 0 {
		return false, err
	}
	if rank > 0 {
		refusal = fmt.Errorf("on rank %d, %w", rank, refusal)
	}
	return false, runner.Refuse(refusal)
}
