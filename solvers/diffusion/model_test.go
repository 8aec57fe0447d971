package diffusion

import (
	"math"
	"strconv"
	"testing"

	"github.com/mlmc/mlmc/solvers/internal/modeltest"
)

func TestContract(t *testing.T) { modeltest.CheckContract(t, Builtin()) }

func TestMomentsMatchTheReference(t *testing.T) {
	modeltest.CheckMoments(t, Builtin(), modeltest.Extrapolation{Size: 256, Order: 2, Points: 57, Tolerance: 1e-7})
}

func TestConvergesAtSecondOrderFromTheCoarsestLevel(t *testing.T) {
	exact := modeltest.ReadReference(t, "diffusion").OutputAt
	for _, diffusivity := range []float64{1, 2.5, 4} {
		var coarser float64
		for l, cells := range Builtin().Resolutions[:8] {
			miss := modeltest.Output(t, Builtin(), cells,
				diffusivity) - exact[strconv.FormatFloat(diffusivity, 'g', -1, 64)]
			if order := math.Log2(coarser / miss); l > 0 && !(math.Abs(order-2) < 0.15) {
				t.Errorf("diffusivity %v, %d cells: error %v, order %v", diffusivity, cells, miss, order)
			}
			coarser = miss
		}
	}
}

func TestProfilesDoNotOscillate(t *testing.T) {
	for _, cells := range Builtin().Resolutions[:6] {
		g := newGrid(cells)
		if err := g.evolve(t.Context(), &[lanes]float64{0.01, 1, 4, 1000}); err != nil {
			t.Fatal(err)
		}
		for lane := range lanes {
			before := 0.0
			for i, n := range g.nodes {
				u := g.steady[i] + n.deviation[lane]
				if !(u > before-1e-12 && u < 1+1e-12) {
					t.Fatalf("%d cells, lane %d, node %d: %v after %v", cells, lane, i, u, before)
				}
				before = u
			}
		}
	}
}

func TestExtremeDiffusivitiesGiveTheInitialAndSteadyStates(t *testing.T) {
	for diffusivity, want := range map[float64]float64{0: 39, 1e100: 40.0 / 3} {
		if got := modeltest.Output(t, Builtin(), 1024, diffusivity); !(math.Abs(got/want-1) < 1e-4) {
			t.Errorf("diffusivity %v: got %v, want %v", diffusivity, got, want)
		}
	}
}

func TestNegativeDiffusivityFailsItsSample(t *testing.T) {
	batch := modeltest.Solve(t, Builtin(), 16, []float64{-1, 2})
	if !batch.Failed(0) || batch.Failed(1) || batch.Outputs[0][0][1] != modeltest.Output(t, Builtin(), 16, 2) {
		t.Errorf("failures %v, outputs %v", batch.Failures, batch.Outputs)
	}
}

func TestCheckResolution(t *testing.T) {
	for _, test := range []struct {
		size, coarser int
		allowed       bool
	}{
		{4, 0, true}, {18, 16, true}, {2, 0, false}, {15, 0, false}, {16, 16, false}, {maxCells + 2, 0, false},
	} {
		if err := Builtin().CheckResolution(test.size, test.coarser); (err == nil) != test.allowed {
			t.Errorf("%d after %d: got %v", test.size, test.coarser, err)
		}
	}
}

// Batch sizes decide the last bits of a result, so they are pinned.
func TestCostsAndBatches(t *testing.T) {
	for _, test := range []struct{ size, cost, batch int }{{8, 8, 1024}, {64, 512, 128}, {100, 1250, 52},
		{1024, 1 << 17, 4}} {
		if got := Builtin().Level(test.size); got.Cost != float64(test.cost) || got.Batch != test.batch {
			t.Errorf("size %d: got %+v, want cost %d and batch %d", test.size, got, test.cost, test.batch)
		}
	}
}

func BenchmarkSolve(b *testing.B) { modeltest.Benchmark(b, Builtin()) }

func TestProfileTendsToTheSteadyState(t *testing.T) {
	g := newGrid(64)
	if err := g.evolve(t.Context(), &[lanes]float64{1, 1e100}); err != nil {
		t.Fatal(err)
	}
	steady, early := g.profile(1), g.profile(0)
	for i, x := range steady.Mesh.Points {
		// A step spreads as erf((x - 2) / sqrt(4 D t)), until it feels the boundaries.
		spread := math.Erf((x - 2) / math.Sqrt(0.8))
		if math.Abs(steady.Values[i]-(x-2)/2) > 1e-9 || math.Abs(early.Values[i]-spread) > 0.01 {
			t.Errorf("at %v: %v and %v", x, steady.Values[i], early.Values[i])
		}
	}
}
