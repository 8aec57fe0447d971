package main

import (
	"fmt"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

// doubling compares two cores with one, and with two independent runs at once,
// which show what the machine itself allows.
func doubling(study, label string, two launcher, flags ...string) {
	const repeats = 3
	var one, both, independent, busy []float64
	single := func() float64 {
		u, _ := runStudy(study, alone, "--workers", "1")
		return u.wall
	}
	for range repeats {
		one = append(one, single())
		u, result := runStudy(study, two, flags...)
		both, busy = append(both, u.wall), append(busy, result.Timing.CoreSeconds/2/u.wall)
		other := make(chan float64)
		go func() { other <- single() }()
		independent = append(independent, max(single(), <-other))
	}
	speedup, possible := suite.Median(one)/suite.Median(both), 2*suite.Median(one)/suite.Median(independent)
	suite.Row(label, fmt.Sprintf("%.2f", suite.Median(one)), fmt.Sprintf("%.2f", suite.Median(both)),
		suite.Check(speedup >= min(1.8, 0.9*possible), "%.2f", speedup), fmt.Sprintf("%.2f", possible),
		fmt.Sprintf("%.0f%%", 100*suite.Median(busy)))
}

// twoCores times whole processes, so the studies are long beside the 0.3 s of starting MPI.
func twoCores() {
	const darcy = "model.name = 'darcy'\n[[estimate]]\nstatistic = 'mean'\noutput = 'flux'\n" +
		"relative_tolerance = 0.0012\n"
	suite.Header("Run", "One core, seconds", "Two, seconds", "Speed-up", "Two independent runs", "Busy")
	doubling(gbmMean(5e-5), "gbm on 2 workers", alone, "--workers", "2")
	doubling(darcy, "darcy on 2 workers", alone, "--workers", "2")
	doubling(darcy, "darcy on 2 ranks", onRanks(2), "--workers", "1")
}
