package mpirun

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// shiftedInput is the model x + x 8^-(l+1), of an input x that is uniform on (0, 1).
func shiftedInput(t *testing.T, levels int) solvers.Model {
	model := testmodel.OfInput(levels, func(level int, x float64) float64 { return x + math.Ldexp(x, -3*(level+1)) })
	uniform, err := random.Uniform(0, 1)
	if err != nil {
		t.Fatal(err)
	}
	model.Inputs = []random.Variable{{Name: "x", Distribution: uniform}}
	return model
}

func covarianceWithInput(input int) estimators.Statistic {
	return estimators.Covariance(estimators.Column{}, estimators.Column{Index: input, Input: true}, [2]string{"q", "x"})
}

// ofPairs is a program's own statistic, which reads only independent pairs of solves.
type ofPairs struct{ estimators.Statistic }

func (ofPairs) Describe() estimators.Description {
	return estimators.Description{Name: "own", MinSamples: 2}
}

func TestAJobIsHeldToTheRulesOfAStudyFile(t *testing.T) {
	type options = decomposition.Options
	square := decomposition.Grid{{Name: "a", Sizes: 2}, {Name: "b", Sizes: 2}}
	multiIndex := func(o *options) { o.Estimator, o.Grid = decomposition.MultiIndex, square }
	statistic := func(s estimators.Statistic) func(*Job, *options) {
		return func(j *Job, _ *options) { j.Goals[0].Statistic = s }
	}
	for start, spoil := range map[string]func(*Job, *options){
		"run.confidence: must be above 0": func(_ *Job, o *options) { o.Confidence = 0 },
		"run.estimator: a sample of multi-index has more": func(j *Job, o *options) {
			multiIndex(o)
			j.Goals[0].Statistic = ofPairs{j.Goals[0].Statistic}
		},
		"run.sampling: strata and quasi-random points would bias": func(j *Job, o *options) {
			o.Strata.Randomisations, j.Goals[0].Statistic = 8, ofPairs{j.Goals[0].Statistic}
		},
		"run.directions: multi-index takes a grid": func(_ *Job, o *options) { o.Estimator = decomposition.MultiIndex },
		"run.directions: multilevel has no grid":   func(_ *Job, o *options) { o.Grid = square },
		"run.randomisations: cannot be 1":          func(_ *Job, o *options) { o.Strata.Randomisations = 1 },
		"run.samples: has 5 entries":               func(_ *Job, o *options) { o.Samples = []int64{9, 9, 9, 9, 9} },
		"run.pilot[1]: cannot be -3":               func(_ *Job, o *options) { o.Pilot = []int64{9, -3} },
		"run.budget: cannot be NaN":                func(_ *Job, o *options) { o.Budget = math.NaN() },
		"run.budget: the fixed samples cost 900":   func(_ *Job, o *options) { o.Samples, o.Budget = []int64{900}, 50 },
		"level[2].cost: is 0":                      func(j *Job, _ *options) { j.Model.Levels[2].Cost = 0 },
		"estimate[0].tolerance: cannot be -1":      func(j *Job, _ *options) { j.Goals[0].Tolerance = -1 },
		"estimate[0]: there is no output 1":        func(j *Job, _ *options) { j.Goals[0].Output = 1 },
		"estimate[0]: there is no input 1":         statistic(covarianceWithInput(1)),
		"the model has no NewSolver":               func(j *Job, _ *options) { j.Model.NewSolver = nil },
		"the model has no Levels":                  func(j *Job, _ *options) { j.Model.Levels = nil },
		"the model's input 0":                      func(j *Job, _ *options) { j.Model.Inputs[0].Distribution = nil },
		"the model's level 1 cannot have Batch -1": func(j *Job, _ *options) { j.Model.Levels[1].Batch = -1 },
		"the job's Workers cannot be -1":           func(j *Job, _ *options) { j.Workers = -1 },
		"estimate[0].statistic: there is none":     statistic(nil),
		"estimate[0].probability: no sampling":     statistic(estimators.CVaR(95)),
		"estimate[0].points: cannot be 0": statistic(estimators.CDF(estimators.Grid{},
			estimators.MethodSpline)),
		"run.convergence: has 0 sizes for 4": func(_ *Job, o *options) { o.Convergence.Order = 2 },
		"run.extrapolate: has no meaning": func(_ *Job, o *options) {
			multiIndex(o)
			o.Extrapolate = true
		},
		"estimate[0].method: pdf has no method": statistic(estimators.PDF(estimators.Grid{Points: 5}, "")),
	} {
		job := newJob(shiftedInput(t, 4), goal("mean", 0.05, 0))
		spoil(&job, &job.Options)
		if result, err := onRanks(t.Context(), t, 2, job); !errors.Is(err, ErrRefused) ||
			!strings.HasPrefix(err.Error(), start) {
			t.Errorf("got %+v and %v, want %s", result, err, start)
		}
	}
}

