package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/bench/internal/costly"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/random"
)

const mostOverOptimum = 3

// optimum compares the work of Sobol' indices and of quasi-Monte Carlo with that of an oracle.
func optimum() {
	suite.Header("Study", "RMSE / tolerance", "Coverage", "Converged", "Work / optimum")
	decay := twoInputs{
		name: "decay", costs: []float64{16, 32, 64, 128, 256, 512, 1024, 2048},
		solve: func(level int, x, y float64) float64 {
			steps := math.Ldexp(16, level)
			return (10 + 2*x) * math.Exp(-steps*math.Log1p((1-y/4)/steps))
		},
	}
	steep := twoInputs{
		name: "4 meshes, each 8 times as dear", costs: []float64{1, 8, 64, 512},
		solve: func(level int, x, y float64) float64 {
			h := math.Ldexp(1, -level)
			return x + 0.6*math.Sin(y) + 0.4*x*math.Tanh(y) + h*h*(0.3+0.2*y+0.15*math.Cos(2*x))
		},
	}
	decay.rows(0.05, 0.02)
	steep.rows(0.05, 0.025)
	quasiOnSteepHierarchies()
}

// twoInputs is a model of two standard normals.
type twoInputs struct {
	name  string
	costs []float64
	solve func(level int, x, y float64) float64
}

func (m twoInputs) job(tolerance float64) mpirun.Job {
	text := fmt.Appendf(nil, "model.name = 'two'\nestimate = [{ statistic = 'sobol', tolerance = %v }]\n", tolerance)
	for _, name := range []string{"x", "y"} {
		text = fmt.Appendf(text, "[[input]]\nname = %q\ndistribution = 'normal'\nmean = 0\nstd = 1\n", name)
	}
	for l, cost := range m.costs {
		text = fmt.Appendf(text, "[[level]]\nmesh = %d\ncost = %v\n", l, cost)
	}
	return modelJob(mlmc.Model{Name: "two", Outputs: []string{"q"}, Solve: func(s *mlmc.Sample, q []float64) error {
		q[0] = m.solve(s.Level(), s.Float("x"), s.Float("y"))
		return nil
	}}, text)
}

// products has, at many Sobol' points, the products whose means are the numerators of the two first-order indices
// (Saltelli et al. 2010) and of the two total ones (Jansen 1999), and then their denominator.
func (m twoInputs) products(level int) (columns [5][]float64) {
	const points = 1 << 16
	var z [4][points]float64
	for i := range z {
		random.Stream{Seed: 1}.Quasi(len(z)).Inputs(z[i][:], 0, i)
		for n, u := range z[i][:] {
			z[i][n] = distuv.UnitNormal.Quantile(u)
		}
	}
	b := make([]float64, points)
	for n := range b {
		b[n] = m.solve(level, z[2][n], z[3][n])
	}
	mean := stat.Mean(b, nil)
	for n := range b {
		a := m.solve(level, z[0][n], z[1][n])
		dx, dy := m.solve(level, z[2][n], z[1][n])-a, m.solve(level, z[0][n], z[3][n])-a
		for i, p := range [5]float64{(b[n] - mean) * dx, (b[n] - mean) * dy, dx * dx / 2, dy * dy / 2,
			(b[n] - a) * (b[n] - a) / 2} {
			columns[i] = append(columns[i], p)
		}
	}
	return columns
}

// indices gives the exact indices, and how their estimators converge.
func (m twoInputs) indices() (exact []float64, h costly.Hierarchy) {
	const exactLevel, figures, solvesOfSample = 30, 4, 4
	limit := m.products(exactLevel)
	variance := stat.Mean(limit[figures], nil)
	for f := range figures {
		exact = append(exact, stat.Mean(limit[f], nil)/variance)
	}
	h.Biases, h.Variances = make([][]float64, figures), make([][]float64, figures)
	coarse, coarseCost := slices.Repeat([][]float64{make([]float64, len(limit[0]))}, figures), 0.0
	for l, cost := range m.costs {
		p := m.products(l)
		for f, index := range exact {
			h.Biases[f] = append(h.Biases[f], stat.Mean(p[f], nil)/stat.Mean(p[figures], nil)-index)
			floats.AddScaled(p[f], -index, p[figures])
			difference := floats.SubTo(make([]float64, len(p[f])), p[f], coarse[f])
			h.Variances[f], coarse[f] = append(h.Variances[f], stat.Variance(difference, nil)/variance/variance), p[f]
		}
		h.PairCosts, coarseCost = append(h.PairCosts, solvesOfSample*(cost+coarseCost)), cost
	}
	return exact, h
}

// rows hold the worst of the four indices to each tolerance.
func (m twoInputs) rows(tolerances ...float64) {
	const seeds = 40
	exact, h := m.indices()
	for _, tolerance := range tolerances {
		s := scoreOf(repeat(m.job(tolerance), seeds), exact...)
		verdict := s.verdict(tolerance)
		suite.Row(fmt.Sprintf("Sobol' indices to %v, %s", tolerance, m.name), verdict[0], verdict[1], s.converged(),
			suite.MeanAtMost(mostOverOptimum, s.work().In(h.WorkOf(h.Oracle(tolerance)))))
	}
}

// quasiOnSteepHierarchies takes the costly means that depend on their inputs, are within easy reach, and whose meshes
// are each at least 8 times as dear as the last.
func quasiOnSteepHierarchies() {
	const steep = 8
	trials := forSeeds(setting("SEEDS", costlyStudies), func(number uint64) (trial, error) {
		s := costly.Draw(int(number), "mean", false)
		if s.Hidden || s.FinestBias() > easyBias || s.Costs[1] < steep*s.Costs[0] {
			return trial{}, nil
		}
		return try(s, modelJob(s.Model(), s.Text(), "run.sampling=qmc"))
	})
	trials = slices.DeleteFunc(trials, func(t trial) bool { return t.Study == nil })
	var ratios []float64
	for _, t := range trials {
		ratios = append(ratios, t.Work/t.WorkOf(t.QuasiOracle()))
	}
	f := sumUp(trials)
	verdict := f.verdict(1)
	suite.Row(fmt.Sprintf("Means by qmc, %d steep hierarchies", len(trials)), verdict[0], verdict[1],
		suite.Percent(1-f.refused()), suite.MeanAtMost(mostOverOptimum, suite.GeometricMean(ratios)))
	suite.Row("The same, against the optimum of random samples", "", "", "", decimal(f.work))
}
