package mpirun

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

func goal(name string, tolerance, relative float64) decomposition.Goal {
	statistic, _ := estimators.Named(name)
	return decomposition.Goal{Statistic: statistic, Tolerance: tolerance, RelativeTolerance: relative}
}

func newJob(model solvers.Model, goals ...decomposition.Goal) Job {
	return Job{
		Seed: 1, Model: model, Goals: goals, Options: decomposition.Options{Confidence: 0.95}, Workers: 1,
		ArchiveSamples: 1500,
	}
}

// onRanks runs a job on ranks that are goroutines.
func onRanks(ctx context.Context, t *testing.T, ranks int, job Job) (*record.Result, error) {
	t.Helper()
	comms := mpi.InProcess(ranks)
	var others sync.WaitGroup
	defer others.Wait()
	for _, comm := range comms[1:] {
		others.Go(func() {
			if _, err := Run(ctx, comm, job); err != nil {
				t.Error(err)
			}
		})
	}
	return Run(ctx, comms[0], job)
}

func mustRun(t *testing.T, job Job) *record.Result {
	t.Helper()
	result, err := onRanks(t.Context(), t, 1, job)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func openFolder(t *testing.T, path string) *archive.Folder {
	t.Helper()
	folder, err := archive.Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

// inFolder runs or continues a job in a folder.
func inFolder(ctx context.Context, t *testing.T, path string, ranks int, job Job) (*record.Result, error) {
	t.Helper()
	folder := openFolder(t, path)
	job.Store = folder
	result, err := onRanks(ctx, t, ranks, job)
	if err := folder.Close(); err != nil {
		t.Fatal(err)
	}
	return result, err
}

func mustRunIn(t *testing.T, path string, ranks int, job Job) *record.Result {
	t.Helper()
	result, err := inFolder(t.Context(), t, path, ranks, job)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// bits is all of a finished run that may not depend on how it was run.
func bits(t *testing.T, path string) string {
	t.Helper()
	folder := openFolder(t, path)
	defer folder.Close() //nolint:errcheck // nothing was written
	state := folder.Saved()
	state.Result.Timing = record.Timing{}
	samples := make([]record.Samples, len(state.Terms))
	var sums []any
	for i, term := range state.Terms {
		exact, counts := term.Tables()
		sums = append(sums, term.Head, term.Shifts(), term.N(), exact)
		for _, table := range counts {
			sums = append(sums, table.Flatten())
		}
		err := folder.Replay(term.Term, func(s record.Samples) error {
			all := &samples[i]
			all.Index, all.Inputs = append(all.Index, s.Index...), append(all.Inputs, s.Inputs...)
			all.Fine, all.Coarse = append(all.Fine, s.Fine...), append(all.Coarse, s.Coarse...)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	text, err := json.Marshal([]any{state.Result, sums, samples})
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func codes(result *record.Result) []string {
	var all []string
	for _, d := range result.Diagnostics {
		all = append(all, d.Code)
	}
	return all
}

func expect(t *testing.T, result *record.Result, status decomposition.Status, diagnostics ...string) {
	t.Helper()
	missing := slices.ContainsFunc(diagnostics, func(code string) bool { return !slices.Contains(codes(result), code) })
	if result.Status != status || missing {
		t.Errorf("got %s with %+v and %+v; want %s with %v",
			result.Status, result.Diagnostics, result.Estimates, status, diagnostics)
	}
}

func totalSamples(result *record.Result) (total int64) {
	for _, level := range slices.Concat(record.AllLevels(result)...) {
		total += level.Samples + level.Failed
	}
	return total
}
