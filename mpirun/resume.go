package mpirun

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

func (c *coordinator) Identity() []solvers.Setting {
	return record.Identify(c.job.Seed, c.job.Model, c.job.Options)
}

func (c *coordinator) Samples() changes.Samples {
	return changes.Samples{Seed: c.job.Seed, Terms: c.state.Terms}
}

func (c *coordinator) Resume(r *runner.Runner, saved *record.State) (*record.State, bool, error) {
	if err := c.checkResources(); err != nil {
		return nil, false, runner.Refuse(err)
	}
	c.runner, c.state = r, saved
	if saved == nil {
		c.state = &record.State{Outputs: c.job.Model.Outputs, Result: record.Blank()}
		for _, input := range c.job.Model.Inputs {
			c.state.Inputs = append(c.state.Inputs, input.Name)
		}
		return c.state, false, nil
	}
	if err := record.Upgrade(saved, c.store.Replay); err != nil {
		return nil, false, err
	}
	// Where the fields have changed, prepare says how.
	ended := saved.Objective == objective(c.planner) && saved.Result.Ended() && c.requireFields() == nil
	return saved, ended && !c.resultIsWrong(), nil
}

// prepare adapts the resumed state to the job's levels and goals.
func (c *coordinator) prepare() error {
	state, objective := c.state, objective(c.planner)
	record.ForgetChangedLevels(state, c.Identity(), c.job.Options.Grid)
	if err := c.extendLayout(); err != nil {
		return err
	}
	if state.Objective != objective {
		c.changeObjective()
	}
	if state.Result.Status == record.Failed {
		// The solver may have been mended, so its failure rate is judged afresh.
		for _, t := range state.Terms {
			t.Excuse()
		}
	}
	state.Objective, state.Levels, state.Grid = objective, c.planner.Levels, c.job.Options.Grid
	state.Result.Status, state.Result.Error = record.Running, ""
	c.resumeFields()
	for _, t := range state.Terms {
		c.enrol(t)
	}
	return nil
}

// resultIsWrong reports whether a run ended in format 1 with estimates that its samples do not support.
func (c *coordinator) resultIsWrong() bool {
	if !c.state.Format1 || c.planner.Population != nil {
		return false
	}
	now := record.NewResult(c.planner, c.planner.Assess(c.state.Tallies()).Assessment)
	return record.Corrects(&now, &c.state.Result)
}

// extendLayout sums the saved samples again where the goals need more accumulators.
func (c *coordinator) extendLayout() error {
	state := c.state
	if state.Layout == nil {
		state.Layout = c.job.Options.NewLayout(len(state.Outputs))
	}
	size := state.Layout.Size()
	if err := c.requireFields(); err != nil {
		return runner.Refuse(err)
	}
	for _, g := range c.job.Goals {
		g.Statistic.Require(state.Layout, g.Output)
	}
	if state.Layout.Size() == size {
		return nil
	}
	for _, t := range state.Terms {
		for i, spec := range state.Layout.Fields {
			if spec.Size == 0 && record.LacksFieldSums(t, i) && !record.HasFieldSamples(t, spec) {
				return runner.Refuse(fmt.Errorf("the new estimates need sums of the field %s that the run in this "+
					"folder did not keep, and it has not archived all the field's samples; choose another folder, "+
					"and give the output archive = true there to keep them", state.Outputs[spec.Output]))
			}
		}
		if !t.CanSumAgain() {
			return runner.Refuse(fmt.Errorf("the new estimates need sums that the run in this folder did not keep, "+
				"and its archive holds only %d of the %d samples of %s; choose another folder",
				t.Archived, t.Done, t.Term))
		}
	}
	return record.SumAgain(state, c.store.Replay)
}

// changeObjective drops what is left of the old plan, except the gaps between
// samples that are already in the sums, and lines the history up with the new
// estimates.
func (c *coordinator) changeObjective() {
	state := c.state
	state.Phase, state.Outlook = "", 0
	for _, t := range state.Terms {
		t.Planned, t.Forecast = t.Done, 0
		for _, chunk := range t.Ahead {
			if chunk.Summed {
				t.Planned = chunk.To
			}
		}
	}
	was := map[string]int{}
	for i, e := range slices.Backward(state.Result.Estimates) {
		was[e.Key()] = i
	}
	state.Result = record.NewResult(c.planner, nil)
	realign := func(old []float64) []float64 {
		values := make([]float64, len(state.Result.Estimates))
		for i, e := range state.Result.Estimates {
			values[i] = math.NaN()
			if j, ok := was[e.Key()]; ok {
				values[i] = old[j]
			}
		}
		return values
	}
	for i := range state.History {
		it := &state.History[i]
		it.Value, it.Bias, it.StandardError = realign(it.Value), realign(it.Bias), realign(it.StandardError)
	}
}
