package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/airfoil"
)

// airfoilForces solves one flow, with parameters changed from their defaults.
func airfoilForces(cells int, changed map[string]float64) (lift, drag float64, failure error) {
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
	suite.Must(model.NewSolver(values, []int{cells}).Solve(context.Background(), batch))
	if batch.Failed(0) {
		return 0, 0, batch.Failures[0]
	}
	return outputs[0][0], outputs[1][0], nil
}

// airfoilRefinement compares NACA 0012 with the middles of the ranges in Vassberg and
// Jameson (2010), and with what symmetry and d'Alembert's paradox demand.
func airfoilRefinement() {
	const publishedLift, publishedDrag = 0.352, 0.0226
	suite.Header("`cells`", "C_L at M = 0.8, 1.25°", "C_D there", "C_L at M = 0.8, 0°", "C_D at M = 0.5, 1.25°",
		"RAE 2822, C_D at M = 0.6")
	for _, cells := range []int{64, 128, 256, 512, 1024} {
		forces := func(naca, mach, alpha float64) (float64, float64) {
			lift, drag, failure := airfoilForces(cells, map[string]float64{"naca": naca, "mach": mach, "alpha": alpha})
			suite.Must(failure)
			return lift, drag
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

// airfoilDesigns trims shapes within 25% of RAE 2822 to C_L = 0.5, at M = 0.7 to 0.8.
func airfoilDesigns() {
	const firstShapeParameter = 4
	r := rand.New(rand.NewPCG(1, 2))
	suite.Header("`cells`", "Shapes", "Failed", "Largest error of C_L")
	for _, c := range []struct{ cells, shapes int }{{32, 1000}, {64, 500}, {128, 100}, {256, 25}} {
		failed, worst := 0, 0.0
		for range c.shapes {
			design := map[string]float64{"lift": 0.5, "mach": 0.7 + 0.1*r.Float64()}
			for _, p := range airfoil.Builtin().Parameters[firstShapeParameter:][:10] {
				design[p.Name] = p.Default * (0.75 + 0.5*r.Float64())
			}
			if lift, _, failure := airfoilForces(c.cells, design); failure != nil {
				failed++
				fmt.Println(failure)
			} else {
				worst = max(worst, math.Abs(lift-0.5))
			}
		}
		suite.Row(strconv.Itoa(c.cells), strconv.Itoa(c.shapes), suite.Check(failed <= c.shapes/100, "%d", failed),
			suite.Check(worst < 1e-5, "%.0e", worst))
	}
}
