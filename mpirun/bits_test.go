package mpirun

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// unevenJob has a few slow samples, so that tasks end out of order and ranks run
// ahead. before is called for every solve.
func unevenJob(batch int, before func()) Job {
	q := testmodel.Converging(1, 2, 0.5)
	model := testmodel.New(12, batch, func(s testmodel.Sample) float64 {
		before()
		if s.Index%97 == 3 {
			time.Sleep(300 * time.Microsecond)
		}
		return q(s)
	})
	return newJob(model, goal("mean", 0.03, 0), goal("kurtosis", 0.15, 0))
}

// withInput adds twice the first input to a solver's output, and fails where that is far out.
type withInput struct{ solvers.Solver }

func (s withInput) Solve(ctx context.Context, batch *solvers.Batch) error {
	err := s.Solver.Solve(ctx, batch)
	for n, x := range batch.Inputs[0] {
		for _, level := range batch.Outputs {
			level[0][n] += 2 * x
		}
		if x < -2 {
			batch.Fail(n, errors.New("too low"))
		}
	}
	return err
}

func plusInput(newSolver func() (solvers.Solver, error)) func() (solvers.Solver, error) {
	return func() (solvers.Solver, error) {
		s, err := newSolver()
		return withInput{s}, err
	}
}

func variations() map[string]func(*Job) {
	return map[string]func(*Job){
		"continuation": func(*Job) {},
		"distribution": func(j *Job) {
			j.Goals = append(j.Goals, decomposition.Goal{Statistic: estimators.Quantile(0.9), Tolerance: 0.08},
				decomposition.Goal{
					Statistic: estimators.Correlation(estimators.Column{}, estimators.Column{}, [2]string{"q", "q"}),
				})
		},
		"stratified": func(j *Job) {
			uniform, _ := random.Uniform(0, 1)
			j.Model.Inputs, j.Goals = []random.Variable{{Name: "k",
				Distribution: uniform}}, []decomposition.Goal{goal("mean", 0.03, 0)}
			j.Options.Strata = decomposition.Strata{Inputs: []int{0}, Counts: []int{3}, Optimal: true}
		},
		"multi-index": func(j *Job) {
			j.Options.Estimator, j.Options.Grid = decomposition.MultiIndex, decomposition.Grid{{Name: "a", Sizes: 3},
				{Name: "b", Sizes: 4}}
			j.Options.Budget = 2e4
		},
		"multi-fidelity": func(j *Job) {
			j.Options.Estimator, j.Options.BestLinear = decomposition.MultiFidelity, true
			j.Model.Levels = j.Model.Levels[:4]
		},
		"control variates": func(j *Job) {
			normal, _ := random.Normal(0, 1)
			j.Model.Inputs, j.Options.ControlVariates = []random.Variable{{Name: "k", Distribution: normal}}, new(true)
			j.Model.NewSolver, j.Model.SkipFailures, j.Model.MaxFailureRate = plusInput(j.Model.NewSolver), true, 0.5
			j.Goals = []decomposition.Goal{goal("mean", 0.05, 0), {Statistic: estimators.Quantile(0.9)}}
		},
		"importance": func(j *Job) {
			normal, _ := random.Normal(0, 1)
			j.Model.Inputs, j.Options.Sampling = []random.Variable{{Name: "k", Distribution: normal}}, "importance"
			for range 10 { // so that the input outweighs the solver's own noise
				j.Model.NewSolver = plusInput(j.Model.NewSolver)
			}
			j.Model.SkipFailures, j.Model.MaxFailureRate = true, 0.5
			tail := decomposition.Goal{Statistic: estimators.FailureProbability(90, "spline"), RelativeTolerance: 0.15}
			j.Goals = []decomposition.Goal{tail, goal("mean", 1, 0)}
		},
		"qmc":          func(j *Job) { j.Options.Strata.Randomisations = 4 },
		"fixed":        func(j *Job) { j.Options.Samples = []int64{2001, 333, 9} },
		"budget":       func(j *Job) { j.Options.Budget = 5000 },
		"screening":    func(j *Job) { j.Options.Screening = true },
		"single-level": func(j *Job) { j.Options.Estimator = decomposition.SingleLevel },
	}
}

// eachVariation tests every variation with small and large batches. In a short run they take these in turn.
func eachVariation(t *testing.T, firstTurn int, test func(*testing.T, func(*Job), int), onlyInSweep ...string) {
	all, batches := variations(), []int{1, 50}
	for i, name := range slices.Sorted(maps.Keys(all)) {
		if !sweep.All() && slices.Contains(onlyInSweep, name) {
			continue
		}
		for _, batch := range sweep.Choose([]int{batches[(firstTurn+i)%len(batches)]}, batches) {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, all[name], batch)
			})
		}
	}
}

