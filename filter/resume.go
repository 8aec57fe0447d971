package filter

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/solvers"
)

func (l *leader) Identity() []solvers.Setting {
	job, p := l.job, l.problem
	// A run may change the levels that it has not sampled, but a filter's plan rests on all.
	identity := record.PrefixLevels(record.Identify(job.Seed, job.Model, job.Options), "the model's ")
	add := func(name string, value ...any) {
		identity = append(identity, solvers.Setting{Name: name, Value: fmt.Sprint(value...)})
	}
	add(record.CommandSetting, "filter")
	add("filter.start", p.Start)
	for i, sensor := range p.Sensors {
		add(fmt.Sprint("observation ", i), job.Model.Outputs[sensor.Output], " with noise ", sensor.Noise)
	}
	if p.Correlation != nil {
		add("the correlation of the noise", fingerprint(p.Correlation))
	}
	if p.Radius != nil {
		add("filter.localisation_radius", p.Radius)
		add("the observations' positions", fingerprint(slices.Concat(p.Positions...)))
	}
	if p.Radius != nil && slices.ContainsFunc(p.Period, func(period float64) bool { return period > 0 }) {
		add("filter.period", p.Period)
	}
	if p.Twin != nil {
		add("the twin experiment", "seed ", p.Twin.Seed, ", interval ", p.Twin.Interval)
	}
	add("the estimated outputs", l.trackedNames())
	add(record.SizePrefix+"ensembles", p.Ensembles)
	add(record.SizePrefix+"costs", l.costs(0, len(job.Model.Levels)))
	add(record.SizePrefix+"keep_states", p.KeepStates)
	if l.sized() {
		add(record.SizePrefix+"samples", job.Options.Samples)
		return identity
	}
	add(record.SizePrefix+"pilot", job.Options.Pilot, " for ", p.PilotTimes, " times")
	add(record.SizePrefix+"budget_per_time", p.Budget)
	add(record.SizePrefix+"finest_is_exact", job.Options.FinestIsExact)
	for g, goal := range job.Goals {
		name := record.StoredName(goal.Statistic, job.Model.Outputs[goal.Output])
		add(fmt.Sprint(record.SizePrefix, "estimate ", g),
			name, " to ", goal.Tolerance, " or relatively ", goal.RelativeTolerance)
	}
	return identity
}

// fingerprint stands for many numbers. It takes 24 bits of each, since a correlation that is computed may differ in
// its last bit between processors.
func fingerprint(values []float64) string {
	digest := sha256.New()
	for _, value := range values {
		fraction, exponent := math.Frexp(value)
		bits := uint64(exponent)<<32 | uint64(math.Float32bits(float32(fraction)))
		digest.Write(binary.LittleEndian.AppendUint64(nil, bits))
	}
	return fmt.Sprintf("%d numbers (%.6x)", len(values), digest.Sum(nil))
}

func (l *leader) trackedNames() (names []string) {
	for _, output := range l.tracked {
		names = append(names, l.job.Model.Outputs[output])
	}
	return names
}

func (l *leader) Resume(r *runner.Runner, old *record.State) (state *record.State, finished bool, err error) {
	l.runner, l.observations, l.saved = r, &dynamics.Observations{}, &record.Assimilation{}
	if l.problem.Twin == nil {
		l.observations, err = l.problem.Load()
	}
	if err := errors.Join(err, l.checkBudget()); err != nil {
		return nil, false, runner.Refuse(err)
	}
	l.continued = old != nil && old.Assimilation != nil && record.HasWork(old)
	if l.continued {
		if err := l.inherit(old); err != nil {
			return nil, false, runner.Refuse(err)
		}
		if old.Result.Ended() && len(l.saved.Steps) == l.times() && l.asksTheSame(old) {
			return old, true, nil
		}
		l.earlierCoreSeconds = old.Result.Timing.CoreSeconds
	}
	l.saved.Sensors = nil
	for _, sensor := range l.problem.Sensors {
		l.saved.Sensors = append(l.saved.Sensors, sensor.Column)
	}
	l.saved.PilotTimes = l.pilotTimes()
	outputs := l.job.Model.Outputs
	l.state = &record.State{
		Outputs: outputs, Layout: l.job.Options.NewLayout(len(outputs)), Result: record.Blank(), Assimilation: l.saved,
	}
	return l.state, false, nil
}

// asksTheSame reports whether a filter that has taken in all the times has the result that this
// study asks for. A Go program may change its goals and keep the text of its study.
func (l *leader) asksTheSame(old *record.State) bool {
	errs := old.Result.Filtering.Errors
	if old.Study != l.job.Study || old.Result.Confidence != l.job.Options.Confidence || len(errs) != len(l.job.Goals) {
		return false
	}
	for g, e := range l.result().Filtering.Errors {
		sameTolerance := cmp.Compare(e.Tolerance.Float(), errs[g].Tolerance.Float()) == 0
		if e.Key() != errs[g].Key() || !sameTolerance || (e.Bias == 0) != (errs[g].Bias == 0) {
			return false
		}
	}
	return true
}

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
func (l *leader) inherit(old *record.State) error {
	s := old.Assimilation
	if l.problem.Twin != nil {
		if l.times() < len(s.Times) {
			return fmt.Errorf("the folder holds a twin experiment with %d times; set twin.times to that or more, "+
				"or choose another folder", len(s.Times))
		}
		l.observations.Times, l.observations.Values = s.Times, s.Observed
		l.saved.Truth, l.saved.TrueState = s.Truth, s.TrueState
	}
	edited := l.checkEdits(s)
	if edited != nil && record.Begun(s) {
		return edited
	}
	// A pilot is repeated where the sizes or its observations have changed, or where it ran short of those.
	sameSizes := slices.Equal(sizeSettings(old.Identity), sizeSettings(l.Identity()))
	if sameSizes && edited == nil && s.PilotTimes == l.pilotTimes() {
		l.saved = s
	}
	return nil
}

func sizeSettings(identity []solvers.Setting) []solvers.Setting {
	return slices.DeleteFunc(slices.Clone(identity), func(s solvers.Setting) bool {
		return !strings.HasPrefix(s.Name, record.SizePrefix)
	})
}

// checkEdits refuses a change to the observations that the ensemble or its sizes rest on.
func (l *leader) checkEdits(s *record.Assimilation) error {
	const mend = "undo the change to continue that run, or choose another folder"
	o, done := l.observations, len(s.Steps)
	values := max(done, s.PilotTimes, s.Seen)
	if s.Updated != nil && s.Plan.Added == 0 {
		values = max(values, done+1)
	}
	times := values
	if slices.Contains(s.Reached, forecast(done)) {
		times = max(times, done+1)
	}
	for n := range min(times, len(s.Times)) {
		if n == len(o.Times) {
			return fmt.Errorf("%s ends after %d times, but the folder's filter has taken in %d; %s",
				o.File, n, times, mend)
		}
		if o.Times[n] != s.Times[n] {
			return fmt.Errorf("%s:%d: the time is %v, where the folder's filter has already taken in the time %v; %s",
				o.File, o.Lines[n], o.Times[n], s.Times[n], mend)
		}
		for i, was := range s.Observed[n] {
			if now := o.Values[n][i]; n < values && cmp.Compare(now, was) != 0 {
				return fmt.Errorf("%s:%d: %s is %s, but was %s when the folder's filter took it in; %s",
					o.File, o.Lines[n], l.problem.Sensors[i].Column, spell(now), spell(was), mend)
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
