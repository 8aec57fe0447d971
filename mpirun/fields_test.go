package mpirun

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// rod solves for exp(z x) on 2^(level+2) cells, with an error of second order. Its inner points move with z.
type rod struct {
	// before is called for every solve, and may change its field or fail it.
	before func(level int, index int64, f *solvers.Field) error
}

func (r rod) Solve(_ context.Context, batch *solvers.Batch) error {
	for k, level := range batch.Levels {
		for n, z := range batch.Inputs[0] {
			cells, f := 4<<level, solvers.Field{Mesh: &solvers.Mesh{Dimensions: 1}}
			for i := range cells + 1 {
				x := float64(i) / float64(cells)
				x += 0.1 * math.Tanh(z) * x * (1 - x)
				f.Mesh.Points = append(f.Mesh.Points, x)
				f.Values = append(f.Values, math.Exp(z*x*(1+1/float64(cells*cells))))
			}
			err := r.before(level, batch.First+int64(n), &f)
			if err == nil {
				err = batch.RecordField(k, 0, n, f)
			}
			if err != nil {
				batch.Fail(n, err)
			}
		}
	}
	return nil
}

func fieldGoal(s estimators.Statistic, norm string, relativeTolerance float64) decomposition.Goal {
	field, _ := estimators.OfField(s, 0, norm)
	return decomposition.Goal{Statistic: field, RelativeTolerance: relativeTolerance}
}

func rodJob(before func(level int, index int64, f *solvers.Field) error) Job {
	normal, _ := random.Normal(0, 0.3)
	model := solvers.Model{
		Name: "rod", Inputs: []random.Variable{{Name: "z", Distribution: normal}}, Outputs: []string{"u"},
		Fields: []solvers.FieldOutput{{}}, NewSolver: func() (solvers.Solver, error) { return rod{before}, nil },
		SkipFailures: true, MaxFailureRate: 0.5,
	}
	for l := range 5 {
		model.Levels = append(model.Levels, solvers.Level{Cost: float64(int(4) << l), MaxCall: 4})
	}
	return newJob(model, fieldGoal(goal("mean", 0, 0).Statistic, "max", 0.02),
		fieldGoal(goal("std", 0, 0).Statistic, "l2", 0.07))
}

func asItIs(int, int64, *solvers.Field) error { return nil }

func evenPoints(count int) func() (solvers.Field, error) {
	m := &solvers.Mesh{Dimensions: 1}
	for i := range count {
		m.Points = append(m.Points, float64(i)/float64(count-1))
	}
	return func() (solvers.Field, error) { return solvers.Field{Mesh: m}, nil }
}

func sameFields(t *testing.T, got, want *record.Result) {
	t.Helper()
	for i, e := range want.Estimates {
		if e.Field == nil || !reflect.DeepEqual(got.Estimates[i].Field, e.Field) {
			t.Errorf("estimate %d is %+v, want %+v", i, got.Estimates[i].Figure, e.Figure)
		}
	}
}

// The first sample of the finest level is slow and the second fails, so that others end before the points are known.
func TestFieldsHaveTheSameBitsOnAnyRanksAndAfterAnyStop(t *testing.T) {
	t.Parallel()
	for name, vary := range map[string]func(*Job){
		"the pilot's points": func(j *Job) { j.Model.Fields[0].Archive = true },
		"strata":             func(j *Job) { j.Options.Strata.Inputs, j.Options.Strata.Counts = []int{0}, []int{3} },
		// So many that the samples which wait go to the disk.
		"many points": func(j *Job) { j.Model.Fields[0].At, j.Options.Samples = evenPoints(70_000), []int64{9, 8, 6} },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newRod := func(solving func()) Job {
				job := rodJob(func(level int, index int64, _ *solvers.Field) error {
					solving()
					if level == 2 && index < 2 {
						time.Sleep(20 * time.Millisecond)
					}
					if level == 2 && index == 0 || level == 0 && index%11 == 5 {
						return errors.New("diverged")
					}
					return nil
				})
				vary(&job)
				return job
			}
			alone, stopped := t.TempDir(), t.TempDir()
			want := mustRunIn(t, alone, 1, newRod(func() {}))
			var got *record.Result
			for solves, round := int64(7), 0; got == nil || !got.Ended(); solves, round = solves*2, round+1 {
				ctx, stop := context.WithCancel(t.Context())
				var count atomic.Int64
				job := newRod(func() {
					if count.Add(1) == solves {
						stop()
					}
				})
				job.Workers = 1 + round%2
				var err error
				if got, err = inFolder(ctx, t, stopped, 3-round%3, job); err != nil {
					t.Fatal(err)
				}
				stop()
			}
			sameFields(t, got, want)
			if bits(t, stopped) != bits(t, alone) {
				t.Error("the folders differ")
			}
		})
	}
}

