package optimize

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/optimize/internal/evolution"
	"github.com/mlmc/mlmc/solvers"
)

// optimizer is a search as a runner.Work. It is also the runner.Host of its evaluations, whose samples it does not
// archive.
type optimizer struct {
	runner.NoStore
	*search.Problem
	runner *runner.Runner
	comm   mpi.Comm
	orders *runner.Orders[order]
	job    mpirun.Job
	space  *evolution.Space
	// deterministic is nil unless the problem asks for that search too.
	deterministic, robust *descent
	// state is what a checkpoint holds beside the evaluation under way.
	state *record.State

	// next is the evaluation under way. pending is its state as an earlier command left it, until
	// study carries it on.
	next    evaluation
	pending *record.State
	study   runner.Work
	// earlier is the timing of the evaluations that have ended, and finalWork the work of the final one.
	earlier   record.Timing
	finalWork record.Number
}

// evaluation is a set of designs that are sampled as one study.
type evaluation struct {
	order order
	job   mpirun.Job
	phase decomposition.Phase
	// take adds the finished study to the search.
	take func(*record.State) error
}

// Identity adds what the generations so far depend on. Stored searches hold its texts, so
// those name each field and may not change.
func (o *optimizer) Identity() []solvers.Setting {
	var variables, objectives, constraints []string
	for _, v := range o.Variables {
		variables = append(variables, fmt.Sprintf("{%s %v %v}", v.Name, v.Min, v.Max))
	}
	names := o.storedNames(o.job.Goals)
	for k, maximize := range o.Maximize {
		objectives = append(objectives, fmt.Sprintf("{%s %v}", names[k], maximize))
	}
	for k, limit := range o.Limits {
		constraints = append(constraints, fmt.Sprintf("{%s %v %v}", names[len(o.Maximize)+k], limit.Min, limit.Max))
	}
	for _, rule := range o.Rules {
		constraints = append(constraints, fmt.Sprintf("{%s %v %v}", rule.Text, rule.Min, rule.Max))
	}
	identity := record.Identify(o.job.Seed, o.job.Model, o.job.Options)
	return append(record.PrefixLevels(identity, record.SearchPrefix),
		solvers.Setting{Name: record.CommandSetting, Value: "optimize"},
		solvers.Setting{Name: "[[design]]", Value: fmt.Sprint(variables, " from ", o.Start())},
		solvers.Setting{Name: "[[objective]]", Value: fmt.Sprint(objectives)},
		solvers.Setting{Name: "[[constraint]]", Value: fmt.Sprint(constraints)},
		solvers.Setting{Name: "optimize.population", Value: fmt.Sprint(o.Population)},
		solvers.Setting{Name: "optimize.step", Value: fmt.Sprint(o.Step)},
		solvers.Setting{Name: "optimize.deterministic_level", Value: fmt.Sprint(o.DeterministicLevel)},
	)
}

func (o *optimizer) Resume(r *runner.Runner, saved *record.State) (*record.State, bool, error) {
	o.runner = r
	if saved != nil && saved.Result.Ended() && saved.Study == o.job.Study {
		return saved, true, nil
	}
	outputs := o.job.Model.Outputs
	o.state = &record.State{Outputs: outputs, Layout: o.job.Options.NewLayout(len(outputs)), Result: record.Blank()}
	o.state.Result.Optimization, o.state.Result.Confidence = o.describe(), o.job.Options.Confidence
	o.state.Search = &record.Search{Goals: o.storedNames(o.job.Goals[:o.Goals()]), Method: o.Method}
	if o.Method == "" && search.SuitsSurrogate(o.Problem) {
		o.state.Search.Method = search.Surrogate
	}
	for _, v := range o.Variables {
		o.state.Search.Variables = append(o.state.Search.Variables, v.Name)
	}
	if saved != nil && saved.Search != nil {
		if was := cmp.Or(saved.Search.Method, search.Evolution); o.Method != "" && o.Method != was {
			return nil, false, runner.Refuse(fmt.Errorf("the folder holds a search by the method %q; "+
				"remove optimize.method to continue it, or choose another folder", was))
		}
		record.ForgetChangedLevels(saved, o.Identity(), o.job.Options.Grid)
		o.state.Search, o.earlier.CoreSeconds = saved.Search, saved.Result.Timing.CoreSeconds
		for _, t := range saved.Terms {
			o.earlier.CoreSeconds -= t.Seconds
		}
	}
	o.next = o.plan()
	if saved != nil && len(saved.Terms) > 0 && o.state.Search.Pending == o.digest() {
		o.pending = saved
	}
	return o.state, false, nil
}

