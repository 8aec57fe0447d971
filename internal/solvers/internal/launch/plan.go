// Package launch starts a user's programs as a study describes them: in a fresh
// folder, with their files, arguments and environment.
package launch

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

// Options are what an adapter adds to a program.
type Options struct {
	// Own are the files in the folder that belong to one solve. No link or stale
	// copy may stand in their place.
	Own []string
	// Written are those of them that the adapter writes.
	Written []string
	// Mend is a format that says how to hand the value of a name to the program.
	Mend string
	// Stdin is the file of that name in the folder, or else in the study's.
	Stdin string
	// Persistent programs serve many samples, so they take no sample's values.
	Persistent bool
	// SearchStudyDir puts the folder and the study's at the front of PATH.
	SearchStudyDir bool
	// Variables are further defaults for the environment.
	Variables []string
	// Exchange serves a program that is not Persistent.
	Exchange Exchange
	// Tag, if set, gives the text that replaces TagMark in the arguments and the environment of a solve.
	Tag func(external.Attempt, *placeholder.Values) string
}

// TagMark starts with a control character, so that no other text holds it.
const TagMark = "\x1atag"

// Plan holds the programs of all the levels. All threads share it.
type Plan struct {
	setup   *solvers.Setup
	recipes []*recipe
	scratch process.Scratch
	// levels resolves the programs and files on first use, since they may be gone when a study is only analysed.
	levels   func() ([]levelPlan, error)
	launcher func() (launcher, error)
}

// recipe is one program with its placeholders parsed.
type recipe struct {
	*Plan
	scope   *placeholder.Scope
	program external.Program
	options Options
	// steps has one entry for a command.
	steps [][]placeholder.Text
	// cases holds the program's Case on each level, and caseText is as it was parsed.
	cases     []string
	caseText  placeholder.Text
	variables []placeholder.Text
	files     []fileEntry
	// These cache look-ups on the disk, since thousands of levels may make the same ones.
	templates   map[string]placeholder.Text
	found       map[wanted][]file
	layouts     map[string]*layout
	executables map[[3]string][]string
}

// levelPlan is what the solves of a level have in common.
type levelPlan struct {
	recipe *recipe
	steps  []step
	// previous is the level that a chain solves before it in the same folder.
	previous *levelPlan
	// tree is the level's case, if it has one.
	tree  *tree
	files []file
	stdin string
	// spans is set where a text says where the solve runs, and launcher where that is {launch}.
	spans    bool
	launcher launcher
}

// step is a command as a level runs it.
type step struct {
	command []placeholder.Text
	// executable replaces the first word of the command.
	executable []string
	// scripts are the arguments that were found in the study's folder, by place.
	scripts map[int]string
	threads int
	// follows is set where other steps have run in the folder, and may have made its program.
	follows bool
}

// NewPlan returns a plan to which each level's program is yet to be added.
func NewPlan(setup *solvers.Setup) *Plan {
	p := &Plan{setup: setup}
	p.scratch.Parent, _ = filepath.Abs(os.TempDir())
	p.levels = sync.OnceValues(p.resolve)
	p.launcher = sync.OnceValues(func() (launcher, error) { return findLauncher(setup.Launcher) })
	return p
}

// Add checks all that can be checked of a program without the disk, and returns the
// scope of its placeholders. All programs have the same Scratch.
func (p *Plan) Add(program external.Program, options Options) (*placeholder.Scope, error) {
	if program.Scratch != "" {
		p.scratch.Parent = p.inStudyDir(os.ExpandEnv(program.Scratch))
	}
	r := &recipe{
		Plan: p, scope: placeholder.NewScope(p.setup).On(program.Levels), program: program, options: options,
		templates: map[string]placeholder.Text{}, found: map[wanted][]file{}, layouts: map[string]*layout{},
		executables: map[[3]string][]string{},
	}
	p.recipes = append(p.recipes, r)
	return r.scope, external.OnLevel(program.Levels[0], r.parseAll())
}

func (p *recipe) parseAll() (err error) {
	if err := p.parseSteps(); err != nil {
		return err
	}
	if p.caseText, p.cases, err = p.scope.ParseFixed(p.program.Case); err != nil {
		return external.Blame("case", err)
	}
	for _, variable := range p.program.Environment {
		text, err := p.parse(variable.Name + "=" + variable.Value)
		if err != nil {
			return external.Blame("environment", err)
		}
		p.variables = append(p.variables, text)
	}
	return cmp.Or(p.addFiles(copied, p.program.Copies), p.addFiles(linked, p.program.Links),
		p.addFiles(filled, p.program.Templates))
}

