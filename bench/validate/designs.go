package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/optimize"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// designSearch is the example airfoil-design with some overrides.
type designSearch struct {
	name string
	keys []string
}

// brief is a search on 32 and 64 cells, with so many samples of each.
func brief(name, samples string, keys ...string) designSearch {
	return designSearch{name, append([]string{"optimize.deterministic_level=", "optimize.generations=30",
		"run.max_level=1", "run.samples=" + samples}, keys...)}
}

// dragSearches follow the estimates of dragMeasures. Only the first also finds the deterministic shape.
var dragSearches = []designSearch{
	{"mean-std", nil},
	brief("skewness", "[64, 24]", "objective.statistic=mean_std_skewness", "objective.tolerance=0.003"),
	brief("var", "[64, 16]", "objective.statistic=quantile", tail, closely),
	brief("cvar", "[64, 16]", "objective.statistic=cvar", tail, closely),
}

var frontSearch = brief("front", "[32, 16]", "model.parameters.lift=", "optimize.population=12",
	"optimize.generations=22",
	"input.alpha={distribution='beta', a=2, b=2, scale=0.5, loc=1}",
	"objective=[{statistic='mean_std', output='cd', tolerance=0.001}, "+
		"{statistic='mean_std', k=-1, output='cl', maximize=true, tolerance=0.01}]")

const (
	tail, closely = "objective.probability=0.9", "objective.tolerance=0.0006"
	dragMeasures  = "estimate=[{statistic='mean_std', output='cd'}, {statistic='mean_std_skewness', output='cd'}, " +
		"{statistic='quantile', probability=0.9, output='cd'}, {statistic='cvar', probability=0.9, output='cd'}]"
	// dragCount is the usual unit of C_D.
	dragCount = 1e-4
)

func (d designSearch) load(keys ...string) (*study.Study, mpirun.Job) {
	s, err := study.Load("examples/airfoil-design/study.toml", slices.Concat(d.keys, keys), builtin.Models())
	suite.Must(err)
	return s, mpirun.Job{Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Study: s.Resolved}
}

// run continues the search in its folder, and prints its row.
func (d designSearch) run(folder string, mustConverge bool) []record.Design {
	s, job := d.load()
	store, err := archive.Open(filepath.Join(folder, d.name), nil)
	suite.Must(err)
	job.Store = store
	result, err := optimize.Run(context.Background(), mpi.InProcess(1)[0], job, s.Problem)
	suite.Must(cmp.Or(err, store.Close()))
	var coarse, full int
	for _, step := range result.Optimization.History {
		if !step.Deterministic && step.Coarse {
			coarse++
		} else if !step.Deterministic {
			full++
		}
	}
	suite.Row(d.name, suite.Check(converges(result) || !mustConverge, "%s", result.Status), fmt.Sprint(coarse),
		fmt.Sprint(full), fmt.Sprintf("%.1e", result.Work))
	return result.Optimization.Designs
}

// afresh gives each shape's estimates on the finest level alone, from samples that no search has seen.
func (d designSearch) afresh(shapes []record.Design, samples int, keys ...string) [][]record.Estimate {
	s, job := d.load(append(keys, "seed=2024", "run.estimator=single-level", "run.max_level=",
		fmt.Sprintf("run.samples=[%d]", samples))...)
	for _, shape := range shapes {
		job.Candidates = append(job.Candidates, func(inputs [][]float64) {
			for _, v := range s.Problem.Variables {
				for n := range inputs[v.Input] {
					inputs[v.Input][n] = shape.Values[v.Name]
				}
			}
		})
	}
	result, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	suite.Must(err)
	return slices.Collect(slices.Chunk(result.Estimates, len(job.Goals)))
}

func inCounts(e record.Estimate) string {
	return fmt.Sprintf("%.1f ± %.1f", e.Value/dragCount, e.RMSE/dragCount)
}

// below reports whether one estimate is less than another by twice their errors.
func below(a, b record.Estimate) bool {
	return (b.Value - a.Value).Float() > 2*math.Hypot(a.RMSE.Float(), b.RMSE.Float())
}

// robustDesigns makes the designs of Nobile (2018). DESIGNS names a folder that keeps the searches.
func robustDesigns() {
	folder := os.Getenv("DESIGNS")
	if folder == "" {
		scratch, remove := suite.Scratch()
		defer remove()
		folder = scratch
	}
	suite.Header("Search", "Status", "Coarse generations", "Full generations", "Work")
	first := dragSearches[0].run(folder, true)
	deterministic, start := first[1], first[2]
	shapes, names := []record.Design{start, deterministic, first[0]}, []string{"RAE 2822", "deterministic"}
	for _, d := range dragSearches[1:] {
		shapes = append(shapes, d.run(folder, false)[0])
	}
	front := frontSearch.run(folder, false)

	fmt.Println()
	suite.Header("Shape", "Thickness", "Mean + std", "Mean + std + mean × skewness", "VaR", "CVaR")
	const dragSamples, others = 512, 2
	estimates := dragSearches[0].afresh(shapes, dragSamples, dragMeasures)
	for i, row := range estimates {
		if i >= others {
			names = append(names, dragSearches[i-others].name)
		}
		cells := []string{names[i], fmt.Sprintf("%.4f", row[1].Value)}
		for k, e := range row[others:] {
			cells = append(cells, inCounts(e))
			if k == i-others {
				cells[others+k] = suite.Check(below(e, estimates[1][others+k]), "**%s**", inCounts(e))
			}
		}
		suite.Row(cells...)
	}
	fmt.Println()
	compareFront(slices.DeleteFunc(front, func(d record.Design) bool { return d.Role != record.RoleFront }),
		start, deterministic)
}

// compareFront checks that for each other shape, some design of the front has less drag and no less lift.
func compareFront(front []record.Design, start, deterministic record.Design) {
	const samples = 128
	estimates := frontSearch.afresh(append([]record.Design{start, deterministic}, front...), samples)
	suite.Header("Shape", "Mean + std of C_D", "Mean − std of C_L", "The front beats it")
	for i, row := range estimates {
		name, verdict := fmt.Sprint("front ", i-1), ""
		if i < 2 {
			beaten := slices.ContainsFunc(estimates[2:], func(other []record.Estimate) bool {
				return below(other[0], row[0]) && other[1].Value >= row[1].Value
			})
			name, verdict = []string{"RAE 2822", "deterministic"}[i], suite.Check(beaten, "%t", beaten)
		}
		suite.Row(name, inCounts(row[0]), fmt.Sprintf("%.3f ± %.3f", row[1].Value, row[1].RMSE), verdict)
	}
}
