package evolution

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/optimize/search"
)

// Around is the part of a space within some fraction of each range from a design, which is its start.
func (s *Space) Around(design []float64, radius float64) *Space {
	part := *s.Problem
	part.Variables = slices.Clone(s.Variables)
	for i, v := range s.Variables {
		// The region is never narrower than a float64 can tell apart.
		width := max(radius*(v.Max-v.Min), 0x1p-50*math.Abs(design[i]))
		part.Variables[i].Min, part.Variables[i].Max = max(v.Min, design[i]-width), min(v.Max, design[i]+width)
		part.Variables[i].Start = min(max(design[i], v.Min), v.Max)
	}
	return &Space{Problem: &part, seed: s.seed, anchor: s.anchor}
}

// latinHypercube returns the points of a population: the start, and others over the whole range.
func (s *Space) latinHypercube() [][]float64 {
	rng, points := s.generator(0), [][]float64{s.origin()}
	for range s.Population - 1 {
		points = append(points, make([]float64, len(s.Variables)))
	}
	for i := range s.Variables {
		for k, cell := range rng.Perm(s.Population - 1) {
			points[k+1][i] = math.Acos(1-2*(float64(cell)+rng.Float64())/float64(s.Population-1)) / math.Pi
		}
	}
	return points
}

// Scatter returns the designs of a Latin hypercube, after the start.
func (s *Space) Scatter() (designs [][]float64) {
	for _, point := range s.latinHypercube() {
		design, _ := s.Design(point)
		designs = append(designs, design)
	}
	return designs
}

// Minimize runs CMA-ES on a cheap function, which gives a cost and then the limited statistics, each with its error.
// Each stream has random numbers of its own.
func (s *Space) Minimize(stream int, f func(design []float64) (values, errors []float64)) []float64 {
	const step, resolution = 0.4, 2e-3
	problem := *s.Problem
	problem.Maximize, problem.Step = []bool{false}, step
	problem.Population = 6 + int(3*math.Log(float64(len(s.Variables))))
	o := newOptimum(&Space{Problem: &problem, seed: s.generator(-2 - stream).Uint64(), anchor: s.anchor})
	try := func(point []float64) search.Trial {
		t := search.Trial{Point: point}
		t.Design, _ = o.Design(point)
		t.Values, t.Errors = f(t.Design)
		return t
	}
	o.best = try(o.origin())
	for range 30 + 6*len(s.Variables) {
		var trials []search.Trial
		for _, point := range o.Ask(false) {
			trials = append(trials, try(point))
		}
		o.Tell(trials, false)
		if o.Width(trials) < resolution {
			break
		}
	}
	return o.best.Design
}

// Undominated marks the trials that no other dominates.
func (s *Space) Undominated(trials []search.Trial) []bool {
	return (&pareto{Space: s}).Contenders(trials)
}

// Front returns up to so many trials that no other dominates, from the best in the first objective.
func (s *Space) Front(trials []search.Trial, most int) []search.Trial {
	p := &pareto{Space: s}
	front, _ := p.split(trials)
	slices.SortStableFunc(front, func(a, b search.Trial) int { return cmp.Compare(s.cost(a, 0), s.cost(b, 0)) })
	front = slices.CompactFunc(front, func(a, b search.Trial) bool { return slices.Equal(a.Design, b.Design) })
	return p.thin(front, most)
}
