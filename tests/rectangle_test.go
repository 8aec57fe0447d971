package tests

import (
	"math"
	"testing"
)

const rectangleStudy = `
model = { name = "rectangle", parameters = { viscosity = 0.01, duration = 16 } }
level = [{ cells = 4 }, { cells = 6 }]
series.burn_in = 8
run.samples = [24, 8]
estimate = [
  { statistic = "mean", output = "drag" },
  { statistic = "std", output = "drag" },
  { statistic = "std", output = "lift", combined = true },
]
`

func TestTheRectangleShedsVorticesOnAnyRanks(t *testing.T) {
	study := writeStudy(t, rectangleStudy)
	alone := mlmc(t, 0, 0, "run", study, "-o", t.TempDir(), "--json")
	ranks := mlmc(t, 2, 0, "run", study, "-o", t.TempDir(), "--json")
	if ranks.withoutTiming() != alone.withoutTiming() {
		t.Error("two ranks gave other bits than one")
	}
	// The drag grows as a power of the speed between 1 (Stokes) and 2 (Newton), and the speed varies by 1%.
	e := alone.result().Estimates
	drag, spread, slack := float64(e[0].Value), float64(e[1].Value), 2*float64(e[1].RMSE)
	if !(math.Abs(spread-0.015*drag) < 0.005*drag+slack && slack < 0.02*drag) {
		t.Errorf("the drag is %v, with a standard deviation of %+v", drag, e[1].Figure)
	}
	if lift := float64(e[2].Value); !(0.1*drag < lift && lift < 0.4*drag) {
		t.Errorf("the lift swings by %v, at a drag of %v", lift, drag)
	}
}
