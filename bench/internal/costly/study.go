// Package costly draws random studies of costly solvers, whose exact answers are known by quadrature.
//
// A study has 3 to 6 meshes, each 1.4 to 3 times as fine as the last and 4 to 16 times as dear. Its output depends on
// 2 to 12 normal, uniform or lognormal inputs that interact in pairs, and may be skewed either way or have a kink.
package costly

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc"
)

// Statistics are those that a study may ask for.
var Statistics = []string{"mean", "std", "quantile", "cvar"}

// Study is one question about one solver.
type Study struct {
	Number           int
	Statistic        string
	Truth, Tolerance float64
	// Hidden is set where the solver draws its inputs from its seed, so that they explain nothing.
	Hidden bool
	// Costs are those of one solve on each mesh.
	Costs []float64
	Hierarchy

	output
	meshes []mesh
	// refined gives the regular mesh after any number of refinements, and its cost.
	refined     func(step float64) (mesh, float64)
	probability float64
	// spread is the standard deviation of the statistic's influence in one exact solve.
	spread float64
}

// Draw returns the study of a number. The errors of an irregular one change sign, oscillate or stall, or its meshes
// are refined unevenly.
func Draw(number int, statistic string, irregular bool) *Study {
	rng := rand.New(rand.NewPCG(uint64(number), uint64(slices.Index(Statistics, statistic))))
	if irregular {
		rng = rand.New(rand.NewPCG(rng.Uint64(), 0))
	}
	s := &Study{Number: number, Statistic: statistic, Hidden: number%4 == 0, output: drawOutput(rng)}
	s.probability = choose(rng, 0.9, 0.95)
	exact := s.law(mesh{})
	truth, influence := exact.statistic(statistic, s.probability)
	_, s.spread = exact.moments(influence)
	bias := func(m mesh) float64 {
		value, _ := s.law(m).statistic(statistic, s.probability)
		return value - truth
	}
	// Plain Monte Carlo would need 100 to 10000 exact solves. An engineer's finest mesh is neither far too coarse for
	// the tolerance nor far finer than it need be, and the coarsest can be solved only so often.
	const leastBias, mostBias, mostSamples = 0.02, 4, 20_000
	for {
		s.drawMeshes(rng, irregular)
		s.Truth, s.Tolerance = truth, s.spread/math.Sqrt(between(rng, 100, 10_000))
		if finest := math.Abs(bias(s.meshes[len(s.meshes)-1])) / s.Tolerance; finest < leastBias || finest > mostBias {
			continue
		}
		s.Hierarchy = Hierarchy{make([][]float64, 1), [][]float64{s.variances(rng, influence)}, slices.Clone(s.Costs)}
		floats.Add(s.PairCosts[1:], s.Costs[:len(s.Costs)-1])
		for _, m := range s.meshes {
			s.Biases[0] = append(s.Biases[0], bias(m))
		}
		if s.Oracle(s.Tolerance)[0] <= mostSamples {
			return s
		}
	}
}

// drawMeshes gives a mesh of size h an error of h^order exp(bend h), so the coarse ones are off the asymptote.
func (s *Study) drawMeshes(rng *rand.Rand, irregular bool) {
	count, refinement, growth := choose(rng, 3, 3, 4, 4, 5, 6), between(rng, 1.4, 3), between(rng, 4, 16)
	order, bend, size := choose(rng, 1, 1.5, 2, 2, 2, 3, 4), rng.Float64()-0.5, between(rng, 0.1, 1)
	coarsest := mesh{shape: signed(rng, 0.05, 0.5), stretch: signed(rng, 0.03, 0.3), shift: signed(rng, 0.5, 1),
		scatter: choose(rng, 0, 1.0) * between(rng, 0.02, 0.3)}
	if rng.IntN(5) == 0 {
		// The error's mean is near zero, and its spread is not.
		coarsest.shape, coarsest.shift = signed(rng, 0.3, 0.7), coarsest.shift/30
	}
	// steps counts the refinements of each mesh, and twist multiplies the part of its error that has a mean.
	steps, twist := []float64{0, 1, 2, 3, 4, 5}[:count], slices.Repeat([]float64{1}, count)
	if irregular {
		disturb(rng, steps, twist, math.Pow(refinement, order))
	}
	s.refined = func(step float64) (mesh, float64) {
		h := math.Pow(refinement, -step)
		e := size * math.Pow(h, order) * math.Exp(bend*(h-1))
		return mesh{e * coarsest.shape, e * coarsest.stretch, e * coarsest.scatter, e * coarsest.shift},
			math.Round(10 * math.Pow(growth, step))
	}
	s.meshes, s.Costs = nil, nil
	for l, step := range steps {
		m, cost := s.refined(step)
		m.shift *= twist[l]
		s.meshes, s.Costs = append(s.meshes, m), append(s.Costs, cost)
	}
}

