package main

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/test/rectangletest"
)

// wakes solves a case on 8, 16 and 32 cells.
func wakes(c rectangletest.Case) (all [3]rectangletest.Wake) {
	for i := range all {
		var err error
		all[i], err = c.Solve(8 << i)
		suite.Must(err)
	}
	return all
}

// squareCylinder compares with the middle of Sohankar, Norberg and Davidson (1998) and
// Sharma and Eswaran (2004), at the same blockage.
func squareCylinder() {
	const drag, strouhal = 1.486, 0.1475
	suite.Header("Square at Re = 100, cells", "Drag coefficient", "Strouhal number", "Std of lift coefficient")
	for i, w := range wakes(rectangletest.Case{Reynolds: 100, Length: 1, Kick: 0.5, Duration: 80}) {
		suite.Row(fmt.Sprint(8<<i), suite.Check(math.Abs(w.Drag/drag-1) < 0.02, "%.4f", w.Drag),
			suite.Check(math.Abs(w.Strouhal/strouhal-1) < 0.03, "%.4f", w.Strouhal), fmt.Sprintf("%.4f", w.Lift))
	}
}

// resolvedWakes shows which Reynolds numbers the grids resolve.
func resolvedWakes() {
	suite.Header("5 x 1, Re", "Drag coefficient on 8, 16, 32 cells", "Its last change", "Strouhal number",
		"Std of lift coefficient")
	for _, c := range []struct{ reynolds, kick, mostChange float64 }{
		{100, 0, 0.01}, {150, 0.5, 0.01}, {200, 0.5, 0.02},
		// These grids do not resolve the rest, which are here to show the limit.
		{300, 0.5, math.Inf(1)}, {1000, 0.5, math.Inf(1)},
	} {
		w := wakes(rectangletest.Case{Reynolds: c.reynolds, Length: 5, Kick: c.kick, Duration: 80})
		change := w[2].Drag/w[1].Drag - 1
		suite.Row(fmt.Sprint(c.reynolds), fmt.Sprintf("%.4f, %.4f, %.4f", w[0].Drag, w[1].Drag, w[2].Drag),
			suite.Check(math.Abs(change) < c.mostChange, "%.2f%%", 100*change),
			fmt.Sprintf("%.3f, %.3f, %.3f", w[0].Strouhal, w[1].Strouhal, w[2].Strouhal),
			fmt.Sprintf("%.3f, %.3f, %.3f", w[0].Lift, w[1].Lift, w[2].Lift))
	}
}
