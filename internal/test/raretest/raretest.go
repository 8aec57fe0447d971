// Package raretest holds rare events whose probabilities are known in closed form or by quadrature.
package raretest

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// Problem is an output of independent standard normal inputs, with a statistic of its tail.
type Problem struct {
	Name   string
	Inputs int
	// Output is the exact one. Its noise is a further normal number, which is the solver's own.
	Output    func(x []float64, noise float64) float64
	Statistic estimators.Statistic
	Exact     float64
	// Tolerance is relative.
	Tolerance float64
}

func tail(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }

// overNormal is the mean of a function of a standard normal number.
func overNormal(f func(float64) float64) float64 {
	return quad.Fixed(func(x float64) float64 { return f(x) * distuv.UnitNormal.Prob(x) }, -10, 10, 2000, nil, 0)
}

// Diagonal is the sum of the inputs, scaled to be standard normal.
func Diagonal(x []float64) (sum float64) {
	for _, value := range x {
		sum += value
	}
	return sum / math.Sqrt(float64(len(x)))
}

// Above is the probability that an output exceeds a threshold, to 10%.
func Above(name string, inputs int, output func(x []float64) float64, threshold, exact float64) Problem {
	return Problem{
		Name: name, Inputs: inputs, Output: func(x []float64, _ float64) float64 { return output(x) },
		Statistic: estimators.FailureProbability(threshold, estimators.CDFMethods[0]), Exact: exact, Tolerance: 0.1,
	}
}

// fourBranches is the series system of Waarts (2000), with its branches moved out to a distance of 4.5 and 5.
func fourBranches() Problem {
	const curved, flat = 4.5, 5
	output := func(x []float64) float64 {
		along, across := (x[0]+x[1])/math.Sqrt2, (x[0]-x[1])/math.Sqrt2
		return max(math.Abs(along)-0.2*across*across-curved, math.Sqrt2*(math.Abs(across)-flat))
	}
	exact := 2*tail(flat) + overNormal(func(across float64) float64 { return 2 * tail(curved+0.2*across*across) })
	return Above("four-branch", 2, output, 0, exact)
}

// Classic are the problems by which methods for rare events are usually compared.
func Classic() []Problem {
	return []Problem{
		Above("linear", 10, Diagonal, 5, tail(5)),
		Above("parabola", 2, func(x []float64) float64 { return x[0] - 0.2*x[1]*x[1] }, 4.5,
			overNormal(func(y float64) float64 { return tail(4.5 + 0.2*y*y) })),
		Above("two-sided", 4, func(x []float64) float64 { return math.Abs(Diagonal(x)) }, 4.5, 2*tail(4.5)),
		fourBranches(),
	}
}

// Awkward are problems with many inputs or regions, or outputs that a gradient misleads about.
func Awkward() []Problem {
	sumOf := func(f func(float64) float64) func([]float64) float64 {
		return func(x []float64) (sum float64) {
			for _, value := range x {
				sum += f(value)
			}
			return sum
		}
	}
	squares := sumOf(func(x float64) float64 { return x * x })
	exponentials := sumOf(func(x float64) float64 { return -math.Log(tail(x)) })
	noisy := Above("solver-noise", 5, nil, 5, tail(5/math.Hypot(1, 0.2)))
	noisy.Output = func(x []float64, noise float64) float64 { return Diagonal(x) + 0.2*noise }
	return []Problem{
		Above("linear-100", 100, Diagonal, 5, tail(5)),
		Above("two-sided-100", 100, func(x []float64) float64 { return math.Abs(Diagonal(x)) }, 4.5, 2*tail(4.5)),
		Above("curved-100", 100, func(x []float64) float64 {
			return math.Exp((Diagonal(x[1:]) - 0.1*x[0]*x[0]) / 2)
		}, math.Exp(2.25), overNormal(func(y float64) float64 { return tail(4.5 + 0.1*y*y) })),
		Above("concave", 5, func(x []float64) float64 { return x[0] + 0.1*x[1]*x[1] }, 4.8,
			overNormal(func(y float64) float64 { return tail(4.8 - 0.1*y*y) })),
		Above("corner", 3, func(x []float64) float64 { return min(x[0], x[1]) }, 3.2, tail(3.2)*tail(3.2)),
		Above("hidden", 3, func(x []float64) float64 { return max(x[0], 4*x[1]-13.2) }, 5,
			tail(5)+tail(4.55)-tail(5)*tail(4.55)),
		Above("largest-of-10", 10, slices.Max[[]float64], 5, -math.Expm1(10*math.Log1p(-tail(5)))),
		Above("sphere-10", 10, squares, 45, distuv.ChiSquared{K: 10}.Survival(45)),
		Above("sphere-100", 100, squares, 175, distuv.ChiSquared{K: 100}.Survival(175)),
		Above("indicator", 3, func(x []float64) float64 { return max(0, math.Copysign(1, Diagonal(x)-4.5)) }, 0.5,
			tail(4.5)),
		Above("exponentials", 10, exponentials, 33, distuv.Gamma{Alpha: 10, Beta: 1}.Survival(33)),
		Above("uniforms", 6, sumOf(tail), 5.7, math.Pow(0.3, 6)/720),
		Above("common", 4, Diagonal, 1, tail(1)),
		noisy,
	}
}

