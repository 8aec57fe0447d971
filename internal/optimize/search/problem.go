// Package search proposes the designs of a robust optimisation, a generation at a time.
//
// A strategy asks for designs and is told their values. Its state follows from what it has
// been told alone, so a search is continued by telling it its history again.
package search

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
)

// Problem is what a study asks to be optimised. Its objectives and its Limits are the
// study's first goals, in that order.
type Problem struct {
	Variables []Variable
	// Maximize has an entry for each objective.
	Maximize []bool
	// Limits bound statistics, and Rules bound expressions of the design.
	Limits []Bounds
	Rules  []Rule
	// Population is the number of designs in a generation.
	Population int
	// Generations is 0 where the search goes on until it converges.
	Generations int
	// Step is the first spread of the designs, and Resolution the one at which a search
	// ends, as fractions of their ranges.
	Step, Resolution float64
	// DeterministicLevel, unless negative, asks for the optimum without uncertainty too.
	DeterministicLevel int
}

// Bounds is a closed interval, whose ends may be infinite.
type Bounds struct{ Min, Max float64 }

// Excess is how far a value lies outside, and negative inside.
func (b Bounds) Excess(value float64) float64 { return max(b.Min-value, value-b.Max) }

// Variable is one number of a design.
type Variable struct {
	Name string
	Bounds
	Start float64
	// Input indexes the model's inputs.
	Input int
}

// Rule is a constraint that needs no solve. No design that breaks one is ever solved.
type Rule struct {
	Expression
	Bounds
}

// Goals is the number of statistics that each design needs.
func (p *Problem) Goals() int { return len(p.Maximize) + len(p.Limits) }

// Start is the design that the study gives.
func (p *Problem) Start() []float64 {
	design := make([]float64, len(p.Variables))
	for i, v := range p.Variables {
		design[i] = v.Start
	}
	return design
}

// Allows tells whether a design keeps the rules.
func (p *Problem) Allows(design []float64) bool { return p.ruleExcess(design) <= 0 }

func (p *Problem) ruleExcess(design []float64) float64 {
	excess := math.Inf(-1)
	for _, rule := range p.Rules {
		excess = max(excess, rule.Excess(rule.At(design)))
	}
	return excess
}

// Space maps the points that strategies draw, which are anywhere, to allowed designs.
type Space struct {
	*Problem
	seed uint64
	// anchor is a design well within the rules.
	anchor []float64
}

// NewSpace fails where it finds no design that keeps the rules.
func NewSpace(p *Problem, seed uint64) (*Space, error) {
	const draws = 20_000
	s := &Space{Problem: p, seed: seed, anchor: p.Start()}
	rng, least := s.generator(-1), p.ruleExcess(s.anchor)
	for draw := 0; draw < draws && len(p.Rules) > 0; draw++ {
		// Ever closer to the best so far, so that a small allowed region is found too.
		reach, design := math.Pow(1e-3, float64(draw)/draws), make([]float64, len(p.Variables))
		for i, v := range p.Variables {
			design[i] = min(max(s.anchor[i]+reach*(2*rng.Float64()-1)*(v.Max-v.Min), v.Min), v.Max)
		}
		if excess := p.ruleExcess(design); excess < least || math.IsNaN(least) {
			s.anchor, least = design, excess
		}
	}
	if !p.Allows(s.anchor) {
		return nil, errors.New("no design within the bounds was found to meet every [[constraint]] expression; loosen one, or give a start that meets them")
	}
	return s, nil
}

func (s *Space) generator(generation int) *rand.Rand {
	return rand.New(rand.NewPCG(s.seed, uint64(generation)))
}

// origin is the point of the start.
func (s *Space) origin() []float64 {
	point := make([]float64, len(s.Variables))
	for i, v := range s.Variables {
		point[i] = math.Acos(1-2*(v.Start-v.Min)/(v.Max-v.Min)) / math.Pi
	}
	return point
}

// Design folds a point into the bounds by a cosine, which keeps an optimum on a bound
// smooth. If that breaks a rule it retreats towards the anchor, and says how far, in
// units of the ranges.
func (s *Space) Design(point []float64) (design []float64, retreat float64) {
	folded := make([]float64, len(point))
	for i, v := range s.Variables {
		folded[i] = min(max(v.Min+(v.Max-v.Min)*(1-math.Cos(math.Pi*point[i]))/2, v.Min), v.Max)
	}
	if s.Allows(folded) {
		return folded, 0
	}
	design, broken := slices.Clone(s.anchor), slices.Clone(folded)
	for range 52 {
		middle := make([]float64, len(design))
		for i := range middle {
			middle[i] = (design[i] + broken[i]) / 2
		}
		if s.Allows(middle) {
			design = middle
		} else {
			broken = middle
		}
	}
	for i, v := range s.Variables {
		retreat = math.Hypot(retreat, (design[i]-folded[i])/(v.Max-v.Min))
	}
	return design, retreat
}

// Trial is a point with what became of it. Its values are NaN where its solves failed.
type Trial struct {
	Point, Design []float64
	// Values and Errors follow the goals.
	Values, Errors []float64
}

// Failed tells that the trial has no values.
func (t Trial) Failed() bool { return slices.ContainsFunc(t.Values, math.IsNaN) }

// cost is an objective, as a number to minimise.
func (p *Problem) cost(t Trial, objective int) float64 {
	if p.Maximize[objective] {
		return -t.Values[objective]
	}
	return t.Values[objective]
}

// excess keeps a statistic one error within its limit, so that fresh samples agree.
func (p *Problem) excess(t Trial, limit int) float64 {
	goal, bounds := len(p.Maximize)+limit, p.Limits[limit]
	margin := min(t.Errors[goal], (bounds.Max-bounds.Min)/4)
	if math.IsNaN(margin) {
		margin = 0
	}
	return bounds.Excess(t.Values[goal]) + margin
}

// violation is 0 for a feasible trial, and infinite for one that failed.
func (p *Problem) violation(t Trial) (total float64) {
	if t.Failed() {
		return math.Inf(1)
	}
	for k := range p.Limits {
		// In units of the value, since limits differ in theirs.
		if excess := p.excess(t, k); excess > 0 {
			total += excess / (math.Abs(t.Values[len(p.Maximize)+k]) + excess)
		}
	}
	return total
}

// Feasible tells whether a trial keeps its limits.
func (p *Problem) Feasible(t Trial) bool { return p.violation(t) == 0 }

// Strategy is an evolutionary algorithm.
type Strategy interface {
	// Ask proposes the points of the next generation. With anew, the values that it has been
	// told will not be comparable with the next.
	Ask(anew bool) [][]float64
	Tell(trials []Trial, anew bool)
	// Contenders marks the trials whose accuracy matters to the next step.
	Contenders(trials []Trial) []bool
	// Best returns the optimum, or the Pareto front.
	Best() []Trial
	// Spreads returns, for each goal, the differences that the next generation must resolve.
	Spreads() []float64
}

// NewStrategy is CMA-ES for one objective, and differential evolution for more.
func (s *Space) NewStrategy() Strategy {
	if len(s.Maximize) > 1 {
		return &pareto{Space: s}
	}
	return newOptimum(s)
}
