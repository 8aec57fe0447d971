package darcy

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/internal/modeltest"
)

func testSolver(sigma, length, smoothness float64, cells ...int) *solver {
	return newSolver([]solvers.Value{{}, {Fixed: sigma}, {Fixed: length}, {Fixed: smoothness}}, cells).(*solver)
}

func newBatch(first int64, size int, levels ...int) *solvers.Batch {
	batch := &solvers.Batch{Levels: levels, First: first, Size: size,
		Noise: random.Stream{Seed: 1, Term: uint32(levels[0])}}
	for range levels {
		batch.Outputs = append(batch.Outputs, [][]float64{make([]float64, size), make([]float64, size)})
	}
	return batch
}

func solve(t testing.TB, s *solver, batch *solvers.Batch) [][][]float64 {
	if err := s.Solve(t.Context(), batch); err != nil || len(batch.Failures) > 0 {
		t.Fatal(err, batch.Failures)
	}
	return batch.Outputs
}

func atCentres(n int, f func(x, y float64) float64) []float64 {
	values := make([]float64, n*n)
	for i := range values {
		values[i] = f((float64(i%n)+0.5)/float64(n), (float64(i/n)+0.5)/float64(n))
	}
	return values
}

// p = 1 - x + sin(πx) cos(πy) and k = exp(x + 2y) need the source
// -k (Δp + p_x + 2 p_y).
func TestManufacturedSolutionConvergesAtSecondOrder(t *testing.T) {
	const pi = math.Pi
	var previous float64
	for n := 16; n <= 256; n *= 2 {
		f := newFlow(n)
		f.assemble(atCentres(n, func(x, y float64) float64 { return math.Exp(x/2 + y) }))
		f.drive()
		for i, source := range atCentres(n, func(x, y float64) float64 {
			sx, cx, sy, cy := math.Sin(pi*x), math.Cos(pi*x), math.Sin(pi*y), math.Cos(pi*y)
			return -math.Exp(x+2*y) * (-2*pi*pi*sx*cy - 1 + pi*cx*cy - 2*pi*sx*sy)
		}) {
			*f.load.at(f.cell(i%n, i/n)) += source / float64(n*n)
		}
		if err := f.solve(t.Context()); err != nil {
			t.Fatal(err)
		}
		var norm float64
		for i, want := range atCentres(n, func(x, y float64) float64 { return 1 - x + math.Sin(pi*x)*math.Cos(pi*y) }) {
			norm = math.Hypot(norm, (*f.solution.at(f.cell(i%n, i/n))-want)/float64(n))
		}
		if order := math.Log2(previous / norm); previous > 0 && math.Abs(order-2) > 0.02 {
			t.Errorf("%d cells: error %v, order %v", n, norm, order)
		}
		previous = norm
	}
}

// Layers along the flow add their conductances, and those across it their
// resistances: for k = exp(8x), the flux is 8/(1 - exp(-8)).
func TestLayeredMedia(t *testing.T) {
	resistance := func(x float64) float64 { return -math.Expm1(-8*x) / 8 }
	for _, c := range []struct {
		root                      func(x, y float64) float64
		flux, pressure, tolerance float64
	}{
		{func(_, _ float64) float64 { return 1 }, 1, 0.75, 1e-12},
		{func(_, y float64) float64 {
			return []float64{1, 0.01, 3, 100}[int(4*y)]
		}, (1 + 1e-4 + 9 + 1e4) / 4, 0.75, 1e-6},
		{func(x, _ float64) float64 {
			return math.Exp(4 * x)
		}, 1 / resistance(1), 1 - resistance(0.25)/resistance(1), 1e-3},
	} {
		f := newFlow(128)
		flux, err := f.through(t.Context(), atCentres(128, c.root))
		if err != nil || math.Abs(flux/c.flux-1) > c.tolerance || math.Abs(f.probe()-c.pressure) > c.tolerance {
			t.Errorf("got %v, %v, %v; want %v, %v", flux, f.probe(), err, c.flux, c.pressure)
		}
	}
}

// Work is cells times iterations. On finer levels alpha rises to 1 and beta
// falls to 2. The noise in either is about 0.05.
func TestRates(t *testing.T) {
	cells := []int{8, 16, 32, 64}
	s := testSolver(1, 0.2, 0.5, cells...)
	var levels, means, variances, work []float64
	for l, samples := range []int{1: 4000, 2: 1500, 3: 600} {
		if l == 0 {
			continue
		}
		outputs := solve(t, s, newBatch(0, samples, l, l-1))
		differences := outputs[0][0]
		for n, coarse := range outputs[1][0] {
			differences[n] -= coarse
		}
		mean, variance := stat.MeanVariance(differences, nil)
		levels = append(levels, float64(l))
		means, variances = append(means, -math.Log2(-mean)), append(variances, -math.Log2(variance))
		work = append(work, math.Log2(float64(cells[l]*cells[l]*s.flow(l).iterations)))
	}
	for _, rate := range []struct {
		name        string
		logarithms  []float64
		least, most float64
	}{{"alpha", means, 0.55, 1.1}, {"beta", variances, 2.4, 3.2}, {"gamma", work, 2, 2.3}} {
		_, slope := stat.LinearRegression(levels, rate.logarithms, nil, false)
		t.Logf("%s = %.2f", rate.name, slope)
		if !(slope >= rate.least && slope <= rate.most) {
			t.Errorf("%s = %v, want %v to %v", rate.name, slope, rate.least, rate.most)
		}
	}
}

