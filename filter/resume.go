package filter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/solvers"
)

// sizePrefix marks the settings that only choose the ensembles.
const sizePrefix = "the filter's "

func (l *leader) identity() []solvers.Setting {
	job, p := l.job, l.problem
	identity := record.Identify(job.Seed, job.Model, job.Options)
	add := func(name string, value ...any) {
		identity = append(identity, solvers.Setting{Name: name, Value: fmt.Sprint(value...)})
	}
	for i, setting := range identity {
		// A run may change the levels that it has not sampled, but a filter's plan rests on all.
		if strings.HasPrefix(setting.Name, "level ") {
			identity[i].Name = "the model's " + setting.Name
		}
	}
	add(record.CommandSetting, "filter")
	add("filter.start", p.Start)
	for i, sensor := range p.Sensors {
		add(fmt.Sprint("observation ", i), job.Model.Outputs[sensor.Output], " with noise ", sensor.Noise)
	}
	if p.Twin != nil {
		add("the twin experiment", "seed ", p.Twin.Seed, ", interval ", p.Twin.Interval)
	}
	add("the estimated outputs", l.trackedNames())
	add(sizePrefix+"ensembles", p.Ensembles)
	add(sizePrefix+"costs", l.costs(0, len(job.Model.Levels)))
	add(sizePrefix+"keep_states", p.KeepStates)
	if l.sized() {
		add(sizePrefix+"samples", job.Options.Samples)
		return identity
	}
	add(sizePrefix+"pilot", job.Options.Pilot, " for ", p.PilotTimes, " times")
	add(sizePrefix+"budget_per_time", p.Budget)
	add(sizePrefix+"finest_is_exact", job.Options.FinestIsExact)
	for g, goal := range job.Goals {
		add(fmt.Sprint(sizePrefix, "estimate ", g), l.subject(goal).Of(job.Model.Outputs[goal.Output]), " to ", goal.Tolerance, " or relatively ", goal.RelativeTolerance)
	}
	return identity
}

func (l *leader) trackedNames() (names []string) {
	for _, output := range l.tracked {
		names = append(names, l.job.Model.Outputs[output])
	}
	return names
}

// resume sets up the state, from the store's if it has one. It tells whether that is the
// end of this very study, with these observations.
func (l *leader) resume(ctx context.Context) (unchanged bool, err error) {
	l.observations, l.saved = &dynamics.Observations{}, &record.Assimilation{}
	if l.problem.Twin == nil {
		l.observations, err = l.problem.Load()
	}
	if err := errors.Join(err, l.checkBudget()); err != nil {
		return false, mpirun.Refuse(err)
	}
	l.state = &record.State{Outputs: l.job.Model.Outputs, Result: record.Blank()}
	identity := l.identity()
	var old *record.State
	if l.job.Store != nil && holdsWork(l.job.Store.Saved()) {
		old = l.job.Store.Saved()
		if err := l.inherit(old, identity); err != nil {
			return false, mpirun.Refuse(err)
		}
		l.earlier = old.Result.Timing
		unchanged = old.Result.Ended() && len(l.saved.Steps) == l.times() && l.asksTheSame(old)
	}
	if err := l.admit(ctx, old, unchanged); err != nil {
		return false, err
	}
	if unchanged && !l.guard.Amended() {
		l.state = old
		return true, nil
	}
	l.saved.Sensors = nil
	for _, sensor := range l.problem.Sensors {
		l.saved.Sensors = append(l.saved.Sensors, sensor.Column)
	}
	l.saved.PilotTimes = l.pilotTimes()
	l.state.Study, l.state.Identity, l.state.Assimilation = l.job.Study, identity, l.saved
	l.state.Layout = l.job.Options.NewLayout(len(l.state.Outputs))
	return false, nil
}

// holdsWork tells that a state has advanced a particle or solved a sample. Any study may take the
// place of one that has not.
func holdsWork(state *record.State) bool {
	if state == nil {
		return false
	}
	if s := state.Assimilation; s != nil {
		return len(s.Steps) > 0 || s.PilotWork > 0 || slices.ContainsFunc(s.Reached, func(r int64) bool { return r > 0 })
	}
	return state.Search != nil || state.Result.Ended() ||
		slices.ContainsFunc(state.Terms, func(t *record.Term) bool { return t.Done > 0 || len(t.Ahead) > 0 })
}