func (p *recipe) parse(source string) (placeholder.Text, error) {
	text, err := p.scope.Parse(source)
	if name := text.Varying(); err == nil && p.options.Persistent && name != "" {
		err = fmt.Errorf("{%s} differs between samples, but a worker starts once; read it from the requests", name)
	}
	return text, err
}

func (p *Plan) inStudyDir(path string) string { return inFolder(p.setup.StudyDir, path) }

func inFolder(folder, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(folder, path)
}

// Check finds a missing program or file, and a scratch folder that cannot be used.
func (p *Plan) Check() error {
	if _, err := p.levels(); err != nil {
		return err
	}
	var unset error
	os.Expand(p.recipes[0].program.Scratch, func(name string) string {
		if os.Getenv(name) == "" {
			unset = fmt.Errorf("$%s is not set; set it, or name another folder", name)
		}
		return ""
	})
	if unset != nil {
		return external.Blame("scratch", unset)
	}
	slot, err := p.scratch.Open()
	if err != nil {
		return external.Blame("scratch", fmt.Errorf("%w; set scratch to a folder that you can write to", err))
	}
	return slot.Close()
}

func (p *Plan) resolve() ([]levelPlan, error) {
	levels := make([]levelPlan, len(p.setup.Levels))
	for _, r := range p.recipes {
		for _, l := range r.program.Levels {
			if p.setup.Chain && l > 0 {
				levels[l].previous = &levels[l-1]
			}
			if err := r.resolveLevel(l, &levels[l]); err != nil {
				return nil, external.OnLevel(l, err)
			}
		}
	}
	return levels, nil
}

func (p *recipe) resolveLevel(l int, level *levelPlan) error {
	level.recipe = p
	arranged, err := p.findFiles(l)
	if err != nil {
		return err
	}
	level.files = arranged.files
	if level.tree, err = p.listCase(p.caseOn(l), arranged); err != nil {
		return err
	}
	texts := p.texts(arranged)
	level.spans = slices.ContainsFunc(texts, ofGroup)
	if slices.ContainsFunc(texts, placeholder.Text.Launches) {
		if level.launcher, err = p.launcher(); err != nil && len(p.setup.Launcher) > 0 {
			return external.Blame("launcher", err)
		} else if err != nil {
			return external.Blame(p.commandKey(), err)
		}
	}
	level.steps = make([]step, len(p.steps))
	for i, command := range p.steps {
		level.steps[i] = step{command: command, follows: i > 0 || level.previous != nil}
		if err := p.findProgram(l, level, &level.steps[i]); err != nil {
			return external.Blame(p.commandKey(), p.inStep(i, err))
		}
	}
	if level.stdin = p.options.Stdin; level.stdin != "" && !p.provides(level, level.stdin) {
		level.stdin = p.inStudyDir(level.stdin)
		if _, err := os.Stat(level.stdin); err != nil {
			return external.Blame("stdin_file", notFound(level.stdin, err))
		}
	}
	return nil
}

func ofGroup(t placeholder.Text) bool { return t.OfGroup() != "" }

// Describe tells a model what the plan's programs are made of, and which of its levels may span nodes.
func (p *Plan) Describe(model *solvers.Model) {
	model.Check, model.Sources, model.Warnings = p.Check, p.Sources, p.Warnings()
	for _, r := range p.recipes {
		for _, l := range r.program.Levels {
			files, err := r.findFiles(l)
			if err != nil { // which Check reports
				files = &layout{}
			}
			model.Levels[l].Spans = slices.ContainsFunc(r.texts(files), ofGroup)
		}
	}
}

func notFound(path string, err error) error {
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		err = failure.Err
	}
	return fmt.Errorf("%s: %w; paths start from the study's folder", path, err)
}

// Signature is the same for levels that start a persistent program in the same way.
func (p *Plan) Signature(l int) ([sha256.Size]byte, error) {
	levels, err := p.levels()
	if err != nil {
		return [sha256.Size]byte{}, err
	}
	r := levels[l].recipe
	text := fmt.Appendln(nil, p.setup.Levels[l].CPUs, len(r.steps[0]), len(r.variables))
	for _, f := range levels[l].files {
		text = fmt.Append(text, f.way, f.name, "\x00", f.source, "\x00")
	}
	for _, t := range r.texts(&layout{files: levels[l].files}) {
		text = append(text, t.Fixed(r.scope.OnLevel(l))+"\x00"...)
	}
	return sha256.Sum256(text), nil
}
