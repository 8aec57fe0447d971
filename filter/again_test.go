package filter_test

import (
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/filter"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

func TestNewSamplesAreThoseOfThisCommand(t *testing.T) {
	const particles = 8 * (20 + 4)
	c := newTrial(t, "run.samples=[20,4]").with(walk{}).kept()
	for _, step := range []struct{ rows, fresh int }{{3, 3}, {3, 0}, {5, 2}, {5, 0}} {
		c.observe(rows[:step.rows]...)
		if got := c.run().Timing.NewSamples; got != int64(step.fresh*particles) {
			t.Errorf("%d new samples for %d new times", got, step.fresh)
		}
	}
}

func TestAFolderWithoutWorkTakesAnyStudy(t *testing.T) {
	c := newTrial(t).kept()
	c.observe("1,0.5,0.5")
	broken := walk{spoil: func(*mlmc.Sample, []float64, float64) error { return errors.New("no licence") }}
	if _, err := c.with(broken).try(t.Context()); err == nil {
		t.Fatal("the broken model ran")
	}
	other := []string{"seed=7", "run.samples=[40,8,8]"}
	c.run(other...)
	fresh := c.kept()
	fresh.run(other...)
	if c.bits() != fresh.bits() {
		t.Error("the failed study left a trace")
	}
	if _, err := c.with(walk{}).try(t.Context()); !errors.Is(err, mpirun.ErrRefused) {
		t.Errorf("a folder with work took another model: %v", err)
	}
}

// heatJob is a filter as a Go program has it, without the text of its study.
func heatJob(t *testing.T) (mpirun.Job, *dynamics.Problem) {
	c := newTrial(t)
	s, err := study.Parse(filepath.Join(c.folder, "s.toml"), []byte(c.text), []string{"run.samples=[40,8,8]"},
		[]solvers.Builtin{c.model})
	check(t, err)
	return mpirun.Job{Seed: 1, Model: s.Model, Goals: s.Goals, Options: s.Options, Workers: 1}, s.Filter
}

func TestAProgramThatChangesItsGoalsGetsANewResult(t *testing.T) {
	job, problem := heatJob(t)
	path := t.TempDir()
	for _, step := range []struct {
		tolerance float64
		want      decomposition.Status
	}{{0, decomposition.Completed}, {10, decomposition.Converged}, {1e-9, decomposition.NotConverged}} {
		folder, err := archive.Open(path, nil)
		check(t, err)
		job.Store, job.Goals[0].Tolerance = folder, step.tolerance
		result, err := filter.Run(t.Context(), mpi.InProcess(1)[0], job, problem)
		check(t, errors.Join(err, folder.Close()))
		if result.Status != step.want {
			t.Errorf("a tolerance of %v gave %s", step.tolerance, result.Status)
		}
	}
}

func TestAProgramIsHeldToTheRulesOfAStudyFile(t *testing.T) {
	type job = mpirun.Job
	type problem = dynamics.Problem
	for start, spoil := range map[string]func(*job, *problem){
		"observation: nothing is observed":     func(_ *job, p *problem) { p.Sensors = nil },
		"observation: there are no":            func(_ *job, p *problem) { p.Load = nil },
		"observation: nothing says how many":   func(j *job, _ *problem) { j.Options.Samples = nil },
		"observation[1].noise: must be":        func(_ *job, p *problem) { p.Sensors[1].Noise = math.NaN() },
		"observation[0]: there is no output 9": func(_ *job, p *problem) { p.Sensors[0].Output = 9 },
		"filter.ensembles: cannot be 0":        func(_ *job, p *problem) { p.Ensembles = 0 },
		"twin.interval: -1": func(_ *job, p *problem) {
			p.Twin = &dynamics.Twin{Times: 2, Interval: -1}
		},
		"run.confidence": func(j *job, _ *problem) { j.Options.Confidence = 0 },
		"run.estimator": func(j *job, _ *problem) {
			j.Options.Estimator = decomposition.MultiFidelity
		},
		"run.samples[1]: 1 is too few":         func(j *job, _ *problem) { j.Options.Samples[1] = 1 },
		"estimate: there is none":              func(j *job, _ *problem) { j.Goals = nil },
		"estimate[0].statistic: there is none": func(j *job, _ *problem) { j.Goals[0].Statistic = nil },
		"estimate[0].statistic: a filter": func(j *job, _ *problem) {
			j.Goals[0].Statistic = estimators.Quantile(0.5)
		},
		"level: a filter cannot have 0": func(j *job, _ *problem) { j.Model.Levels = nil },
	} {
		j, p := heatJob(t)
		spoil(&j, p)
		_, err := filter.Run(t.Context(), mpi.InProcess(1)[0], j, p)
		if !errors.Is(err, mpirun.ErrRefused) || !strings.HasPrefix(err.Error(), start) {
			t.Errorf("got %v, want %s", err, start)
		}
	}
}
