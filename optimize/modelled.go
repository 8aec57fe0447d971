package optimize

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/optimize/internal/surrogate"
)

// modelled is the method "surrogate". A generation has the pilot of the coarsest level, or else the study's own
// tolerances.
type modelled struct {
	*surrogate.Search
	goals         []decomposition.Goal
	deterministic bool
}

func (o *optimizer) newModelled(deterministic bool) *modelled {
	m := &modelled{goals: o.job.Goals[:o.Goals()], deterministic: deterministic}
	// Fixed samples of the coarsest level alone leave nothing to save.
	options := o.job.Options
	finer := options.Estimator == decomposition.SingleLevel && len(o.job.Model.Levels) > 1
	hasCoarse, share := len(options.Samples) != 1 || finer, 1.0
	if deterministic {
		// Single solves are cheap, and have no sampling error.
		hasCoarse, share = o.DeterministicLevel > 0, flatness
	}
	m.Search = surrogate.New(o.space, hasCoarse, func(objective int, value float64) float64 {
		return share * m.goals[objective].Allowed(value)
	})
	return m
}

func (m *modelled) ask() record.Generation {
	g := record.Generation{Tolerances: make([]float64, len(m.goals))}
	g.Trials, g.Coarse = m.Ask()
	for k, goal := range m.goals {
		switch {
		case m.deterministic:
		case g.Coarse && (k == 0 || goal.HasTolerance()): // a study that has only a budget needs one too
			g.Tolerances[k] = loosest
		case goal.HasTolerance():
			g.Tolerances[k] = finalTolerance(m.goals, k, m.Best())
		}
	}
	return g
}

func (m *modelled) tell(g record.Generation) { m.Tell(g.Trials, g.Coarse, g.Samples) }

func (m *modelled) converged() bool { return m.Converged() }
