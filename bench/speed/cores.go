package main

import (
	"fmt"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

const launchCause = "mpirun and MPI take a fixed time to start and to end, which a run of a few seconds cannot " +
	"spread. Without it the run meets the target."

// doubling compares two cores with one, and with two independent runs at once, which show what the machine itself
// allows. Where the two are ranks, a study that takes no time shows what their launch costs.
func doubling(study, label string, ranks int) {
	const repeats, share, empty = 3, 0.9, "model.name = 'darcy'\nrun.samples = [32]\n" + meanFlux
	var one, both, independent, busy []float64
	launch := make([]float64, repeats)
	single := func(study string) float64 {
		u, _ := runStudy(study, alone, "--workers", "1")
		return u.wall
	}
	two := alone
	if ranks > 1 {
		two = onRanks(ranks)
	}
	workers := fmt.Sprint(2 / ranks)
	for i := range repeats {
		one = append(one, single(study))
		u, result := runStudy(study, two, "--workers", workers)
		both, busy = append(both, u.wall), append(busy, result.Timing.CoreSeconds/2/u.wall)
		other := make(chan float64)
		go func() { other <- single(study) }()
		independent = append(independent, max(single(study), <-other))
		if ranks > 1 {
			u, _ = runStudy(empty, two, "--workers", workers)
			launch[i] = u.wall - single(empty)
		}
	}
	// A machine that slows two runs down allows less than twice the speed, and none allows more.
	ideal, taken := max(suite.Median(one), suite.Median(independent))/2, suite.Median(both)
	suite.Row(label, fmt.Sprintf("%.2f", suite.Median(one)), fmt.Sprintf("%.2f", taken),
		fmt.Sprintf("%.2f", suite.Median(launch)), fmt.Sprintf("%.2f", suite.Median(one)/taken),
		fmt.Sprintf("%.2f", 2*suite.Median(one)/suite.Median(independent)),
		suite.Limit(ideal >= share*taken, ideal >= share*(taken-suite.Median(launch)), launchCause, "%.0f%%",
			100*ideal/taken),
		fmt.Sprintf("%.0f%%", 100*suite.Median(busy)))
}

const meanFlux = "[[estimate]]\nstatistic = 'mean'\noutput = 'flux'\n"

// twoCores times whole processes.
func twoCores() {
	const darcy = "model.name = 'darcy'\n" + meanFlux + "relative_tolerance = 0.0012\n"
	suite.Header("Run", "One core, seconds", "Two, seconds", "Of which MPI's launch", "Speed-up",
		"Two independent runs", "Share of that", "Busy")
	doubling(gbmMean(5e-5), "gbm on 2 workers", 1)
	doubling(darcy, "darcy on 2 workers", 1)
	doubling(darcy, "darcy on 2 ranks", 2)
}
