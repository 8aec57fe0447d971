package main

import (
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/raretest"
	"github.com/mlmc/mlmc/mpirun"
)

// For 10%, one level may take mostSolves, and a hierarchy the work of mostFinestSolves.
const mostSolves, mostFinestSolves, rareSeeds = 5000, 300, 200

func rareHeader() {
	suite.Header("Problem", "Meshes", "Exact", "Converged", "RMSE / tolerance", "Covered", "Finest solves", "At most")
}

// rareRow judges the runs of a job, and their mean work unless most is 0.
func rareRow(problem, meshes string, job mpirun.Job, exact, most float64) {
	if !isListed(problem) && !isListed(meshes) && !isListed(problem+"/"+meshes) {
		return
	}
	results := repeat(job, rareSeeds)
	if os.Getenv("DEBUG") != "" {
		for i, r := range results {
			e := r.Estimates[0]
			fmt.Printf("%d %s v=%.3f b=%.3f se=%.3f regions=%d work=%.0f |", i+1, r.Status, float64(e.Value)/exact, float64(e.Bias)/exact, float64(e.StandardError)/exact, len(e.Regions), r.Work)
			for _, l := range r.Importance.Learning {
				fmt.Printf(" %s:%d", l.Name(), l.Samples)
			}
			fmt.Print(" |")
			for _, l := range r.Importance.Levels {
				fmt.Printf(" %s:%d", l.Name(), l.Samples)
			}
			for _, d := range r.Diagnostics {
				fmt.Print(" ", d.Code)
			}
			fmt.Println()
		}
	}
	all := float64(len(results))
	results = slices.DeleteFunc(results, func(r *record.Result) bool { return r.Status != decomposition.Converged })
	var square, work, largest, covered float64
	runs, finest := float64(len(results)), job.Model.Levels[len(job.Model.Levels)-1].Cost
	for _, r := range results {
		e := r.Estimates[0]
		square += math.Pow((float64(e.Value)/exact-1)/job.Goals[0].RelativeTolerance, 2) / runs
		work, largest = work+float64(r.Work)/finest/runs, max(largest, float64(r.Work)/finest)
		if float64(e.Interval[0]) <= exact && exact <= float64(e.Interval[1]) {
			covered++
		}
	}
	suite.Row(problem, meshes, fmt.Sprintf("%.4g", exact), suite.AtLeast(0.98, runs/all), suite.AtMost(1, math.Sqrt(square)),
		suite.AtLeast(0.92, covered/runs), suite.Check(most == 0 || work <= most, "%.0f", work), fmt.Sprintf("%.0f", largest))
}

func rareProblem(p raretest.Problem, m raretest.Meshes, most float64) {
	rareRow(p.Name, m.Name, raretest.Job(p, m), p.Exact, most)
}

// rareEvents checks importance sampling on the classic problems.
func rareEvents() {
	rareHeader()
	for _, p := range raretest.Classic() {
		rareProblem(p, raretest.One(), mostSolves)
		rareProblem(p, raretest.SecondOrder("three", 3, 0.1), mostFinestSolves)
		rareProblem(p, raretest.SecondOrder("four", 4, 0.5), mostFinestSolves)
	}
}

// awkwardEvents has no limit on the work.
func awkwardEvents() {
	rareHeader()
	for _, p := range slices.Concat(raretest.Awkward(), raretest.Tails()) {
		rareProblem(p, raretest.One(), 0)
		if p.Name != "indicator" { // whose levels need a margin
			rareProblem(p, raretest.SecondOrder("four", 4, 0.3), 0)
		}
	}
	for _, m := range raretest.Misleading() {
		for _, p := range raretest.Classic()[1:3] {
			rareProblem(p, m, 0)
		}
	}
}
