// Package stop tells a solver's own failure from one that a stop has caused.
//
// A batch system signals all the processes of a job, in any order and seconds apart, and refuses new steps even
// earlier. A wrapper or a launcher may turn that into any exit code. So only time tells: a failure is the solver's own
// once the run has gone on for a grace after it.
package stop

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/mlmc/mlmc/solvers"
)

const (
	// Open MPI's mpirun passes SIGTERM on after a second. A user waits this long for the report of a failure.
	aloneGrace = 3 * time.Second
	// Slurm gives a message this long to reach a node, by the default of MessageTimeout.
	batchGrace = 10 * time.Second
)

// jobVariables are set in the jobs of Slurm, PBS, LSF, Grid Engine and Flux.
var jobVariables = []string{"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "SGE_TASK_ID", "FLUX_JOB_ID"}

// InBatchJob reports whether a batch system runs this process.
func InBatchJob() bool {
	return slices.ContainsFunc(jobVariables, func(name string) bool { return os.Getenv(name) != "" })
}

// Grace is how much later than a solver mlmc may learn of a stop.
func Grace() time.Duration {
	if InBatchJob() {
		return batchGrace
	}
	return aloneGrace
}

// GraceFor is 0 for a model that solves within this process, since no signal reaches it first. A user's Go function may
// start processes, which is allowed for where it matters and nobody waits: in a batch job.
func GraceFor(model *solvers.Model) time.Duration {
	adapter := slices.Contains([]string{"command", "worker", "dakota"}, model.Name)
	if adapter || model.Queued || model.Sources != nil && InBatchJob() {
		return Grace()
	}
	return 0
}

// Within waits for up to some time, and reports whether ctx is done by then.
func Within(ctx context.Context, wait time.Duration) bool {
	if wait > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return ctx.Err() != nil
}
