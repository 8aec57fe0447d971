package runner

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/stop"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the fields of an mpirun.Job that do not depend on the kind of work.
type Config struct {
	Solver changes.Config
	Study  string
	// Store may be nil.
	Store              Store
	CheckpointInterval time.Duration
	Observe            func(*record.Result, record.Progress)
}

// Runner is the state of one command.
type Runner struct {
	Guard *changes.Guard

	config   Config
	work     Work
	identity []solvers.Setting
	clock
	doubt
	// signalled is done once any rank has been told to stop.
	signalled context.Context
	signal    context.CancelFunc
	// begun is set by Begin, and cancel ends the context of Do.
	begun  bool
	cancel context.CancelFunc
	// storeEnded is set while the store holds a run that has ended.
	storeEnded bool
	// unsafe is the reason why the state must not be saved, so that the last checkpoint stands.
	// mixed is set where the reason is that it holds the samples of two solvers.
	unsafe error
	mixed  bool

	// continued is set where the store held this run.
	continued bool
	// foreseen marks the levels that Foresee has warned of.
	foreseen map[string]bool
	// lost is what the stop has cut short, and stalled how long a solve ran in vain in the last allocation.
	lost    Unfinished
	lostAt  time.Time
	stalled time.Duration
}

// Run continues the work from the store's state, if any, until it ends, fails or is stopped. A failure after Begin
// comes with a result, unless it is a refusal, a failure of MPI or a change of the solver.
func Run(ctx context.Context, config Config, work Work) (*record.Result, error) {
	config.Store = cmp.Or[Store](config.Store, NoStore{})
	r := &Runner{Guard: changes.New(config.Solver), config: config, work: work, identity: work.Identity()}
	r.started, r.checkpointed = time.Now(), time.Now()
	r.foreseen = map[string]bool{}
	r.grace = stop.GraceFor(&config.Solver.Model)
	r.signalled, r.signal = context.WithCancel(ctx)
	defer r.signal()
	working, cancel := context.WithCancel(r.signalled)
	defer cancel()
	r.cancel = cancel
	state, finished, err := r.resume(ctx)
	if err == nil && finished {
		return r.repeat(state)
	}
	if err == nil {
		err = work.Do(working)
	}
	switch {
	case r.begun:
		return r.conclude(ctx, err)
	case failure(err) != nil:
		return nil, err
	}
	// The command was stopped before it could solve anything.
	if err := r.stallOfGuard(); err != nil {
		return nil, err
	}
	result := &state.Result
	result.Status, result.Error, result.PredictedWork, result.Timing.NewSamples = record.Interrupted, "", 0, 0
	return result, nil
}

// resume refuses a saved run of another study or another solver.
func (r *Runner) resume(ctx context.Context) (state *record.State, finished bool, err error) {
	saved := r.config.Store.Saved()
	r.storeEnded = saved != nil && saved.Result.Ended()
	if saved == nil || record.Void(saved, r.identity) {
		saved = nil
	} else if err := r.Guard.Continues(saved, r.identity); err != nil {
		return nil, false, Refuse(err)
	} else {
		r.earlierSeconds = saved.Result.Timing.TotalWallSeconds
		r.continued, r.stalled = true, time.Duration(saved.StalledSeconds*float64(time.Second))
	}
	state, finished, err = r.work.Resume(r, saved)
	if err != nil {
		return nil, false, err
	}
	err = r.Guard.Admit(ctx, saved, r.samples(), finished)
	if errors.Is(err, changes.ErrDiffers) {
		err = Refuse(err)
	}
	return state, finished, err
}

// repeat returns the result of a run that had already finished.
func (r *Runner) repeat(state *record.State) (*record.Result, error) {
	if r.Guard.Amended() {
		r.label(state)
		if err := r.save(state); err != nil {
			return nil, err
		}
	}
	// A crash may have come between the last checkpoint and the result.
	if err := r.config.Store.Finish(state); err != nil {
		return nil, err
	}
	state.Result.Timing.NewSamples = 0
	r.Guard.Annotate(&state.Result)
	return &state.Result, nil
}

// Begin marks the end of the setup; later calls do nothing. Until then an error leaves the store as it is, and the
// deadline does not apply. A checkpoint at this point shows early that the store can be written to.
func (r *Runner) Begin(ctx context.Context, checkpoint bool) error {
	if r.begun {
		return nil
	}
	if checkpoint {
		if err := r.Checkpoint(ctx); err != nil {
			return err
		}
	}
	r.begun, r.began = true, time.Now()
	if deadline := r.config.Solver.Deadline; !deadline.IsZero() {
		timer := time.AfterFunc(max(time.Until(deadline), leastTime), r.cancel)
		context.AfterFunc(ctx, func() { timer.Stop() })
	}
	return nil
}

// conclude writes the result or the last checkpoint, given the error of Do.
func (r *Runner) conclude(ctx context.Context, cause error) (*record.Result, error) {
	if errors.Is(cause, ErrCommunication) || errors.Is(cause, ErrRefused) {
		return nil, cause
	}
	won, cause := r.settle(cause)
	if !won {
		setStopped(&r.before, failure(cause))
		r.setWallTime(&r.before.Timing)
		return &r.before, failure(cause)
	}
	unsafe := r.Watch(ctx)
	if r.mixed {
		return nil, unsafe
	}
	cause = cmp.Or(failure(cause), failure(unsafe))
	if cause == nil && unsafe == nil {
		cause = r.stall()
	}
	state, err := r.snapshot(ctx)
	if err != nil {
		return nil, err
	}
	result := &state.Result
	switch {
	case unsafe != nil:
		setStopped(result, cause)
	case result.Ended() && cause == nil:
		cause = r.finish(state)
	default:
		setStopped(result, cause)
		cause = errors.Join(cause, r.save(state))
	}
	if cause != nil {
		setStopped(result, cause)
	}
	r.setWallTime(&result.Timing)
	return result, cause
}

// setStopped gives a result the status of a failure, or without a cause that of an interruption.
func setStopped(result *record.Result, cause error) {
	result.Status = record.Interrupted
	if cause != nil {
		result.Status, result.Error = record.Failed, cause.Error()
	}
}
