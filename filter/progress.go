package filter

import (
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
)

// timing takes how long each rank has been busy.
func (l *leader) timing(microseconds []int64) record.Timing {
	t := record.Timing{Ranks: l.comm.Size(), NewSamples: l.advanced, RemainingSeconds: l.remaining()}
	for _, threads := range l.threadsOf {
		t.Workers += threads
	}
	for i, busy := range microseconds {
		t.ByRank = append(t.ByRank, record.RankTime{Workers: l.threadsOf[i], BusySeconds: float64(busy) / 1e6})
	}
	t.CoreSeconds = l.earlierCoreSeconds + t.BusySeconds()
	return t
}

// lose tells the runner of the forecasts that a stop has ended. The mean time that a step has taken bounds theirs.
func (l *leader) lose() {
	forecast := runner.Unfinished{Name: "the forecast of a particle", Since: l.moved}
	if steps := len(l.saved.Steps); steps > 0 {
		forecast.Usual = time.Duration(l.runner.TotalWallSeconds() / float64(steps) * float64(time.Second))
	}
	l.runner.Lose(forecast)
}

// stepsDone is the number of observation times that are done, on average over the ensembles.
func (l *leader) stepsDone() float64 {
	s := l.saved
	missed := (len(s.Steps) - len(s.AddedSteps)) * s.Plan.Added
	return float64(len(s.Steps)) - float64(missed)/float64(max(1, s.Plan.Ensembles))
}

// done adds a fraction of the next time.
func (l *leader) done() float64 {
	fraction := l.fraction
	if l.saved.Updated != nil {
		fraction = 1
	}
	if plan := &l.saved.Plan; plan.Added > 0 {
		fraction *= float64(plan.Added) / float64(plan.Ensembles)
	}
	return l.stepsDone() + fraction
}

// remaining predicts the wall time from the steps of this command, or before the first from the pilot.
func (l *leader) remaining() float64 {
	s, done := l.saved, l.done()
	left := float64(l.times()) - done
	switch {
	case s.Plan.Pilot || s.Plan.Particles == nil:
	case done > l.stepsBefore:
		return time.Since(l.planned).Seconds() * left / (done - l.stepsBefore)
	case s.PilotWork > 0 && l.advanced > 0:
		return l.runner.WallSeconds() * left * l.work(&s.Plan) / s.PilotWork
	}
	return 0
}

func (l *leader) Progress() (*record.Result, record.Progress) {
	result, progress := l.outline(), record.Progress{Iteration: 1, Phase: l.phase(), Fraction: record.Unknown()}
	result.Timing = l.timing(nil)
	if plan := &l.saved.Plan; !plan.Pilot && plan.Particles != nil {
		progress.Iteration, progress.Fraction = 2, record.Number(l.done()/float64(l.times()))
	}
	return &result, progress
}
