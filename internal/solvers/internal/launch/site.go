package launch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/mlmc/mlmc/internal/solvers/external"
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
	// inherited is the part of the environment that is the same for every solve.
	inherited process.Environment
	// hostfile is that of the solve that was prepared last, if it has one.
	hostfile string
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
	inherited := process.Environment(p.recipes[0].options.Variables).With(process.Inherited()...).With(slot.Marker)
	return &Site{Values: p.recipes[0].scope.NewValues(), plan: p, levels: levels, Slot: slot, inherited: inherited}, nil
}

// Invocation is a solve that is ready to start.
type Invocation struct {
	process.Command
	// own are the variables that a replay must set.
	own process.Environment
	// threads are those that the process is bound to, if any.
	threads []int
}

// Prepare fills a folder for an attempt, and returns its first step.
func (s *Site) Prepare(a external.Attempt, folder string) (Invocation, error) {
	if err := s.fill(a, folder); err != nil {
		return Invocation{}, err
	}
	return s.invocation(a, folder, 0)
}

// counts reports whether an attempt's cores are counted.
func (s *Site) counts(a external.Attempt) bool {
	return len(a.Batch.Groups) > 0 || s.levels[a.Level()].spans || s.plan.setup.Levels[a.Level()].CPUs > 0
}

// turnTo makes the Values those of an attempt.
func (s *Site) turnTo(a external.Attempt, folder string) (level *levelPlan, err error) {
	level, s.hostfile = &s.levels[a.Level()], ""
	s.Values.Select(a, folder)
	if s.counts(a) {
		s.hostfile, err = s.locate(level, s.plan.GroupOf(a), folder)
	}
	return level, err
}

func (s *Site) fill(a external.Attempt, folder string) error {
	level, err := s.turnTo(a, folder)
	if err != nil {
		return err
	}
	return level.recipe.stage(level, folder, s.Values)
}

// refill fills only the templates that differ between starts, since earlier steps may have changed the others.
func (s *Site) refill(a external.Attempt, folder string) error {
	level, err := s.turnTo(a, folder)
	if err != nil {
		return err
	}
	return level.recipe.put(level, folder, s.Values, func(f file) bool { return f.template.OfStart() })
}

// invocation returns a step of the attempt whose folder was filled last.
func (s *Site) invocation(a external.Attempt, folder string, i int) (in Invocation, err error) {
	level := &s.levels[a.Level()]
	p, current, group := level.recipe, &level.steps[i], s.plan.GroupOf(a)
	in.threads = slices.Concat(group[0].Cores...)
	in.Command = process.Command{
		Folder: folder, Stdin: level.stdin, Dialogue: p.options.Persistent, MaxOutput: p.program.MaxOutput,
	}
	if in.Stdin != "" && !filepath.IsAbs(in.Stdin) {
		in.Stdin = filepath.Join(folder, in.Stdin)
	}
	if in.Args, err = s.arguments(a.Level(), current, folder); err != nil {
		return in, err
	}
	if _, set := os.LookupEnv("OMP_NUM_THREADS"); !set {
		in.own = in.own.With("OMP_NUM_THREADS=" + strconv.Itoa(current.threads))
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
	if p.options.Tag != nil {
		tag := p.options.Tag(a, s.Values)
		for _, words := range [][]string{in.Args, in.own} {
			for k := range words {
				words[k] = strings.ReplaceAll(words[k], TagMark, tag)
			}
		}
	}
	countsGPUs := p.setup.CountsGPUs && len(a.Batch.Groups) > 0
	if level.launcher.family != unknown {
		err = WriteFile(folder, rankScriptName, rankScript(group, in.own.With(p.options.Variables...), countsGPUs))
	}
	if countsGPUs {
		in.own = visible(group[0]).With(in.own...)
	}
	nesting := process.Nesting{Counted: s.counts(a), Nodes: len(group), Hostfile: s.hostfile}
	nesting.Persistent = p.options.Persistent
	if countsGPUs {
		nesting.Devices = visible(group[0])
	}
	in.Env = s.Nested(s.inherited, nesting).With("PWD=" + folder).With(in.own...)
	return in, err
}

// arguments prefers what an earlier step has made to a file of the same path in the study's folder.
func (s *Site) arguments(l int, current *step, folder string) (args []string, err error) {
	made := func(word string) bool { return current.mayBeMade(word) && exists(filepath.Join(folder, word)) }
	switch name := current.command[0].Fixed(s.Values); {
	case current.command[0].IsLaunch():
		args = slices.Clone(s.Values.Launch)
	case current.executable == nil || made(name):
		args, err = s.levels[l].recipe.madeProgram(l, folder, name)
	default:
		args = slices.Clone(current.executable)
	}
	for i := 1; err == nil && i < len(current.command); i++ {
		if script, found := current.scripts[i]; found && !made(current.command[i].Fixed(s.Values)) {
			args = append(args, script)
		} else {
			args, err = current.command[i].AppendWords(args, s.Values)
		}
	}
	return args, err
}

// Start starts a prepared solve. A failure to start is fatal, since it would recur in every solve.
func (s *Site) Start(in Invocation) (p *process.Process, err error) {
	process.Bound(in.threads, func() { p, err = s.Slot.Start(in.Command) })
	if errors.Is(err, syscall.E2BIG) {
		err = fmt.Errorf("%w; hand a long vector over as {name:file}", err)
	}
	if err != nil {
		return nil, external.Fatal{Err: fmt.Errorf("cannot start %s: %w", in.Args[0], err)}
	}
	return p, nil
}