func TestSameBitsOnAnyRanksAndWorkers(t *testing.T) {
	layouts := sweep.Choose([][2]int{{1, 1}, {3, 2}, {40, 1}},
		[][2]int{{1, 1}, {1, 5}, {2, 1}, {3, 2}, {7, 1}, {40, 1}})
	eachVariation(t, 0, func(t *testing.T, vary func(*Job), batch int) {
		job := unevenJob(batch, func() {})
		vary(&job)
		var want string
		for _, layout := range layouts {
			folder := t.TempDir()
			job.Workers = layout[1]
			result := mustRunIn(t, folder, layout[0], job)
			if job.Options.ControlVariates != nil && result.Estimates[0].ControlGain == 0 {
				t.Error("no control variate was used")
			}
			got := bits(t, folder)
			if want == "" {
				want = got
			} else if got != want {
				t.Errorf("batch %d: %d ranks of %d workers differ from one", batch, layout[0], layout[1])
			}
		}
	})
}

func TestSameBitsAfterAnyInterruption(t *testing.T) {
	// The longest stretch between stops doubles some times at each, until it is one of so many parts of the run.
	doublings, parts := sweep.Choose(3, 1), sweep.Choose[int64](3, 5)
	eachVariation(t, 1, func(t *testing.T, vary func(*Job), batch int) {
		var countdown atomic.Int64
		var stop atomic.Pointer[context.CancelFunc]
		job := unevenJob(batch, func() {
			if countdown.Add(-1) == 0 {
				(*stop.Load())()
				time.Sleep(5 * time.Millisecond)
			}
		})
		vary(&job)
		whole, pieces := t.TempDir(), t.TempDir()
		total := totalSamples(mustRunIn(t, whole, 1, job))

		rng := rand.New(rand.NewPCG(uint64(batch), 1))
		job.CheckpointInterval = 30 * time.Millisecond
		for stops := 0; ; stops++ {
			ctx, cancel := context.WithCancel(t.Context())
			stop.Store(&cancel)
			// The early stops fall before the shifts are fixed.
			countdown.Store(1 + rng.Int64N(min(20<<min(doublings*stops, 30), total/parts)))
			job.Workers = 1 + rng.IntN(2)
			result, err := inFolder(ctx, t, pieces, 1+rng.IntN(4), job)
			cancel()
			if err != nil {
				t.Fatal(err)
			}
			if result.Status != record.Interrupted {
				if stops < 3 {
					t.Errorf("only %d stops", stops)
				}
				break
			}
			if files, _ := os.ReadDir(pieces); len(files) > 20 {
				t.Fatalf("%d files after %d stops", len(files), stops)
			}
		}
		if bits(t, pieces) != bits(t, whole) {
			t.Errorf("batch %d: the interrupted run differs", batch)
		}
		if files, _ := filepath.Glob(filepath.Join(pieces, "*")); len(files) != 1 {
			t.Errorf("left %v", files)
		}
	}, "qmc", "screening", "single-level")
}

func TestARunReusesThePilotOfACheck(t *testing.T) {
	for name, vary := range variations() {
		if !sweep.All() && !slices.Contains([]string{"continuation", "stratified", "multi-fidelity"}, name) {
			continue
		}
		job, direct, checked := unevenJob(50, func() {}), t.TempDir(), t.TempDir()
		vary(&job)
		mustRunIn(t, direct, 1, job)
		job.PilotOnly = true
		pilot := mustRunIn(t, checked, 1, job)
		if again := mustRunIn(t, checked, 1, job); pilot.Iterations != 1 || again.Timing.NewSamples > 0 ||
			pilot.PredictedWork <= float64(pilot.Work) {
			t.Errorf("%s: the check gave %+v, and a second one %+v", name, pilot, again.Timing)
		}
		job.PilotOnly = false
		result := mustRunIn(t, checked, 1, job)
		if result.Timing.NewSamples != totalSamples(result)-totalSamples(pilot) || bits(t, checked) != bits(t, direct) {
			t.Errorf("%s: %d new samples of %d after a pilot of %d, or other bits",
				name, result.Timing.NewSamples, totalSamples(result), totalSamples(pilot))
		}
	}
}

func TestAnotherSeedGivesOtherSamples(t *testing.T) {
	job := newJob(testmodel.New(3, 8, testmodel.Converging(1, 2, 1)), goal("mean", 0, 0))
	job.Options.Samples = []int64{10, 10}
	first := mustRun(t, job)
	job.Seed++
	if second := mustRun(t, job); second.Status != decomposition.Completed ||
		first.Estimates[0].Value == second.Estimates[0].Value {
		t.Errorf("got %+v twice", second.Estimates)
	}
}