// Tails are quantiles and CVaRs.
func Tails() []Problem {
	const p = 1e-6
	q := -distuv.UnitNormal.Quantile(p)
	of := func(name string, output func([]float64) float64, statistic estimators.Statistic, exact, r float64) Problem {
		problem := Above(name, 6, output, 0, exact)
		problem.Statistic, problem.Tolerance = statistic, r
		return problem
	}
	lognormal := func(x []float64) float64 { return math.Exp(Diagonal(x) / 2) }
	return []Problem{
		of("quantile", Diagonal, estimators.Quantile(1-p), q, 0.004),
		of("low-quantile", lognormal, estimators.Quantile(p), math.Exp(-q/2), 0.01),
		of("two-sided-quantile", func(x []float64) float64 { return math.Abs(Diagonal(x)) },
			estimators.Quantile(1-2*p), q, 0.004),
		of("cvar", lognormal, estimators.CVaR(1-p), math.Exp(0.125)*tail(q-0.5)/p, 0.01),
		of("low-cvar", Diagonal, estimators.CVaRBelow(p), -distuv.UnitNormal.Prob(q)/p, 0.004),
	}
}

// Meshes is a hierarchy whose cost grows 8-fold from each level to the next.
type Meshes struct {
	Name   string
	Levels int
	// Solve is a level's output, given the exact one as a function.
	Solve func(level int, x []float64, exact func([]float64) float64) float64
}

// One is a single exact level.
func One() Meshes {
	return Meshes{"one", 1, func(_ int, x []float64, exact func([]float64) float64) float64 { return exact(x) }}
}

// SecondOrder has the error of a solve at slightly other inputs, which falls 4-fold a level from some size. The shift
// varies with the inputs, and not linearly.
func SecondOrder(name string, levels int, size float64) Meshes {
	return Meshes{name, levels, func(level int, x []float64, exact func([]float64) float64) float64 {
		shift := size * math.Pow(4, -float64(level)) * (1 + 0.5*math.Sin(2*x[0]+x[len(x)-1]))
		moved := make([]float64, len(x))
		for i, value := range x {
			moved[i] = value * (1 - shift/5)
		}
		return exact(moved)
	}}
}

// withCoarsest replaces level 0.
func (m Meshes) withCoarsest(name string, solve func(x []float64, exact func([]float64) float64) float64) Meshes {
	return Meshes{name, m.Levels, func(level int, x []float64, exact func([]float64) float64) float64 {
		if level == 0 {
			return solve(x, exact)
		}
		return m.Solve(level, x, exact)
	}}
}

// Misleading are hierarchies whose level 0 never fails, or fails elsewhere than the others.
func Misleading() []Meshes {
	m := SecondOrder("", 4, 0.5)
	return []Meshes{
		m.withCoarsest("too-stiff", func(x []float64, exact func([]float64) float64) float64 { return exact(x)/3 - 2 }),
		m.withCoarsest("capped", func(x []float64, exact func([]float64) float64) float64 {
			return min(exact(x), exact(make([]float64, len(x)))+2)
		}),
		m.withCoarsest("turned", func(x []float64, exact func([]float64) float64) float64 {
			turned := slices.Clone(x)
			turned[0], turned[1] = -x[1], x[0]
			return exact(turned)
		}),
		m.withCoarsest("one-way", func(x []float64, exact func([]float64) float64) float64 {
			if Diagonal(x) < 0 {
				return exact(make([]float64, len(x)))
			}
			return exact(x)
		}),
	}
}

type solver struct {
	Problem
	Meshes
}

func (s solver) Solve(_ context.Context, b *solvers.Batch) error {
	x, noise := make([]float64, s.Inputs), make([]float64, b.Size)
	b.Noise.Normals(noise, b.First, 0)
	for n := range b.Size {
		for i := range x {
			x[i] = b.Inputs[i][n]
		}
		for k, level := range b.Levels {
			b.Outputs[k][0][n] = s.Meshes.Solve(level, x, func(x []float64) float64 { return s.Output(x, noise[n]) })
		}
	}
	return nil
}

// Job estimates a problem by importance sampling.
func Job(p Problem, m Meshes) mpirun.Job {
	normal, _ := random.Normal(0, 1)
	model := solvers.Model{
		Name: p.Name, Outputs: []string{"q"}, NewSolver: func() (solvers.Solver, error) { return solver{p, m}, nil },
	}
	for i := range p.Inputs {
		model.Inputs = append(model.Inputs, random.Variable{Name: fmt.Sprint("x", i), Distribution: normal})
	}
	for l := range m.Levels {
		model.Levels = append(model.Levels, solvers.Level{Cost: math.Pow(8, float64(l)), MaxCall: 256})
	}
	return mpirun.Job{
		Model: model, Goals: []decomposition.Goal{{Statistic: p.Statistic, RelativeTolerance: p.Tolerance}},
		Options: decomposition.Options{Sampling: "importance", Confidence: 0.95, FinestIsExact: m.Levels == 1},
	}
}
