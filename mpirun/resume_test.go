package mpirun

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

func contents(t *testing.T, folder string) string {
	t.Helper()
	var all strings.Builder
	files, _ := filepath.Glob(filepath.Join(folder, "*"))
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		all.WriteString(file)
		all.Write(data)
	}
	return all.String()
}

func TestATighterToleranceReusesEverySample(t *testing.T) {
	var solves atomic.Int64
	q := testmodel.Converging(1, 2, 0.5)
	job, folder := newJob(testmodel.New(12, 16, func(s testmodel.Sample) float64 {
		if !s.Coarse {
			solves.Add(1)
		}
		return q(s)
	}), goal("mean", 0.05, 0)), t.TempDir()
	loose := mustRunIn(t, folder, 1, job)
	before := contents(t, folder)
	if again := mustRunIn(t, folder, 2, job); again.Estimates[0].Value != loose.Estimates[0].Value ||
		contents(t, folder) != before {
		t.Error("the same study changed its finished run")
	}
	job.Goals = []decomposition.Goal{goal("variance", 0, 0), goal("mean", 0.01, 0)}
	tight := mustRunIn(t, folder, 1, job)
	expect(t, tight, decomposition.Converged)
	if solves.Load() != totalSamples(tight) || totalSamples(tight) < 10*totalSamples(loose) {
		t.Errorf("%d solves for %d samples, of which %d were there before",
			solves.Load(), totalSamples(tight), totalSamples(loose))
	}
	saved := openFolder(t, folder)
	defer saved.Close() //nolint:errcheck // nothing was written
	if earlier := saved.Saved().History[loose.Iterations-1].Value; !math.IsNaN(earlier[0]) ||
		earlier[1] != float64(loose.Estimates[0].Value) {
		t.Errorf("the history has %v where the mean was %v", earlier, loose.Estimates[0].Value)
	}
}

func TestAHigherMomentIsSummedFromTheArchive(t *testing.T) {
	job, folder := newJob(testmodel.New(3, 16, testmodel.Converging(1, 2, 0.5)), goal("kurtosis", 0, 0)), t.TempDir()
	job.Options.Samples = []int64{1400, 100, 20}
	want := mustRun(t, job).Estimates[0]
	kurtosis := job.Goals
	job.Goals = []decomposition.Goal{goal("mean", 0, 0)}
	mustRunIn(t, folder, 1, job)
	job.Goals = kurtosis
	result := mustRunIn(t, folder, 1, job)
	if got := result.Estimates[0]; result.Timing.NewSamples > 0 || math.Abs(float64(got.Value/want.Value-1)) > 1e-12 ||
		math.Abs(float64(got.StandardError/want.StandardError-1)) > 1e-12 {
		t.Errorf("got %+v, want %+v", got, want)
	}

	folder, job.Goals, job.ArchiveSamples = t.TempDir(), []decomposition.Goal{goal("mean", 0, 0)}, 1100
	mustRunIn(t, folder, 1, job)
	job.Goals = kurtosis
	if _, err := inFolder(t.Context(), t, folder, 2, job); !errors.Is(err, ErrRefused) ||
		!strings.Contains(err.Error(), "1100 of the 1400") {
		t.Errorf("with a partial archive: %v", err)
	}
}

func TestAChangedStudyIsRefusedAndTheRunUntouched(t *testing.T) {
	uniform := func(upper float64) []random.Variable {
		d, _ := random.Uniform(0, upper)
		return []random.Variable{{Name: "k", Distribution: d}}
	}
	study := func() Job {
		job := newJob(testmodel.New(4, 16, testmodel.Converging(1, 2, 0.5)), goal("mean", 0, 0))
		job.Options.Samples = []int64{50, 20, 10}
		job.Model.Inputs, job.Model.Parameters = uniform(1), []solvers.Setting{{Name: "sigma", Value: "0.2"}}
		return job
	}
	folder := t.TempDir()
	mustRunIn(t, folder, 1, study())
	before := contents(t, folder)
	for want, change := range map[string]func(*Job){
		"seed was 1 and is now 2":                func(j *Job) { j.Seed = 2 },
		"model was test and is now other":        func(j *Job) { j.Model.Name = "other" },
		"parameter sigma was 0.2 and is now 0.3": func(j *Job) { j.Model.Parameters[0].Value = "0.3" },
		"and is now uniform(min=0, max=2)":       func(j *Job) { j.Model.Inputs = uniform(2) },
		"level 2 was {} and is now {cells = 9}": func(j *Job) {
			j.Model.Levels[2].Settings = []solvers.Setting{{Name: "cells", Value: "9"}}
		},
		"level 2 was {} and is now gone": func(j *Job) {
			j.Model.Levels, j.Options.Samples = j.Model.Levels[:2], []int64{50}
		},
		"estimator was multilevel and is now single-level": func(j *Job) {
			j.Options.Estimator = decomposition.SingleLevel
		},
	} {
		job := study()
		change(&job)
		if _, err := inFolder(t.Context(), t, folder, 3, job); !errors.Is(err, ErrRefused) ||
			!strings.Contains(err.Error(), want) || contents(t, folder) != before {
			t.Errorf("got %v, want %q and no change", err, want)
		}
	}
	job := study()
	job.Model.Levels[3].Settings = []solvers.Setting{{Name: "cells", Value: "99"}}
	expect(t, mustRunIn(t, folder, 1, job), decomposition.Completed)
}

