package launch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

// Printed holds the stdout of each step of a solve that has run.
type Printed []*process.Tail

// Last is that of the last step that printed anything.
func (p Printed) Last() *process.Tail {
	for _, tail := range slices.Backward(p) {
		if len(bytes.TrimSpace(tail.Bytes())) > 0 {
			return tail
		}
	}
	return p[len(p)-1]
}

// Text joins what all steps printed, as numbers.Plain reads it.
func (p Printed) Text() string {
	texts := make([]string, len(p))
	for i, tail := range p {
		texts[i] = numbers.Plain(tail.Bytes())
	}
	return strings.Join(texts, "\n")
}

// commandKey is the study's key for what a program runs.
func (p *recipe) commandKey() string {
	if len(p.program.Steps) > 0 {
		return "steps"
	}
	return "command"
}

// inStep names the step in which an error, which may be nil, arose. Its program is named as the study has it.
func (p *recipe) inStep(i int, err error) error {
	if err == nil || len(p.program.Steps) == 0 {
		return err
	}
	words := p.program.Steps[i]
	if len(p.steps) > i && p.steps[i][0].IsLaunch() && len(words) > 1 {
		words = words[1:]
	}
	name := filepath.Base(words[0])
	if len(words) > 1 && slices.Contains(scriptEndings, filepath.Ext(words[1])) && !strings.Contains(words[1], " ") {
		name += " " + filepath.Base(words[1])
	}
	return fmt.Errorf("step %d (%.60s): %w", i+1, name, err)
}

func (p *recipe) parseSteps() error {
	steps := p.program.Steps
	if len(steps) == 0 {
		steps = [][]string{p.program.Command}
	}
	for i, words := range steps {
		if err := p.parseStep(words); err != nil {
			return external.Blame(p.commandKey(), p.inStep(i, err))
		}
	}
	return nil
}

func (p *recipe) parseStep(words []string) error {
	var command []placeholder.Text
	for _, word := range words {
		text, err := p.parse(word)
		if err != nil {
			return err
		}
		command = append(command, text)
	}
	if _, _, err := p.scope.ParseFixed(words[0]); err != nil && !command[0].IsLaunch() {
		return err
	}
	if command[0].IsLaunch() && len(command) == 1 {
		return errors.New(`{launch} has nothing to start; write ["{launch}", "solver"]`)
	}
	p.steps = append(p.steps, command)
	return nil
}

// solve is the run of one level's steps in a folder.
type solve struct {
	external.Attempt
	// sample is the attempt of the whole chain, or else the same.
	sample external.Attempt
	folder string
	// progress is nil unless the solve can resume.
	progress *progress
	printed  Printed
	// step is the last that was started, by in, as process. That is nil if the step could not start.
	step    int
	in      Invocation
	process *process.Process
}

// run fills the folder, and runs the steps that have not ended before a stop. They share one timeout.
func (r *runner) run(ctx context.Context, s *solve, first int) error {
	level := &r.levels[s.Level()]
	p := level.recipe
	var limited context.Context
	for i := first; i < len(level.steps); i++ {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		resumed := s.progress.started(i)
		changed := i == first || resumed != r.Values.Resumed
		r.Values.Resumed = resumed
		var err error
		if i == 0 {
			err = r.fill(s.Attempt, s.folder)
		} else if changed {
			err = r.refill(s.Attempt, s.folder)
		}
		if err == nil && i == 0 {
			err = p.options.Exchange.Write(s.folder, s.Attempt, r.Values)
		}
		if err == nil {
			s.step = i
			s.in, err = r.invocation(s.Attempt, s.folder, i)
		}
		if err == nil {
			err = s.progress.start(i)
		}
		if err == nil {
			s.process, err = r.Start(s.in)
		}
		if err != nil {
			s.process = nil
			return p.inStep(i, err)
		}
		if i == first {
			Announce(s.Attempt, s.folder)
			var cancel func()
			limited, cancel = external.Limit(ctx, r.plan.setup.Levels[s.Level()].Timeout)
			defer cancel()
		}
		err = r.wait(limited, s.Level(), s.process)
		s.printed = append(s.printed, &s.process.Stdout)
		if err == nil && i+1 < len(level.steps) {
			err = s.progress.finish(i, s.process.Stdout.Bytes())
		}
		if err != nil {
			return p.inStep(i, err)
		}
	}
	return nil
}

// wait takes no outputs from a solver that was asked to end, since it may exit with 0 half way.
func (r *runner) wait(limited context.Context, level int, p *process.Process) error {
	gentle, done := r.Gently(limited, level, p)
	defer done()
	err := p.Wait(gentle)
	if gentle != limited && limited.Err() != nil {
		return context.Cause(limited)
	}
	return err
}

// madeProgram returns the words that start a program which an earlier step has made.
func (p *recipe) madeProgram(l int, folder, name string) ([]string, error) {
	if _, err := os.Stat(filepath.Join(folder, name)); err != nil {
		return nil, external.Fatal{Err: fmt.Errorf("there is no program %s: no earlier step made it, "+
			"and neither the case nor the study's folder holds it", name)}
	}
	words, err := p.inspect(l, "./"+filepath.Clean(name), filepath.Join(folder, name))
	if err != nil {
		return nil, external.Fatal{Err: errors.New(strings.ReplaceAll(err.Error(), folder, "."))}
	}
	return words, nil
}
