package mpirun

import (
	"slices"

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
	var demand allocation.Demand
	if nodes, levels := allocation.Sizes(c.job.nodes), c.job.Options.Grid.Levels(t.Term); len(nodes) > 0 {
		demand, _ = allocation.NewDemand(&c.job.Model, levels, nodes)
		c.fail(allocation.Misfit(&c.job.Model, levels, nodes, t.String()))
	}
	c.scheduler.Add(schedule.Term{
		Batch: c.job.batch(t.Term), Demand: demand, Cost: c.planner.Costs(nil)(t.Term),
		KeepRows: keep, RowBytes: c.rowBytes(t),
		Free:    append(free, schedule.Range{From: from, To: decomposition.MaxSamples}),
		Seconds: t.Seconds, Timed: t.Timed,
	})
	c.terms, c.hasShifts = append(c.terms, t), append(c.hasShifts, make([]bool, c.comm.Size()))
}

// request starts an iteration. The state gets its terms in the order in which plans first ask for samples of them.
func (c *coordinator) request(decision decomposition.Decision) {
	known := make(map[decomposition.Term]*record.Term, len(c.terms))
	for _, t := range c.terms {
		t.Forecast, known[t.Term] = 0, t
	}
	state := c.state
	for n, r := range slices.Concat(decision.Requests, decision.Expected) {
		t := known[r.Term]
		if t == nil {
			t = record.NewTerm(r.Term, len(state.Inputs), state.Layout)
			state.Expected = append(state.Expected, t)
			c.enrol(t)
		}
		t.Planned, t.Forecast = r.Samples, r.Forecast
		if i := slices.Index(state.Expected, t); i >= 0 && n < len(decision.Requests) {
			state.Terms, state.Expected = append(state.Terms, t), slices.Delete(state.Expected, i, i+1)
		}
	}
	c.schedule()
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
