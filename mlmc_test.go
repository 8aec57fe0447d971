package mlmc_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

const decayStudy = `
model.name = "decay"
input = [{ name = "rate", distribution = "uniform", min = 1, max = 2 }]
level = [{ steps = 8, cost = 1 }, { steps = 64, cost = 8 }, { steps = 512, cost = 64 }]
run.samples = [10000, 100, 10]
`

func euler(rate float64, steps int) float64 {
	y := 1.0
	for range steps {
		y -= rate * y / float64(steps)
	}
	return y
}

func decay(s *mlmc.Sample, outputs []float64) error {
	outputs[0] = euler(s.Float("rate"), s.Int("steps"))
	return nil
}

// This is a whole program, to be run as "mpirun -n 4 ./decay run study.toml -o out".
func ExampleMain() {
	mlmc.Main(mlmc.Model{Name: "decay", Outputs: []string{"y"}, Solve: decay})
}

// A study can also be run from Go, without the command line.
func ExampleModel_Builtin() {
	model, err := mlmc.Model{Name: "decay", Outputs: []string{"y"}, Solve: decay}.Builtin()
	if err != nil {
		log.Fatal(err)
	}
	s, err := study.Parse("study.toml", []byte(decayStudy), nil, []solvers.Builtin{model})
	if err != nil {
		log.Fatal(err)
	}
	job := mpirun.Job{Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options}
	result, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.Estimates[0].Value)
	// Output: 0.23
}

func run(t *testing.T, model mlmc.Model, overrides ...string) (*record.Result, error) {
	t.Helper()
	model.Name = "decay"
	return runStudy(t, model, decayStudy, overrides...)
}

func runStudy(t *testing.T, model mlmc.Model, text string, overrides ...string) (*record.Result, error) {
	t.Helper()
	b, err := model.Builtin()
	if err != nil {
		return nil, err
	}
	s, err := study.Parse("study.toml", []byte(text), overrides, []solvers.Builtin{b})
	if err != nil {
		return nil, err
	}
	job := mpirun.Job{Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Evidence: t.TempDir()}
	if err := job.Validate(); err != nil {
		return nil, err
	}
	return mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
}

type batchSolver struct {
	rate  int
	steps []float64
}

func newBatchSolver(setup *solvers.Setup) (solvers.Solver, error) {
	rate, rateErr := setup.Column("rate")
	steps, stepsErr := setup.Numbers("steps")
	return batchSolver{rate, steps}, errors.Join(rateErr, stepsErr)
}

func (s batchSolver) Solve(_ context.Context, batch *solvers.Batch) error {
	for k, level := range batch.Levels {
		for n, rate := range batch.Inputs[s.rate] {
			batch.Outputs[k][0][n] = euler(rate, int(s.steps[level]))
		}
	}
	return nil
}

func TestBothFormsOfAModelAgree(t *testing.T) {
	one, oneErr := run(t, mlmc.Model{Outputs: []string{"y"}, Solve: decay})
	many, manyErr := run(t, mlmc.Model{NewSolver: newBatchSolver}, "model.outputs=y")
	if err := errors.Join(oneErr, manyErr); err != nil || one.Estimates[0].Value != many.Estimates[0].Value {
		t.Errorf("got %+v, %+v and %v", one, many, err)
	}
	if _, err := run(t, mlmc.Model{NewSolver: newBatchSolver}, "model.outputs=y", "level.steps=x"); !errors.Is(err,
		mpirun.ErrRefused) {
		t.Errorf("got %v", err)
	}
}

func TestFineAndCoarseSeeTheSameSample(t *testing.T) {
	result, err := run(t, mlmc.Model{Solve: func(s *mlmc.Sample, outputs []float64) error {
		v := s.Vector("v")
		outputs[0], outputs[1] = s.Rand().NormFloat64()+s.Rand().Float64()+v[1], float64(s.Seed()+len(s.Text("mesh")))
		clear(v)
		if !s.Bool("on") {
			return errors.New("off")
		}
		return nil
	}}, "model.outputs=[{name='u', size=2}]", "model.parameters={Mesh='a', on=true}",
		"input.v={size=2, distribution='normal', mean=0, std=1}")
	if err != nil || result.Levels[0].Variance < 1.9 || result.Levels[1].Variance != 0 || len(result.Estimates) != 2 {
		t.Errorf("got %+v and %v", result, err)
	}
}

func TestFailuresOfAFunction(t *testing.T) {
	const skip = "model.on_failure=skip"
	for _, c := range []struct {
		fault          func(*mlmc.Sample) error
		override, want string
	}{
		{func(*mlmc.Sample) error { return errors.New("diverged") }, "model.retries=1", "tried 2 times: diverged"},
		{func(*mlmc.Sample) error { return errors.New("diverged") }, skip, ""},
		{func(*mlmc.Sample) error { return nil }, "seed=1", "it gave y = NaN"},
		{func(*mlmc.Sample) error { panic("boom") }, "seed=1", "mlmc_test.go"},
		{func(*mlmc.Sample) error { panic("boom") }, skip, ""},
		{func(s *mlmc.Sample) error { <-s.Context().Done(); return nil }, "model.timeout=0.3", "timeout of 300ms"},
		{func(s *mlmc.Sample) error { s.Float("rat"); return nil }, skip,
			`named "rat", but the study has only [rate, steps]`},
		{func(s *mlmc.Sample) error { s.Int("rate"); return nil }, skip, "a whole number"},
	} {
		result, err := run(t, mlmc.Model{Outputs: []string{"y"}, Solve: func(s *mlmc.Sample, outputs []float64) error {
			if s.Float("rate") > 1.98 {
				return c.fault(s)
			}
			return decay(s, outputs)
		}}, c.override)
		if c.want == "" && (err != nil || result.Levels[0].Failed == 0) ||
			c.want != "" && !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestAFunctionRecordsASeries(t *testing.T) {
	b, err := mlmc.Model{Name: "m", Series: []string{"y"}, Solve: func(s *mlmc.Sample, _ []float64) error {
		if s.Level() > 0 {
			s.Record("Y", nil, make([]float64, s.Level()))
		}
		return nil
	}}.Builtin()
	if err != nil {
		t.Fatal(err)
	}
	solver, err := b.Custom.NewSolver(&solvers.Setup{
		Outputs: []solvers.Output{{Name: "y", Series: true}}, Levels: make([]solvers.LevelSetup, 5),
	})
	if err != nil {
		t.Fatal(err)
	}
	var lengths []int
	batch := &solvers.Batch{Levels: []int{4, 3, 1, 0}, Size: 1, Record: func(_, _, _ int, _, values []float64) error {
		lengths = append(lengths, len(values))
		return nil
	}}
	err = solver.Solve(t.Context(), batch)
	if got := fmt.Sprint(lengths, err,
		batch.Failures); got != "[4 3 1] <nil> [the solve on level 0: it did not record the series y]" {
		t.Error(got)
	}
}
