// Package study reads a study file: the model with its uncertain inputs and
// levels, the statistics wanted, and how to plan the run.
//
// Everything that can be checked without sampling is checked here. An error
// has the form "file:line: key: cause; mend", or starts with the --set flag at
// fault. The keys are listed in docs/study.md.
package study

import (
	"cmp"
	"math"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/slurm"
	"github.com/mlmc/mlmc/solvers"
)

// maxTextSize exceeds maxFileSize because the resolved form of a study, which
// Parse must accept, is longer than its source.
const maxTextSize = 4 * maxFileSize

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
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, overrides, builtins)
}

// Parse is Load for a study in memory, which errors refer to by name.
func Parse(name string, data []byte, overrides []string, builtins []solvers.Builtin) (*Study, error) {
	if len(data) > maxTextSize {
		return nil, tooLarge(name, maxTextSize)
	}
	root, err := document.Parse(name, data)
	if err != nil {
		return nil, err
	}
	kind, err := complete(root, overrides, builtins)
	if err != nil {
		return nil, err
	}
	if err := checkKeys(root, kind); err != nil {
		return nil, err
	}
	return read(root, kind)
}

// read interprets a tree whose keys are known, writing each part back out.
func read(root *node, kind modelKind) (*Study, error) {
	s := &Study{Seed: 1}
	var out writer
	if err := optional(root, "seed", &s.Seed, seed); err != nil {
		return nil, err
	}
	out.integer("seed", int64(s.Seed))
	if err := s.readDesigns(root); err != nil {
		return nil, err
	}
	unused := map[string]bool{}
	if own, ok := kind.(ownModel); ok {
		own.unused = unused
		kind = own
	}
	if err := s.readModel(root, kind, &out); err != nil {
		return nil, err
	}
	if err := s.readSeries(root, unused, &out); err != nil {
		return nil, err
	}
	if err := s.readGoals(root, &out); err != nil {
		return nil, err
	}
	if err := cmp.Or(s.readRun(root.Get("run"), &out), s.readArchive(root.Get("archive"), &out)); err != nil {
		return nil, err
	}
	if err := s.readFilter(root, &out); err != nil {
		return nil, err
	}
	if s.Filter == nil || s.Filter.Budget == 0 {
		if err := s.checkPlan(root); err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(s.readSearch(root, &out), s.readSlurm(root.Get("slurm"))); err != nil {
		return nil, err
	}
	if err := s.checkMemory(root); err != nil {
		return nil, err
	}
	s.findUnused(unused)
	s.Resolved = out.String()
	return s, nil
}

// findUnused enters the outputs that no estimate uses. Sobol' indices and time averages
// are goals of the output that they derive from, and a filter also uses what it observes.
func (s *Study) findUnused(unused map[string]bool) {
	for _, name := range s.Model.Outputs {
		unused[name] = true
	}
	if s.Filter != nil {
		for _, sensor := range s.Filter.Sensors {
			delete(unused, s.Model.Outputs[sensor.Output])
		}
	}
	for _, goal := range s.Goals {
		delete(unused, s.Model.Outputs[goal.Output])
		for _, name := range goal.Statistic.Describe().Outputs {
			delete(unused, name)
		}
	}
}

func seed(n *node) (uint64, error) {
	value, err := wholeNumber(0, math.MaxInt64)(n)
	return uint64(value), err
}