// asksTheSame tells that a filter which has taken in all the times has the result that this
// study asks for. A Go program may change its goals and keep the text of its study.
func (l *leader) asksTheSame(old *record.State) bool {
	errs := old.Result.Filtering.Errors
	if old.Study != l.job.Study || old.Result.Confidence != l.job.Options.Confidence || len(errs) != len(l.job.Goals) {
		return false
	}
	for g, e := range l.result(record.Running).Filtering.Errors {
		if e.Key() != errs[g].Key() || !same(e.Tolerance, errs[g].Tolerance) || (e.Bias == 0) != (errs[g].Bias == 0) {
			return false
		}
	}
	return true
}

func same(a, b record.Number) bool { return a == b || !a.Known() && !b.Known() }

// times is the number of observation times.
func (l *leader) times() int {
	if l.problem.Twin != nil {
		return l.problem.Twin.Times
	}
	return len(l.observations.Times)
}

func (l *leader) pilotTimes() int {
	if l.sized() {
		return 0
	}
	return min(l.problem.PilotTimes, l.times())
}

// inherit takes over all of an earlier state that one run of this study would have come to.
func (l *leader) inherit(old *record.State, identity []solvers.Setting) error {
	s := old.Assimilation
	begun := s != nil && !s.Plan.Pilot && len(s.Steps) > 0
	changed := l.guard.Continues(old, identity)
	if changed != nil {
		// Until a time is done, other sizes lose no more than a pilot.
		isSize := func(setting solvers.Setting) bool { return strings.HasPrefix(setting.Name, sizePrefix) }
		rest := record.State{Identity: slices.DeleteFunc(slices.Clone(old.Identity), isSize)}
		if begun || rest.Continues(slices.DeleteFunc(slices.Clone(identity), isSize)) != nil {
			return changed
		}
	}
	if s == nil {
		return nil
	}
	if l.problem.Twin != nil {
		if l.times() < len(s.Times) {
			return fmt.Errorf("the folder holds a twin experiment with %d times; set twin.times to that or more, or choose another folder", len(s.Times))
		}
		l.observations.Times, l.observations.Values = s.Times, s.Observed
		l.saved.Truth, l.saved.TrueState = s.Truth, s.TrueState
	}
	edited := l.checkEdits(s)
	if edited != nil && begun {
		return edited
	}
	// A pilot that ran short of observations is repeated with the new ones.
	if changed == nil && edited == nil && s.PilotTimes == l.pilotTimes() {
		l.saved = s
	}
	return nil
}

// checkEdits refuses a change to the observations that the ensemble or its sizes rest on.
func (l *leader) checkEdits(s *record.Assimilation) error {
	const mend = "undo the change to continue that run, or choose another folder"
	o, done := l.observations, len(s.Steps)
	values := max(done, s.PilotTimes)
	if s.Updated != nil {
		values = max(values, done+1)
	}
	times := values
	if slices.Contains(s.Reached, forecast(done)) {
		times = max(times, done+1)
	}
	for n := range min(times, len(s.Times)) {
		if n == len(o.Times) {
			return fmt.Errorf("%s ends after %d times, but the folder's filter has taken in %d; %s", o.File, n, times, mend)
		}
		if o.Times[n] != s.Times[n] {
			return fmt.Errorf("%s:%d: the time is %v, where the folder's filter has already taken in the time %v; %s", o.File, o.Lines[n], o.Times[n], s.Times[n], mend)
		}
		for i, was := range s.Observed[n] {
			if now := o.Values[n][i]; n < values && now != was && (!math.IsNaN(now) || !math.IsNaN(was)) {
				return fmt.Errorf("%s:%d: %s is %s, but was %s when the folder's filter took it in; %s", o.File, o.Lines[n], l.problem.Sensors[i].Column, spell(now), spell(was), mend)
			}
		}
	}
	return nil
}

func spell(value float64) string {
	if math.IsNaN(value) {
		return "missing"
	}
	return fmt.Sprint(value)
}
