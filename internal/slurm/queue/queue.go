// Package queue submits the batch script of a run, asks Slurm about its job, and tells the run when the job is about
// to end. It calls sbatch and squeue, so it needs neither Slurm's headers nor a particular version of them.
package queue

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// State is where a job stands.
type State string

// The states of a job. It is Requeued while it waits to start again, Gone once
// it has left the queue, and Unknown where Slurm does not answer.
const (
	Pending  State = "pending"
	Running  State = "running"
	Requeued State = "requeued"
	Gone     State = "gone"
	Unknown  State = "unknown"
)

// Job is a job as Slurm's queue shows it.
type Job struct {
	ID    string `json:"id"`
	State State  `json:"state"`
	// Reason is why the job waits, how it ended, or why its state is unknown.
	Reason   string `json:"reason,omitempty"`
	Restarts int    `json:"restarts"`
	// Start is when it started or is expected to, and End when its time is up.
	Start time.Time `json:"start,omitzero"`
	End   time.Time `json:"end,omitzero"`

	// output is the pattern that names its log.
	output string
}

// Queued reports whether the job is running or waits to.
func (j *Job) Queued() bool { return j != nil && j.State != Gone && j.State != Unknown }

// The two fields of free text come last. A field of size 0 is not cut short.
const (
	queueFormat = "JobID:0|,State:0|,RestartCnt:0|,StartTime:0|,EndTime:0|,Reason:0|,STDOUT:0"
	queueFields = 7
)

// pipeGrace is how long a killed squeue's children may hold its output open.
const pipeGrace = 100 * time.Millisecond

// errUnknownJob is squeue's answer about a job that Slurm has forgotten.
var errUnknownJob = errors.New("no such job")

// askQueue lists the jobs that squeue's flags select.
func askQueue(ctx context.Context, selection ...string) ([]Job, error) {
	cmd := exec.CommandContext(ctx, "squeue",
		append([]string{"--noheader", "--all", "--states=all", "--Format=" + queueFormat}, selection...)...)
	// A user's own settings for squeue would hide jobs.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SQUEUE_") })
	cmd.Env = append(cmd.Env, "SLURM_TIME_FORMAT=%s")
	cmd.WaitDelay = pipeGrace
	text, err := output(cmd)
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, errors.New("squeue does not answer")
	case err != nil && !errors.Is(err, errUnknownJob):
		return nil, err
	}
	var jobs []Job
	for line := range strings.SplitSeq(text, "\n") {
		if fields := strings.SplitN(line, "|", queueFields); len(fields) == queueFields {
			jobs = append(jobs, parseJob(fields))
		}
	}
	return jobs, nil
}

// askAbout describes one job, whether or not Slurm still knows of it.
func askAbout(ctx context.Context, id, cluster string) Job {
	selection := []string{"--jobs=" + id}
	if cluster != "" {
		selection = append(selection, "--clusters="+cluster)
	}
	jobs, err := askQueue(ctx, selection...)
	if err != nil {
		return Job{ID: id, State: Unknown, Reason: err.Error()}
	}
	// The id of an array or a heterogeneous job selects all its parts.
	if i := slices.IndexFunc(jobs, func(j Job) bool { return j.ID == id }); i >= 0 {
		return jobs[i]
	}
	return Job{ID: id, State: Gone}
}

func parseJob(fields []string) Job {
	job := Job{ID: fields[0], Start: unixTime(fields[3]), End: unixTime(fields[4]), output: fields[6]}
	job.Restarts, _ = strconv.Atoi(fields[2])
	if fields[5] != "None" {
		job.Reason = fields[5]
	}
	switch state := fields[1]; state {
	case "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED",
		"REVOKED", "TIMEOUT":
		job.State, job.Reason = Gone, state
	case "PENDING", "REQUEUED", "REQUEUE_FED", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT":
		job.State, job.End = Pending, time.Time{}
		if job.Restarts > 0 {
			job.State = Requeued
		}
	case "RUNNING":
		job.State, job.Reason = Running, ""
	default:
		job.State, job.Reason = Running, state
	}
	return job
}

// unixTime is the zero time for words such as N/A and NONE.
func unixTime(text string) time.Time {
	seconds, err := strconv.ParseInt(text, 10, 64)
	if err != nil || seconds <= 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}

// output runs one of Slurm's commands. An error holds what the command said.
func output(cmd *exec.Cmd) (string, error) {
	text, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		// Slurm's commands exit with 1 for every fault, so only their words tell this one apart.
		if bytes.Contains(exit.Stderr, []byte("Invalid job id")) {
			return "", errUnknownJob
		}
		return "", errors.New(strings.TrimSpace(string(exit.Stderr)))
	} else if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("%s is not on the PATH", cmd.Args[0])
	} else if err != nil {
		return "", fmt.Errorf("%s: %w", cmd.Args[0], err)
	}
	return string(text), nil
}

// Submit queues the script of a prepared folder and returns the job's id. What
// sbatch has to say goes to messages.
func Submit(ctx context.Context, folder, script string, messages io.Writer) (string, error) {
	cmd := exec.CommandContext(ctx, "sbatch", "--parsable")
	cmd.Stdin, cmd.Stderr = strings.NewReader(script), messages
	answer, err := output(cmd)
	if err != nil {
		return "", fmt.Errorf("the job was not submitted: %w", err)
	}
	parts := jobLine.FindStringSubmatch(answer)
	if parts == nil {
		return "", fmt.Errorf("sbatch named no job, but said %q; look for one with squeue", answer)
	}
	writeNote(folder, parts[0])
	return parts[1], nil
}
