package filter_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/solvers"
)

// watched calls a function before it advances, observes or projects.
type watched struct {
	solvers.Solver
	before func()
}

func (w watched) inner() dynamics.Solver {
	w.before()
	return w.Solver.(dynamics.Solver)
}

func (w watched) Start(ctx context.Context, b *dynamics.Block) error { return w.inner().Start(ctx, b) }
func (w watched) Advance(ctx context.Context, b *dynamics.Block) error {
	return w.inner().Advance(ctx, b)
}
func (w watched) Observe(ctx context.Context, b *dynamics.Block) error {
	return w.inner().Observe(ctx, b)
}
func (w watched) Project(ctx context.Context, b *dynamics.Block, source []float64) error {
	return w.inner().Project(ctx, b, source)
}

// stopAfter runs until the model has been called some times.
func (c trial) stopAfter(calls int64) *record.Result {
	ctx, cancel := context.WithCancel(c.t.Context())
	defer cancel()
	var count atomic.Int64
	axes, plain := *c.model.Axes, c.model.Axes.NewSolver
	axes.NewSolver = func(values []solvers.Value, sizes [][]int) solvers.Solver {
		return watched{plain(values, sizes), func() {
			if count.Add(1) == calls {
				cancel()
			}
		}}
	}
	c.model.Axes = &axes
	result, err := c.try(ctx)
	check(c.t, err)
	return result
}

func TestTheBitsAreTheSameOnAnyRanksAndAfterAnyStop(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i, keys := range [][]string{
		{"run.samples=[40,9]", "run.max_level=2", "twin={times=9, interval=0.01}"},
		{"run.samples=[2500,900,37,5]"},
		{"estimate.tolerance=0.003", "filter.pilot_times=3", "filter.start=-0.01"},
		{"estimate.tolerance=0.01", "filter.pilot_times=3", "filter.start=-0.01", "run.estimator=single-level"},
	} {
		c := newTrial(t, append(keys, "filter.ensembles=3")...).kept()
		if i == 0 {
			c.text = strings.Replace(c.text, `filter.file = "y.csv"`, "", 1)
		}
		c.run()
		want, stops := c.bits(), 0
		for c = c.kept(); ; stops++ {
			c.ranks, c.workers = 1+random.IntN(5), 1+random.IntN(3)
			if c.stopAfter(1+random.Int64N(40+int64(stops)*40)).Status != record.Interrupted {
				break
			}
		}
		if c.bits() != want || stops < 2 {
			t.Errorf("%v: other bits after %d stops", keys, stops)
		}
	}
}

func TestAppendingGivesTheBitsOfOneRun(t *testing.T) {
	c := newTrial(t, "estimate.tolerance=0.003", "filter.pilot_times=3", "filter.ensembles=4",
		"filter.start=-0.01").kept()
	c.run()
	want := c.bits()
	c = c.kept()
	var result *record.Result
	for _, count := range []int{1, 2, 5, 5, 8} {
		c.observe(rows[:count]...)
		c.ranks = 1 + count%3
		result = c.run()
	}
	var particles int64
	for _, level := range result.Levels {
		particles += level.Samples
	}
	if c.bits() != want || result.Timing.NewSamples != 3*particles {
		t.Errorf("other bits, or %d particles advanced for 3 times of %d", result.Timing.NewSamples, particles)
	}
}

func TestChangesToWhatHasBeenTakenInAreRefused(t *testing.T) {
	c := newTrial(t, "run.samples=[32,8]", "filter.ensembles=2").kept()
	c.run()
	want := c.bits()
	refused := func(says string, keys ...string) {
		t.Helper()
		if _, err := c.try(t.Context(), keys...); !errors.Is(err, mpirun.ErrRefused) ||
			!strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
	refused("seed was 1 and is now 2", "seed=2")
	refused("samples was [32 8] and is now [64 8]", "run.samples=[64,8]")
	refused("with noise 0.03 and is now middle with noise 0.1", "observation[0].noise=0.1")
	refused("level 1 was {modes = 2, steps = 2}", "level[1].steps=1")
	for says, edited := range map[string][]string{
		"y.csv:4: middle is 1.12, but was 1.11": slices.Replace(slices.Clone(rows), 2, 3, "0.03,1.12,"),
		"y.csv:4: sum is 1, but was missing":    slices.Replace(slices.Clone(rows), 2, 3, "0.03,1.11,1"),
		"y.csv:5: the time is 0.032":            slices.Insert(slices.Clone(rows), 3, "0.032,1,1"),
		"y.csv ends after 7 times":              rows[:7],
	} {
		c.observe(edited...)
		refused(says)
	}
	c.observe(append([]string{"# respelt", "0.0,1.30,15e-1"}, rows[1:]...)...)
	c.run()
	if c.bits() != want {
		t.Error("a refusal or a new spelling changed the run")
	}
	if wider := c.run("run.confidence=0.99"); c.saved().Result.Confidence != 0.99 || wider.Timing.NewSamples != 0 {
		t.Errorf("another confidence gave %+v", wider)
	}
}

func TestADamagedCheckpointGivesWayToTheOneBefore(t *testing.T) {
	c := newTrial(t, "run.samples=[32,8]", "filter.ensembles=2").kept()
	c.run()
	want := c.bits()
	c = c.kept()
	c.stopAfter(40)
	c.stopAfter(40)
	check(t, os.Truncate(filepath.Join(c.out, "checkpoint.h5"), 9000))
	if result := c.run(); c.bits() != want || result.Timing.NewSamples >= 8*80 {
		t.Errorf("other bits, or all %d particles advanced again", result.Timing.NewSamples)
	}
}
