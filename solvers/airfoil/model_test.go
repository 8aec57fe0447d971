package airfoil

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers"
)

type changes = map[string]float64

func position(name string) int {
	return slices.IndexFunc(parameters[:], func(p solvers.Parameter) bool { return p.Name == name })
}

// newCase makes a batch in which the parameters that any sample names are uncertain.
func newCase(cells []int, samples ...changes) (solvers.Solver, *solvers.Batch) {
	model, batch := Builtin(), &solvers.Batch{Size: len(samples)}
	values := make([]solvers.Value, parameterCount)
	for i, p := range parameters {
		values[i] = solvers.Value{Fixed: p.Default, Input: i}
		batch.Inputs = append(batch.Inputs, slices.Repeat([]float64{p.Default}, len(samples)))
	}
	for n, sample := range samples {
		for name, value := range sample {
			values[position(name)].Uncertain, batch.Inputs[position(name)][n] = true, value
		}
	}
	for l := range cells {
		batch.Levels = append(batch.Levels, l)
		batch.Outputs = append(batch.Outputs,
			slices.Collect(slices.Chunk(make([]float64, len(model.Outputs)*len(samples)), len(samples))))
	}
	return model.NewSolver(values, cells), batch
}

func solveAll(t *testing.T, cells []int, samples ...changes) *solvers.Batch {
	t.Helper()
	solver, batch := newCase(cells, samples...)
	if err := solver.Solve(t.Context(), batch); err != nil {
		t.Fatal(err)
	}
	return batch
}

func solve(t *testing.T, cells int, sample changes) map[string]float64 {
	t.Helper()
	batch, outputs := solveAll(t, []int{cells}, sample), map[string]float64{}
	if batch.Failed(0) {
		t.Fatalf("%v: %v", sample, batch.Failures[0])
	}
	for j, name := range Builtin().Outputs {
		outputs[name] = batch.Outputs[0][j][0]
	}
	return outputs
}

