package changes

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// The codes of the diagnostics.
const (
	codeAccepted      = "changes_accepted"
	codeUnchecked     = "changes_unchecked"
	codeNotRepeatable = "not_repeatable"
	codeUnusedInput   = "unused_input"
)

const (
	// solverKeyPrefix starts the identity's settings for the keys of [model] that say how the
	// solver is started and read, such as its command.
	solverKeyPrefix = "parameter model."
	// remoteModel is the adapter whose solver is a server, with no files here.
	remoteModel = "umbridge"
)

var (
	// ErrDiffers marks a solver that no longer gives the outputs that the run holds.
	ErrDiffers = errors.New("the solver now gives other outputs")
	// ErrStopped means that a signal or the deadline came before a change was judged.
	ErrStopped = errors.New("stopped before the solver's change was checked")
)

// Config is the solver of a command, and what to do about its changes.
type Config struct {
	Model solvers.Model
	Grid  decomposition.Grid
	// Accept goes on with a solver that gives other outputs, and records that.
	Accept bool
	// Deadline ends the solves; the zero time is none.
	Deadline time.Time
	// Notify, if set, is told why samples are solved again and what came of it.
	Notify func(note string)
}

// Guard follows the solver through one command, on rank 0. Continues and Admit come before
// anything is written, and Watch and Record before each checkpoint.
type Guard struct {
	Config
	solver record.Solver
	// keys are those of [model] that differ from the saved run's, and otherLevels is set where
	// only settings without samples behind them do.
	keys        []string
	otherLevels bool
	accepted    bool
	// tried marks the terms that Keep has solved in this command.
	tried map[decomposition.Term]bool
	watch
}

// New returns a guard that has not yet looked at the solver.
func New(config Config) *Guard { return &Guard{Config: config, tried: map[decomposition.Term]bool{}} }

// follows reports whether the solver can change while its study stays the same.
func (g *Guard) follows() bool { return g.Model.Sources != nil || g.Model.Name == remoteModel }

func (g *Guard) sources() []string {
	if g.Model.Sources == nil {
		return nil
	}
	return slices.Compact(slices.Sorted(slices.Values(g.Model.Sources())))
}

func (g *Guard) notify(format string, args ...any) {
	if g.Notify != nil {
		g.Notify(fmt.Sprintf(format, args...))
	}
}

// Continues is State.Continues, but where changes are accepted it lets through those of the
// keys that say how the solver is started and read. Admit judges them as it does a file's.
func (g *Guard) Continues(saved *record.State, identity []solvers.Setting) error {
	isOther := func(s solvers.Setting) bool { return !strings.HasPrefix(s.Name, solverKeyPrefix) }
	refusal := saved.Continues(identity)
	if refusal == nil {
		g.otherLevels = !slices.Equal(saved.Identity, identity)
		return nil
	}
	was := slices.DeleteFunc(slices.Clone(saved.Identity), isOther)
	now := slices.DeleteFunc(slices.Clone(identity), isOther)
	rest := slices.DeleteFunc(slices.Clone(identity), func(s solvers.Setting) bool { return !isOther(s) })
	if saved.Continues(append(rest, was...)) != nil {
		return refusal
	}
	if !g.Accept {
		return fmt.Errorf("%w; if the change only mends the solver, add --accept-changes", refusal)
	}
	for _, s := range slices.Concat(was, now) {
		key := "model." + strings.TrimPrefix(s.Name, solverKeyPrefix)
		if slices.Contains(was, s) != slices.Contains(now, s) && !slices.Contains(g.keys, key) {
			g.keys = append(g.keys, key)
		}
	}
	return nil
}

// Admit takes the digests of the solver's files, and judges what has changed since a saved
// state. With finished, no sample is about to be drawn. Its error is ErrDiffers, ErrStopped
// or the failure of a solve.
func (g *Guard) Admit(ctx context.Context, saved *record.State, samples Samples, finished bool) error {
	why, err := g.inherit(ctx, saved)
	if err != nil || why.text == "" || why.precaution && finished {
		return err
	}
	references := g.references(samples)
	c, err := g.compare(ctx, references, g.affordable(references, why, samples.WallSeconds), why)
	switch {
	case errors.Is(err, ErrStopped):
		g.notify("the solver's change is not yet checked; the command needs the time to solve those samples")
		return err
	case err != nil:
		return fmt.Errorf("%w\nThe folder is as it was; mend the solver and run again, or add --accept-changes", err)
	case c.difference != "" && !g.Accept:
		return fmt.Errorf("%s, and %w: %s; the result would mix two models, so undo the change, "+
			"choose another folder, or add --accept-changes", why.text, ErrDiffers, c.difference)
	}
	g.conclude(c, why)
	return nil
}

