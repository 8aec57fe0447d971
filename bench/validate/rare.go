package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/test/raretest"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/solvers"
)

// For 10%, one level may take mostSolves, and a hierarchy the work of mostFinestSolves.
const mostSolves, mostFinestSolves = 5000, 300

func rareHeader() {
	suite.Header("Problem", "Meshes", "Exact", "RMSE / tolerance", "Coverage", "Converged", "Finest solves", "At most")
}

// rareRow judges the runs of a job, and their mean work unless most is 0.
func rareRow(problem, meshes string, job mpirun.Job, exact, most float64) {
	if !isListed(problem) && !isListed(meshes) && !isListed(problem+"/"+meshes) {
		return
	}
	seeds := 200
	if most == 0 {
		seeds = 100
	}
	results := repeat(job, seeds)
	s, finest := scoreOf(results, exact), job.Model.Levels[len(job.Model.Levels)-1].Cost
	var largest float64
	for _, r := range results {
		largest = max(largest, float64(r.Work)/finest)
	}
	verdict, work := s.verdict(job.Goals[0].RelativeTolerance*math.Abs(exact)), s.work().In(finest)
	suite.Row(problem, meshes, fmt.Sprintf("%.4g", exact), verdict[0], verdict[1], s.converged(),
		suite.Check(most == 0 || work.AtMost(most), "%v", work), fmt.Sprintf("%.0f", largest))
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
	if isListed("darcy") {
		job := studyJob("darcy", "model.parameters={terms=6, correlation_length=0.5, smoothness=1.5}",
			`estimate=[{statistic="failure_probability", output="flux", threshold=30, relative_tolerance=0.1}]`,
			"run.sampling=importance", "run.max_level=4")
		rareRow("darcy", "8 to 128 cells", job, byLines(job.Model, 30), mostFinestSolves)
	}
}

// byLines is the probability that the first output exceeds a threshold, by line sampling (Koutsourelakis, Pradlwarter
// and Schuëller 2004): the output is monotone in the first of its normal inputs, so a root gives the probability along
// each line exactly. Many lines on level 0 are corrected by fewer on levels 2 and 4.
func byLines(model solvers.Model, threshold float64) (probability float64) {
	for _, term := range []struct{ coarse, fine, lines int }{{-1, 0, 100_000}, {0, 2, 4000}, {2, 4, 200}} {
		const parts = 8
		for _, sum := range forSeeds(parts, func(seed uint64) (sum float64, err error) {
			solver, err := model.NewSolver()
			rng, x := rand.New(rand.NewPCG(seed, uint64(term.fine))), make([]float64, len(model.Inputs))
			for line := 0; err == nil && line < term.lines/parts; line++ {
				for i := range x {
					x[i] = rng.NormFloat64()
				}
				sum += alongLine(solver, model, term.fine, x, threshold)
				if term.coarse >= 0 {
					sum -= alongLine(solver, model, term.coarse, x, threshold)
				}
			}
			return sum, err
		}) {
			probability += sum / float64(term.lines)
		}
	}
	return probability
}

// alongLine finds the root in the first input by the secant method, on the output's logarithm.
func alongLine(solver solvers.Solver, model solvers.Model, level int, x []float64, threshold float64) float64 {
	batch := solvers.Batch{Levels: []int{level}, Size: 1, Outputs: make([][][]float64, 1)}
	for i := range x {
		batch.Inputs = append(batch.Inputs, x[i:i+1])
	}
	for range model.Outputs {
		batch.Outputs[0] = append(batch.Outputs[0], []float64{0})
	}
	margin := func(first float64) float64 {
		x[0] = first
		suite.Must(solver.Solve(context.Background(), &batch))
		return math.Log(batch.Outputs[0][0][0] / threshold)
	}
	a, b := 4.0, 5.0
	for fa := margin(a); math.Abs(b-a) > 1e-3; {
		fb := margin(b)
		a, fa, b = b, fb, b-fb*(b-a)/(fb-fa)
	}
	return distuv.UnitNormal.Survival(math.Abs(b))
}

// awkwardEvents has no limit on the work.
func awkwardEvents() {
	rareHeader()
	for _, p := range slices.Concat(raretest.Awkward(), raretest.Tails()) {
		rareProblem(p, raretest.One(), 0)
		// An indicator gives the levels no margin, and four of them leave the large sphere a bias of 15%.
		if p.Name != "indicator" && p.Name != "sphere-100" {
			rareProblem(p, raretest.SecondOrder("four", 4, 0.3), 0)
		}
	}
	for _, m := range raretest.Misleading() {
		for _, p := range raretest.Classic()[1:3] {
			rareProblem(p, m, 0)
		}
	}
}
