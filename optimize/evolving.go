package optimize

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/optimize/internal/evolution"
)

const (
	// An evolution has converged once the objective's spread has been below flatness times
	// its tolerance for flatGenerations in a row, and one more for every two variables.
	flatness, flatGenerations = 0.1, 3
	// slack keeps a relative tolerance from changing with every generation.
	slack = 1.2
)

// evolving is the method "evolution", whose tolerances tighten as its designs draw together.
type evolving struct {
	evolution.Strategy
	space         *evolution.Space
	goals         []decomposition.Goal
	deterministic bool
	// last is the latest generation, and flat counts those in a row that showed no more to gain.
	last record.Generation
	flat int
}

func (e *evolving) ask() record.Generation {
	g := record.Generation{Tolerances: e.tolerances()}
	for _, point := range e.Ask(!slices.Equal(g.Tolerances, e.last.Tolerances)) {
		design, _ := e.space.Design(point)
		g.Trials = append(g.Trials, search.Trial{Point: point, Design: design})
	}
	return g
}

func (e *evolving) tell(g record.Generation) {
	e.Tell(g.Trials, !slices.Equal(g.Tolerances, e.last.Tolerances))
	e.last = g
	best := e.Best()[0]
	// Without a tolerance, the error is what the samples can resolve.
	resolved := orZero(best.Errors[0])
	if goal := e.goals[0]; goal.HasTolerance() && !e.deterministic {
		resolved = goal.Allowed(best.Values[0])
	}
	isFinal := g.Tolerances[0] <= slack*finalTolerance(e.goals, 0, e.Best())
	isFlat := e.Spreads()[0] <= flatness*resolved && e.space.Feasible(best)
	e.flat++
	if !isFinal || e.space.Width(g.Trials) > e.space.Resolution && !isFlat {
		e.flat = 0
	}
}

func (e *evolving) converged() bool {
	return len(e.space.Maximize) == 1 && e.flat >= flatGenerations+len(e.space.Variables)/2
}

// tolerances tighten to half of what the next generation must resolve. They move by halves
// or more, since values of different tolerances are not compared.
func (e *evolving) tolerances() []float64 {
	tolerances := make([]float64, len(e.goals))
	for g, goal := range e.goals {
		switch {
		case e.deterministic || !goal.HasTolerance():
		case e.last.Trials == nil:
			tolerances[g] = loosest
		default:
			last, final := e.last.Tolerances[g], finalTolerance(e.goals, g, e.Best())
			wanted := max(e.Spreads()[g]/2, final)
			// Designs that no longer differ may still lie at the optimum of too few samples.
			if e.space.Width(e.last.Trials) <= e.space.Resolution {
				wanted = max(min(wanted, last/2), final)
			}
			tolerances[g] = last
			if last == 0 || wanted > 0 && (wanted <= last/2 || wanted == final && last > slack*final) {
				tolerances[g] = min(wanted, loosest)
			}
		}
	}
	return tolerances
}
