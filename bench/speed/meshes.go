package main

import (
	"context"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/bench/internal/cluster"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// A sample on the finest of the meshes takes timeRange times as long as one on the coarsest.
	meshes, timeRange = 5, 100
	// The lognormal sigma of a sample's time: 95% lie within a tenfold range.
	timeSpread = 0.59
)

// fiveMeshes is the study of the real ranks and of the simulated ones, which takes about so many core seconds. A sample
// has one input and one output. The levels' variances fall as their costs rise, so each has the same share of the work.
func fiveMeshes(coarsestSeconds, coreSeconds float64, cpus []int, sleeps bool) mpirun.Job {
	normal, err := random.Normal(0, 1)
	suite.Must(err)
	model := solvers.Model{Inputs: []random.Variable{{Name: "x", Distribution: normal}}, Outputs: []string{"q"}}
	var solver meshSolver
	var coarse solvers.Level
	for l := range meshes {
		seconds, level := coarsestSeconds*math.Pow(timeRange, float64(l)/(meshes-1)), solvers.Level{}
		if cpus != nil {
			level.CPUs, level.Spans = cpus[l], true
		}
		// A sample's time is that of its two solves.
		level.Cost = (seconds - coarse.Cost/float64(max(1, coarse.CPUs))) * float64(max(1, level.CPUs))
		solver.scales = append(solver.scales, 1/math.Sqrt(level.Cost+coarse.Cost))
		if sleeps {
			solver.seconds = append(solver.seconds, seconds)
		}
		model.Levels, coarse = append(model.Levels, level), level
	}
	model.NewSolver = func() (solvers.Solver, error) { own := solver; return &own, nil }
	mean, _ := estimators.Named("mean")
	const aim = 0.97 // of the tolerance, which the planner leaves as its error
	return mpirun.Job{
		Seed: 1, Model: model, Workers: 1, ArchiveSamples: 1e6,
		Goals:   []decomposition.Goal{{Statistic: mean, Tolerance: meshes / aim / math.Sqrt(coreSeconds)}},
		Options: decomposition.Options{Confidence: 0.95, FinestIsExact: true},
	}
}

// meshSolver adds a normal correction for each level. Its input explains nothing, so no control variate helps.
type meshSolver struct {
	scales []float64
	// seconds are those for which a sample of each level sleeps on average, or nil.
	seconds []float64
	z       []float64
}

func (s *meshSolver) Solve(ctx context.Context, batch *solvers.Batch) error {
	s.z = slices.Grow(s.z[:0], batch.Size)[:batch.Size]
	if s.seconds != nil {
		cluster.Factors(s.z, batch.Noise, batch.First, timeSpread)
		select {
		case <-time.After(time.Duration(1e9 * s.seconds[batch.Levels[0]] * floats.Sum(s.z))):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for _, outputs := range batch.Outputs {
		clear(outputs[0])
	}
	for l, scale := range s.scales[:batch.Levels[0]+1] {
		batch.Noise.Normals(s.z, batch.First, l)
		for k, level := range batch.Levels {
			for n := 0; n < batch.Size && l <= level; n++ {
				batch.Outputs[k][0][n] += scale * (s.z[n] + 1)
			}
		}
	}
	return nil
}