func TestSettingsWithoutEffectAreAllowed(t *testing.T) {
	job := newJob(shiftedInput(t, 3), goal("mean", 0, 0))
	o := &job.Options
	o.Samples, o.Pilot, o.Budget, o.Screening = []int64{400, 40}, []int64{10}, 1e6, true
	o.FinestIsExact, o.BestLinear, o.IndexSet, o.Strata.Optimal = true, true, decomposition.FullTensor, true
	if e := mustRun(t, job).Estimates[0]; !(math.Abs(float64(e.Value)-0.5) < 0.06) {
		t.Errorf("got %+v, want 0.5", e)
	}
}

// draw returns one of the good values, or now and then one of the bad.
func draw[T any](r *rand.Rand, good []T, bad ...T) T {
	const oddsOfBad = 25
	if len(bad) > 0 && r.IntN(oddsOfBad) == 0 {
		return bad[r.IntN(len(bad))]
	}
	return good[r.IntN(len(good))]
}

func randomGoal(r *rand.Rand) decomposition.Goal {
	nan, inf := math.NaN(), math.Inf(1)
	mean, _ := estimators.Named("mean")
	named, _ := estimators.Named(draw(r, estimators.Names(), "median"))
	moment, _ := estimators.Moment(draw(r, []int{1, 3, 6}, 0))
	probability := draw(r, []float64{0.1, 0.5, 0.9}, 0, 1, 95, nan)
	grid := draw(r, []estimators.Grid{{Points: 3}, {Low: 0.2, High: 0.8, Points: 2}},
		estimators.Grid{}, estimators.Grid{Points: -1}, estimators.Grid{High: inf, Points: 3},
		estimators.Grid{Points: math.MaxInt})
	column := estimators.Column{Index: draw(r, []int{0}, -1, 1), Input: r.IntN(2) == 0}
	return decomposition.Goal{
		Statistic: draw(r, []estimators.Statistic{
			mean, mean, mean, named, named, named, moment, estimators.MeanStd(draw(r, []float64{-1, 2}, nan)),
			estimators.Quantile(probability), estimators.CVaR(probability),
			estimators.CDF(grid, draw(r, estimators.CDFMethods, "", "kernel")),
			estimators.PDF(grid, draw(r, estimators.PDFMethods, "", estimators.MethodIndicator)),
			estimators.FailureProbability(draw(r, []float64{0.7}, nan, inf), draw(r, estimators.CDFMethods, "")),
			estimators.Correlation(estimators.Column{}, column, [2]string{"q", "other"}),
			estimators.Sobol(0, draw(r, []int{0}, 2), draw(r, [][]estimators.Factor{{{Name: "x"}}}, nil), false),
		}, nil),
		Output:            draw(r, []int{0}, -1, 1),
		Tolerance:         draw(r, []float64{0, 0.3, 0.3}, -1, nan, inf),
		RelativeTolerance: draw(r, []float64{0, 0, 0.5}, -0.1, nan, 5),
	}
}

