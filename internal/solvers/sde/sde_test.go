package sde_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/builtin"
)

var noise = random.Stream{Seed: 7, Term: 3}

func model(tb testing.TB, name string, keys ...string) solvers.Model {
	tb.Helper()
	s, err := study.Parse(name, fmt.Appendf(nil, "model.name = %q\nrun.budget = 1e12\n", name), keys, builtin.Models())
	if err != nil {
		tb.Fatal(err)
	}
	return s.Model
}

func newBatch(m solvers.Model, first int64, size int, levels ...int) *solvers.Batch {
	batch := &solvers.Batch{Levels: levels, First: first, Size: size, Noise: noise,
		Outputs: make([][][]float64, len(levels))}
	for k := range levels {
		for range m.Outputs {
			batch.Outputs[k] = append(batch.Outputs[k], make([]float64, size))
		}
	}
	return batch
}

func solve(tb testing.TB, m solvers.Model, batch *solvers.Batch) [][][]float64 {
	tb.Helper()
	solver, err := m.NewSolver()
	if err == nil {
		err = errors.Join(solver.Solve(tb.Context(), batch), errors.Join(batch.Failures...))
	}
	if err != nil {
		tb.Fatal(err)
	}
	return batch.Outputs
}

// reference is the scheme as the paper writes it, for sample n on the path of a level
// that is merged times finer. Each phase is a number of steps and their length.
func reference(name string, n int64, merged int, phases ...[2]float64) (window []float64) {
	x, y, z, draw := 1.0, 1.0, 1.0, 0
	for p, phase := range phases {
		h, parts := phase[1], merged
		window = nil
		if p == 0 {
			parts = 1 // the spin-up
		}
		for range int(phase[0]) {
			dw := map[string][]float64{"vanderpol": {0}, "lorenz": {0, 0, 0}}[name]
			for i := range parts * len(dw) {
				var normal [1]float64
				noise.Normals(normal[:], n, draw)
				dw[i%len(dw)], draw = dw[i%len(dw)]+normal[0]*math.Sqrt(h/float64(parts)), draw+1
			}
			if name == "vanderpol" {
				x, y = x+h*y, y+h*((1-x*x)*y-x)+dw[0]
			} else {
				x, y, z = x+h*10*(y-x)+dw[0], y+h*(x*(28-z)-y)+dw[1], z+h*(x*y-8*z/3)+dw[2]
			}
			window = append(window, x)
		}
	}
	return window
}

func TestEveryLevelFollowsTheSchemeOnOnePath(t *testing.T) {
	const h, first, size = 0.002, 5, 11
	for _, name := range []string{"vanderpol", "lorenz"} {
		m := model(t, name, "model.parameters={duration=1, step=0.002, spin_up=0.1, burn_in_coarsening=4}",
			"series.burn_in=0.2")
		columns, _ := series.Find(m.Outputs)
		window, levels := columns[0].Windows[0], []int{3, 1, 0}
		outputs := solve(t, m, newBatch(m, first, size, levels...))
		for k, level := range levels {
			r := float64(int(1) << level)
			if want := 50 + 425*r; m.Levels[level].Cost != want ||
				level > 0 && m.Levels[level].PairCost != want+425*r/2 {
				t.Errorf("%s: level %d is %+v, and takes %v steps", name, level, m.Levels[level], want)
			}
			for _, n := range []int{0, size - 1} {
				x := reference(name, first+int64(n), 8>>level, [2]float64{50, h}, [2]float64{25 * r, 4 * h / r},
					[2]float64{400 * r, h / r})
				for p, column := range append([]int{window.Mean}, window.Moments[:]...) {
					want := stat.Moment(float64(p+1), x, nil)
					if p == 0 {
						want = stat.Mean(x, nil)
					}
					if got := outputs[k][column][n]; !(math.Abs(got-want) < 1e-9*(1+math.Abs(want))) {
						t.Errorf("%s, level %d, sample %d: moment %d is %v, want %v", name, level, n, p+1, got, want)
					}
				}
			}
		}
	}
}

func TestTheDefaultsAreThePapers(t *testing.T) {
	for want, m := range map[float64]solvers.Model{16000: model(t, "vanderpol"), 40000: model(t, "lorenz"),
		100: model(t, "lorenz", "model.parameters.duration=1")} {
		if m.Levels[0].Cost != want || m.Levels[4].Cost != 16*want {
			t.Errorf("%s has the levels %+v", m.Name, m.Levels)
		}
	}
}

func TestASampleDoesNotDependOnItsBatch(t *testing.T) {
	for _, name := range []string{"vanderpol", "lorenz"} {
		m := model(t, name, "model.parameters.duration=3", "series.burn_in=auto",
			"input=[{name='noise', distribution='uniform', min=0, max=1}]")
		whole := newBatch(m, 0, 19, 1, 0)
		whole.Inputs = [][]float64{make([]float64, whole.Size)}
		noise.Inputs(whole.Inputs[0], 0, 0)
		solve(t, m, whole)
		for n := range whole.Size {
			alone := newBatch(m, int64(n), 1, 1, 0)
			alone.Inputs = [][]float64{whole.Inputs[0][n:]}
			for k, columns := range solve(t, m, alone) {
				if !slices.EqualFunc(columns, whole.Outputs[k], func(a, b []float64) bool { return a[0] == b[n] }) {
					t.Errorf("%s: sample %d differs on its own", name, n)
				}
			}
		}
	}
}

func TestABlowUpFailsAndALongSolveStops(t *testing.T) {
	m := model(t, "lorenz", "model.parameters={duration=20, step=0.2}")
	solver, _ := m.NewSolver()
	batch := newBatch(m, 0, 2, 0)
	if err := solver.Solve(t.Context(), batch); err != nil || !batch.Failed(1) ||
		!strings.Contains(batch.Failures[1].Error(), "shorten step") {
		t.Errorf("got %v and %v", err, batch.Failures)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := solver.Solve(ctx, newBatch(m, 0, 2, 8)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkSteps(b *testing.B) {
	for _, name := range []string{"vanderpol", "lorenz"} {
		for _, levels := range [][]int{{0}, {2, 1}} {
			b.Run(fmt.Sprint(name, levels), func(b *testing.B) {
				m := model(b, name)
				level := m.Levels[levels[0]]
				batch, steps := newBatch(m, 0, level.Batch, levels...), level.Cost*(1+float64(len(levels)-1)/2)
				solver, _ := m.NewSolver()
				for b.Loop() {
					if err := solver.Solve(b.Context(), batch); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*batch.Size)/steps, "ns/step")
			})
		}
	}
}
