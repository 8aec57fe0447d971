package mpirun

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// withSource makes a job's solver consist of a file with some text, in a new folder.
func withSource(t *testing.T, job Job, text string) Job {
	path := filepath.Join(t.TempDir(), "solver")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	job.Model.Sources = func() []string { return []string{path} }
	return job
}

// scaled multiplies the outputs of one level by a factor.
type scaled struct {
	solvers.Solver
	level  int
	factor float64
}

func (s scaled) Solve(ctx context.Context, batch *solvers.Batch) error {
	err := s.Solver.Solve(ctx, batch)
	if k := slices.Index(batch.Levels, s.level); k >= 0 {
		for _, column := range batch.Outputs[k] {
			for n := range column {
				column[n] *= s.factor
			}
		}
	}
	return err
}

func TestEveryMethodTellsAHarmlessEditFromAnother(t *testing.T) {
	for _, text := range []string{
		"model.name = 'gbm'\nrun.samples = [40, 20, 10]",
		"model.name = 'gbm'\nrun = {sampling = 'qmc', randomisations = 4, samples = [32, 16]}",
		"model.name = 'gbm'\nrun = {estimator = 'multi-fidelity', max_level = 2, samples = [40, 20, 10]}",
		"model.name = 'decay'\nrun = {sampling = 'stratified', strata = {lambda = 3}, samples = [30, 12]}",
		"model.name = 'decay'\nrun = {estimator = 'single-level', max_level = 1, samples = 30}",
		"model.name = 'decay'\nrun.samples = [30, 12]\nestimate = [{statistic = 'sobol'}]",
		"model.name = 'elliptic3d'\nrun = {estimator = 'multi-index', samples = [8, 8]}",
		"model.name = 'vanderpol'\nrun.samples = [8, 4]",
	} {
		s, err := study.Parse("study.toml", []byte(text), nil, builtin.Models())
		if err != nil {
			t.Fatal(err)
		}
		var notes string
		job, folder := Job{Model: s.Model, Goals: s.Goals, Options: s.Options, Workers: 1}, t.TempDir()
		job.Notify = func(note string) { notes += note }
		mustRunIn(t, folder, 1, withSource(t, job, "first"))
		mustRunIn(t, folder, 1, withSource(t, job, "first"))
		if notes != "" {
			t.Errorf("%s\nhas only moved, but: %s", text, notes)
		}
		mustRunIn(t, folder, 2, withSource(t, job, "harmless"))
		if !strings.HasSuffix(notes, "they agree, so the run goes on") {
			t.Errorf("%s\ngave %s", text, notes)
		}
		job.Model.NewSolver = func() (solvers.Solver, error) {
			solver, err := s.Model.NewSolver()
			return scaled{solver, 1, 1.001}, err
		}
		if _, err := inFolder(t.Context(), t, folder, 2, withSource(t, job, "other")); !errors.Is(err, ErrRefused) {
			t.Errorf("%s\ngave %v", text, err)
		}
	}
}

func TestOnlyAChangeAboveASolversOwnNoiseIsRefused(t *testing.T) {
	noise := rand.New(rand.NewPCG(1, 2))
	noisy := func(shift float64) Job {
		job := newJob(shiftedInput(t, 2), goal("mean", 0, 0))
		job.Model.NewSolver = testmodel.OfInput(2,
			func(_ int, x float64) float64 { return x + shift + 0.01*noise.NormFloat64() }).NewSolver
		job.Options.Samples = []int64{20, 10}
		return job
	}
	folder := t.TempDir()
	mustRunIn(t, folder, 1, withSource(t, noisy(0), "first"))
	if result := mustRunIn(t, folder, 1, withSource(t, noisy(0), "harmless")); !slices.Contains(codes(result),
		"changes_unchecked") {
		t.Errorf("got %+v", result.Diagnostics)
	}
	if _, err := inFolder(t.Context(), t, folder, 1, withSource(t, noisy(0.5), "other")); !errors.Is(err, ErrRefused) {
		t.Errorf("got %v", err)
	}
}

func TestARunWithoutDigestsIsComparedWhenItGoesOn(t *testing.T) {
	job, folder := newJob(shiftedInput(t, 2), goal("mean", 0, 0)), t.TempDir()
	job.Options.Samples = []int64{20, 10}
	mustRunIn(t, folder, 1, job)
	job.Options.Samples = []int64{30, 10}
	other := withSource(t, job, "other")
	other.Model.NewSolver = testmodel.OfInput(2, func(_ int, x float64) float64 { return 2 * x }).NewSolver
	if _, err := inFolder(t.Context(), t, folder, 1, other); !errors.Is(err, ErrRefused) {
		t.Errorf("got %v", err)
	}
	if result := mustRunIn(t, folder, 1, withSource(t, job, "first")); result.Timing.NewSamples != 10 {
		t.Errorf("got %+v", result.Timing)
	}
}
