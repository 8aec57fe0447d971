// Package sde solves stochastic differential equations with additive noise by the
// Euler-Maruyama scheme, and records their first component as the time series x.
//
// All levels share one Brownian path, so each refinement must be a multiple of the one before. A solve has at most 2^30
// steps, which are shortened to end at the burn-in and at the duration. The spin-up is solved before t = 0 at a
// refinement of 1, once for all the levels of a sample. Its length, the duration, the step and its coarsening cannot be
// uncertain.
package sde

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

// Equation is a system with its default time steps.
type Equation struct {
	Name string
	// Initial gives each component its first value, and Coefficients are the
	// parameters that Advance reads.
	Initial, Coefficients []solvers.Parameter
	// Noises is the number of independent Wiener processes.
	Noises         int
	Duration, Step float64
	// Advance takes a step of length h for a batch. Its Brownian increments are
	// the normals times scale.
	Advance func(state, coefficients, normals [][]float64, h, scale float64)
}

// The positions of the parameters that every model has, before its own.
const (
	duration = iota
	step
	coarsening
	spinUp
	commonParameters
)

const (
	defaultLevels = 9
	// maxSteps keeps the draws of three noises below 2^32.
	maxSteps = 1 << 30
	// A batch is up to maxGroups groups of samples, and about stepsPerBatch. Short solves fill the first-level
	// cache, and long ones only the vectors.
	stepsPerBatch, group, maxGroups = 1 << 23, 32, 4
	// stepsPerCheck lie between looks at the context.
	stepsPerCheck = 1024
)

// Builtin describes the model. A level divides every step by its refinement, and
// the work of a sample is the number of steps that it takes.
func (e Equation) Builtin() solvers.Builtin {
	return solvers.Builtin{
		Name: e.Name,
		Parameters: slices.Concat([]solvers.Parameter{
			duration:   {Name: "duration", Default: e.Duration, CheckFixed: positive},
			step:       {Name: "step", Default: e.Step, CheckFixed: positive},
			coarsening: {Name: "burn_in_coarsening", Default: 1, CheckFixed: atLeastOne},
			spinUp:     {Name: "spin_up", NonNegative: true, CheckFixed: func(float64) error { return nil }},
		}, e.Initial, e.Coefficients),
		Resolution: "refinement", Resolutions: preset.Doubling(1, defaultLevels),
		InTime: &solvers.InTime{Series: []string{"x"}, Duration: duration, Prepare: e.prepare},
	}
}

func positive(value float64) error {
	if value <= 0 {
		return errors.New("must be a time above 0")
	}
	return nil
}

func atLeastOne(value float64) error {
	if value < 1 {
		return errors.New("is the factor by which steps are longer during the burn-in; give 1 or more")
	}
	return nil
}

func (s schedule) checkRefinement(refinement, coarser int) error {
	if most := (maxSteps - s.spinUp.steps) / (s.burnIn.steps + s.window.steps); refinement > most {
		return fmt.Errorf("a solve takes at most %d steps, which allows a refinement of %d; "+
			"list [[level]]s up to that, or shorten duration", maxSteps, most)
	}
	return preset.CheckSharedPath("refinement", refinement, coarser)
}

// phase is a stretch of time in equal steps, counted at a refinement of 1.
type phase struct {
	from, to float64
	steps    int
}

// newPhase takes the fewest steps that are no longer than h, but for rounding.
func newPhase(from, to, h float64) phase {
	steps := math.Ceil(min((to-from)/h*(1-1e-12), 2*maxSteps))
	if to > from {
		steps = max(steps, 1)
	}
	return phase{from, to, int(steps)}
}

func (p phase) step() float64 { return (p.to - p.from) / float64(p.steps) }

// schedule is the phases of a solve. The spin-up is never refined, so all levels
// start from the same state (Ayoul-Guilmard et al. 2020, section 5.3).
type schedule struct {
	spinUp, burnIn, window phase
}

func (s schedule) steps(refinement int) int {
	return s.spinUp.steps + refinement*(s.burnIn.steps+s.window.steps)
}

func (e Equation) prepare(values []solvers.Value, burnIn float64) (solvers.Stepper, error) {
	h, factor := values[step].Fixed, values[coarsening].Fixed
	if factor > 1 && burnIn == 0 {
		return solvers.Stepper{}, errors.New(
			"burn_in_coarsening needs to know when the burn-in ends; set burn_in under [series] to a time above 0")
	}
	s := schedule{newPhase(-values[spinUp].Fixed, 0, h), newPhase(0, burnIn, factor*h),
		newPhase(burnIn, values[duration].Fixed, h)}
	if s.steps(1) > maxSteps {
		return solvers.Stepper{}, fmt.Errorf(
			"a solve takes at most %d steps; shorten duration or spin_up, or lengthen step", maxSteps)
	}
	return solvers.Stepper{
		SharedCost: float64(s.spinUp.steps), CheckResolution: s.checkRefinement,
		Level: func(refinement int) solvers.Level {
			steps := s.steps(refinement)
			return solvers.Level{Cost: float64(steps), Batch: min(max(stepsPerBatch/steps/group, 1), maxGroups) * group}
		},
		NewSolver: func(values []solvers.Value, refinements []int) solvers.Solver {
			return &solver{Equation: e, schedule: s, values: values[commonParameters:], refinements: refinements}
		},
	}, nil
}
