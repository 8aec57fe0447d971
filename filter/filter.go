// Package filter assimilates observations with the multilevel ensemble Kalman filter of
// Hoel, Law and Tempone (2016) and Chernov et al. (2017).
//
// Several independent ensembles run side by side, each with its own gain. Their spread is
// the sampling error, which the particles of one ensemble would understate. Where it is too
// large, further ensembles start from the first time and catch up.
//
// A program needs only [Run], with the Filter of a parsed study. It reads the result's Filtering.
package filter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mlmc/mlmc/internal/filter/rules"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// Run runs or continues a filter, as mpirun.Run does a job. The job's goals are means
// and variances.
func Run(ctx context.Context, comm mpi.Comm, job mpirun.Job, problem *dynamics.Problem) (*record.Result, error) {
	// Every rank has the same study, so all refuse it alike.
	if err := rules.Check(problem, job.Model, job.Goals, job.Options); err != nil {
		if comm.Rank() > 0 {
			return nil, nil
		}
		return nil, runner.Refuse(err)
	}
	r, err := newRank(comm, &job, problem)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if comm.Rank() > 0 {
		return nil, r.orders.Follow(func(o order) error {
			if _, err := r.obey(ctx, &o); errors.Is(err, mpirun.ErrCommunication) {
				return err
			}
			return nil // rank 0 deals with every other error
		})
	}
	solver := changes.Config{
		Model: forecastModel(&job, problem.Start), Accept: job.AcceptChanges, Deadline: job.Deadline,
		Notify: job.Notify,
	}
	result, err := runner.Run(ctx, runner.Config{
		Solver: solver, Study: job.Study, Store: job.Store, CheckpointInterval: job.CheckpointInterval,
		Observe: job.Observe,
	}, &leader{rank: r})
	return result, r.orders.Close(err)
}

// leader is the part that rank 0 plays: a filter as a runner.Work.
type leader struct {
	*rank
	runner       *runner.Runner
	state        *record.State
	saved        *record.Assimilation
	observations *dynamics.Observations
	// continued is set where the store holds work, and ended once all the times are done.
	continued, ended bool

	// planned is when the ensemble was set up, with stepsBefore done.
	planned     time.Time
	stepsBefore float64
	// fraction is the part of the next forecast that is done.
	fraction float64
	// moved is when some particles last finished their forecast.
	moved time.Time
	// advanced counts the particles that this command has taken through an observation time.
	advanced           int64
	earlierCoreSeconds float64
}

func (l *leader) Do(ctx context.Context) error {
	l.onTick = func(fraction float64) {
		if fraction > l.fraction {
			l.moved = time.Now()
		}
		l.fraction = fraction
		l.runner.ReportIfDue()
	}
	if err := l.restore(ctx); err != nil {
		return err
	}
	// An ensemble may take gigabytes, so one that has just been read is not written again.
	if err := l.runner.Begin(ctx, !l.continued); err != nil {
		return err
	}
	err := l.assimilateAll(ctx)
	l.ended = err == nil
	if !l.ended {
		l.lose()
	}
	if ctx.Err() != nil && !errors.Is(err, mpirun.ErrCommunication) && !errors.Is(err, mpirun.ErrRefused) {
		return runner.ErrInterrupted // the stop may be what made the solver fail
	}
	return err
}