// disturb makes a hierarchy irregular, whose errors would fall by the given factor with each step.
func disturb(rng *rand.Rand, steps, twist []float64, fall float64) {
	kind, odd := rng.IntN(4), 1+rng.IntN(len(steps)-1)
	frequency, phase := between(rng, 1.5, math.Pi), 2*math.Pi*rng.Float64()
	for l := range steps {
		switch kind {
		case 0: // an error of a higher order and the other sign prevails up to a mesh
			twist[l] = math.Tanh(float64(l-odd) + 0.5 + 0.4*math.Cos(phase))
		case 1: // a shock or a corner falls differently between the points of each mesh
			twist[l] = math.Cos(frequency*float64(l) + phase)
		case 2: // one refinement gains only half of what it should, in the logarithm, and the later ones stay behind
			if l >= odd {
				twist[l] = math.Sqrt(fall)
			}
		case 3: // the meshes are not evenly refined
			if l > 0 {
				steps[l] = steps[l-1] + between(rng, 0.6, 1.4)
			}
		}
	}
}

// variances are those of each level's differences of the influence function.
func (s *Study) variances(rng *rand.Rand, influence func(float64) float64) []float64 {
	const samples = 8192 // know the square root of a variance, which sets the work, to a few percent
	differences := make([][]float64, len(s.meshes))
	for range samples {
		at, coarse := s.randomPoint(rng), 0.0
		for l, m := range s.meshes {
			fine := influence(s.solve(m, at, rng.NormFloat64()))
			differences[l], coarse = append(differences[l], fine-coarse), fine
		}
	}
	variances := make([]float64, len(s.meshes))
	for l := range variances {
		variances[l] = stat.Variance(differences[l], nil)
	}
	return variances
}

// FinestBias is the size of the finest mesh's bias, in tolerances.
func (s *Study) FinestBias() float64 { return math.Abs(s.Biases[0][len(s.meshes)-1]) / s.Tolerance }

// Shape names the kind of output.
func (s *Study) Shape() string { return s.link.name }

// Model is the solver. It declares no throughput, so a planner takes it to be costly.
func (s *Study) Model() mlmc.Model {
	names := make([]string, 2*len(s.pairs))
	for i := range names {
		names[i] = fmt.Sprint("x", i)
	}
	return mlmc.Model{Name: "costly", Outputs: []string{"q"}, Solve: func(sample *mlmc.Sample, q []float64) error {
		rng, x := sample.Rand(), make([]float64, len(names))
		for i, name := range names {
			x[i] = sample.Float(name)
		}
		if s.Hidden {
			x = s.fromScores(func(int) float64 { return rng.NormFloat64() })
		}
		at := s.point(x, rng.NormFloat64())
		for range sample.Level() {
			rng.NormFloat64() // the scatter of a coarser mesh
		}
		q[0] = s.solve(s.meshes[sample.Level()], at, rng.NormFloat64())
		return nil
	}}
}

// Text is the study file.
func (s *Study) Text() []byte {
	text := fmt.Appendf(nil, "seed = %d\nmodel.name = \"costly\"\ninput = [\n", s.Number)
	for i := range 2 * len(s.pairs) {
		text = fmt.Appendf(text, "  { name = \"x%d\", %s },\n", i, s.pairs[i/2].inputs[i%2].keys)
	}
	text = append(text, "]\n"...)
	for l, cost := range s.Costs {
		text = fmt.Appendf(text, "[[level]]\nmesh = %d\ncost = %.0f\n", l, cost)
	}
	text = fmt.Appendf(text, "[[estimate]]\nstatistic = %q\ntolerance = %e\n", s.Statistic, s.Tolerance)
	if s.Statistic == "quantile" || s.Statistic == "cvar" {
		text = fmt.Appendf(text, "probability = %v\n", s.probability)
	}
	return text
}
