// Package study reads a study file: the model with its uncertain inputs and
// levels, the statistics wanted, and how to plan the run. A library user needs [Load] or
// [Parse], and the [Study] that they return.
//
// Everything that can be checked without sampling is checked here. An error
// has the form "file:line: key: cause; mend", or starts with the --set flag at
// fault. The keys are listed in docs/reference/study.md.
package study

import (
	"slices"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/filter/rules"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/io/study/internal/design"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/estimate"
	"github.com/mlmc/mlmc/io/study/internal/job"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/io/study/internal/layout"
	"github.com/mlmc/mlmc/io/study/internal/model"
	"github.com/mlmc/mlmc/io/study/internal/observation"
	"github.com/mlmc/mlmc/io/study/internal/run"
	"github.com/mlmc/mlmc/slurm"
	"github.com/mlmc/mlmc/solvers"
)

// Study is a validated study with its defaults filled in.
type Study struct {
	Seed    uint64
	Model   solvers.Model
	Goals   []decomposition.Goal
	Options decomposition.Options
	// Problem is set in a study with design variables. The model has them as inputs, at
	// their start.
	Problem *search.Problem
	// Filter is set in a study with observations.
	Filter *dynamics.Problem
	// CheckpointInterval is the time between checkpoints, 60s by default.
	CheckpointInterval time.Duration
	// ArchiveSamples is how many of each level's first samples are kept, a
	// million by default. "all" is decomposition.MaxSamples and "none" is 0.
	ArchiveSamples int64
	// Slurm is what a job for the study asks of a cluster.
	Slurm slurm.Request
	// Resolved is the study as canonical TOML, with overrides applied and
	// defaults filled in. Parsing it gives the same Study, but for Slurm.
	Resolved string
}

// Load reads the study file at path. Each override is the text of a --set
// flag, "key=value", and builtins are the models that the study may name.
func Load(path string, overrides []string, builtins []solvers.Builtin) (*Study, error) {
	data, err := document.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, overrides, builtins)
}

// Parse is Load for a study in memory, which errors refer to by name.
func Parse(name string, data []byte, overrides []string, builtins []solvers.Builtin) (*Study, error) {
	tree, err := document.Parse(name, data)
	if err != nil {
		return nil, err
	}
	root := keys.NewReader(tree)
	kind, err := layout.Complete(root, overrides, builtins)
	if err != nil {
		return nil, err
	}
	// Keys are checked before any value is read, because a misspelt or misplaced key explains a missing one better
	// than the reverse.
	known := slices.Concat(kind.Sections(), layout.Common)
	layout.CheckKeys(known, root)
	kind.CheckKeys(known, root)
	s, unused := &Study{}, map[string]bool{}
	var read model.Model
	// Each step relies on those before it, and writes its part of the resolved study.
	for _, step := range []func(){
		root.Title,
		func() { s.Seed, s.Problem = root.Seed(), design.ReadVariables(root) },
		func() { s.Options = run.ReadMethod(root.In("run")) },
		func() { read = model.Read(root, kind, &s.Options, unused) },
		func() { s.Model = model.ReadSeries(root, read.Model, unused) },
		func() { s.Model = read.Expressions.Wrap(s.Model, unused) },
		func() { s.readGoals(root) },
		func() { s.CheckpointInterval = run.Read(root, s.Model, &s.Options) },
		func() { s.ArchiveSamples = run.ReadArchive(root.In("archive")) },
		func() { s.Filter = observation.Read(root, s.Model) },
		func() { s.checkPlan(root) },
		func() { s.readResources(root) },
	} {
		if !root.Failed() {
			step()
		}
	}
	if root.Failed() {
		return nil, root.Err()
	}
	s.findUnused(unused)
	read.Expressions.KeepOperands(unused)
	s.Resolved = root.Out.String()
	return s, nil
}

// readGoals reads the estimates, and extends the model by the solves that they need.
func (s *Study) readGoals(root keys.Reader) {
	solves := pickfreeze.New(s.Model)
	about := &estimate.Subjects{
		Inputs: assemble.InputNames(s.Model), Dependent: s.Model.Dependent, Design: solves,
		Texts: assemble.InputTexts(s.Model), Planned: !root.In("run").Has("samples"),
	}
	about.SetOutputs(s.Model.Outputs)
	for _, field := range s.Model.Fields {
		about.Fields = append(about.Fields, field.Output)
	}
	if root.In("observation").Len() > 0 {
		about.Scalars = "a filter"
	}
	if s.Problem != nil {
		about.Scalars = "an optimisation"
		s.Goals = design.ReadGoals(root, s.Problem, about)
	}
	for entry := range root.In("estimate").EachElement(about.Outputs) {
		s.Goals = append(s.Goals, about.Read(entry, "[[estimate]]"))
	}
	s.Model = solves.Model()
}

func (s *Study) checkPlan(root keys.Reader) {
	if s.Filter != nil {
		if s.levels() == 1 && s.Model.Levels[0].Cost == 0 {
			s.Model.Levels[0].Cost = 1
		}
		root.Locate(rules.Check(s.Filter, s.Model, s.Goals, s.Options))
	}
	if s.Problem != nil && s.Options.Sampler() == "importance" {
		root.In("run").In("sampling").Failf("each design of a search fails elsewhere, so importance sampling cannot " +
			"serve them all; remove it, and use it to check the design that is found")
	}
	if s.Filter == nil || s.Filter.Budget == 0 {
		run.CheckPlan(root, s.Model, s.Goals, s.Options)
	}
}

// readResources reads what the run takes of a computer, beside its samples.
func (s *Study) readResources(root keys.Reader) {
	population := 1
	if s.Problem != nil {
		design.ReadSearch(root, s.Problem, s.Goals, s.levels())
		population = s.Problem.Population
	}
	s.Slurm = job.Read(root.In("slurm"))
	// A filter sizes its particles itself.
	if s.Filter == nil {
		run.CheckMemory(root, s.Model, s.Goals, s.Options, population)
	}
}

// levels is the number of the study's levels that are in use.
func (s *Study) levels() int { return s.Options.StudyLevels(len(s.Model.Levels)) }

// findUnused enters the outputs that no estimate uses. A filter also uses what it observes.
func (s *Study) findUnused(unused map[string]bool) {
	estimate.FindUnused(unused, s.Model.Outputs, s.Goals)
	if s.Filter != nil {
		for _, sensor := range s.Filter.Sensors {
			delete(unused, s.Model.Outputs[sensor.Output])
		}
	}
}

// SetSlurm overrides a key of [slurm] with the values of a flag, by which errors
// name it. Directives are added to those of the study.
func (s *Study) SetSlurm(flag, key string, values []string) error {
	return job.Set(&s.Slurm, flag, key, values)
}
