package main

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/kernel"
)

func gbmMean(tolerance float64) string {
	return fmt.Sprintf("[model]\nname = 'gbm'\n[[estimate]]\nstatistic = 'mean'\ntolerance = %g\n", tolerance)
}

// againstBaseline interleaves the textbook program with mlmc, both pinned to one core. mlmc
// writes its default archive. Where there is AVX-512, both are also held to AVX2.
func againstBaseline() {
	const repeats = 7
	type build struct {
		kernels, flag, debug string
		target               float64
		baseline, ours       []float64
	}
	builds := []*build{{kernels: kernel.Name(), flag: "-O3", target: 6}}
	if kernel.Name() == "avx512" {
		builds[0].target = 10
		builds = append(builds, &build{kernels: "avx2", flag: "-mno-avx512f", debug: "cpu.avx512f=off", target: 6})
	}
	for _, b := range builds {
		output := "bin/baseline-" + b.kernels
		measure(exec.Command("g++", "-O3", "-march=native", b.flag, "bench/baseline.cpp", "-o", output))
	}
	for seed := 1; seed <= repeats; seed++ {
		for _, b := range builds {
			b.baseline = append(b.baseline, measure(onOneCore("bin/baseline-"+b.kernels, "2e-4")).wall)
			u, _ := runStudy(gbmMean(2e-4), func(args ...string) *exec.Cmd {
				command := pinned(args...)
				command.Env = append(os.Environ(), "GODEBUG="+b.debug)
				return command
			}, "--workers", "1", "--seed", strconv.Itoa(seed))
			b.ours = append(b.ours, u.wall)
		}
	}
	suite.Header("Kernels", "baseline.cpp, seconds", "mlmc, seconds", "Times as fast", "Target")
	for _, b := range builds {
		baseline, ours := suite.Median(b.baseline), suite.Median(b.ours)
		suite.Row(b.kernels, fmt.Sprintf("%.2f", baseline), fmt.Sprintf("%.3f", ours),
			suite.Check(baseline/ours >= b.target, "%.1f", baseline/ours), fmt.Sprint(b.target))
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
