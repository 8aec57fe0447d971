package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/analysis"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/slurm/queue"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/report"
)

// notStarted is the status of a folder that has a job, but no run yet.
const notStarted decomposition.Status = "not_started"

// statusOutput is a run with its Slurm job, if it has one.
type statusOutput struct {
	archive.Status
	Job *queue.Job `json:"job,omitempty"`
}

func (a *app) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "status DIR",
		Short: "Show the progress of a running, stopped or finished run",
		Long: `Show the progress of a running, stopped or finished run, and the state of its
Slurm job. The exit code is 0 whatever the run's status.`,
		Example: "  mlmc status out\n  mlmc status out --json",
		Args:    arguments(1, 1, "the folder of a run"),
		Run:     a.action(func(args []string) error { return a.showStatus(args[0]) }),
	}
}

func readStatus(folder string) (statusOutput, error) {
	job := queue.Find(context.Background(), folder)
	status, err := archive.ReadStatus(folder)
	switch {
	case errors.Is(err, archive.ErrNoRun) && job != nil:
		status.Result, err = record.Blank(), nil
		status.Status = notStarted
	case status.Status == record.Interrupted && job.Queued():
		status.Progress = savedProgress(status)
	case status.Ended():
		// A result of format 1 may need correcting. One that cannot be read whole still has a status.
		if run, err := analysis.Read(folder); err == nil {
			status.Result, _ = run.State.Result, run.Close()
		}
	}
	return statusOutput{status, job}, err
}

// savedProgress is how far a stopped run had come by its checkpoint.
func savedProgress(status archive.Status) *record.Progress {
	progress := &record.Progress{Iteration: status.Iterations + 1, Phase: status.Phase, Fraction: record.Unknown()}
	if status.PredictedWork > 0 {
		progress.Fraction = min(1, status.Work/record.Number(status.PredictedWork))
	}
	return progress
}

func (a *app) showStatus(folder string) error {
	out, err := readStatus(folder)
	if err != nil {
		return runner.Refuse(err)
	}
	status := &out.Result
	missing := noteMissing(folder, status)
	if a.json {
		return printJSON(a.stdout, out)
	}
	if status.MissingSolves > 0 {
		status.Timing.Workers = 0
	}
	if status.Status == notStarted {
		fmt.Fprintln(a.stdout, "Status:", notStarted)
	} else {
		report.Text(a.stdout, status)
	}
	if out.Job != nil {
		fmt.Fprintln(a.stdout, "Job:", report.Printable(describeJob(out.Job)))
	}
	switch {
	case out.Progress != nil:
		fmt.Fprintln(a.stdout, "Progress:", report.ProgressLine(status, *out.Progress))
	case status.Status == record.Failed:
		fmt.Fprintf(a.stdout, "Error: %s\nOnce that is mended, the same run command continues.\n",
			report.Printable(status.Error))
	case status.MissingSolves > 0:
		showMissing(a.stdout, folder, status, missing)
	case status.Status == record.Interrupted && out.Job != nil && out.Job.State == queue.Gone:
		fmt.Fprintln(a.stdout, "Submit the job again to continue.")
	case status.Status == record.Interrupted:
		fmt.Fprintln(a.stdout, "The same run command continues.")
	case status.Status == notStarted && out.Job.State == queue.Gone:
		fmt.Fprintln(a.stdout, "The job ended before its run began; see", filepath.Join(folder, queue.LogName))
	}
	return nil
}

func describeJob(job *queue.Job) string {
	text := job.ID + " " + string(job.State)
	if job.Reason != "" {
		text += " (" + job.Reason + ")"
	}
	if job.Restarts > 0 {
		text += fmt.Sprintf(", restart %d", job.Restarts)
	}
	untilStart, untilEnd := time.Until(job.Start).Round(time.Second), time.Until(job.End).Round(time.Second)
	switch {
	case job.State == queue.Running && untilEnd > 0:
		text += ", time limit in " + report.Duration(untilEnd.Seconds())
	case job.Queued() && untilStart > 0:
		text += ", expected to start in " + report.Duration(untilStart.Seconds())
	}
	return text
}
