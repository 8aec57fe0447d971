package optimize

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/solvers"
)

// resume sets up the state, from the store's if it has one. It tells whether that is the
// end of this very study.
func (o *optimizer) resume() (unchanged bool, err error) {
	if o.job.Store == nil {
		o.job.Store = mpirun.NoStore{}
	}
	summary := o.describe()
	o.state = &record.State{
		Study: o.job.Study, Identity: o.identity(summary), Outputs: o.job.Model.Outputs, Layout: o.job.Options.NewLayout(len(o.job.Model.Outputs)),
		Result: record.Blank(), Search: &record.Search{},
	}
	o.state.Result.Optimization, o.state.Result.Confidence = summary, o.job.Options.Confidence
	for _, v := range o.Variables {
		o.state.Search.Variables = append(o.state.Search.Variables, v.Name)
	}
	for g := range o.Goals() {
		o.state.Search.Goals = append(o.state.Search.Goals, o.name(g))
	}
	saved := o.job.Store.Saved()
	if saved == nil || record.Void(saved, o.state.Identity) {
		o.unjudged = &record.State{}
		return false, nil
	}
	if err := o.guard.Continues(saved, o.state.Identity); err != nil {
		return false, mpirun.Refuse(err)
	}
	o.unjudged = saved
	if saved.Result.Ended() && saved.Study == o.job.Study {
		o.state, saved.Result.Timing.NewSamples = saved, 0
		return true, nil
	}
	if saved.Search != nil {
		record.ForgetChangedLevels(saved, o.state.Identity, o.job.Options.Grid)
		o.state.Search, o.pending = saved.Search, saved
		o.before, o.earlier.CoreSeconds = saved.Result.Timing.TotalWallSeconds, saved.Result.Timing.CoreSeconds
		for _, t := range saved.Terms {
			o.earlier.CoreSeconds -= t.Seconds
		}
	}
	return false, nil
}

// admit refuses a solver that no longer gives the samples behind the saved search. It is
// put off until the first evaluation, which alone knows the seed of the samples under way.
func (o *optimizer) admit(ctx context.Context, samples changes.Samples, finished bool) error {
	saved := o.unjudged
	if saved == nil {
		return nil
	}
	o.unjudged, samples.WallSeconds = nil, saved.Result.Timing.TotalWallSeconds
	err := o.guard.Admit(ctx, saved, samples, finished)
	switch {
	case errors.Is(err, changes.ErrDiffers):
		return mpirun.Refuse(err)
	case errors.Is(err, changes.ErrStopped):
		record.Stop(&o.state.Result)
		return errInterrupted
	case err != nil:
		o.state.Result.Status, o.state.Result.Error = record.Failed, err.Error()
	}
	return err
}

// identity adds what the generations so far depend on. Stored searches hold its texts, so
// those name each field and may not change.
func (o *optimizer) identity(summary *record.Optimization) []solvers.Setting {
	var variables, objectives, constraints []string
	for _, v := range summary.Variables {
		variables = append(variables, fmt.Sprintf("{%s %v %v}", v.Name, v.Min, v.Max))
	}
	for _, objective := range summary.Objectives {
		objectives = append(objectives, fmt.Sprintf("{%s %v}", objective.Name, objective.Maximize))
	}
	for _, c := range summary.Constraints {
		constraints = append(constraints, fmt.Sprintf("{%s %v %v}", c.Name, float64(c.Min), float64(c.Max)))
	}
	identity := record.Identify(o.job.Seed, o.job.Model, o.job.Options)
	for i, s := range identity {
		if strings.HasPrefix(s.Name, "level ") {
			identity[i].Name = record.SearchPrefix + s.Name
		}
	}
	return append(identity,
		solvers.Setting{Name: record.CommandSetting, Value: "optimize"},
		solvers.Setting{Name: "[[design]]", Value: fmt.Sprint(variables, " from ", o.Start())},
		solvers.Setting{Name: "[[objective]]", Value: fmt.Sprint(objectives)},
		solvers.Setting{Name: "[[constraint]]", Value: fmt.Sprint(constraints)},
		solvers.Setting{Name: "optimize.population", Value: fmt.Sprint(o.Population)},
		solvers.Setting{Name: "optimize.step", Value: fmt.Sprint(o.Step)},
		solvers.Setting{Name: "optimize.deterministic_level", Value: fmt.Sprint(o.DeterministicLevel)},
	)
}

// evaluation is the store of one job. Its checkpoints are those of the whole optimisation.
type evaluation struct {
	mpirun.NoStore
	*optimizer
	resumed, ended *record.State
}

func (e *evaluation) Saved() *record.State { return e.resumed }

func (e *evaluation) Guard() *changes.Guard { return e.guard }

func (e *evaluation) Finish(state *record.State) error {
	e.ended = state
	return nil
}

