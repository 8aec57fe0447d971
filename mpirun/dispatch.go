package mpirun

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
)

// enrol makes a term known to the scheduler.
func (c *coordinator) enrol(t *record.Term) {
	var free []schedule.Range
	from := t.Done
	for _, chunk := range t.Ahead {
		if chunk.From > from {
			free = append(free, schedule.Range{From: from, To: chunk.From})
		}
		from = chunk.To
	}
	keep := t.HeadEnd()
	if t.Archived == t.Done {
		keep = max(keep, c.job.ArchiveSamples)
	}
	if len(c.state.Layout.Fields) > 0 {
		keep = decomposition.MaxSamples
	}
	demand, err := c.demand(t.Term)
	c.fail(err)
	c.scheduler.Add(schedule.Term{
		Batch: c.job.batch(t.Term), Demand: demand, Cost: c.planner.Costs(nil)(t.Term),
		KeepRows: keep, RowBytes: c.rowBytes(t),
		Free:    append(free, schedule.Range{From: from, To: decomposition.MaxSamples}),
		Seconds: t.Seconds, Timed: t.Timed,
	})
	c.terms, c.hasShifts = append(c.terms, t), append(c.hasShifts, make([]bool, c.comm.Size()))
}

// request starts an iteration, or without requests only changes the forecasts.
func (c *coordinator) request(requests, expected []decomposition.Request) {
	for _, t := range record.Request(c.state, requests, expected) {
		c.enrol(t)
	}
	c.schedule()
}

// revise brings the forecasts up to the samples that have run ahead, after an allreduce that began at some time.
func (c *coordinator) revise(began float64) {
	forecasts := c.reviser.Revise(func(t decomposition.Term) bool {
		_, err := c.demand(t)
		return err == nil
	})
	if len(forecasts) > 0 {
		c.request(nil, forecasts)
	}
	c.reviser.Took(began, c.scheduler.Now())
}

// demand is what a sample of a term takes, where solves say what they need.
func (c *coordinator) demand(t decomposition.Term) (allocation.Demand, error) {
	nodes, levels := allocation.Sizes(c.job.nodes), c.job.Options.Grid.Levels(t)
	if len(nodes) == 0 {
		return allocation.Demand{}, nil
	}
	demand, fits := allocation.NewDemand(&c.job.Model, levels, nodes)
	if fits {
		return demand, nil
	}
	return demand, allocation.Misfit(&c.job.Model, levels, nodes, t.String())
}

// schedule passes the state's plan to the scheduler. Samples that ran ahead
// count as soon as the plan reaches them.
func (c *coordinator) schedule() {
	c.scheduler.Regroup()
	for i, t := range c.terms {
		c.scheduler.Plan(i, t.Planned, t.Forecast)
		c.advance(i)
	}
}

// assign hands out tasks to the workers that lack them.
func (c *coordinator) assign() (err error) {
	c.scheduler.Assign(func(to int, task schedule.Task) {
		var shifts []estimators.Shift
		if task.Summed && !c.hasShifts[task.Term][to] {
			c.hasShifts[task.Term][to] = true
			shifts = c.terms[task.Term].Shifts()
		}
		m := message{kind: taskMessage, Task: task, shifts: shifts, groups: c.scheduler.Groups(task)}
		if to == 0 {
			c.start(m)
		} else if err == nil {
			err = c.send(to, m)
		}
	})
	c.warnOfSlow()
	return err
}
