// Package airfoil is the model "airfoil": the steady flow around a PARSEC section, from the
// 2-D Euler equations and, given a Reynolds number, an integral boundary layer and wake.
//
// Cell-centred finite volumes with matrix dissipation capture shocks on conformal
// O-grids. Multigrid with an implicit smoother, under Anderson's acceleration, solves them.
//
//   - The grid comes from a Kármán-Trefftz map and reaches 25 chords, where a compressible vortex carries the lift. It
//     has a quarter as many cells outwards as around, and a solve's cost is their product. The cells around may be any
//     power of 2, or 3 or 5 times one, from 32 to 2048. A thread takes about 1.1 kB a cell.
//   - The fluxes are those of Jameson, Schmidt and Turkel, of second order.
//   - Nonlinear W-cycles start from coarser grids. Their smoother is a Runge-Kutta step, preconditioned by a block ILU
//     of the upwind operator. A solve that fails is repeated with smaller steps. To trim the lift, the angle is one
//     more unknown.
//   - A solve has converged when a cycle changes the flow by less than 3e-8, which leaves about 1e-6 in C_L.
//   - The boundary layer is laminar, by Thwaites's quadrature, up to a trip at 3% of the chord. From there it has
//     integral equations for momentum, kinetic energy and the lag of the shear stress, closed as by Drela and Giles
//     (1987), along each surface and two chords of wake. It blows its mass defect into the flow, and takes a
//     quasi-simultaneous Newton step in each cycle.
//   - The drag is that of the shocks, from the momentum balance, plus the wake's by Squire and Young. Inviscid flow
//     without a shock has none, so cd and lift_to_drag then show only the grid's error.
//
// Transition is fixed, so there is no laminar drag bucket and no stall at the nose, and the stagnation point must lie
// ahead of the trip. Where separation behind a shock reaches the trailing edge, the real flow is unsteady, and a solve
// may fail or find one of several flows. A sample also fails if its surfaces cross, its grid folds, or it leaves these
// ranges: mach 0.1 to 0.95, alpha -20 to 20, and reynolds 0 or 1e6 to 1e8. naca is 0 or from 4 to 30, and cannot be
// uncertain.
//
// The section has Sobieczky's (1998) parameters and a chord of 1. cm is about the quarter chord, positive nose up.
// cp_upper and cp_lower are at x = (1 - cos(π (k + 1/2) / 32)) / 2, for k from 0 to 31.
//
// "make validate" with ONLY=airfoil compares NACA 0012 with Vassberg and Jameson (2010), and with ONLY=airfoil-viscous
// RAE 2822 with XFOIL and the wind tunnel. The lift converges at about first order.
package airfoil

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
)

const (
	minCells, maxCells       = 32, 2048
	minMach, maxMach         = 0.1, 0.95
	minReynolds, maxReynolds = 1e6, 1e8
	maxAngle                 = 20
	// stations is the number of values of C_p on each surface.
	stations = 32
)

// The positions of the parameters. A surface has five, in the order that parsec takes.
const (
	machAt = iota
	alphaAt
	liftAt
	nacaAt
	upperAt
	lowerAt        = upperAt + 5
	reynoldsAt     = lowerAt + 5
	parameterCount = reynoldsAt + 1
)

// parameters default to RAE 2822 in case 6, as in Table 6 of Pisaroni, Krumscheid and Nobile (2017).
var parameters = [parameterCount]solvers.Parameter{
	{Name: "mach", Default: 0.729, NonNegative: true},
	{Name: "alpha", Default: 2.31},
	{Name: "lift"},
	{Name: "naca", CheckFixed: checkNACA},
	{Name: "radius_upper", Default: 8.36101985e-3, NonNegative: true},
	{Name: "x_upper", Default: 4.31244633e-1, NonNegative: true},
	{Name: "y_upper", Default: 6.30175650e-2},
	{Name: "curvature_upper", Default: -4.30110180e-1},
	{Name: "angle_upper", Default: -1.15335351e1},
	{Name: "radius_lower", Default: 8.60311920e-3, NonNegative: true},
	{Name: "x_lower", Default: 3.44224863e-1, NonNegative: true},
	{Name: "y_lower", Default: -5.88259641e-2},
	{Name: "curvature_lower", Default: 7.03608884e-1},
	{Name: "angle_lower", Default: -2.06545825},
	{Name: "reynolds", NonNegative: true, CheckFixed: checkReynolds, Optional: true},
}

