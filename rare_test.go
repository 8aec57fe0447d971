package mlmc_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/raretest"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

func runRare(t *testing.T, job mpirun.Job, seed int) *record.Result {
	t.Helper()
	job.Seed, job.Workers = uint64(seed), 1
	result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func expectFinding(t *testing.T, r *record.Result, status decomposition.Status, code string) {
	t.Helper()
	if r.Status != status || !slices.ContainsFunc(r.Diagnostics, func(d decomposition.Diagnostic) bool {
		return d.Code == code
	}) {
		t.Errorf("got %s with %v, not %s with %s", r.Status, r.Diagnostics, status, code)
	}
}

// An error of 4 tolerances is 4 standard errors at most. Half the answer, as from a missed region, is 5.
func expectExact(t *testing.T, r *record.Result, p raretest.Problem) {
	t.Helper()
	e := r.Estimates[0]
	if r.Status != decomposition.Converged || math.Abs(float64(e.Value)/p.Exact-1) > 4*p.Tolerance {
		t.Errorf("%s: %s at %v ± %v, not %v; %v", p.Name, r.Status, e.Value, e.RMSE, p.Exact, r.Diagnostics)
	}
}

func TestImportanceSamplingFindsEveryRegion(t *testing.T) {
	t.Parallel()
	distances := [][]float64{{5}, {4.5}, {4.5, 4.5}, {4.5, 4.5, 5, 5}}
	for i, p := range raretest.Classic() {
		r := runRare(t, raretest.Job(p, raretest.One()), 1)
		expectExact(t, r, p)
		var found []float64
		for _, region := range r.Estimates[0].Regions {
			found = append(found, region.ReliabilityIndex)
		}
		slices.Sort(found)
		near := func(a, b float64) bool { return math.Abs(a-b) < 0.15 }
		if !slices.EqualFunc(found, distances[i], near) || r.Work > 5000 {
			t.Errorf("%s: design points at %v after %v solves", p.Name, found, r.Work)
		}
		r = runRare(t, raretest.Job(p, raretest.SecondOrder("", 4, 0.5)), 1)
		expectExact(t, r, p)
		if r.Work > 300*512 {
			t.Errorf("%s: a work of %v", p.Name, r.Work)
		}
	}
}

func TestImportanceSamplingServesAwkwardTails(t *testing.T) {
	t.Parallel()
	for _, p := range slices.Concat(raretest.Awkward(), raretest.Tails()) {
		if p.Inputs < 100 || p.Name == "two-sided-100" {
			expectExact(t, runRare(t, raretest.Job(p, raretest.One()), 1), p)
		}
	}
	for _, p := range raretest.Tails()[2:] {
		expectExact(t, runRare(t, raretest.Job(p, raretest.SecondOrder("", 4, 0.3)), 1), p)
	}
	twoSided := raretest.Classic()[2]
	for _, m := range raretest.Misleading() {
		expectExact(t, runRare(t, raretest.Job(twoSided, m), 1), twoSided)
	}
}

// No correction can learn these errors, and level 0 alone gives over twice the answer.
func TestRefinedSamplesHaveNoBias(t *testing.T) {
	t.Parallel()
	const seeds = 12
	p := raretest.Classic()[2]
	solve := func(l int, x []float64, exact func([]float64) float64) float64 {
		return exact(x) + []float64{0.3, 0.1, 0}[l]*math.Sin(40*x[0]+float64(l))*math.Sqrt2
	}
	job := raretest.Job(p, raretest.Meshes{Levels: 3, Solve: solve})
	job.Goals[0].RelativeTolerance, job.Options.FinestIsExact, job.Options.Samples = 0, true, []int64{1500, 400, 100}
	var sum, variance float64
	for seed := range seeds {
		r := runRare(t, job, seed)
		e := r.Estimates[0]
		sum, variance = sum+float64(e.Value), variance+float64(e.StandardError*e.StandardError)
		for l, level := range r.Importance.Levels {
			if r.Status != decomposition.Completed || level.Samples != job.Options.Samples[l] {
				t.Fatalf("seed %d: %s with %+v; %v", seed, r.Status, r.Importance.Levels, r.Diagnostics)
			}
		}
	}
	if bound := 4 * math.Sqrt(variance) / seeds; math.Abs(sum/seeds-p.Exact) > bound || bound > 0.3*p.Exact {
		t.Errorf("the mean is %v ± %v, not %v", sum/seeds, bound, p.Exact)
	}
}

func TestOtherStatisticsStayRightBesideATail(t *testing.T) {
	t.Parallel()
	p := raretest.Classic()[0]
	job := raretest.Job(p, raretest.SecondOrder("", 3, 0.1))
	mean, _ := estimators.Named("mean")
	std, _ := estimators.Named("std")
	job.Goals = append(job.Goals, decomposition.Goal{Statistic: mean}, decomposition.Goal{Statistic: std,
		Tolerance: 0.03},
		decomposition.Goal{Statistic: estimators.FailureProbabilityBelow(-4, "spline"), RelativeTolerance: 0.1})
	r := runRare(t, job, 1)
	expectExact(t, r, p)
	for i, want := range []float64{0, 1, math.Erfc(4/math.Sqrt2) / 2} {
		if e := r.Estimates[1+i]; !(math.Abs(float64(e.Value)-want) <= 4*float64(e.RMSE) && e.RMSE < 0.1) {
			t.Errorf("%s is %v ± %v, not %v", e.Name, e.Value, e.RMSE, want)
		}
	}
}

func TestImportanceSamplingSaysWhereItCannotServe(t *testing.T) {
	t.Parallel()
	bounded := raretest.Above("bounded", 3, func(x []float64) float64 { return math.Tanh(x[0]) }, 2, 0)
	for _, m := range []raretest.Meshes{raretest.One(), raretest.SecondOrder("", 3, 0.1)} {
		r := runRare(t, raretest.Job(bounded, m), 1)
		expectFinding(t, r, decomposition.NotConverged, "event_not_found")
		if r.Estimates[0].Value.Known() {
			t.Errorf("an event that was not found has the probability %v", r.Estimates[0].Value)
		}
	}
	constant := raretest.Above("constant", 3, func([]float64) float64 { return 0 }, 2, 0)
	expectFinding(t, runRare(t, raretest.Job(constant, raretest.One()), 1), decomposition.NotConverged,
		"event_not_found")

	// Most of this event is due to the solver's own random number, which no mixture can move.
	noisy := raretest.Above("noisy", 2, nil, 5, 0)
	noisy.Output = func(x []float64, noise float64) float64 { return 0.6*x[0] + 0.8*noise }
	expectFinding(t, runRare(t, raretest.Job(noisy, raretest.One()), 1), decomposition.NotConverged,
		"weights_degenerate")

	largest := raretest.Above("largest", 19, func(x []float64) float64 {
		return max(slices.Max(x),
			-slices.Min(x))
	}, 5.5, 0)
	expectFinding(t, runRare(t, raretest.Job(largest, raretest.One()), 1), decomposition.NotConverged,
		"too_many_regions")

	job := raretest.Job(raretest.Classic()[0], raretest.SecondOrder("", 3, 0.1))
	for _, budget := range []float64{500, 3500, 5000} {
		job.Options.Budget = budget
		r := runRare(t, job, 1)
		expectFinding(t, r, decomposition.NotConverged, "budget_exhausted")
		if float64(r.Work) > budget {
			t.Errorf("a budget of %v paid %v", budget, r.Work)
		}
	}
}

// A second way to fail that level 0 lacks, and that no simple correction stands in for.
func TestARegionThatOnlyFinerLevelsHaveIsFound(t *testing.T) {
	t.Parallel()
	p := raretest.Above("hidden", 20, func(x []float64) float64 { return max(x[0], 3*math.Abs(x[1])-8.5) }, 5,
		math.Erfc(5/math.Sqrt2)/2+math.Erfc(4.5/math.Sqrt2))
	solve := func(l int, x []float64, exact func([]float64) float64) float64 {
		if l == 0 {
			return x[0]
		}
		return exact(x) - 0.3*math.Pow(4, -float64(l))
	}
	r := runRare(t, raretest.Job(p, raretest.Meshes{Levels: 4, Solve: solve}), 1)
	expectExact(t, r, p)
	expectFinding(t, r, decomposition.Converged, "coarse_level_fails_elsewhere")
}

// crashing fails where an input lies beyond a limit.
type crashing struct {
	solvers.Solver
	input int
	limit float64
}

func (s crashing) Solve(ctx context.Context, b *solvers.Batch) error {
	for n, x := range b.Inputs[s.input] {
		if math.Abs(x) > s.limit {
			b.Fail(n, errors.New("out of range"))
		}
	}
	return s.Solver.Solve(ctx, b)
}

func TestOnlyCrashesThatMatterStopImportanceSampling(t *testing.T) {
	t.Parallel()
	p := raretest.Classic()[1]
	crashes := func(input int, limit float64) mpirun.Job {
		job := raretest.Job(p, raretest.SecondOrder("", 3, 0.1))
		inner := job.Model.NewSolver
		job.Model.NewSolver = func() (solvers.Solver, error) {
			s, err := inner()
			return crashing{s, input, limit}, err
		}
		return job
	}
	r := runRare(t, crashes(1, 7.2), 1)
	expectExact(t, r, p)
	if r.Importance.Learning[0].Failed == 0 {
		t.Error("no solve failed")
	}
	job := crashes(0, 5)
	_, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
	if err == nil || !strings.Contains(err.Error(), "range") {
		t.Errorf("crashes in the tail gave %v", err)
	}
	job.Model.SkipFailures, job.Model.MaxFailureRate = true, 0.05
	expectFinding(t, runRare(t, job, 1), decomposition.NotConverged, "tail_unsolved")
}

func TestImportanceSamplingDoesNotDependOnUnits(t *testing.T) {
	t.Parallel()
	var want float64
	for _, unit := range []float64{1, 0x1p-700, 0x1p700} {
		p := raretest.Above("scaled", 3, func(x []float64) float64 { return unit * raretest.Diagonal(x) }, 0, 0)
		p.Statistic, p.Tolerance = estimators.CVaR(1-1e-5), 0.005
		e := runRare(t, raretest.Job(p, raretest.SecondOrder("", 3, 0.1)), 1).Estimates[0]
		if unit == 1 {
			want = float64(e.Value)
		} else if float64(e.Value)/unit != want || !(e.RMSE > 0) {
			t.Errorf("in units of %v the CVaR is %v ± %v, not %v", unit, float64(e.Value)/unit, e.RMSE, want)
		}
	}
}

// Whatever the output is like, a run ends, keeps its proposal, and claims no more than it knows.
func TestImportanceSamplingEndsOnAnyOutput(t *testing.T) {
	t.Parallel()
	shapes := []func(y, noise float64) float64{
		func(y, _ float64) float64 { return math.Floor(y) },
		func(y, _ float64) float64 { return max(y, 3.9) },
		func(y, _ float64) float64 { return math.Exp(math.Exp(min(y, 6))) },
		func(y, _ float64) float64 { return 1e-200 * y },
		func(y, _ float64) float64 { return 1e300 * y / 10 },
		func(y, _ float64) float64 { return 1e15 + y },
		func(y, _ float64) float64 { return math.Sin(50 * y) },
		func(y, _ float64) float64 { return 1 / y },
		func(_, noise float64) float64 { return noise },
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range sweep.Choose(len(shapes), 20*len(shapes)) {
		shape := shapes[trial%len(shapes)]
		threshold := []float64{shape(4, 4), shape(-3, -3), 1}[rng.IntN(3)]
		p := raretest.Above("odd", 1+rng.IntN(4), nil, threshold, 0)
		p.Output = func(x []float64, noise float64) float64 { return shape(raretest.Diagonal(x), noise) }
		p.Statistic = []estimators.Statistic{p.Statistic, estimators.Quantile(1e-5),
			estimators.CVaR(0.9999)}[rng.IntN(3)]
		job := raretest.Job(p, []raretest.Meshes{raretest.One(), raretest.SecondOrder("", 3, 0.1)}[rng.IntN(2)])
		job.Options.Budget = 2e4
		r := runRare(t, job, trial)
		if e := r.Estimates[0]; r.Status == decomposition.Converged && !(e.Value.Known() && e.RMSE <= e.Tolerance) ||
			r.Status != decomposition.Converged && len(r.Diagnostics) == 0 || r.Work > 2e4 {
			t.Errorf("trial %d: %s at %v ± %v after %v; %v", trial, r.Status, e.Value, e.RMSE, r.Work, r.Diagnostics)
		}
	}
}