// inherit takes over what a saved state knows of the solver, and says why its samples may
// not be this solver's. The text is empty where there is no such reason.
func (g *Guard) inherit(ctx context.Context, saved *record.State) (cause, error) {
	if !g.follows() {
		return cause{}, nil
	}
	files, watched, err := readFiles(ctx, g.sources())
	if err != nil {
		return cause{}, err
	}
	var edited, comeOrGone []string
	if saved != nil && saved.Solver != nil {
		g.solver = *saved.Solver
		edited, comeOrGone = compareFiles(saved.Solver.Files, files)
	}
	g.solver.Files = files
	g.startWatching(watched)
	if saved == nil || !record.HasWork(saved) {
		g.solver.References, g.solver.Findings = nil, nil
		return cause{}, nil
	}
	// Levels that come and go bring their files with them.
	if !g.otherLevels {
		edited, comeOrGone = append(edited, comeOrGone...), nil
	}
	switch changed := slices.Concat(g.keys, edited); {
	case len(changed) > 0:
		return cause{text: haveChanged(changed)}, nil
	case len(comeOrGone) > 0:
		return cause{haveChanged(comeOrGone), true}, nil
	case len(files) == 0:
		return cause{"the solver has no files that would show a change", true}, nil
	case saved.Solver == nil:
		return cause{"the run has no digests that would show a change of " + list(g.sources()), true}, nil
	}
	return cause{}, nil
}

func haveChanged(names []string) string {
	if len(names) == 1 {
		return names[0] + " has changed"
	}
	return list(names) + " have changed"
}

// conclude records a comparison after which the run goes on.
func (g *Guard) conclude(c comparison, why cause) {
	const risk = "If the change alters the outputs, the result is not that of one model; run in another folder then."
	switch {
	case c.difference != "":
		g.solver.References, g.accepted = c.renewed, true
		g.find(codeAccepted, "%s, and %v: %s. The run went on with --accept-changes, so its result mixes two models.",
			why.text, ErrDiffers, c.difference)
	case why.precaution && c.solved == 0:
		g.notify("%s, and no sample is at hand that is quick to solve again", why.text)
	case why.precaution:
	case c.solved == 0:
		g.find(codeUnchecked, "%s, and no sample could be solved again. %s", why.text, risk)
	case len(c.leftOut) > 0:
		g.find(codeUnchecked,
			"%s. The samples that were solved again agree, but none could be spared or solved on %s. %s",
			why.text, list(c.leftOut), risk)
	case c.noisy:
		g.find(codeUnchecked, "%s. The solver does not repeat its outputs, so only a change well above their scatter "+
			"would have shown. %s", why.text, risk)
	default:
		g.notify("they agree, so the run goes on")
	}
}

// find keeps a diagnostic for this result and all later ones.
func (g *Guard) find(code, format string, args ...any) {
	finding := diagnostic.New(code, "Since this run began, "+format, args...)
	g.notify(format, args...)
	g.solver.Findings = appendNew(g.solver.Findings, finding)
}

// appendNew appends the diagnostics that a list lacks, without changing the list's memory.
func appendNew(list []decomposition.Diagnostic, more ...decomposition.Diagnostic) []decomposition.Diagnostic {
	for _, d := range more {
		if !slices.Contains(list, d) {
			list = append(slices.Clip(list), d)
		}
	}
	return list
}

// Amended reports whether a change was accepted, so that even a finished run must be written again.
func (g *Guard) Amended() bool { return g.accepted || len(g.keys) > 0 }

// Remember keeps references to samples whose terms are about to be dropped.
func (g *Guard) Remember(samples Samples) {
	if g.follows() {
		g.solver.References = g.references(samples)
	}
}

// Keep solves a sample of a term only to compare it after a change, unless the term has one.
// A term whose sample fails is remembered without any, so that a change names it as unchecked.
func (g *Guard) Keep(ctx context.Context, term decomposition.Term, seed uint64, inputs []record.Number) {
	ofTerm := func(r record.Reference) bool { return r.Term == term }
	i := slices.IndexFunc(g.solver.References, ofTerm)
	if !g.follows() || g.tried[term] || i >= 0 && len(g.solver.References[i].Samples) > 0 {
		return
	}
	r := &repeater{model: g.Model, grid: g.Grid}
	defer r.close()
	reference, sample, start := record.Reference{Term: term, Seed: seed}, record.Solved{Inputs: inputs}, time.Now()
	if outputs, err := r.solve(ctx, reference, sample); err == nil {
		sample.Outputs = outputs
		reference.Samples, reference.Spreads = []record.Solved{sample}, make([]record.Number, len(sample.Outputs))
		reference.Seconds = time.Since(start).Seconds() * float64(g.cpus(term))
	}
	g.tried[term] = true
	g.solver.References = append(slices.DeleteFunc(slices.Clone(g.solver.References), ofTerm), reference)
}

// Record puts what is known of the solver into a state that is about to be written.
func (g *Guard) Record(state *record.State) {
	if g.follows() {
		g.digestLogs()
		solver := g.solver
		state.Solver = &solver
	}
	g.Annotate(&state.Result)
}

// Annotate gives a result the model's warnings and the findings so far, once each.
func (g *Guard) Annotate(result *record.Result) {
	for _, warning := range g.Model.Warnings {
		unused := decomposition.Diagnostic{Code: codeUnusedInput, Message: sentence(warning)}
		result.Diagnostics = appendNew(result.Diagnostics, unused)
	}
	result.Diagnostics = appendNew(result.Diagnostics, g.solver.Findings...)
}

// sentence gives a clause its capital and its full stop.
func sentence(clause string) string {
	first, size := utf8.DecodeRuneInString(clause)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(clause[size:], ".") + "."
}
