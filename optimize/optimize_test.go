package optimize

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// The outputs are functions of the design (x, y) and a standard normal z. Level l adds
// an error of 4^-l that would move every optimum.
type outputs func(x, y, z float64) (q, r float64)

func (f outputs) Solve(_ context.Context, batch *solvers.Batch) error {
	for k, level := range batch.Levels {
		for n, z := range batch.Inputs[0] {
			x, y := batch.Inputs[1][n], batch.Inputs[2][n]
			q, r := f(x, y, z)
			e := math.Ldexp(0.1*x*(1+z/10), -2*level)
			batch.Outputs[k][0][n], batch.Outputs[k][1][n] = q+e, r-e
		}
	}
	return nil
}

const base = `
model.name = "test"
input = [{name = "z", distribution = "normal", mean = 0, std = 1}]
design = [{name = "x", min = 0.1, max = 3, start = 2.5}, {name = "y", min = -2, max = 2, start = -1}]
level = [{cost = 1}, {cost = 2}, {cost = 4}, {cost = 8}, {cost = 16}, {cost = 32}]
`

// bowl is least at (2, 1) without uncertainty, where its std is x.
func bowl(x, y, z float64) (q, r float64) { return (x-2)*(x-2) + (y-1)*(y-1) + x*z, x + y + z/2 }