func TestAFieldIsEstimatedToItsTolerance(t *testing.T) {
	t.Parallel()
	const seeds = 20
	var squares [2]float64
	for seed := range uint64(seeds) {
		job := rodJob(asItIs)
		job.Seed, job.Model.Fields[0].At = seed, evenPoints(21)
		result := mustRun(t, job)
		expect(t, result, decomposition.Converged)
		mean, std := result.Estimates[0], result.Estimates[1]
		var most, square float64
		for p, x := range mean.Field.Mesh.Points {
			growth := math.Exp(0.09 * x * x)
			most = max(most, math.Abs(mean.Field.Value[p]-math.Sqrt(growth)))
			square += math.Pow(std.Field.Value[p]-math.Sqrt(growth*(growth-1)), 2) / 21
		}
		squares[0] += math.Pow(most/float64(mean.Tolerance), 2) / seeds
		squares[1] += square / math.Pow(float64(std.Tolerance), 2) / seeds
	}
	// The 99% bound of a chi-squared variable with 20 degrees of freedom, over 20.
	if max(squares[0], squares[1]) > 1.88 {
		t.Errorf("the mean square errors are %.2f squared tolerances", squares)
	}
}

func TestNewEstimatesOfAFieldNeedItsArchive(t *testing.T) {
	t.Parallel()
	for _, archived := range []bool{true, false} {
		job, path := rodJob(asItIs), t.TempDir()
		job.Options.Samples, job.Model.Fields[0].Archive = []int64{60, 20, 10}, archived
		mustRunIn(t, path, 1, job)
		job.Goals = []decomposition.Goal{
			fieldGoal(goal("kurtosis", 0, 0).Statistic, "l2", 0),
			fieldGoal(estimators.FailureProbability(1.1, estimators.MethodIndicator), "l2", 0),
		}
		got, err := inFolder(t.Context(), t, path, 1, job)
		switch {
		case archived && err == nil && got.Timing.NewSamples == 0:
			sameFields(t, got, mustRun(t, job))
		case archived || !errors.Is(err, ErrRefused) || !strings.Contains(err.Error(), "archive = true"):
			t.Errorf("with archive = %v: got %v", archived, err)
		}
	}
}

func TestAFieldKeepsItsPointsAndComponents(t *testing.T) {
	t.Parallel()
	job, path := rodJob(asItIs), t.TempDir()
	job.Model.Fields[0].At = evenPoints(5)
	mustRunIn(t, path, 1, job)
	job.Model.Fields[0].At = evenPoints(6)
	if _, err := inFolder(t.Context(), t, path, 1, job); err == nil || !strings.Contains(err.Error(), "other points") {
		t.Errorf("with other points: got %v", err)
	}
	job = rodJob(func(level int, _ int64, f *solvers.Field) error {
		if level == 1 {
			f.Values = append(f.Values, f.Values...)
		}
		return nil
	})
	if _, err := onRanks(t.Context(), t, 2, job); err == nil || !strings.Contains(err.Error(), "components") {
		t.Errorf("with two components on one level: got %v", err)
	}
}