// Builtin describes the model "airfoil". The size of a level is its number of cells
// around the section, and its cost the number of all its cells.
func Builtin() solvers.Builtin {
	outputs := []string{"cl", "cd", "cm", "lift_to_drag", "angle", "thickness"}
	for _, side := range []string{"upper", "lower"} {
		for k := range stations {
			outputs = append(outputs, fmt.Sprintf("cp_%s[%d]", side, k))
		}
	}
	return solvers.Builtin{
		Name:            "airfoil",
		Parameters:      slices.Clone(parameters[:]),
		Resolution:      "cells",
		Resolutions:     []int{64, 128, 256, 512, 1024},
		CheckResolution: checkCells,
		Outputs:         outputs,
		Outline:         outline,
		Level: func(cells int) solvers.Level {
			return solvers.Level{Cost: float64(cells * cells / aroundPerOutward)}
		},
		NewSolver: func(values []solvers.Value, cells []int) solvers.Solver {
			return &solver{values, preset.PerLevel(cells, newSteady)}
		},
	}
}

func checkNACA(digits float64) error {
	if digits != 0 && (digits < 4 || digits > 30) {
		return fmt.Errorf("must be a thickness from 4 to 30 percent, as 12 is for NACA 0012, or 0 for PARSEC, not %v",
			digits)
	}
	return nil
}

func checkReynolds(reynolds float64) error {
	if reynolds != 0 && !(reynolds >= minReynolds && reynolds <= maxReynolds) {
		return fmt.Errorf("must be from %g to %g, or 0 for inviscid flow, not %v", minReynolds, maxReynolds, reynolds)
	}
	return nil
}

func checkCells(cells, _ int) error {
	odd := cells >> bits.TrailingZeros(uint(cells))
	if cells < minCells || cells > maxCells || odd > 5 {
		return fmt.Errorf("must be from %d to %d, and a power of 2 or 3 or 5 times one, such as 64, 80 or 96, not %d",
			minCells, maxCells, cells)
	}
	return nil
}

// setting holds a value for each parameter.
type setting [parameterCount]float64

func (p *setting) section() (s section, thickness float64, err error) {
	for k, surface := range []*surface{&s.upper, &s.lower} {
		side, v := float64(1-2*k), p[upperAt+5*k:]
		if p[nacaAt] != 0 {
			*surface = naca(side, p[nacaAt]/100)
		} else if *surface, err = parsec(side, v[0], v[1], v[2], v[3], v[4]); err != nil {
			return s, 0, fmt.Errorf("invalid shape: on the %s surface, %w", [...]string{"upper", "lower"}[k], err)
		}
	}
	thickness, err = s.thickness()
	return s, thickness, err
}

// outline returns points around the section, from the trailing edge over the upper
// surface and back below. An invalid shape has none.
func outline(values []float64) (shape [][2]float64) {
	const points = 100
	s, _, err := (*setting)(values).section()
	for i := -points; i <= points && err == nil; i++ {
		at, surface := station(float64(i), points), &s.upper
		if i > 0 {
			surface = &s.lower
		}
		shape = append(shape, [2]float64{at, surface.height(at)})
	}
	return shape
}

type solver struct {
	values []solvers.Value
	flow   func(level int) *steady
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return preset.SolveEach(ctx, batch, func(n int) error { return s.sample(ctx, batch, n) })
}

func (s *solver) sample(ctx context.Context, batch *solvers.Batch, n int) error {
	var p setting
	for i := range p {
		p[i] = s.values[i].At(batch, n)
	}
	if !(p[machAt] >= minMach && p[machAt] <= maxMach) {
		return fmt.Errorf("mach is %v, but must be from %v to %v", p[machAt], minMach, maxMach)
	}
	if !(math.Abs(p[alphaAt]) <= maxAngle) {
		return fmt.Errorf("alpha is %v, but must be from -%d to %[2]d degrees", p[alphaAt], maxAngle)
	}
	if err := checkReynolds(p[reynoldsAt]); err != nil {
		return fmt.Errorf("reynolds %w", err)
	}
	shape, thickness, err := p.section()
	if err != nil {
		return err
	}
	for k, l := range batch.Levels {
		flow := s.flow(l)
		trimmed := p[liftAt] != 0 || s.values[liftAt].Uncertain
		free := stream{mach: p[machAt], angle: p[alphaAt] * degree, lift: p[liftAt], reynolds: p[reynoldsAt],
			trimmed: trimmed}
		if err := flow.solve(ctx, &shape, &free); err != nil {
			return err
		}
		lift, drag, moment := flow.forces(&free)
		if free.reynolds > 0 {
			drag += flow.viscous.drag(&free)
		}
		scalars := [...]float64{lift, drag, moment, lift / drag, free.angle / degree, thickness}
		for j, value := range scalars {
			batch.Outputs[k][j][n] = value
		}
		var cp [2 * stations]float64
		flow.pressures(cp[:], free.mach)
		for j, profiles := 0, batch.Outputs[k][len(scalars):]; j < stations; j++ {
			profiles[j][n], profiles[stations+j][n] = cp[stations+j], cp[stations-1-j]
		}
	}
	return nil
}