func randomJob(t *testing.T, r *rand.Rand) Job {
	type strata = decomposition.Strata
	levels := draw(r, []int{1, 2, 3, 4, 4}, 13, 70)
	job := newJob(shiftedInput(t, levels))
	job.Seed = r.Uint64()
	for l, declared := 0, r.IntN(4) > 0; l < levels; l++ {
		if !declared {
			job.Model.Levels[l].Cost = 0
		}
	}
	last := &job.Model.Levels[levels-1]
	last.Cost = draw(r, []float64{last.Cost}, 0, 1, -1, math.NaN(), math.Inf(1))
	for range draw(r, []int{1, 1, 2}, 0) {
		job.Goals = append(job.Goals, randomGoal(r))
	}
	counts := [][]int64{nil, nil, nil, nil, {200}, {200, 100}, slices.Repeat([]int64{150}, min(levels, 4))}
	badCounts := [][]int64{{}, {0}, {1}, {-5, 9}, {9, 90}, slices.Repeat([]int64{9}, 5), {math.MaxInt64}}
	job.Options = decomposition.Options{
		Estimator: draw(r, []decomposition.Estimator{0, 0, 1, 2, 3}, -1, 4),
		IndexSet:  draw(r, []decomposition.IndexSet{0, 1, 2}, -1, 3),
		Strata: draw(r, []strata{{}, {}, {}, {Randomisations: 4}, {Inputs: []int{0}, Counts: []int{3}, Optimal: true}},
			strata{Randomisations: 1}, strata{Randomisations: -4}, strata{Inputs: []int{0}}, strata{Counts: []int{2}},
			strata{Inputs: []int{1}, Counts: []int{2}}, strata{Inputs: []int{0}, Counts: []int{0}},
			strata{Inputs: []int{0}, Counts: []int{2}, Randomisations: 4}, strata{Inputs: []int{0}, Counts: []int{1}}),
		Samples: draw(r, counts, badCounts...), Pilot: draw(r, counts, badCounts...),
		Budget:     draw(r, []float64{0, 0, 0, 3000}, -1, 1e-3, 9, math.NaN(), math.Inf(1)),
		CoreTime:   draw(r, []time.Duration{0}, -1, 1, time.Millisecond),
		Confidence: draw(r, []float64{0.9}, 0, 1, 95, math.NaN()),
		BestLinear: r.IntN(2) == 0, Screening: r.IntN(4) == 0, Chebyshev: r.IntN(4) == 0,
		TolerancesAtConfidence: r.IntN(4) == 0, FinestIsExact: r.IntN(2) == 0,
	}
	grids := []decomposition.Grid{nil}
	if job.Options.Estimator == decomposition.MultiIndex {
		grids = []decomposition.Grid{{{Sizes: levels}}, {{Sizes: min(levels, 2)}, {Sizes: max(1, levels/2)}}}
	}
	job.Options.Grid = draw(r, grids, nil, decomposition.Grid{}, decomposition.Grid{{}}, decomposition.Grid{{Sizes: 2}})
	return job
}

func TestAnyJobIsRefusedOrGivesAResult(t *testing.T) {
	const jobs, patience = 600, 20 * time.Millisecond
	var refusals, results int
	for seed := range uint64(jobs) {
		job := randomJob(t, rand.New(rand.NewPCG(seed, 1)))
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		result, err := onRanks(ctx, t, 1, job)
		cancel()
		switch {
		case errors.Is(err, ErrRefused):
			refusals++
		case err != nil || len(result.Estimates) != len(job.Goals):
			t.Errorf("seed %d: %+v gave %+v and %v", seed, job.Options, result, err)
		default:
			results++
		}
	}
	if min(refusals, results) < jobs/8 {
		t.Errorf("%d refusals and %d results test too little of one kind", refusals, results)
	}
}