// Checkpoint passes over the one with which every job starts, unless one is due.
func (e *evaluation) Checkpoint(state *record.State) error {
	interval := e.job.CheckpointInterval
	if state.Result.Status == record.Running && !e.saved.IsZero() && (interval == 0 || time.Since(e.saved) < interval/2) {
		return nil
	}
	e.account(&state.Result)
	whole := *state
	whole.Identity, whole.Search, whole.Result, whole.History = e.state.Identity, e.state.Search, e.state.Result, nil
	e.guard.Record(&whole)
	defer func() { e.saved = time.Now() }()
	return e.job.Store.Checkpoint(&whole)
}

// account sets the result's status, work and times, with those of the evaluation under way.
func (o *optimizer) account(current *record.Result) {
	result, timing := &o.state.Result, o.earlier.Then(current.Timing)
	timing.WallSeconds = time.Since(o.started).Seconds()
	timing.TotalWallSeconds = o.before + timing.WallSeconds
	timing.Busy = timing.BusySeconds() / (timing.WallSeconds * float64(max(timing.Workers, 1)))
	o.guard.Annotate(result)
	if !current.Ended() {
		result.Status, result.Error = current.Status, current.Error
	}
	result.Work, result.Iterations, result.Timing = record.Number(o.work())+current.Work, len(result.Optimization.History), timing
}

// evaluate runs the job of an order on all the ranks.
func (o *optimizer) evaluate(ctx context.Context, next order, job mpirun.Job, phase decomposition.Phase) (*record.State, error) {
	text, _ := json.Marshal(next) // plain data, all of it finite
	store, digest := &evaluation{optimizer: o}, next.digest(o.names(job.Goals))
	samples := changes.Samples{Seed: job.Seed}
	if o.pending != nil && o.pending.Search.Pending == digest && len(o.pending.Terms) > 0 {
		store.resumed, samples.Terms = o.pending, o.pending.Terms
	}
	if err := o.admit(ctx, samples, false); err != nil {
		return nil, err
	}
	late := o.pending == nil && !o.saved.IsZero() && !job.Deadline.IsZero() && time.Now().After(job.Deadline)
	if store.resumed != nil {
		store.resumed.Identity = record.Identify(job.Seed, job.Model, job.Options)
	} else if ctx.Err() != nil || late {
		return nil, o.stop(errInterrupted)
	}
	o.pending, o.state.Search.Pending = nil, digest
	job.Store, job.CheckpointInterval = store, job.CheckpointInterval/2
	if observe := job.Observe; observe != nil {
		job.Observe = func(result *record.Result, _ record.Progress) {
			o.account(result)
			observe(&o.state.Result, o.progress(phase))
		}
	}
	if _, err := o.comm.Broadcast(text); err != nil {
		return nil, errors.Join(mpirun.ErrCommunication, err)
	}
	result, err := mpirun.Run(ctx, o.comm, job)
	if result == nil {
		o.state.Result.Status, o.state.Result.Error = record.Failed, err.Error()
		return nil, err
	}
	if o.account(result); err == nil && !result.Ended() {
		err = errInterrupted
	}
	o.earlier = o.earlier.Then(result.Timing)
	if err == nil {
		o.guard.Remember(changes.Samples{Seed: job.Seed, Terms: store.ended.Terms})
	}
	return store.ended, err
}

// progress is known where the study gives the number of generations.
func (o *optimizer) progress(phase decomposition.Phase) record.Progress {
	result := &o.state.Result
	progress := record.Progress{Iteration: len(result.Optimization.History) + 1, Phase: phase, Fraction: record.Unknown()}
	var done, latest float64
	for _, g := range o.state.Search.Generations {
		if !g.Deterministic {
			done, latest = done+1, g.Work
		}
	}
	if work := result.Work.Float(); o.Generations > 0 && done > 0 {
		// The final evaluation takes about as much as a generation.
		left := max(0, o.work()+max(float64(o.Generations)+1-done, 1)*latest-work)
		progress.Fraction, result.Timing.RemainingSeconds = record.Number(work/(work+left)), result.Timing.TotalWallSeconds*left/work
	}
	return progress
}

// stop writes a checkpoint between two evaluations.
func (o *optimizer) stop(cause error) error {
	state := *o.state
	if state.Result = record.Blank(); errors.Is(cause, errInterrupted) {
		state.Result.Status = record.Interrupted
	} else {
		state.Result.Status, state.Result.Error = record.Failed, cause.Error()
	}
	// An evaluation that an earlier command left is still good.
	if o.pending != nil {
		o.account(&state.Result)
		return cause
	}
	if err := (&evaluation{optimizer: o}).Checkpoint(&state); err != nil {
		o.state.Result.Status, o.state.Result.Error = record.Failed, err.Error()
		return err
	}
	return cause
}
