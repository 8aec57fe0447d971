package elliptic3d

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers"
)

func TestSampleDoesNotDependOnItsBatch(t *testing.T) {
	var sizes [][]int
	for corner := range 8 {
		sizes = append(sizes, []int{2 << (corner & 1), 8 << (corner >> 1 & 1), 4 << (corner >> 2)})
	}
	samples, solver := randomInputs(5, 3), newSolver(allUncertain, sizes)
	batch := mustSolve(t, solver, newBatch(samples, 7, 0, 5, 4, 3, 2, 1, 6))
	for k, l := range batch.Levels {
		for n, got := range batch.Outputs[k][0] {
			if want := energies(t, [3]int(sizes[l]), samples[n])[0]; got != want {
				t.Errorf("%v, sample %d: %v in a batch, %v alone", sizes[l], n, got, want)
			}
		}
	}
	if count := testing.AllocsPerRun(3, func() { mustSolve(t, solver, batch) }); count != 0 {
		t.Errorf("%v allocations a batch", count)
	}
}

func TestFixedParameters(t *testing.T) {
	values := []solvers.Value{{Fixed: 0.5}, {Uncertain: true}, {Fixed: -2}, {}}
	batch := mustSolve(t, Builtin().Axes.NewSolver(values, [][]int{{4, 2, 8}}), newBatch([]inputs{{0.3}}, 0))
	if got, want := batch.Outputs[0][0][0], energies(t, [3]int{4, 2, 8}, inputs{0.5, 0.3, -2, 0})[0]; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBadValueFailsOnlyItsSample(t *testing.T) {
	good := inputs{0.1, 0.2, 0.3, 0.4}
	want := energies(t, [3]int{4, 4, 4}, good)[0]
	for _, value := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1e300, -10.5} {
		for m, name := range inputNames {
			bad := good
			bad[m] = value
			batch := mustSolve(t, newSolver(allUncertain, [][]int{{4, 4, 4}}), newBatch([]inputs{bad, good}, 0))
			if !batch.Failed(0) || !strings.HasPrefix(batch.Failures[0].Error(), name+" must be between -10 and 10") {
				t.Errorf("%s = %v: failures %v", name, value, batch.Failures)
			}
			if got := batch.Outputs[0][0][1]; batch.Failed(1) || got != want {
				t.Errorf("after %s = %v: %v, want %v", name, value, got, want)
			}
		}
	}
}

func TestLimitsOnSize(t *testing.T) {
	axes := Builtin().Axes
	for cells, allowed := range map[int]bool{-4: false, 0: false, 1: false, 2: true, 12: false,
		1024: true, 2048: false} {
		if err := axes.Check(cells, 0); (err == nil) != allowed {
			t.Errorf("%d cells: %v", cells, err)
		}
	}
	solver := axes.NewSolver(allUncertain, [][]int{{2, 2, 2}, {1024, 1024, 1024}})
	mustSolve(t, solver, newBatch([]inputs{{}}, 0))
	if err := solver.Solve(t.Context(), newBatch([]inputs{{}}, 1)); err == nil ||
		!strings.Contains(err.Error(), "limit of 16777216 cells") {
		t.Errorf("got %v, want the limit", err)
	}
}

func TestSolveStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	large := newSolver(allUncertain, [][]int{{256, 256, 256}})
	if err := large.Solve(ctx, newBatch([]inputs{{}}, 0)); !errors.Is(err, context.Canceled) {
		t.Errorf("before a solve: got %v", err)
	}
	var s system
	s.reshape([]int{8, 8, 8})
	s.assemble(inputs{1, 1, 1, 1})
	if _, err := s.energy(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("within a solve: got %v", err)
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, sizes := range [][]int{
		{2, 2, 2}, {4, 2, 2}, {4, 4, 4}, {8, 8, 8}, {32, 32, 32}, {128, 128, 128}, {256, 4, 4}, {4, 4, 256},
		{128, 128, 4}, {1024, 2, 2},
	} {
		b.Run(fmt.Sprintf("%dx%dx%d", sizes[0], sizes[1], sizes[2]), func(b *testing.B) {
			level, solver := level(sizes), newSolver(allUncertain, [][]int{sizes})
			batch := mustSolve(b, solver, newBatch(randomInputs(level.Batch, 1), 0))
			for b.Loop() {
				mustSolve(b, solver, batch)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*level.Batch)/level.Cost, "ns/cell")
		})
	}
}
