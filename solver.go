package mlmc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// sampleSolver solves batches with a function of one sample.
type sampleSolver struct {
	sample  Sample
	solve   func(*Sample, []float64) error
	names   []string
	outputs []float64
	// unrecorded is the failure of each series and field until a solve records it.
	unrecorded []error
}

func newSampleSolver(setup *solvers.Setup, solve func(*Sample, []float64) error) *sampleSolver {
	s := &sampleSolver{solve: solve, names: setup.OutputNames()}
	s.sample = Sample{
		setup: setup, readers: setup.NewReaders(), vectors: make([][]float64, len(setup.Arguments)),
		places: map[string]place{},
	}
	s.sample.random = rand.New(&s.sample.source)
	s.sample.series = setup.Series()
	for _, series := range s.sample.series {
		s.unrecorded = append(s.unrecorded, fmt.Errorf("it did not record the series %s", series.Name))
	}
	for _, output := range setup.Outputs {
		if output.Field {
			s.sample.fields = append(s.sample.fields, output.Name)
			s.unrecorded = append(s.unrecorded, fmt.Errorf("it did not record the field %s", output.Name))
		}
	}
	s.sample.firstField = len(s.names) - len(s.sample.fields)
	s.outputs = make([]float64, s.sample.firstField)
	return s
}

func (s *sampleSolver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return external.SolveEach(ctx, s.sample.setup, batch, s.try)
}

func (s *sampleSolver) try(ctx context.Context, a external.Attempt) (err error) {
	limited, cancel := external.Limit(ctx, s.sample.setup.Levels[a.Level()].Timeout)
	defer cancel()
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case misuse:
			err = external.Fatal{Err: errors.New(string(cause))}
		default:
			failure := &external.Failure{Cause: fmt.Errorf("it panicked: %v", cause)}
			err = failure
			if a.Keeps() {
				failure.Hint = string(debug.Stack())
			}
		}
	}()
	s.sample.ctx, s.sample.attempt, s.sample.seeded = limited, a, false
	// An output that is left unset must not keep the value of an earlier sample.
	for j := range s.outputs {
		s.outputs[j] = math.NaN()
	}
	s.sample.recorded = append(s.sample.recorded[:0], s.unrecorded...)
	if err = s.solve(&s.sample, s.outputs); err == nil {
		err = cmp.Or(s.sample.recorded...)
	}
	switch {
	case limited.Err() != nil:
		return context.Cause(limited)
	case err != nil:
		return err
	}
	return a.Store(s.outputs, s.names)
}
