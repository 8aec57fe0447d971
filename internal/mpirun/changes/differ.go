package changes

import (
	"math"

	"github.com/mlmc/mlmc/internal/record"
)

const (
	// printedRounding is one unit in the last of the six digits that C, C++ and awk print
	// by default. It also covers single precision.
	printedRounding = 1e-5
	// spreadShare bounds rounding where an output sits on a large offset. An estimate needs
	// a million samples to resolve so small a shift.
	spreadShare = 1e-3
	// doubleRounding is that of an input cut to 13 digits, which is always allowed.
	doubleRounding = 1e-12

	// An output of a solver that does not repeat itself has changed if the kept value lies
	// more than noiseRanges times the range of noiseSolves new values from the nearest of
	// them. With normal noise that happens by chance to about one value in 20,000.
	noiseRanges = 5
	noiseSolves = 6
)

// differ reports whether an output is further from its kept value than rounding explains.
// The rule is free of units. A kept value that does not exist has entered no estimate.
func differ(kept, now, spread record.Number) bool {
	if !kept.Known() || !now.Known() {
		return kept.Known()
	}
	size := max(math.Abs(float64(kept)), math.Abs(float64(now)))
	rounding := printedRounding * size
	if spread > 0 {
		rounding = min(max(rounding, printedRounding*float64(spread)), spreadShare*float64(spread))
	}
	return math.Abs(float64(kept-now)) > max(rounding, doubleRounding*size)
}

// firstDifference returns the first output that neither rounding nor the scatter of some
// new solves explains, or -1. It also tells whether that output is settled: whether more
// solves could no longer explain it.
func firstDifference(kept, spreads []record.Number, solves [][]record.Number) (output int, settled bool) {
	output = -1
	for j, value := range kept {
		least, largest, explained, repeats := math.Inf(1), math.Inf(-1), false, len(solves) > 1
		for _, outputs := range solves {
			now := outputs[j]
			explained = explained || !differ(value, now, spreads[j])
			repeats = repeats && now.Known() == solves[0][j].Known() && !differ(solves[0][j], now, spreads[j])
			if now.Known() {
				least, largest = min(least, float64(now)), max(largest, float64(now))
			}
		}
		gap := max(least-float64(value), float64(value)-largest)
		if explained || gap <= noiseRanges*(largest-least) {
			continue
		}
		if repeats || len(solves) >= noiseSolves {
			return j, true
		}
		if output < 0 {
			output = j
		}
	}
	return output, false
}