func optimize(ctx context.Context, t *testing.T, f outputs, folder string, ranks int, keys ...string) (*record.Result,
	error) {
	t.Helper()
	model := solvers.Builtin{Name: "test", Outputs: []string{"q", "r"}, Custom: &solvers.Custom{
		Batch: 256, NewSolver: func(*solvers.Setup) (solvers.Solver, error) { return f, nil },
	}}
	s, err := study.Parse("s.toml", []byte(base), keys, []solvers.Builtin{model})
	if err != nil {
		return nil, err
	}
	if again, err := study.Parse("s.toml", []byte(s.Resolved), nil, []solvers.Builtin{model}); err != nil ||
		again.Resolved != s.Resolved {
		t.Fatalf("the resolved study reads differently: %v\n%s", err, s.Resolved)
	}
	job := mpirun.Job{
		Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Study: s.Resolved,
		CheckpointInterval: time.Minute, Workers: 1,
	}
	comms := mpi.InProcess(ranks)
	var others sync.WaitGroup
	defer others.Wait()
	for _, comm := range comms[1:] {
		follower := job
		others.Go(func() {
			if _, err := Run(ctx, comm, follower, s.Problem); err != nil {
				t.Error(err)
			}
		})
	}
	if folder != "" {
		store, err := archive.Open(folder, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer store.Close() //nolint:errcheck // it only releases the lock
		job.Store = store
	}
	return Run(ctx, comms[0], job, s.Problem)
}

func must(t *testing.T, f outputs, folder string, ranks int, keys ...string) *record.Result {
	t.Helper()
	result, err := optimize(t.Context(), t, f, folder, ranks, keys...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func objective(entry string) string { return "objective=[{output='q', tolerance=0.02, " + entry + "}]" }

func at(t *testing.T, d record.Design, tolerance, x, y float64) {
	t.Helper()
	if math.Hypot(d.Values["x"]-x, d.Values["y"]-y) > tolerance {
		t.Errorf("the %s design is %.4v, want (%.4v, %.4v)", d.Role, d.Values, x, y)
	}
}

// Each measure of the bowl is its value at z = c, which is least at x = 2 - c/2. A design
// whose objective is within the tolerance of the least is within its root of the optimum.
func TestEachRiskMeasureHasItsOwnOptimum(t *testing.T) {
	z := distuv.UnitNormal.Quantile(0.9)
	for entry, c := range map[string]float64{
		"statistic='mean'": 0, "statistic='mean_std', k=2": 2, "statistic='mean_std', k=-1": -1,
		"statistic='quantile', probability=0.9": z,
		"statistic='cvar', probability=0.9":     distuv.UnitNormal.Prob(z) / 0.1,
	} {
		t.Run(entry, func(t *testing.T) {
			t.Parallel()
			result := must(t, bowl, "", 1, objective(entry), "objective.tolerance=0.04",
				"optimize.deterministic_level=5")
			designs, x := result.Optimization.Designs, 2-c/2
			at(t, designs[0], 0.2, x, 1)
			at(t, designs[1], 0.02, 2, 1)
			at(t, designs[2], 0, 2.5, -1)
			for _, d := range designs {
				exact, _ := bowl(d.Values["x"], d.Values["y"], c)
				if got := d.Objectives[0]; math.Abs(got.Value.Float()-exact) > 4*got.RMSE.Float() {
					t.Errorf("the %s design has %+v, want %v", d.Role, got, exact)
				}
			}
			if result.Status != decomposition.Converged {
				t.Errorf("%s with %v", result.Status, result.Diagnostics)
			}
		})
	}
}

func TestASurrogateNeedsLessWorkThanAnEvolution(t *testing.T) {
	t.Parallel()
	work := map[string]record.Number{}
	for _, method := range []string{"surrogate", "evolution"} {
		result := must(t, bowl, "", 1, objective("statistic='mean_std'"), "optimize.method="+method)
		at(t, result.Optimization.Designs[0], 0.15, 1.5, 1)
		history := result.Optimization.History
		first := history[slices.IndexFunc(history, func(s record.Step) bool { return s.Tolerances[0].Known() })]
		last := history[len(history)-1]
		tightened := first.Tolerances[0] > 3*last.Tolerances[0]
		if result.Status != decomposition.Converged || last.Coarse || last.Tolerances[0] != 0.02 ||
			history[0].Coarse != (method == "surrogate") || tightened != (method == "evolution") {
			t.Errorf("%s: %s after %+v", method, result.Status, history)
		}
		work[method] = result.Work
	}
	if work["surrogate"] > work["evolution"]/3 {
		t.Errorf("the work is %v", work)
	}
}

func TestEveryKindOfStudyHasCoarseGenerations(t *testing.T) {
	for _, run := range []string{
		"estimator='auto'", "estimator='single-level'", "estimator='multi-fidelity'", "sampling='qmc'",
		"sampling='stratified', strata={z=4}", "samples=[400, 20, 8]", "budget=3e3",
		"estimator='single-level', samples=[50]",
	} {
		t.Run(run, func(t *testing.T) {
			t.Parallel()
			result := must(t, bowl, "", 1, objective("statistic='mean'"), "objective.tolerance=0.1", "run={"+run+"}")
			at(t, result.Optimization.Designs[0], 0.3, 2, 1)
			if history := result.Optimization.History; !history[0].Coarse || len(history) > 15 {
				t.Errorf("%s after %+v", result.Status, history)
			}
		})
	}
}

// A uniform variable's square has the skewness 2 sqrt(5)/7.
func TestSkewnessCountsInItsRiskMeasure(t *testing.T) {
	skewed := func(x, y, z float64) (q, r float64) {
		u := distuv.UnitNormal.CDF(z)
		return (x-2)*(x-2) + (y-1)*(y-1) + 4*x*(u*u-1.0/3), 0
	}
	result := must(t, skewed, "", 1, objective("statistic='mean_std_skewness'"), "objective.tolerance=0.03")
	at(t, result.Optimization.Designs[0], 0.15, 2-4*math.Sqrt(4.0/45)/2/(1+2*math.Sqrt(5)/7), 1)
}

func TestConstraintsMoveTheOptimumToTheirEdge(t *testing.T) {
	// Both say x + y <= 2, whose nearest point to (2, 1) is (1.5, 0.5).
	for _, constraint := range []string{
		"expression='x + y', max=2", "statistic='mean_std', k=20, output='r', max=3, tolerance=0.01",
	} {
		var broken atomic.Bool
		result := must(t, func(x, y, z float64) (q, r float64) {
			if x+y > 2 {
				broken.Store(true)
			}
			return bowl(x, y, z/10)
		}, "", 1, objective("statistic='mean'"), "objective.tolerance=0.005", "constraint=[{"+constraint+"}]")
		best := result.Optimization.Designs[0]
		at(t, best, 0.1, 1.5, 0.5)
		if !best.Feasible || result.Status != decomposition.Converged ||
			broken.Load() == strings.HasPrefix(constraint, "expression") {
			t.Errorf("%s: %s, feasible: %v, solved outside: %v",
				constraint, result.Status, best.Feasible, broken.Load())
		}
	}
	result := must(t, bowl, "", 1, objective("statistic='mean'"), "constraint=[{statistic='mean', output='r', min=10}]",
		"optimize.generations=3")
	if result.Status != decomposition.NotConverged || !strings.Contains(fmt.Sprint(result.Diagnostics), "infeasible") {
		t.Errorf("an impossible constraint gave %s, %v", result.Status, result.Diagnostics)
	}
}

func TestOnlyAConstraintMayBeConstantWithoutAFinding(t *testing.T) {
	// This r is so large that the levels' errors are lost in its rounding.
	constant := func(_, y, z float64) (q, r float64) { return y*y + z/10, 0x1p60 }
	for use, want := range map[string]bool{
		"constraint=[{statistic='mean', output='r', min=1}]": false, "estimate=[{statistic='mean', output='r'}]": true,
	} {
		result := must(t, constant, "", 1, objective("statistic='mean'"), use, "optimize.generations=2")
		isConstant := func(d decomposition.Diagnostic) bool { return d.Code == "constant_output" }
		if slices.ContainsFunc(result.Diagnostics, isConstant) != want {
			t.Errorf("%s: got %v", use, result.Diagnostics)
		}
	}
}

// The narrow well is the deeper one, until x is uncertain.
func TestAnUncertainDesignVariablePrefersTheWideWell(t *testing.T) {
	wells := func(x, y, _ float64) (q, r float64) {
		return y*y - math.Exp(-math.Pow((x-1)/0.6, 2)) - 1.2*math.Exp(-math.Pow((x-2.5)/0.1, 2)), 0
	}
	result := must(t, wells, "", 1, objective("statistic='mean'"), "input.x={distribution='normal', mean=2.5, std=0.2}",
		"optimize.step=0.4", "optimize.population=16")
	at(t, result.Optimization.Designs[0], 0.15, 1, 0)
}

// With the std added, the objectives are bowls about (1.5, 1) and (0.5, 1); without, about
// (2, 1) and (1, 1). The second is maximised, as mean - std of its negative.
func TestTheRobustFrontIsNotTheDeterministicOne(t *testing.T) {
	result := must(t, func(x, y, z float64) (q, r float64) {
		q, _ = bowl(x, y, z)
		return q, -(x-1)*(x-1) - (y-1)*(y-1) + x*z
	}, "", 1, "objective=[{statistic='mean_std', output='q'}, {statistic='mean_std', k=-1, output='r', "+
		"maximize=true}]", "objective.tolerance=0.03",
		"optimize={population=16, generations=20}")
	front := result.Optimization.Designs[:len(result.Optimization.Designs)-1]
	last := 1.5
	for _, d := range front {
		x := d.Values["x"]
		at(t, d, 0.2, min(max(x, 0.5), 1.5), 1)
		if math.Abs(x-last) > 0.3 {
			t.Errorf("the front jumps from %v to %v", last, x)
		}
		last = x
	}
	if len(front) < 12 || last > 0.65 || result.Status != decomposition.Converged {
		t.Errorf("%s with %d designs, down to %v", result.Status, len(front), last)
	}
}

func TestDesignsThatFailAreRankedLast(t *testing.T) {
	failsPast := func(limit float64) outputs {
		return func(x, y, z float64) (q, r float64) {
			if x > limit {
				return math.NaN(), 0
			}
			return bowl(x, y, z)
		}
	}
	keys, folder := []string{
		objective("statistic='mean_std', k=2"), "objective.tolerance=0.05", "model.on_failure=skip",
	}, t.TempDir()
	if _, err := optimize(t.Context(), t, failsPast(0), folder, 2, keys...); err == nil ||
		!strings.Contains(err.Error(), "it gave q = NaN") {
		t.Errorf("with no design solved, the error is %v", err)
	}
	result := must(t, failsPast(2.4), folder, 1, keys...)
	at(t, result.Optimization.Designs[0], 0.25, 1, 1)
	if !strings.Contains(fmt.Sprint(result.Diagnostics), "designs_failed") || result.Optimization.Designs[1].Feasible {
		t.Errorf("the diagnostics are %v, and the start is %+v", result.Diagnostics, result.Optimization.Designs[1])
	}
}

func bits(result *record.Result) string {
	result.Timing = record.Timing{}
	text, _ := json.Marshal(result)
	return string(text)
}

func TestSameBitsOnAnyRanksAndAfterAnyInterruption(t *testing.T) {
	const one = "{statistic='mean_std', output='q'}"
	const two = "{statistic='mean', output='q'}, {statistic='std', output='r'}"
	for _, c := range [][2]string{{one, "surrogate"}, {two, "surrogate"}, {one, "evolution"}} {
		keys := []string{
			"objective=[" + c[0] + "]", "objective.tolerance=0.1", "optimize={population=6, generations=5}",
			"optimize.method=" + c[1],
			"estimate=[{statistic='cdf', output='r', points=3}]",
		}
		var solves atomic.Int64
		want := bits(must(t, func(x, y, z float64) (q, r float64) { solves.Add(1); return bowl(x, y, z) }, "", 1,
			keys...))
		folder, each, stops := t.TempDir(), solves.Load()/7, 0
		for ; ; stops++ {
			ctx, cancel := context.WithCancel(t.Context())
			solves.Store(0)
			result, err := optimize(ctx, t, func(x, y, z float64) (q, r float64) {
				if solves.Add(1) == each {
					cancel()
				}
				return bowl(x, y, z)
			}, folder, 1+stops%3, keys...)
			cancel()
			if err != nil || stops > 50 {
				t.Fatal(stops, err)
			}
			if result.Ended() {
				if got := bits(result); got != want || stops < 2 {
					t.Errorf("after %d stops:\n%s\nwant\n%s", stops, got, want)
				}
				break
			}
		}
		more := append(slices.Clone(keys), "optimize.generations=7")
		if bits(must(t, bowl, folder, 2, more...)) != bits(must(t, bowl, "", 1, more...)) {
			t.Error("a search that was given more generations differs from one that had them")
		}
		if _, err := optimize(t.Context(), t, bowl, folder, 2, append(more, "design.x.max=4")...); err == nil ||
			!strings.Contains(err.Error(), "[[design]] was") {
			t.Errorf("with other bounds, the error is %v", err)
		}
		other := map[string]string{"surrogate": "evolution", "evolution": "surrogate"}[c[1]]
		if _, err := optimize(t.Context(), t, bowl, folder, 1, append(more, "optimize.method="+other)...); !errors.Is(
			err, mpirun.ErrRefused) || !strings.Contains(err.Error(), "remove optimize.method") {
			t.Errorf("with another method, the error is %v", err)
		}
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for want, keys := range map[string][]string{
		"add an [[objective]]":            {"objective="},
		"must be above min":               {"design.x.max=0"},
		"must lie between":                {"design.x.start=5"},
		"differs only in letter case":     {"design.1.name=X"},
		"both fixed here and a [[design":  {"model.parameters.x=1"},
		"give every objective one":        {"objective.tolerance="},
		"not a single number":             {"objective.statistic=cdf"},
		`did you mean "maximize"`:         {"objective.maximise=true"},
		"and a population of 100":         {"optimize={method='surrogate', population=101}"},
		"needs min, max or both":          {"constraint=[{expression='x'}]"},
		"it is no [[design]] variable":    {"constraint=[{expression='x + z', max=1}]"},
		"no meaning for an expression":    {"constraint=[{expression='x', max=1, tolerance=1}]"},
		"no design within the bounds":     {"constraint=[{expression='x', min=4}]"},
		"a single solve has no variance":  {"objective.statistic=variance", "optimize.deterministic_level=0"},
		"sobol would multiply the solves": {"estimate=[{statistic='sobol', output='q'}]"},
	} {
		if _, err := optimize(t.Context(), t, bowl, "", 1, append([]string{objective("statistic='mean'")},
			keys...)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", keys, err, want)
		}
	}
}
