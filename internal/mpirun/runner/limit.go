package runner

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/stop"
)

// Limit is the time that a command gets before it must stop.
type Limit struct {
	// Length is that of a whole allocation, less the margin. It is 0 where there is no limit.
	Length time.Duration
	// Stop is when it ends, and zero for a job that is only planned.
	Stop time.Time
	// own is set for the command's deadline.
	own bool
}

type limitKey struct{}

// WithLimit tells a run how to learn the limit of its job, which may change. Stopping it there is up to the caller.
func WithLimit(ctx context.Context, current func() Limit) context.Context {
	return context.WithValue(ctx, limitKey{}, current)
}

// limit is the job's, or the deadline where that comes first.
func (r *Runner) limit() (l Limit) {
	if current, known := r.signalled.Value(limitKey{}).(func() Limit); known {
		l = current()
	}
	deadline := r.config.Solver.Deadline
	if !deadline.IsZero() && (l.Length == 0 || deadline.Before(l.Stop)) {
		return Limit{Length: deadline.Sub(r.started), Stop: deadline, own: true}
	}
	return l
}

// reached reports whether it is the limit that has stopped the command, and not a user or a preemption.
func (r *Runner) reached(l Limit) bool {
	// The script has Slurm send SIGUSR1 a little later than the stop, but that may come a minute early.
	var early time.Duration
	if !l.own && errors.Is(context.Cause(r.signalled), errWarned) {
		early = time.Minute
	}
	return !l.Stop.IsZero() && time.Until(l.Stop) <= early
}

func (l Limit) name() string {
	if l.own {
		return "--time-limit"
	}
	return "the job's time limit"
}

const (
	// A solve that ran throughout this share of a command would gain next to nothing from beginning first.
	throughout = 0.95
	// An allocation is whole though the launcher took some of it, and a remnant of one shows nothing.
	whole, remnant = 0.8, 0.25
	// noticeable is the least time that is worth a message.
	noticeable = time.Second
	// mends follow "mlmc: level 2: ...; ".
	mends = "allow a longer time, give the level more cpus, or do without it (run.max_level)"
	// resumeMend is one more, for the solves of a study.
	resumeMend = "; if the solver can continue from its own restart files, set resumable = true"
)

// Foresee warns, once for each name, of samples that are expected to outlast the limit.
func (r *Runner) Foresee(name string, sample time.Duration) {
	l := r.limit()
	if l.Length == 0 || sample <= max(l.Length, noticeable) || r.config.Solver.Model.Resumable || r.foreseen[name] {
		return
	}
	r.foreseen[name] = true
	r.notify(fmt.Sprintf("warning: a sample of %s will take about %v, but %s leaves %v, and a stop loses the solves "+
		"under way; %s", name, rough(sample), l.name(), rough(l.Length), mends+resumeMend))
}

func (r *Runner) notify(note string) {
	if r.config.Solver.Notify != nil {
		r.config.Solver.Notify(note)
	}
}

func rough(d time.Duration) time.Duration {
	if d < time.Minute {
		return d.Round(time.Second / 10)
	}
	return d.Round(time.Second)
}

// Unfinished is a solve that the work needs, and that a stop has cut short.
type Unfinished struct {
	// Name is as in "a sample of level 2".
	Name string
	// Since is the latest time at which it may have begun.
	Since time.Time
	// Usual is how long others of its kind have taken, or 0 if none has ended.
	Usual time.Duration
	// Resumes is set where the mend of resumable applies.
	Resumes bool
}

// Lose is told by Do, after a stop, of the solve that has been under way longest.
func (r *Runner) Lose(solve Unfinished) { r.lost, r.lostAt = solve, time.Now() }

// stall returns an error where the next allocation would only repeat this one, since a solve took all of it.
func (r *Runner) stall() error {
	l, lost := r.limit(), r.lost
	if !r.reached(l) {
		return nil
	}
	had, before := r.lostAt.Sub(r.began), r.stalled
	ran := min(r.lostAt.Sub(lost.Since), had)
	r.stalled = 0
	if lost.Name == "" || r.config.Solver.Model.Resumable || ran < max(part(throughout, had), noticeable) {
		return nil
	}
	advice := mends
	if lost.Resumes {
		advice += resumeMend
	}
	// One that is usually quicker may hang on a bad node, so it gets another allocation.
	unusual := 0 < lost.Usual && lost.Usual < l.Length
	if unusual {
		advice = fmt.Sprintf("others took %v, so if it hangs, set a timeout; or else %s", rough(lost.Usual), advice)
	}
	finding := fmt.Errorf("%s did not end in %v, which is all that %s left, and a stop loses it; %s",
		lost.Name, rough(ran), l.name(), advice)
	// Outside a batch job, a deadline is the user's own choice each time.
	if repeats := !l.own || stop.InBatchJob(); repeats && had >= part(remnant, l.Length) && (r.continued || !unusual) {
		r.stalled = ran
		again := before/2 < ran && ran < 2*before
		if again || !l.own && !unusual && had >= part(whole, l.Length) {
			return finding
		}
	}
	r.notify("warning: " + finding.Error())
	return nil
}

// stallOfGuard returns an error where judging a change of the solver took all of an allocation.
func (r *Runner) stallOfGuard() error {
	l := r.limit()
	if l.own || !r.reached(l) || time.Since(r.started) < part(whole, l.Length) {
		return nil
	}
	return errors.New("the check of the solver's change took all the time that the job's limit left, and would start " +
		"anew in the next; allow a longer time, or undo the change")
}

func part(share float64, d time.Duration) time.Duration { return time.Duration(share * float64(d)) }
