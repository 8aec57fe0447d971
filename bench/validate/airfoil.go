package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/airfoil"
)

// airfoilFlow is the outcome of one solve, and the processor time that it took.
type airfoilFlow struct{ lift, drag, angle, seconds float64 }

// solveAirfoil solves one flow, with parameters changed from their defaults.
func solveAirfoil(cells int, changed map[string]float64) (airfoilFlow, error) {
	model := airfoil.Builtin()
	var values []solvers.Value
	for _, p := range model.Parameters {
		value, given := changed[p.Name]
		if !given {
			value = p.Default
		}
		values = append(values, solvers.Value{Fixed: value})
	}
	outputs := make([][]float64, len(model.Outputs))
	for j := range outputs {
		outputs[j] = make([]float64, 1)
	}
	batch := &solvers.Batch{Levels: []int{0}, Size: 1, Outputs: [][][]float64{outputs}}
	start := suite.CPUSeconds()
	suite.Must(model.NewSolver(values, []int{cells}).Solve(context.Background(), batch))
	if batch.Failed(0) {
		return airfoilFlow{}, batch.Failures[0]
	}
	return airfoilFlow{outputs[0][0], outputs[1][0], outputs[4][0], suite.CPUSeconds() - start}, nil
}

// airfoilRefinement compares NACA 0012 with the middles of the ranges in Vassberg and
// Jameson (2010), and with what symmetry and d'Alembert's paradox demand.
func airfoilRefinement() {
	const publishedLift, publishedDrag = 0.352, 0.0226
	suite.Header("`cells`", "C_L at M = 0.8, 1.25°", "C_D there", "C_L at M = 0.8, 0°", "C_D at M = 0.5, 1.25°",
		"RAE 2822, C_D at M = 0.6")
	for _, cells := range []int{64, 128, 256, 512, 1024} {
		forces := func(naca, mach, alpha float64) (float64, float64) {
			flow, failure := solveAirfoil(cells, map[string]float64{"naca": naca, "mach": mach, "alpha": alpha})
			suite.Must(failure)
			return flow.lift, flow.drag
		}
		published := func(got, want float64) string {
			return suite.Check(cells == 64 || math.Abs(got/want-1) < 0.05, "%.4g (%+.1f%%)", got, 100*(got/want-1))
		}
		// The bound falls at second order, to what the finite far field leaves.
		vanishing := func(_, drag float64) string {
			return suite.Check(math.Abs(drag) < 10/float64(cells*cells)+3e-5, "%.1e", drag)
		}
		lift, drag := forces(12, 0.8, 1.25)
		level, _ := forces(12, 0.8, 0)
		suite.Row(strconv.Itoa(cells), published(lift, publishedLift), published(drag, publishedDrag),
			suite.Check(math.Abs(level) < 1e-5, "%.0e", level), vanishing(forces(12, 0.5, 1.25)),
			vanishing(forces(0, 0.6, 2.31)))
	}
}

// viscousRefinement compares RAE 2822 with XFOIL in CASE-S, and with the wind tunnel in case 6.
func viscousRefinement() {
	const reynolds = 6.5e6
	const xfoilLift, xfoilDrag = 0.5693, 0.00858 // as the model's tests get them from XFOIL 6.99
	const tunnelLift, tunnelDrag, tunnelAngle = 0.743, 0.0127, 2.31
	suite.Header("`cells`", "CASE-S: C_L", "C_D", "CASE-6: C_D", "Angle", "Its change",
		"Time over the inviscid solve's")
	var before, change float64
	for _, cells := range []int{64, 128, 256, 512, 1024} {
		solve := func(changed map[string]float64) airfoilFlow {
			flow, failure := solveAirfoil(cells, changed)
			suite.Must(failure)
			return flow
		}
		within := func(bound, got, want float64) string {
			return suite.Check(cells == 64 || math.Abs(got/want-1) < bound, "%.4g (%+.1f%%)", got, 100*(got/want-1))
		}
		subsonic := solve(map[string]float64{"reynolds": reynolds, "mach": 0.6})
		transonic := solve(map[string]float64{"reynolds": reynolds, "lift": tunnelLift})
		inviscid := solve(map[string]float64{"lift": tunnelLift})
		decay, step := "", math.Abs(transonic.angle-before)
		if cells > 64 {
			decay = suite.Check(cells == 128 || step < change, "%.4f°", step)
		}
		before, change = transonic.angle, step
		suite.Row(strconv.Itoa(cells), within(0.05, subsonic.lift, xfoilLift), within(0.1, subsonic.drag, xfoilDrag),
			within(0.15, transonic.drag, tunnelDrag),
			suite.Check(math.Abs(transonic.angle-tunnelAngle) < 0.5, "%.3f°", transonic.angle), decay,
			suite.AtMost(3, transonic.seconds/inviscid.seconds))
	}
}

// shapeParameters are the names of PARSEC's, which end in their surface's.
func shapeParameters() (names []string) {
	for _, p := range airfoil.Builtin().Parameters {
		if strings.HasSuffix(p.Name, "_upper") || strings.HasSuffix(p.Name, "_lower") {
			names = append(names, p.Name)
		}
	}
	return names
}

// airfoilDesigns trims shapes within 25% of RAE 2822 to C_L = 0.5, at M = 0.7 to 0.8.
func airfoilDesigns(reynolds float64, shapes ...int) func() {
	return func() {
		r, varied := rand.New(rand.NewPCG(1, 2)), shapeParameters()
		suite.Header("`cells`", "Shapes", "Failed", "Largest error of C_L")
		for level, count := range shapes {
			cells, failed, worst := 32<<level, 0, 0.0
			for range count {
				design := map[string]float64{"lift": 0.5, "mach": 0.7 + 0.1*r.Float64(), "reynolds": reynolds}
				for _, p := range airfoil.Builtin().Parameters {
					if slices.Contains(varied, p.Name) {
						design[p.Name] = p.Default * (0.75 + 0.5*r.Float64())
					}
				}
				if flow, failure := solveAirfoil(cells, design); failure != nil {
					failed++
					fmt.Println(failure)
				} else {
					worst = max(worst, math.Abs(flow.lift-0.5))
				}
			}
			suite.Row(strconv.Itoa(cells), strconv.Itoa(count), suite.Check(failed <= count/100, "%d", failed),
				suite.Check(worst < 1e-5, "%.0e", worst))
		}
	}
}
