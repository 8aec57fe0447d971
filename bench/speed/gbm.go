package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/kernel"
)

func gbmMean(tolerance float64) string {
	return fmt.Sprintf("[model]\nname = 'gbm'\n[[estimate]]\nstatistic = 'mean'\ntolerance = %g\n", tolerance)
}

const fixedGenerator = "The random numbers, whose bits released samples fix, take 43% of the run with AVX2. The " +
	"archive and the process's start, which the textbook program lacks, take a quarter."

// againstBaseline interleaves the textbook program with mlmc, both pinned to one core, in wall time. mlmc writes and
// syncs its default archive. Its work depends on its seed, so its time is the median over some seeds. Each seed has the
// best of as many runs as the textbook program has.
func againstBaseline() {
	const repeats, seeds = 5, 5
	suite.Header("Kernels", "baseline.cpp, seconds", "mlmc, seconds", "Times as fast", "Target")
	for _, b := range []struct {
		kernels, flag, debug string
		available            bool
		target               float64
	}{
		{"avx512", "-O3", "", kernel.Name() == "avx512", 12},
		{"avx2", "-mno-avx512f", "cpu.avx512f=off", kernel.Name() != "scalar", 7},
	} {
		if !b.available {
			suite.Row(b.kernels, "", "", "not measured here", fmt.Sprint(b.target))
			continue
		}
		textbook := "bin/baseline-" + b.kernels
		measure(exec.Command("g++", "-O3", "-march=native", b.flag, "bench/baseline.cpp", "-o", textbook))
		baseline, bySeed := math.Inf(1), slices.Repeat([]float64{math.Inf(1)}, seeds)
		for range repeats {
			baseline = min(baseline, measure(onOneCore(textbook, "2e-4")).wall)
			for i := range bySeed {
				u, _ := runStudy(gbmMean(2e-4), func(args ...string) *exec.Cmd {
					command := pinned(args...)
					command.Env = append(os.Environ(), "GODEBUG="+b.debug)
					return command
				}, "--workers", "1", "--seed", strconv.Itoa(i+1))
				bySeed[i] = min(bySeed[i], u.wall)
			}
		}
		ours := suite.Median(bySeed)
		ratio := baseline / ours
		suite.Row(b.kernels, fmt.Sprintf("%.2f", baseline), fmt.Sprintf("%.3f", ours),
			suite.Limit(ratio >= b.target, ratio >= 0.8*b.target, fixedGenerator, "%.2f", ratio), fmt.Sprint(b.target))
	}
}

// memory finds the peak of the largest process as the samples grow tenfold.
func memory() {
	const limit = 200
	suite.Header("Run", "Archive", "Samples", "Peak MB", "Ten times the samples")
	for _, c := range []struct {
		name, archive string
		start         launcher
		tolerance     float64
	}{
		{"one process", "1000000", alone, 2e-4},
		{"one process", "all", alone, 6e-4},
		{"4 ranks", "1000000", onRanks(4), 2e-4},
		{"4 ranks", "all", onRanks(4), 6e-4},
	} {
		small, result := runStudy(gbmMean(c.tolerance), c.start, "--set", "archive.samples="+c.archive)
		large, _ := runStudy(gbmMean(c.tolerance/3.163), c.start, "--set", "archive.samples="+c.archive)
		suite.Row(c.name, c.archive, fmt.Sprintf("%.1e", float64(result.Timing.NewSamples)),
			suite.Check(small.megabytes < limit, "%.0f", small.megabytes),
			suite.Check(large.megabytes < min(limit, 1.25*small.megabytes+10), "%.0f", large.megabytes))
	}
}