// digest identifies the evaluation under way.
func (o *optimizer) digest() string { return o.next.order.digest(o.storedNames(o.next.job.Goals)) }

func (o *optimizer) Do(ctx context.Context) error {
	for {
		if err := o.orders.Send(o.next.order); err != nil {
			return err
		}
		o.state.Search.Pending, o.next.job.Store = o.digest(), o
		if _, err := mpirun.Run(ctx, o.comm, o.next.job); err != nil {
			return err
		}
		if o.state.Result.Ended() {
			return nil
		}
		// An evaluation is headway enough, so the next does not start past the deadline.
		if ctx.Err() != nil || !o.job.Deadline.IsZero() && time.Now().After(o.job.Deadline) {
			return runner.ErrInterrupted
		}
		o.next = o.plan()
	}
}

// Carry samples the study of the next evaluation, and adds it to the search if it ends.
func (o *optimizer) Carry(ctx context.Context, study runner.Work) error {
	if o.pending != nil {
		o.pending.Identity = study.Identity()
	}
	if _, _, err := study.Resume(o.runner, o.pending); err != nil {
		return err
	}
	o.study, o.pending = study, nil
	if err := study.Do(ctx); err != nil {
		return err
	}
	state, err := study.Snapshot(ctx)
	if err != nil || !state.Result.Ended() {
		return cmp.Or(err, runner.ErrInterrupted)
	}
	// The study's terms are dropped, so this is the last chance to check the solver against them.
	if err := o.runner.Watch(ctx); err != nil {
		return err
	}
	o.runner.Guard.Remember(study.Samples())
	o.study, o.earlier = nil, o.earlier.Then(state.Result.Timing)
	return o.next.take(state)
}

func (o *optimizer) Samples() changes.Samples {
	switch {
	case o.study != nil:
		return o.study.Samples()
	case o.pending != nil:
		return changes.Samples{Seed: o.next.job.Seed, Terms: o.pending.Terms}
	}
	return changes.Samples{}
}

// Snapshot holds the terms of the evaluation under way, with the search and its result.
func (o *optimizer) Snapshot(ctx context.Context) (*record.State, error) {
	if o.study == nil {
		o.account(&record.Result{Work: o.finalWork})
		return o.state, nil
	}
	state, err := o.study.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	o.account(&state.Result)
	whole := *state
	whole.Search, whole.Result, whole.History = o.state.Search, o.state.Result, nil
	return &whole, nil
}

// account sets the result's work and times, with those of the evaluation under way.
func (o *optimizer) account(current *record.Result) {
	result := &o.state.Result
	result.Work, result.Timing = record.Number(o.work())+current.Work, o.earlier.Then(current.Timing)
	result.Iterations = len(result.Optimization.History)
}

// Progress has a fraction where the study gives the number of generations.
func (o *optimizer) Progress() (*record.Result, record.Progress) {
	current, _ := o.study.Progress()
	o.account(current)
	result := &o.state.Result
	progress := record.Progress{Iteration: result.Iterations + 1, Phase: o.next.phase, Fraction: record.Unknown()}
	var done, latest float64
	for _, g := range o.state.Search.Generations {
		if !g.Deterministic {
			done, latest = done+1, g.Work
		}
	}
	if o.Generations > 0 && done > 0 {
		// The final evaluation takes about as much as a generation.
		work := result.Work.Float()
		left := max(0, o.work()+max(float64(o.Generations)+1-done, 1)*latest-work)
		progress.Fraction = record.Number(work / (work + left))
		result.Timing.RemainingSeconds = o.runner.TotalWallSeconds() * left / work
	}
	return result, progress
}
