package launch

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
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

// Prepare fills a folder for an attempt.
func (s *Site) Prepare(a external.Attempt, folder string) (in Invocation, err error) {
	level := &s.levels[a.Level()]
	p := level.recipe
	s.Values.Select(a, folder)
	group, counted := p.GroupOf(a), len(a.Batch.Groups) > 0 || level.spans || p.setup.Levels[a.Level()].CPUs > 0
	var hostfile string
	if counted {
		hostfile, err = s.locate(level, group, folder)
	}
	if err == nil {
		err = p.stage(level, folder, s.Values)
	}
	if err != nil {
		return in, err
	}
	in.threads = slices.Concat(group[0].Cores...)
	in.Command = process.Command{
		Args: slices.Clone(level.executable), Folder: folder,
		Stdin: level.stdin, Dialogue: p.options.Persistent, MaxOutput: p.program.MaxOutput,
	}
	if p.command[0].IsLaunch() {
		in.Args = slices.Clone(s.Values.Launch)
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
	countsGPUs := p.setup.CountsGPUs && len(a.Batch.Groups) > 0
	if level.launcher.family != unknown {
		err = WriteFile(folder, rankScriptName, rankScript(group, in.own.With(p.options.Variables...), countsGPUs))
	}
	if countsGPUs {
		in.own = visible(group[0]).With(in.own...)
	}
	nesting := process.Nesting{Counted: counted, Nodes: len(group), Hostfile: hostfile}
	nesting.Persistent = p.options.Persistent
	if countsGPUs {
		nesting.Devices = visible(group[0])
	}
	in.Env = s.Nested(s.inherited, nesting).With("PWD=" + folder).With(in.own...)
	return in, err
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
