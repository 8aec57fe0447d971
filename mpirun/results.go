package mpirun

import (
	"context"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
)

// note records a planner's decision in the history and the result.
func (c *coordinator) note(decision decomposition.Decision) {
	state, finished := c.state, c.state.Phase
	state.Phase, state.Outlook, state.Proposal = decision.Phase, decision.Outlook, decision.Proposal
	assessment := decision.Assessment
	if assessment == nil {
		return
	}
	state.Result = record.NewResult(c.planner, assessment)
	record.NameRegions(&state.Result, assessment, state.Inputs)
	if decision.Status != "" {
		state.Result.Status = decision.Status
	} else {
		state.Result.PredictedWork = assessment.PredictedWork
	}
	iteration := record.Iteration{Phase: finished, Work: assessment.Work, Rates: assessment.Estimates[0].Rates}
	for _, e := range state.Result.Estimates {
		iteration.Value = append(iteration.Value, float64(e.Value))
		iteration.Bias = append(iteration.Bias, float64(e.Bias))
		iteration.StandardError = append(iteration.StandardError, float64(e.StandardError))
	}
	for _, t := range state.Terms {
		iteration.Samples = append(iteration.Samples, t.Done)
	}
	if finished != "" {
		state.History = append(state.History, iteration)
	}
}

func (c *coordinator) Snapshot(context.Context) (*record.State, error) {
	c.refresh()
	return c.state, nil
}

func (c *coordinator) Progress() (*record.Result, record.Progress) {
	c.refresh()
	progress := record.Progress{Iteration: len(c.state.History) + 1, Phase: c.state.Phase, Fraction: record.Unknown()}
	if total := c.predict(); total > 0 {
		progress.Fraction = record.Number(min(1, c.solvedSeconds()/total))
	}
	return &c.state.Result, progress
}

// refresh brings the result's counts and times up to date.
func (c *coordinator) refresh() {
	result := &c.state.Result
	result.Count(c.state.Terms, c.planner.Costs(c.state.Tallies()))
	result.Iterations, result.Timing = len(c.state.History), c.timing
	result.Timing.ByRank = slices.Clone(c.timing.ByRank)
	result.Timing.ByLevel = record.TimeByLevel(c.state, c.terms, c.scheduler.SampleSeconds)
	for _, t := range slices.Concat(c.state.Terms, c.state.Expected) {
		result.Timing.CoreSeconds += t.Seconds
	}
	result.Timing.RemainingSeconds = max(0, c.predict()-c.solvedSeconds()) / c.parallelism()
}

// parallelism is the mean number of busy workers.
func (c *coordinator) parallelism() float64 {
	// Tasks under way are not yet timed, so all workers count as busy until they have finished many samples.
	const manySamples, leastSeconds = 100, 1
	wall := c.runner.WallSeconds()
	if c.timing.NewSamples > manySamples*int64(c.timing.Workers) && wall > leastSeconds {
		return c.timing.BusySeconds() / wall
	}
	return float64(c.timing.Workers)
}

// predict returns the core time that the whole run is expected to take, or 0. It
// is that of the samples planned so far, scaled up to the predicted work.
func (c *coordinator) predict() float64 {
	var planned float64
	for i, t := range c.terms {
		planned += float64(t.Planned) * c.scheduler.SampleSeconds(i)
	}
	return c.state.Outlook * planned
}

// solvedSeconds is the core time of the solved samples that are planned or forecast.
func (c *coordinator) solvedSeconds() (seconds float64) {
	for i, t := range c.terms {
		if t.Planned > 0 {
			seconds += float64(min(t.Timed, max(t.Planned, t.Forecast))) * c.scheduler.SampleSeconds(i)
		}
	}
	return seconds
}

// calibrate times whole batches of the terms whose pilot was over too soon to
// show their speed. The samples are thrown away.
func (c *coordinator) calibrate() {
	// A timing is reliable after enough seconds, and no run reaches the samples from farAhead on.
	const enough, farAhead = 0.01, 1 << 50
	w := newWorker(c.job)
	defer w.solver.Close()
	for i, t := range c.terms {
		if t.Planned == 0 {
			continue
		}
		for size, spent := c.job.batch(t.Term), t.Seconds; spent < enough && t.Done < size; size *= 2 {
			task := schedule.Task{Term: i, Ahead: true, From: farAhead, To: farAhead + size}
			timed := assignment{Task: task, term: t.Term, mapper: c.mapper, proposal: c.proposal}
			rep := w.perform(context.Background(), timed)
			if rep.failure != "" {
				break
			}
			c.scheduler.Time(i, size, rep.seconds)
			spent += rep.seconds
		}
	}
}
