package rectangle_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/internal/test/rectangletest"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/rectangle"
)

func parse(keys ...string) (solvers.Model, error) {
	s, err := study.Parse("study", []byte("model.name = 'rectangle'\nrun.budget = 1e15\n"), keys,
		[]solvers.Builtin{rectangle.Builtin()})
	if err != nil {
		return solvers.Model{}, err
	}
	return s.Model, nil
}

// bench is a model with one thread's solver.
type bench struct {
	solvers.Model
	solver solvers.Solver
}

func newBench(tb testing.TB, keys ...string) bench {
	tb.Helper()
	m, err := parse(keys...)
	if err != nil {
		tb.Fatal(err)
	}
	solver, err := m.NewSolver()
	if err != nil {
		tb.Fatal(err)
	}
	return bench{m, solver}
}

func (b bench) batch(speeds []float64, levels ...int) *solvers.Batch {
	batch := &solvers.Batch{Levels: levels, Size: len(speeds), Inputs: [][]float64{speeds},
		Outputs: make([][][]float64, len(levels))}
	for k := range levels {
		for range b.Outputs {
			batch.Outputs[k] = append(batch.Outputs[k], make([]float64, len(speeds)))
		}
	}
	return batch
}

func (b bench) solve(tb testing.TB, speeds []float64, levels ...int) *solvers.Batch {
	tb.Helper()
	batch := b.batch(speeds, levels...)
	if err := b.solver.Solve(tb.Context(), batch); err != nil {
		tb.Fatal(err)
	}
	return batch
}

// means are the time averages of drag and lift on level 0.
func (b bench) means(tb testing.TB, speed float64) (drag, lift float64) {
	tb.Helper()
	columns, _ := series.Find(b.Outputs)
	outputs := b.solve(tb, []float64{speed}, 0).Outputs[0]
	return outputs[columns[0].Windows[0].Mean][0], outputs[columns[1].Windows[0].Mean][0]
}

// Sohankar, Norberg and Davidson (1998) have 1.478 and 0.146, and Sharma and Eswaran (2004)
// 1.494 and 0.149, with a lift of 0.192.
func TestTheSquareCylinderShedsAsPublished(t *testing.T) {
	w, err := rectangletest.Case{Reynolds: 100, Length: 1, Kick: 0.5, Duration: 60}.Solve(10)
	if err != nil || !(math.Abs(w.Drag/1.486-1) < 0.02 && math.Abs(w.Strouhal/0.1475-1) < 0.03 &&
		math.Abs(w.Lift/0.192-1) < 0.1) {
		t.Errorf("got %+v, %v", w, err)
	}
}

func TestForcesScaleWithTheSpeedAndMirrorWithTheKick(t *testing.T) {
	drag, lift := newBench(t, "model.parameters={duration=6}").means(t, 2)
	fastDrag, fastLift := newBench(t, "model.parameters={duration=2, viscosity=0.06, kick=-0.5}").means(t, 6)
	if !(math.Abs(fastDrag/drag-9) < 1e-10 && math.Abs(fastLift/lift+9) < 1e-8) {
		t.Errorf("got (%v, %v), and at three times the speed (%v, %v)", drag, lift, fastDrag, fastLift)
	}
	if _, lift := newBench(t, "model.parameters={duration=6, kick=0}").means(t, 2); !(math.Abs(lift) < 1e-12) {
		t.Errorf("a symmetric flow has the lift %v", lift)
	}
}

func TestASampleDependsOnNothingButItsInputs(t *testing.T) {
	keys := []string{"model.parameters.duration=1", "level=[{cells=4}, {cells=6}, {cells=10}]"}
	speeds := []float64{2.3, -1, 1.7, 1e3, 2}
	together := newBench(t, keys...).solve(t, speeds, 2, 1, 0)
	for n, speed := range speeds {
		if cause := map[float64]string{-1: "above 0", 1e3: "Reynolds"}[speed]; cause != "" {
			if !together.Failed(n) || !strings.Contains(together.Failures[n].Error(), cause) {
				t.Errorf("a speed of %v gave %v", speed, together.Failures)
			}
			continue
		}
		for k, l := range together.Levels {
			alone := newBench(t, keys...).solve(t, speeds[n:n+1], l)
			if together.Failed(n) || !slices.EqualFunc(alone.Outputs[0], together.Outputs[k],
				func(a, b []float64) bool { return a[0] == b[n] }) {
				t.Errorf("a speed of %v differs alone on level %d", speed, l)
			}
		}
	}
}

func TestAnUnstableSolveFailsAndLeavesNoTrace(t *testing.T) {
	keys := []string{"model.parameters={duration=10, step_factor=4, viscosity=0.002}"}
	b := newBench(t, keys...)
	if batch := b.solve(t, []float64{1.5}, 0); !batch.Failed(0) ||
		!strings.Contains(batch.Failures[0].Error(), "lower step_factor") {
		t.Errorf("got %v", batch.Failures)
	}
	got, _ := b.means(t, 0.01) // in a single step
	if want, _ := newBench(t, keys...).means(t, 0.01); got != want || got == 0 {
		t.Errorf("after a failure the drag is %v, want %v", got, want)
	}
}

func TestALongSolveStops(t *testing.T) {
	b := newBench(t, "model.parameters.duration=2000")
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := b.solver.Solve(ctx, b.batch([]float64{2}, 3)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestLimitsAreRefusedBeforeSampling(t *testing.T) {
	for key, want := range map[string]string{
		"level=[{cells=5}]":                              "even number from 4 to 128",
		"level=[{cells=1000000000}]":                     "even number from 4 to 128",
		"model.parameters={speed=0}":                     "speed must be above 0",
		"model.parameters={viscosity=0}":                 "viscosity must be above 0",
		"model.parameters={viscosity=1e300}":             "at most 4194304",
		"model.parameters={speed=2, viscosity=0.000015}": "turbulent",
		"model.parameters={kick=3}":                      "kick must be from -1 to 1",
		"model.parameters={length=0}":                    "between 0.5 and 20",
		"model.parameters={duration=1e6}":                "shorten duration",
	} {
		if _, err := parse(key); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", key, err, want)
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	for level, cells := range rectangle.Builtin().Resolutions[:7] {
		b.Run(fmt.Sprint("cells=", cells), func(b *testing.B) {
			model := newBench(b)
			for b.Loop() {
				model.solve(b, []float64{2}, level)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/model.Levels[level].Cost, "ns/cost")
		})
	}
}