func TestAFailureOnAnyRankEndsTheRunAndLosesNothing(t *testing.T) {
	q := testmodel.Converging(1, 2, 0.5)
	study := func(fault func(testmodel.Sample) float64) Job {
		job := newJob(testmodel.New(3, 4, func(s testmodel.Sample) float64 {
			if s.Level == 1 && s.Index == 250 {
				return fault(s)
			}
			return q(s)
		}), goal("mean", 0, 0))
		job.Options.Samples = []int64{3000, 300, 30}
		return job
	}
	whole := t.TempDir()
	mustRunIn(t, whole, 1, study(q))
	for want, fault := range map[string]func(testmodel.Sample) float64{
		"level 1: sample 250 failed: it gave q = NaN on level 1": func(testmodel.Sample) float64 { return math.NaN() },
		"level 1: sample 250 failed: it gave q = -Inf on level 1": func(testmodel.Sample) float64 {
			return math.Inf(-1)
		},
		"the solver panicked: out of cheese": func(testmodel.Sample) float64 {
			panic("out of cheese")
		},
	} {
		folder := t.TempDir()
		failed, err := inFolder(t.Context(), t, folder, 4, study(fault))
		if err == nil || strings.Count(err.Error(), want) != 1 || failed.Status != record.Failed {
			t.Fatalf("got %v, want %q", err, want)
		}
		mended := mustRunIn(t, folder, 1, study(q))
		if bits(t, folder) != bits(t, whole) || mended.Timing.NewSamples != totalSamples(mended)-totalSamples(failed) {
			t.Errorf("%s: other bits, or lost work", want)
		}
	}
}

func TestAFailureDoesNotWaitForLongSolves(t *testing.T) {
	model := testmodel.New(3, 1, nil)
	model.NewSolver = func() (solvers.Solver, error) { return failsOrHangs{}, nil }
	if _, err := onRanks(t.Context(), t, 4, newJob(model, goal("mean", 0.1, 0))); err == nil ||
		!strings.Contains(err.Error(), "no licence") {
		t.Error(err)
	}
}

type failsOrHangs struct{}

func (failsOrHangs) Solve(ctx context.Context, batch *solvers.Batch) error {
	if batch.First == 2 {
		return errors.New("no licence")
	}
	<-ctx.Done()
	return ctx.Err()
}

func TestAFailureAheadOfThePlanIsHarmless(t *testing.T) {
	var reached atomic.Bool
	q := testmodel.Converging(1, 2, 0.01)
	job := newJob(testmodel.New(3, 1, func(s testmodel.Sample) float64 {
		time.Sleep(100 * time.Microsecond)
		for s.Level == 0 && s.Index == 0 && !s.Coarse && !reached.Load() {
			time.Sleep(time.Millisecond)
		}
		if s.Index >= 10 {
			reached.Store(true)
			return math.NaN()
		}
		return q(s)
	}), goal("mean", 10, 0))
	job.Options.Pilot = []int64{10}
	result, err := onRanks(t.Context(), t, 3, job)
	if err != nil || totalSamples(result) != 30 {
		t.Errorf("%v, %+v", err, result)
	}
}

func TestCoresAreSharedAmongRanks(t *testing.T) {
	for _, c := range []struct {
		mine, sharers []int64
		limit, want   int
	}{
		{[]int64{1, 1, 1, 1, 1, 1}, []int64{3, 3, 3, 3, 3, 3}, 6, 2},
		{[]int64{1, 1, 1, 0, 0, 0}, []int64{1, 1, 1, 1, 1, 1}, 3, 3},
		{[]int64{1, 1}, []int64{7, 7}, 2, 1},
		{[]int64{1, 1, 1, 1, 1, 1, 1, 1}, []int64{2, 2, 2, 2, 2, 2, 2, 2}, 4, 2},
	} {
		if got := coreShare(c.mine, c.sharers, c.limit); got != c.want {
			t.Errorf("%+v: %d workers", c, got)
		}
	}
}

// unfinishing stops where a crash would: after the last checkpoint, before the result.
type unfinishing struct{ Store }

func (s unfinishing) Finish(state *record.State) error {
	return errors.Join(s.Checkpoint(state), errors.New("crash"))
}

func TestACrashBeforeTheResultIsWrittenLeavesItToTheNextRun(t *testing.T) {
	job, whole, crashed := newJob(testmodel.New(12, 16, testmodel.Converging(1, 2, 0.2)), goal("mean", 0.05, 0)),
		t.TempDir(), t.TempDir()
	mustRunIn(t, whole, 1, job)
	folder := openFolder(t, crashed)
	job.Store = unfinishing{folder}
	if _, err := onRanks(t.Context(), t, 1, job); err == nil || folder.Close() != nil {
		t.Fatal("it did not crash")
	}
	if status, err := archive.ReadStatus(crashed); err != nil || status.Status != record.Interrupted {
		t.Errorf("status %s, %v", status.Status, err)
	}
	result := mustRunIn(t, crashed, 2, job)
	if files, _ := os.ReadDir(crashed); len(files) != 1 || files[0].Name() != archive.ResultName ||
		result.Timing.NewSamples > 0 || bits(t, crashed) != bits(t, whole) {
		t.Errorf("the folder holds %v", files)
	}
}
