package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/optimize"
	"github.com/mlmc/mlmc/solvers"
)

// landscape is a design problem whose mean + std is height(x), for x in [-2, 3] from -1. The least height is 0,
// within the unit ball if inBall. Sampling errors and four meshes, each 8 times as dear, both tilt it.
type landscape struct {
	name      string
	variables int
	inBall    bool
	height    func(x []float64) float64
}

const landscapeTolerance = 0.02

func (l landscape) Solve(_ context.Context, batch *solvers.Batch) error {
	x := make([]float64, l.variables)
	for n, z := range batch.Inputs[0] {
		var tilt, meshError, norm float64
		for i := range x {
			x[i] = batch.Inputs[1+i][n]
			tilt, meshError, norm = tilt+math.Tanh(x[i]), meshError+math.Sin(x[i]+float64(i)), norm+x[i]*x[i]
		}
		std, height := 0.2*(1.5+tilt/float64(len(x))), l.height(x)
		for k, level := range batch.Levels {
			batch.Outputs[k][0][n] = height + std*(z-1) + math.Ldexp((2+meshError)*(0.3+0.01*z), -2*level)
			if level == 3 {
				batch.Outputs[k][0][n] = height + std*(z-1)
			}
			batch.Outputs[k][1][n] = norm
		}
	}
	return nil
}

func (l landscape) search(method string, seed uint64) (*record.Result, error) {
	text := fmt.Appendf(nil, `model.name = "landscape"
input = [{ name = "z", distribution = "normal", mean = 0, std = 1 }]
level = [{ cost = 1 }, { cost = 8 }, { cost = 64 }, { cost = 512 }]
objective = [{ statistic = "mean_std", output = "q", tolerance = %v }]
run.finest_is_exact = true
optimize.method = %q
`, landscapeTolerance, method)
	if l.inBall {
		text = append(text, "constraint = [{ statistic = 'mean', output = 'norm', max = 1 }]\n"...)
	}
	for i := range l.variables {
		text = fmt.Appendf(text, "[[design]]\nname = 'x%d'\nmin = -2\nmax = 3\nstart = -1\n", i)
	}
	model := solvers.Builtin{Name: "landscape", Outputs: []string{"q", "norm"}, Custom: &solvers.Custom{
		Batch: 1, NewSolver: func(*solvers.Setup) (solvers.Solver, error) { return l, nil },
	}}
	s, err := study.Parse(l.name, text, strings.Fields(os.Getenv("SET")), []solvers.Builtin{model})
	if err != nil {
		return nil, err
	}
	job := mpirun.Job{Seed: seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Workers: 1}
	return optimize.Run(context.Background(), mpi.InProcess(1)[0], job, s.Problem)
}

// turned sums a function of the cosine transform of x - 1, so that no direction that matters is an axis.
func turned(term func(k int, y float64) float64) func([]float64) float64 {
	return func(x []float64) (sum float64) {
		n := float64(len(x))
		for k := range x {
			var y float64
			for i := range x {
				y += (x[i] - 1) * math.Cos(math.Pi*(float64(i)+0.5)*(float64(k)+0.5)/n)
			}
			sum += term(k, y*math.Sqrt(2/n))
		}
		return sum
	}
}

var landscapes = []landscape{
	{"Bowl", 2, false, turned(func(_ int, y float64) float64 { return y * y })},
	{"Creases", 3, false, turned(func(_ int, y float64) float64 { return math.Abs(y) / 2 })},
	{"Rosenbrock's valley", 3, false, func(x []float64) (sum float64) {
		for i, next := range x[1:] {
			sum += math.Pow(next-x[i]*x[i], 2) + math.Pow(1-x[i], 2)/10
		}
		return sum
	}},
	{"Slope, within a ball", 4, true, func(x []float64) float64 { return 1 + (x[0]-2*x[1]+2*x[2]-4*x[3])/5 }},
	{"Ellipsoid with flat directions", 8, false, turned(func(k int, y float64) float64 {
		return math.Pow(3, -float64(k)) * y * y
	})},
	{"Steep on one side", 8, false, turned(func(k int, y float64) float64 {
		return (math.Exp(-y) + y - 1) / float64(2+2*k)
	})},
}

// knownOptima compares the methods of a search. The loss is how much worse the design is than the best, in tolerances.
func knownOptima() {
	suite.Header("Objective", "Variables", "`method`", "Converged", "Median loss", "Largest loss", "Generations",
		"Work")
	for _, l := range landscapes {
		for _, method := range []string{search.Surrogate, search.Evolution} {
			results := forSeeds(setting("SEEDS", 5), func(seed uint64) (*record.Result, error) {
				return l.search(method, seed)
			})
			var losses, generations, work []float64
			var worst float64
			for _, r := range results {
				x := make([]float64, l.variables)
				for i := range x {
					x[i] = r.Optimization.Designs[0].Values[fmt.Sprint("x", i)]
				}
				loss := l.height(x) / landscapeTolerance
				losses, worst = append(losses, loss), max(worst, loss)
				generations, work = append(generations, float64(r.Iterations)), append(work, r.Work.Float())
			}
			suite.Row(l.name, fmt.Sprint(l.variables), method,
				checkConverged(results), suite.AtMost(0.5, suite.Median(losses)), suite.AtMost(2, worst),
				fmt.Sprintf("%.0f", suite.Median(generations)), fmt.Sprintf("%.1e", suite.Median(work)))
		}
	}
}