func pressuresOf(outputs map[string]float64, side string) (cp []float64) {
	for k := range stations {
		cp = append(cp, outputs["cp_"+side+"["+strconv.Itoa(k)+"]"])
	}
	return cp
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

// The references are the middles of the ranges in Vassberg and Jameson (2010).
func TestTransonicNACA0012(t *testing.T) {
	got := solve(t, 128, changes{"naca": 12, "mach": 0.8, "alpha": 1.25})
	near(t, "cl", got["cl"], 0.352, 0.05*0.352)
	near(t, "cd", got["cd"], 0.0226, 0.05*0.0226)
	near(t, "thickness", got["thickness"], 0.12/1.00893, 1e-4)
	// The shock takes C_p through its sonic value between x = 0.6 and 0.7.
	const sonic = -0.4346
	if upper := pressuresOf(got, "upper"); upper[17] > 2*sonic || upper[20] < sonic/2 {
		t.Errorf("no shock in %v", upper)
	}
}

func TestASymmetricSectionHasNoLiftAtZeroIncidence(t *testing.T) {
	got := solve(t, 64, changes{"naca": 12, "mach": 0.8, "alpha": 0})
	near(t, "cl", got["cl"], 0, 5e-6)
	near(t, "cm", got["cm"], 0, 5e-6)
	for k, cp := range pressuresOf(got, "upper") {
		near(t, "cp", cp, pressuresOf(got, "lower")[k], 1e-4)
	}
}

func TestSubsonicDragVanishesWithRefinement(t *testing.T) {
	drag := solveAll(t, []int{32, 64, 128}, changes{"mach": 0.6}).Outputs
	if a, b, c := drag[0][1][0], drag[1][1][0], math.Abs(drag[2][1][0]); !(b < a/3 && c < b/3 && c < 4e-4) {
		t.Errorf("cd is %v, %v, %v", a, b, c)
	}
}

func TestAThinSectionFollowsLinearTheory(t *testing.T) {
	const mach, alpha, thickness = 0.4, 0.5, 0.04
	got := solve(t, 128, changes{"naca": 100 * thickness, "mach": mach, "alpha": alpha})
	// Joukowski's correction for thickness, with Prandtl and Glauert's for compressibility.
	want := 2 * math.Pi * alpha * degree * (1 + 0.77*thickness) / math.Sqrt(1-mach*mach)
	near(t, "cl", got["cl"], want, 0.02*want)
	near(t, "cm", got["cm"], 0, 0.01*want)
}

func TestPressuresAddUpToTheForces(t *testing.T) {
	got := solve(t, 96, changes{"mach": 0.6, "alpha": 0})
	var lift, moment float64
	for k, upper := range pressuresOf(got, "upper") {
		at := float64(k)
		load := (pressuresOf(got, "lower")[k] - upper) * (station(at+1, stations) - station(at, stations))
		lift, moment = lift+load, moment-load*(station(at+0.5, stations)-0.25)
	}
	near(t, "cl", lift, got["cl"], 0.002)
	near(t, "cm", moment, got["cm"], 0.002)
	near(t, "lift_to_drag", got["lift_to_drag"]*got["cd"], got["cl"], 1e-12)
}

func TestTrimmingFindsTheAngleThatGivesTheLift(t *testing.T) {
	trimmed := solve(t, 64, changes{"mach": 0.75, "lift": 0.5})
	fixed := solve(t, 64, changes{"mach": 0.75, "alpha": trimmed["angle"]})
	near(t, "trimmed cl", trimmed["cl"], 0.5, 2e-6)
	near(t, "cl at its angle", fixed["cl"], 0.5, 5e-6)
	near(t, "cd at its angle", fixed["cd"], trimmed["cd"], 2e-7)
}

func TestOutputsAreSmoothInTheInputs(t *testing.T) {
	var samples []changes
	for n := range 6 {
		samples = append(samples, changes{"lift": 0.5, "mach": 0.76 + 1e-4*float64(n)})
	}
	drag := solveAll(t, []int{64}, samples...).Outputs[0][1]
	for n := 2; n < len(drag); n++ {
		near(t, "a step in cd", drag[n]-drag[n-1], drag[1]-drag[0], 0.02*(drag[1]-drag[0]))
	}
}

func TestBothStrategiesFindTheSameFlow(t *testing.T) {
	shape, _, _ := defaults().section()
	s, free := newSteady(32), stream{mach: 0.75, angle: 2 * degree}
	if err := s.solve(t.Context(), &shape, &free); err != nil {
		t.Fatal(err)
	}
	fast, _, _ := s.forces(&free)
	if err := s.converge(t.Context(), s.flow, &free, &strategies[1], tolerance); err != nil {
		t.Fatal(err)
	}
	cautious, _, _ := s.forces(&free)
	near(t, "cl", cautious, fast, 1e-5)
}

func randomDesign(r *rand.Rand) changes {
	design := changes{"mach": 0.7 + 0.1*r.Float64(), "lift": 0.5}
	for _, p := range parameters[upperAt:reynoldsAt] {
		design[p.Name] = p.Default * (0.75 + 0.5*r.Float64())
	}
	return design
}

func TestASampleHasTheSameBitsInAnyCompany(t *testing.T) {
	r, cells := rand.New(rand.NewPCG(1, 2)), []int{48, 32}
	samples := []changes{{"lift": 9}} // fails, and must leave no trace
	for range 12 {
		samples = append(samples, randomDesign(r))
	}
	sameAlone(t, cells, samples)
}

// sameAlone takes samples of which the first must fail, and the others are trimmed to 0.5.
func sameAlone(t *testing.T, cells []int, samples []changes) {
	t.Helper()
	batch := solveAll(t, cells, samples...)
	if !batch.Failed(0) {
		t.Error("a lift of 9 was reached")
	}
	for n := 1; n < len(samples); n++ {
		for k, size := range cells {
			alone := solve(t, size, samples[n])
			near(t, "cl", alone["cl"], 0.5, 5e-6)
			for j, name := range Builtin().Outputs {
				near(t, name, batch.Outputs[k][j][n], alone[name], 0)
			}
		}
	}
}

func TestAFailedSampleSaysWhy(t *testing.T) {
	for _, c := range []struct {
		sample changes
		says   string
	}{
		{changes{"y_lower": 0.07}, "the surfaces cross"},
		{changes{"angle_upper": 0}, "the surfaces cross"},
		{changes{"radius_upper": 0}, "on the upper surface, the nose radius is 0"},
		{changes{"x_lower": 1}, "on the lower surface, the crest is at x = 1"},
		{changes{"angle_lower": 90}, "between -60 and 60"},
		{changes{"curvature_upper": math.NaN()}, "invalid shape"},
		{changes{"mach": 1.2}, "mach is 1.2, but must be from 0.1 to 0.95"},
		{changes{"alpha": 45}, "alpha is 45"},
		{changes{"reynolds": 6.5}, "reynolds must be from 1e+06 to 1e+08, or 0 for inviscid flow, not 6.5"},
		{changes{"lift": 9}, "on 32 x 8 cells"},
	} {
		if batch := solveAll(t, []int{32}, c.sample); !batch.Failed(0) ||
			!strings.Contains(batch.Failures[0].Error(), c.says) {
			t.Errorf("%v gave %v, want %q", c.sample, batch.Failures, c.says)
		}
	}
}

func TestASolveStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	solver, batch := newCase([]int{256}, nil)
	if err := solver.Solve(ctx, batch); !errors.Is(err, context.Canceled) || batch.Failed(0) {
		t.Errorf("got %v and %v", err, batch.Failures)
	}
}

func TestAllowedSizes(t *testing.T) {
	for size, allowed := range map[int]bool{16: false, 32: true, 40: true, 56: false, 96: true, 100: false,
		2048: true, 4096: false} {
		if err := checkCells(size, 0); (err == nil) != allowed {
			t.Errorf("%d cells: %v", size, err)
		}
	}
	near(t, "cl on 40 cells", solve(t, 40, nil)["cl"], solve(t, 80, nil)["cl"], 0.02)
}

func BenchmarkSolve(b *testing.B) {
	for _, cells := range []int{32, 64, 96, 128, 256} {
		b.Run("cells="+strconv.Itoa(cells), func(b *testing.B) {
			solver, batch := newCase([]int{cells}, nil)
			for b.Loop() {
				if err := solver.Solve(b.Context(), batch); err != nil || batch.Failed(0) {
					b.Fatal(err, batch.Failures)
				}
			}
		})
	}
}
