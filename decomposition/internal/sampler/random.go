// Package sampler holds the ways to place the inputs of a term. Each is a method.Sampler.
package sampler

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/random"
)

// Random draws independent samples. Other samplers embed it for what they do not change.
type Random struct{}

// NewRandom has no settings.
func NewRandom(Strata) method.Sampler { return Random{} }

// Check has nothing to refuse.
func (Random) Check() error { return nil }

// Strata is 1.
func (Random) Strata() int { return 1 }

// Draw takes the stream's numbers as they are.
func (Random) Draw(_ term.Term, stream random.Stream, first int64, uniforms [][]float64) {
	for i := range uniforms {
		stream.Inputs(uniforms[i], first, i)
	}
}

// Pool has one tally to take.
func (Random) Pool(_ *method.State, t term.Total, tallies []estimators.Contribution) term.Pooled {
	return pool(t, tallies)
}

// Round takes any number.
func (Random) Round(samples float64) float64 { return samples }

// Adapt leaves each term the variance that its control variate does.
func (Random) Adapt(_ *method.State, p allocate.Problem, goals []*method.Analysis) allocate.Problem {
	controls := func(a *method.Analysis) bool { return a.ControlGain > 0 }
	if allocation, separate := p.(allocate.Allocation); separate && slices.ContainsFunc(goals, controls) {
		return controlled{allocation, goals}
	}
	return p
}

// Split leaves the request whole.
func (Random) Split(_ *method.State, r term.Request) []term.Request { return []term.Request{r} }
