package launch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

// Site runs one process of a plan at a time.
type Site struct {
	*process.Slot
	// Values are those of the solve that was prepared last.
	Values *placeholder.Values

	plan   *Plan
	levels []levelPlan
	// inherited holds the environment of levels with and without cpus, once it has been needed.
	inherited map[bool]process.Environment
}

// Open returns a new site, which must be closed.
func (p *Plan) Open() (*Site, error) {
	levels, err := p.levels()
	if err != nil {
		return nil, err
	}
	slot, err := p.scratch.Open()
	if err != nil {
		return nil, fmt.Errorf("scratch: %w", err)
	}
	return &Site{Values: p.recipes[0].scope.NewValues(), plan: p, levels: levels, Slot: slot,
		inherited: map[bool]process.Environment{}}, nil
}

// Invocation is a solve that is ready to start.
type Invocation struct {
	process.Command
	// own are the variables that a replay must set.
	own process.Environment
}

// Prepare fills a folder for an attempt.
func (s *Site) Prepare(a external.Attempt, folder string) (in Invocation, err error) {
	level := &s.levels[a.Level()]
	p := level.recipe
	s.Values.Select(a, folder)
	if err := p.stage(level, folder, s.Values); err != nil {
		return in, err
	}
	in.Command = process.Command{
		Args: slices.Clone(level.executable), Folder: folder,
		Stdin: level.stdin, Dialogue: p.options.Persistent, MaxOutput: p.program.MaxOutput,
	}
	if in.Stdin != "" && !filepath.IsAbs(in.Stdin) {
		in.Stdin = filepath.Join(folder, in.Stdin)
	}
	for i, text := range p.command[1:] {
		if script, found := level.scripts[i+1]; found {
			in.Args = append(in.Args, script)
		} else if in.Args, err = text.AppendWords(in.Args, s.Values); err != nil {
			return in, err
		}
	}
	if _, set := os.LookupEnv("OMP_NUM_THREADS"); !set {
		in.own = in.own.With("OMP_NUM_THREADS=" + strconv.Itoa(level.threads))
	}
	if p.options.SearchStudyDir {
		in.own = in.own.With("PATH=.:" + p.setup.StudyDir + ":" + os.Getenv("PATH"))
	}
	for _, text := range p.variables {
		entry, err := text.Fill(s.Values)
		if err != nil {
			return in, err
		}
		in.own = in.own.With(entry)
	}
	in.Env = s.environment(a.Level()).With("PWD=" + folder).With(in.own...)
	return in, nil
}

func (s *Site) environment(level int) process.Environment {
	counted := s.plan.setup.Levels[level].CPUs > 0
	if s.inherited[counted] == nil {
		defaults := slices.Concat(s.levels[level].recipe.options.Variables, s.NestedMPI(counted))
		s.inherited[counted] = defaults.With(process.Inherited()...).With(s.Marker)
	}
	return s.inherited[counted]
}

// Start starts a prepared solve. A failure to start is fatal, since it would recur in every solve.
func (s *Site) Start(in Invocation) (*process.Process, error) {
	p, err := s.Slot.Start(in.Command)
	if errors.Is(err, syscall.E2BIG) {
		err = fmt.Errorf("%w; hand a long vector over as {name:file}", err)
	}
	if err != nil {
		return nil, external.Fatal{Err: fmt.Errorf("cannot start %s: %w", in.Args[0], err)}
	}
	return p, nil
}

// Explain describes the failure of a process by the end of what it printed, or else by a stray line. It leaves out the
// name of the scratch folder, so that a failure reads the same in every run.
func Explain(ctx context.Context, cause error, p *process.Process, folder, stray string) *external.Failure {
	// A batch system signals the solver and mlmc alike, in either order.
	const signalGrace = 500 * time.Millisecond
	if exit, ok := errors.AsType[process.Exit](cause); ok && exit.Interrupted() {
		external.Pause(ctx, signalGrace)
	}
	stream, printed := "stderr", end(p.Stderr.Bytes())
	if strings.TrimSpace(printed) == "" {
		stream, printed = "stdout", cmp.Or(end(p.Stdout.Bytes()), stray)
	}
	return &external.Failure{Cause: cause, Stream: stream, Printed: strings.ReplaceAll(printed, folder, ".")}
}

func end(printed []byte) string {
	const enough = 8 << 10 // more than a message quotes
	return numbers.Plain(printed[max(0, len(printed)-enough):])
}

// Keep moves the folder of a failed attempt to the evidence, with what the process
// printed. It restores the inputs, which the solver may have changed, and lets write
// add the adapter's own. stdin, if not "", is the one that a replay reads.
func (s *Site) Keep(failure *external.Failure, a external.Attempt, folder string, p *process.Process, stdin string,
	write func(folder string) error) {
	kept, err := external.EvidenceFolder(a.Batch, a.K, a.N)
	if err == nil && os.Rename(folder, kept) != nil {
		err = os.CopyFS(kept, os.DirFS(folder))
	}
	var in Invocation
	if err == nil {
		failure.Folder = kept
		in, err = s.Prepare(a, kept)
	}
	if err == nil {
		err = errors.Join(write(kept),
			os.WriteFile(filepath.Join(kept, "mlmc-stdout.txt"), p.Stdout.Bytes(), 0o666),
			os.WriteFile(filepath.Join(kept, "mlmc-stderr.txt"), p.Stderr.Bytes(), 0o666))
	}
	if err != nil {
		failure.Hint = fmt.Sprintf("Its files could not all be kept: %v", err)
		return
	}
	in.Stdin = cmp.Or(stdin, in.Stdin)
	failure.Hint, failure.Replay = s.plan.hint(in.Args, kept), in.replay()
}

// replay is a shell command that repeats the solve. A long one goes into a script.
func (in Invocation) replay() string {
	const longest = 2000 // a longer line is of no use in a terminal
	var line string
	for _, entry := range in.own {
		name, value, _ := strings.Cut(entry, "=")
		line += name + "=" + shell.Quote(value) + " "
	}
	line += shell.Join(in.Args)
	if in.Stdin != "" {
		line += " < " + shell.Quote(strings.TrimPrefix(in.Stdin, in.Folder+"/"))
	}
	line = "(cd " + shell.Quote(in.Folder) + " && " + line + ")"
	script := filepath.Join(in.Folder, "mlmc-replay.sh")
	if os.WriteFile(script, []byte("#!/bin/sh\n"+line+"\n"), 0o777) == nil &&
		(len(line) > longest || strings.ContainsAny(line, "\n\r")) {
		return "sh " + shell.Quote(script)
	}
	return line
}
