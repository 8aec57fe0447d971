package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/casetest"
	"github.com/mlmc/mlmc/internal/test/fieldtest"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// Real solves allow few seeds, so each run is judged too: its error must be within this many of its claimed RMSE.
const worstCaseError = 3

// Both examples have a normal load, which is independent of their other inputs.
const loadMean, loadStd = 100, 5

// expectation is the mean of a function of the output for a load of 1, over the other inputs.
type expectation func(f func(unit float64) float64) float64

// statistic is the mean or the std of the output under the load.
func (mean expectation) statistic(name string) float64 {
	first := loadMean * mean(func(u float64) float64 { return u })
	if name == "mean" {
		return first
	}
	return math.Sqrt((loadMean*loadMean+loadStd*loadStd)*mean(func(u float64) float64 { return u * u }) - first*first)
}

// overUniform takes an output that is smooth in a uniform input.
func overUniform(low, high float64, output func(float64) float64) expectation {
	return func(f func(float64) float64) float64 {
		return quad.Fixed(func(x float64) float64 { return f(output(x)) }, low, high, 5, nil, 0) / (high - low)
	}
}

func openFOAM() {
	realCase("openfoam", 4, overUniform(0.02, 0.03, casetest.DuctFlow), func(at []float64, component int) expectation {
		return overUniform(0.02, 0.03, func(viscosity float64) float64 {
			if component != 2 {
				return 0
			}
			return casetest.DuctVelocity(viscosity, at)
		})
	})
}

func calculiX() {
	strain := func(f func(float64) float64) float64 {
		return quad.Fixed(func(modulus float64) float64 {
			return overUniform(48, 52, func(wall float64) float64 { return casetest.PipeStrain(modulus, wall) })(f)
		}, 195000, 215000, 5, nil, 0) / (215000 - 195000)
	}
	realCase("calculix", 10, strain, func(at []float64, component int) expectation {
		return overUniform(48, 52, func(wall float64) float64 { return casetest.PipeStress(wall, at)[component] })
	})
}

// realCase runs an example as it is, and compares each of its estimates with the exact one.
func realCase(example string, seeds int, scalar expectation, field func(at []float64, component int) expectation) {
	results := forSeeds(setting("SEEDS", seeds), func(seed uint64) (*record.Result, error) {
		s, err := study.Load(filepath.Join("examples", example, "study.toml"), nil, builtin.Models())
		if err != nil {
			return nil, err
		}
		job := mpirun.Job{Model: s.Model, Goals: s.Goals, Options: s.Options, Seed: seed, Workers: 1}
		return mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	})
	compare := func(e record.Estimate) fieldtest.Score {
		if e.Field == nil {
			exact := scalar.statistic(e.Name)
			f := figureOf(e.Figure, exact)
			return fieldtest.Score{Error: math.Abs(f.off), Size: exact, Covered: f.covered}
		}
		var exact []float64
		for at := range slices.Chunk(mesh.Sites(mesh.Field{Mesh: e.Field.Mesh, OnCells: e.Field.OnCells}), 3) {
			for component := range e.Field.Components {
				exact = append(exact, field(at, component).statistic(e.Name))
			}
		}
		run := fieldtest.ScoreOf(e, exact)
		run.Covered = coveredAboveRounding(e, exact, run.Size)
		return run
	}
	suite.Header(append([]string{"Output", "Statistic", "Exact", "Worst error / claimed"}, scoreColumns...)...)
	for i, first := range results[0].Estimates {
		var s score
		var size, worst float64
		for _, r := range results {
			e := r.Estimates[i]
			run := compare(e)
			size, worst = run.Size, max(worst, run.Error/float64(e.RMSE))
			s.addRun(r, inNorm(e, run, 0))
		}
		s.row(1, first.Output, first.Name, fmt.Sprintf("%.4g", size), suite.AtMost(worstCaseError, worst))
	}
}

// coveredAboveRounding is the share of a field's values whose intervals hold the exact one. Where a component is 0 by
// symmetry, a real solver writes its rounding errors. Those have a spread of their own, and so are not counted.
func coveredAboveRounding(e record.Estimate, exact []float64, size float64) float64 {
	const rounding = 1e-10
	var covered, counted float64
	for i, value := range e.Field.Value {
		if max(math.Abs(value), math.Abs(exact[i])) > rounding*size {
			covered, counted = covered+indicator(math.Abs(value-exact[i]) <= e.Field.HalfWidth[i]), counted+1
		}
	}
	return covered / counted
}