func TestIterationsStayFewOnRoughFields(t *testing.T) {
	for _, c := range []struct {
		sigma, length, smoothness float64
		most                      int
	}{{1, 0.1, 0.5, 15}, {3, 0.1, 0.5, 45}, {2, 0.01, 0.1, 40}} {
		s := testSolver(c.sigma, c.length, c.smoothness, 256)
		solve(t, s, newBatch(0, 1, 0))
		if got := s.flow(0).iterations; got > c.most {
			t.Errorf("%v: %d iterations", c, got)
		}
	}
}

func TestExtremeContrastsAreSolved(t *testing.T) {
	solve(t, testSolver(6, 0.2, 0.5, 16, 32), newBatch(0, 100, 1, 0))
}

func TestSampleDependsOnNothingBeforeIt(t *testing.T) {
	s := testSolver(1, 0.3, 1.5, 8, 16)
	together := solve(t, s, newBatch(0, 5, 1, 0))
	for _, sigma := range []float64{60, 1000} {
		s.sigma.Fixed = sigma
		hopeless := newBatch(0, 3, 1, 0)
		if err := s.Solve(t.Context(), hopeless); err != nil || !hopeless.Failed(0) || !hopeless.Failed(2) {
			t.Errorf("sigma %v: %v, %v", sigma, err, hopeless.Failures)
		}
	}
	s.sigma.Fixed = 1
	for k, outputs := range solve(t, s, newBatch(3, 2, 1, 0)) {
		if !slices.Equal(outputs[0], together[k][0][3:]) || !slices.Equal(outputs[1], together[k][1][3:]) {
			t.Errorf("got %v, want the end of %v", outputs, together[k])
		}
	}
}

func TestAGroupOfLevelsInAnyOrder(t *testing.T) {
	s := testSolver(1, 0.3, 1.5, 8, 16, 16, 32, 4)
	modeltest.CheckGroup(t, []int{4, 2, 0}, 0.9, func(term uint32, levels ...int) (fluxes [][]float64) {
		batch := newBatch(0, 500, levels...)
		batch.Noise.Term = term
		for _, outputs := range solve(t, s, batch) {
			fluxes = append(fluxes, outputs[0])
		}
		return fluxes
	})
}

func TestSolveDoesNotAllocate(t *testing.T) {
	s, batch := testSolver(1, 0.1, 0.5, 8, 16), newBatch(0, 4, 1, 0)
	if count := testing.AllocsPerRun(5, func() { solve(t, s, batch) }); count > 0 {
		t.Errorf("%v allocations", count)
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, cells := range []int{8, 32, 128, 512, 1024} {
		b.Run(fmt.Sprint(cells), func(b *testing.B) {
			s, batch := testSolver(1, 0.2, 0.5, cells), newBatch(0, 1, 0)
			solve(b, s, batch)
			for b.Loop() {
				batch.First++
				solve(b, s, batch)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*cells*cells), "ns/cell")
		})
	}
}

// A uniform medium has p = 1 - x, and in any medium the probe is the mean of the four cells around it.
func TestPressureFieldLiesOnItsCells(t *testing.T) {
	for _, sigma := range []float64{0, 1} {
		batch, calls := newBatch(0, 1, 0), 0
		batch.Outputs[0] = append(batch.Outputs[0], []float64{0})
		var probe float64
		batch.TakeField = func(_, _, _ int, f solvers.Field) error {
			calls++
			for i, p := range f.Values {
				var x, y float64
				for _, corner := range f.Mesh.Connectivity[f.Mesh.Offsets[i]:f.Mesh.Offsets[i+1]] {
					x, y = x+f.Mesh.Points[2*corner]/4, y+f.Mesh.Points[2*corner+1]/4
				}
				if sigma == 0 && math.Abs(p-(1-x)) > 1e-9 {
					t.Errorf("p(%v, %v) = %v", x, y, p)
				}
				if math.Abs(x-0.25) < 0.1 && math.Abs(y-0.5) < 0.1 {
					probe += p / 4
				}
			}
			return nil
		}
		want := solve(t, testSolver(sigma, 0.2, 0.5, 8), batch)[0][1][0]
		if calls != 1 || math.Abs(probe-want) > 1e-14 {
			t.Errorf("%d fields, with %v at the probe; want 1 with %v", calls, probe, want)
		}
	}
}
