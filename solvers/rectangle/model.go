// Package rectangle is the incompressible flow in two dimensions past a rectangle of height
// 1, at a random inlet speed (Ayoul-Guilmard et al. 2020, section 4). Its outputs are the
// time series drag and lift: the forces on a unit of span, at a density of 1.
//
// The coefficients are 2 F / speed², and the Reynolds number is speed / viscosity. The flow is laminar: 32 cells
// resolve the drag and the frequency up to 200, and not at 300. Near 100 shedding sets in, and a disturbance fades very
// slowly. kick is a gust across the wake at time 0, in inlet speeds, which starts the shedding alike on all levels.
// Only speed, viscosity and kick may be uncertain.
//
// The inlet is 10 heights before the body and a convective outlet 20 behind it. The sides are 20 apart. The staggered
// grid is refined towards the corners. Fluxes are central, and turn upwind in the long cells far from the body. Steps
// are explicit Runge-Kutta ones of order 4, and each stage solves directly for the pressure. The force is the scheme's
// own momentum balance, which needs no stress at the singular corners.
//
// "make validate ONLY=rectangle" compares the solver with the exact flows of Kovasznay and Poiseuille, and with
// published results for a square.
package rectangle

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/internal/flow"
)

// The positions of the parameters.
const (
	speed = iota
	viscosity
	kick
	length
	duration
	stepFactor
)

const (
	minCells, maxCells = 4, 128
	maxSteps           = 1 << 22
	// Past maxReynolds a solve may stay stable, but no affordable grid resolves it.
	maxReynolds = 1000
	maxKick     = 1
)

// usual is the default stream. Costs assume it for whatever is uncertain.
var usual = stream{speed: 2, viscosity: 0.02, kick: 0.5}

// Builtin describes the model. The size of a level is its number of cells across the body,
// and its cost all its cells times its steps.
func Builtin() solvers.Builtin {
	inlet := preset.Must(random.Normal(usual.speed, 0.02))
	return solvers.Builtin{
		Name: "rectangle",
		Parameters: []solvers.Parameter{
			speed:      {Name: "speed", Distribution: inlet},
			viscosity:  {Name: "viscosity", Default: usual.viscosity},
			kick:       {Name: "kick", Default: usual.kick},
			length:     {Name: "length", Default: 5, CheckFixed: preset.Between(0.5, 20)},
			duration:   {Name: "duration", Default: 40, CheckFixed: preset.Between(0.001, 1e6)},
			stepFactor: {Name: "step_factor", Default: 1, CheckFixed: preset.Between(0.01, 4)},
		},
		// Doubling would cost ten times as much a level, and so overshoot most tolerances.
		Resolution: "cells", Resolutions: []int{4, 6, 8, 12, 16, 24, 32, 48, 64},
		InTime: &solvers.InTime{Series: []string{"drag", "lift"}, Duration: duration, Prepare: prepare},
	}
}

// stream holds the parameters that may be uncertain.
type stream struct{ speed, viscosity, kick float64 }

func (s stream) check() error {
	switch {
	case !(s.speed > 0):
		return fmt.Errorf("speed must be above 0, not %v", s.speed)
	case !(s.viscosity > 0):
		return fmt.Errorf("viscosity must be above 0, not %v", s.viscosity)
	case !(math.Abs(s.kick) <= maxKick):
		return fmt.Errorf("kick must be from %v to %v, not %v", -maxKick, maxKick, s.kick)
	}
	return nil
}

func (s stream) checkReynolds() error {
	if reynolds := s.speed / s.viscosity; reynolds > maxReynolds {
		return fmt.Errorf("the Reynolds number speed / viscosity is %.5g, and this laminar model takes at most %d; "+
			"raise viscosity, or attach a solver for turbulent flow", reynolds, maxReynolds)
	}
	return nil
}

// experiment holds the parameters that all samples share.
type experiment struct {
	length, duration, stepFactor float64
}

// steps is the number of equal steps on a grid with the given narrowest cell.
func (e experiment) steps(narrowest float64, s stream) (int, error) {
	// overspeed is the most that |u| + |v| reaches in the smallest cells, in inlet speeds, with a margin. It was
	// found by trial, and grows with the Reynolds number as the vortices get tighter.
	const creepingOverspeed, reynoldsPerSpeed = 1.4, 400
	overspeed := creepingOverspeed + min(s.speed/s.viscosity, maxReynolds)/reynoldsPerSpeed
	steps := math.Ceil(e.duration / (e.stepFactor * flow.StableStep(narrowest, overspeed*s.speed, s.viscosity)))
	if !(steps <= maxSteps) {
		return 0, fmt.Errorf("a solve would take %.3g steps, and at most %d are allowed; shorten duration, "+
			"or list [[level]]s with fewer cells", steps, maxSteps)
	}
	return max(int(steps), 1), nil
}

func prepare(values []solvers.Value, _ float64) (solvers.Stepper, error) {
	fixedOr := func(parameter int, otherwise float64) float64 {
		if values[parameter].Uncertain {
			return otherwise
		}
		return values[parameter].Fixed
	}
	nominal := stream{fixedOr(speed, usual.speed), fixedOr(viscosity, usual.viscosity), fixedOr(kick, usual.kick)}
	if err := nominal.check(); err != nil {
		return solvers.Stepper{}, err
	}
	if err := nominal.checkReynolds(); err != nil && !values[speed].Uncertain && !values[viscosity].Uncertain {
		return solvers.Stepper{}, err
	}
	e := experiment{values[length].Fixed, values[duration].Fixed, values[stepFactor].Fixed}
	return solvers.Stepper{
		CheckResolution: func(cells, _ int) error {
			if cells < minCells || cells > maxCells || cells%2 != 0 {
				return fmt.Errorf("must be an even number from %d to %d, not %d", minCells, maxCells, cells)
			}
			_, err := e.steps(newGrid(e.length, cells).Narrowest(), nominal)
			return err
		},
		Level: func(cells int) solvers.Level {
			grid := newGrid(e.length, cells)
			steps, _ := e.steps(grid.Narrowest(), nominal) // which CheckResolution allowed
			return solvers.Level{Cost: float64(grid.Cells()) * float64(steps)}
		},
		NewSolver: func(values []solvers.Value, cells []int) solvers.Solver {
			return &solver{experiment: e, values: values, tunnel: preset.PerLevel(cells, e.newTunnel)}
		},
	}, nil
}
