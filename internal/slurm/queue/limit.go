package queue

import (
	"context"
	"os"
	"time"
)

const (
	// An answer from squeue is awaited until the run must stop, within these bounds.
	shortestWait, longestWait = 3 * time.Second, time.Minute
	// Slurm is asked twice in a margin, so that a shortened limit is seen in
	// time, but not more often than this.
	quickestPoll = 5 * time.Second
)

// AwaitLimit blocks until the job around this process is within the margin of
// its time limit, and returns true; or until ctx is done. Outside a job it
// returns false at once. A margin of 0 is the default of [MarginFor].
//
// It follows a limit that is changed, and goes by the last one that it knows
// while squeue is slow or missing.
func AwaitLimit(ctx context.Context, margin time.Duration) bool {
	return WatchLimit(ctx, margin, func(_, _ time.Time) {})
}

// WatchLimit is AwaitLimit, and also tells when the job started and when the run must stop, whenever it has asked.
// Both are zero while there is no limit.
func WatchLimit(ctx context.Context, margin time.Duration, tell func(start, stop time.Time)) bool {
	id := currentJob()
	if id == "" {
		return false
	}
	// Slurm sets these from 23.02 on.
	known := Job{Start: unixTime(os.Getenv("SLURM_JOB_START_TIME")), End: unixTime(os.Getenv("SLURM_JOB_END_TIME"))}
	known.tell(margin, tell)
	return awaitLimit(ctx, known, margin, func(ctx context.Context) Job {
		job := askAbout(ctx, id, "")
		switch job.State {
		case Running:
			job.tell(margin, tell)
		case Gone:
			tell(time.Time{}, time.Time{})
		}
		return job
	})
}

func (j *Job) tell(margin time.Duration, tell func(start, stop time.Time)) {
	if j.Start.IsZero() || j.End.IsZero() {
		tell(time.Time{}, time.Time{})
	} else {
		tell(j.Start, j.End.Add(-j.margin(margin)))
	}
}

func awaitLimit(ctx context.Context, known Job, margin time.Duration, ask func(context.Context) Job) bool {
	for ctx.Err() == nil {
		asking, cancel := context.WithTimeout(ctx, min(max(known.timeLeft(margin), shortestWait), longestWait))
		job := ask(asking)
		cancel()
		switch job.State {
		case Gone:
			// A shell may keep the variables of a job that it has outlived.
			return false
		case Running:
			known = job
		}
		left := known.timeLeft(margin)
		if left <= 0 {
			return ctx.Err() == nil
		}
		select {
		case <-time.After(min(left, max(known.margin(margin)/2, quickestPoll))):
		case <-ctx.Done():
		}
	}
	return false
}

func (j *Job) margin(asked time.Duration) time.Duration {
	if j.End.IsZero() {
		return 2 * longestWait
	}
	return MarginFor(j.End.Sub(j.Start), asked)
}

// timeLeft is the time until the run must stop, or long where no end is known.
func (j *Job) timeLeft(margin time.Duration) time.Duration {
	if j.End.IsZero() {
		return longestWait
	}
	return time.Until(j.End) - j.margin(margin)
}

const (
	// LeastMargin covers a checkpoint and a requeue on a quiet system, and
	// mostMargin does so on a crowded one.
	LeastMargin, mostMargin = 15 * time.Second, 10 * time.Minute
	marginsInLimit          = 20
)

// MarginFor returns the margin that was asked for, if it leaves any time to run.
func MarginFor(limit, asked time.Duration) time.Duration {
	if asked > 0 && (asked < limit || limit == 0) {
		return asked
	}
	return min(max(limit/marginsInLimit, LeastMargin), mostMargin)
}