func (l *leader) assimilateAll(ctx context.Context) error {
	s := l.saved
	if err := l.drawTwin(ctx); err != nil {
		return fmt.Errorf("the twin experiment's truth: %w", err)
	}
	if s.Plan.Particles == nil {
		if err := l.begin(ctx, l.firstPlan()); err != nil {
			return err
		}
	}
	for {
		var err error
		switch larger := l.largerPlan(); {
		case !s.Plan.Pilot && s.Plan.Added == 0 && larger == nil && len(s.Steps) == len(l.observations.Times):
			return nil
		case !s.Plan.Pilot && l.job.PilotOnly:
			return runner.ErrInterrupted
		case larger != nil:
			err = l.grow(ctx, *larger)
		case s.Plan.Added > 0 && len(s.AddedSteps) == len(s.Steps):
			err = l.join(ctx)
		case s.Plan.Pilot && len(s.Steps) == s.PilotTimes:
			err = l.replan(ctx)
		default:
			l.keepForecasts(ctx)
			err = l.assimilate(ctx)
		}
		if err == nil {
			err = l.poll(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// begin starts the filter from the first time, with the ensembles of a plan.
func (l *leader) begin(ctx context.Context, plan record.EnsemblePlan) error {
	if err := l.measure(ctx, &plan); err != nil {
		return err
	}
	s := l.saved
	s.PilotWork += float64(len(s.Steps)) * l.work(&s.Plan)
	s.Plan, s.Steps, s.Deviations, s.Fields = plan, nil, nil, [len(s.Fields)][][]float64{}
	l.planned, l.stepsBefore = time.Now(), 0
	_, err := l.command(ctx, order{Action: adopt, Plan: plan})
	return err
}

func (l *leader) replan(ctx context.Context) error {
	plan, err := l.nextPlan()
	if err != nil {
		return err
	}
	var biases [][]float64
	for q := 0; q < 2*len(l.tracked) && l.singleLevel() && !plan.Pilot; q++ {
		c := l.trajectory(q)
		bias, row := l.biasAt(c, plan.First), make([]float64, len(l.saved.Steps))
		for n := range row {
			row[n] = c.unit * bias(n)
		}
		biases = append(biases, row)
	}
	if err := l.begin(ctx, plan); err != nil {
		return err
	}
	l.saved.PilotBias = biases
	return nil
}

// assimilate has the ensembles at work take in their next observation time, or what a stop has left of it.
func (l *leader) assimilate(ctx context.Context) (err error) {
	s := l.saved
	steps, deviations := &s.Steps, &s.Deviations
	if s.Plan.Added > 0 {
		steps, deviations = &s.AddedSteps, &s.AddedDeviations
	}
	n := len(*steps)
	o := order{Action: predict, Step: n, From: l.problem.Start, To: l.observations.Times[n]}
	if n > 0 {
		o.From = l.observations.Times[n-1]
	}
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s: %w", l.describe(n), err)
		}
	}()
	for sensor, value := range l.observations.Values[n] {
		if !math.IsNaN(value) {
			o.Present, o.Observed = append(o.Present, sensor), append(o.Observed, value)
		}
	}
	if s.Updated == nil {
		forecast, err := l.command(ctx, o)
		if err != nil {
			return err
		}
		step, err := l.gains(ctx, &o, forecast)
		if err != nil {
			return err
		}
		s.Updated = step
	}
	o.Action = correct
	moments, err := l.command(ctx, o)
	if err != nil {
		return err
	}
	if err := l.keepFields(ctx, moments, n); err != nil {
		return err
	}
	s.Updated.Quantities, *deviations = l.quantities(moments, *deviations)
	*steps, s.Updated = append(*steps, *s.Updated), nil
	for _, particles := range s.Plan.Particles {
		l.advanced += particles * int64(l.working())
	}
	return nil
}

// keepFields stores the state's statistics at time n, or pools them with those of the earlier ensembles.
func (l *leader) keepFields(ctx context.Context, moments answer, n int) error {
	s := l.saved
	row := n - (len(s.Steps) - len(s.Fields[0]))
	if s.Plan.Pilot || row < 0 {
		return nil
	}
	fields, err := l.fields(ctx, moments)
	switch {
	case err != nil:
		return err
	case s.Plan.Added > 0:
		newPool(&s.Plan).fields(s, row, fields)
		return nil
	}
	for i, values := range fields {
		if !l.problem.KeepStates {
			s.Fields[i] = nil
		}
		s.Fields[i] = append(s.Fields[i], values)
	}
	return nil
}

// describe names an observation time in a message.
func (l *leader) describe(n int) string {
	o := l.observations
	if o.Lines == nil {
		return fmt.Sprintf("at time %v", o.Times[n])
	}
	return fmt.Sprintf("at time %v (%s:%d)", o.Times[n], o.File, o.Lines[n])
}

// drawTwin extends the truth and its observations to all the times of a twin experiment.
func (l *leader) drawTwin(ctx context.Context) error {
	twin, s, t, o := l.problem.Twin, l.saved, l.threads[0], l.observations
	level := len(l.job.Model.Levels) - 1
	for twin != nil && len(o.Times) < twin.Times {
		n := len(o.Times)
		from, to := l.problem.Start+float64(n)*twin.Interval, l.problem.Start+float64(n+1)*twin.Interval
		b := t.aim(level, 0, 1, slices.Clone(s.TrueState))
		if n == 0 {
			if err := t.start(ctx, stream(twin.Seed, useTruth, 0, 0), from); err != nil {
				return err
			}
		}
		truth, observed := make([]float64, len(l.tracked)), make([]float64, len(l.sensed))
		if err := t.advance(ctx, stream(twin.Seed, useTruth, 0, n+1), from, to); err != nil {
			return err
		}
		if err := t.observe(ctx, to, l.tracked); err != nil {
			return err
		}
		for j, output := range l.tracked {
			truth[j] = b.Outputs[0][output][0]
		}
		stream(twin.Seed, useSensors, 0, n+1).Normals(observed, 0, 0)
		l.correlate(observed)
		for i, sensor := range l.problem.Sensors {
			observed[i] = truth[l.sensed[i]] + sensor.Noise*observed[i]
		}
		o.Times, o.Values = append(o.Times, to), append(o.Values, observed)
		s.Truth, s.TrueState = append(s.Truth, truth), b.States[0]
		if err := l.poll(ctx); err != nil {
			return err
		}
	}
	return nil
}
