// Package evolution proposes the designs of a robust optimisation, a generation at a time.
//
// A strategy asks for designs and is told their values. Its state follows from what it has
// been told alone, so a search is continued by telling it its history again.
package evolution

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mlmc/mlmc/internal/optimize/search"
)

// Space maps the points that strategies draw, which are anywhere, to allowed designs.
type Space struct {
	*search.Problem
	seed uint64
	// anchor is a design well within the rules.
	anchor []float64
}

// NewSpace fails where it finds no design that keeps the rules.
func NewSpace(p *search.Problem, seed uint64) (*Space, error) {
	// A random search whose reach shrinks from the whole range to lastReach of it. Rules need no solve.
	const draws, lastReach = 20_000, 1e-3
	s := &Space{Problem: p, seed: seed, anchor: p.Start()}
	rng, least := s.generator(-1), search.RuleExcess(p, s.anchor)
	for draw := 0; draw < draws && len(p.Rules) > 0; draw++ {
		reach, design := math.Pow(lastReach, float64(draw)/draws), make([]float64, len(p.Variables))
		for i, v := range p.Variables {
			design[i] = min(max(s.anchor[i]+reach*(2*rng.Float64()-1)*(v.Max-v.Min), v.Min), v.Max)
		}
		if excess := search.RuleExcess(p, design); excess < least || math.IsNaN(least) {
			s.anchor, least = design, excess
		}
	}
	if !p.Allows(s.anchor) {
		return nil, errors.New("no design within the bounds was found to meet every [[constraint]] expression; " +
			"loosen one, or give a start that meets them")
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
	const mantissaBits = 52 // bisect to the last digit
	for range mantissaBits {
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

// cost is an objective, as a number to minimise.
func (s *Space) cost(t search.Trial, objective int) float64 {
	if s.Maximize[objective] {
		return -t.Values[objective]
	}
	return t.Values[objective]
}

// Strategy is an evolutionary algorithm.
type Strategy interface {
	// Ask proposes the points of the next generation. With anew, the values that it has been
	// told will not be comparable with the next.
	Ask(anew bool) [][]float64
	Tell(trials []search.Trial, anew bool)
	// Contenders marks the trials whose accuracy matters to the next step.
	Contenders(trials []search.Trial) []bool
	// Best returns the optimum, or the Pareto front.
	Best() []search.Trial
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
