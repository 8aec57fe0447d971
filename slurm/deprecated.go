package slurm

import (
	"context"
	"io"
	"time"

	"github.com/mlmc/mlmc/internal/slurm/queue"
)

// LogName is the file in a run's folder that takes the output of its jobs.
//
// Deprecated: use the commands mlmc slurm and mlmc status, which a program gets from mlmc.Main.
const LogName = queue.LogName

// Job is a job as Slurm's queue shows it.
//
// Deprecated: use the commands mlmc slurm and mlmc status, which a program gets from mlmc.Main.
type Job = queue.Job

// State is where a job stands.
//
// Deprecated: use the commands mlmc slurm and mlmc status, which a program gets from mlmc.Main.
type State = queue.State

// The states of a job.
//
// Deprecated: use the commands mlmc slurm and mlmc status, which a program gets from mlmc.Main.
const (
	Pending  = queue.Pending
	Running  = queue.Running
	Requeued = queue.Requeued
	Gone     = queue.Gone
	Unknown  = queue.Unknown
)

// Prepare creates a run's folder and its log.
//
// Deprecated: use the commands mlmc slurm and mlmc status, which a program gets from mlmc.Main.
func Prepare(folder string) error { return queue.Prepare(folder) }

// Submit queues the script of a prepared folder and returns the job's id.
//
// Deprecated: use the commands mlmc slurm and mlmc status, which a program gets from mlmc.Main.
func Submit(ctx context.Context, folder, script string, messages io.Writer) (string, error) {
	return queue.Submit(ctx, folder, script, messages)
}

// Find returns the job that works on a folder, waits to, or last did; or nil.
//
// Deprecated: use the commands mlmc slurm and mlmc status, which a program gets from mlmc.Main.
func Find(ctx context.Context, folder string) *Job { return queue.Find(ctx, folder) }

// Claim notes in a run's folder which job this process belongs to, if any.
//
// Deprecated: use mlmc.Main, whose runs do this themselves.
func Claim(folder string) { queue.Claim(folder) }

// Release removes the note of a run that has ended.
//
// Deprecated: use mlmc.Main, whose runs do this themselves.
func Release(folder string) { queue.Release(folder) }

// AwaitLimit blocks until the job around this process is within the margin of its time limit.
//
// Deprecated: use mlmc.Main, whose runs do this themselves.
func AwaitLimit(ctx context.Context, margin time.Duration) bool { return queue.AwaitLimit(ctx, margin) }
