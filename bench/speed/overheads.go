package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

// writeWithH5py loads the same libraries as mlmc does, and syncs a file.
const writeWithH5py = `
import os, sys, h5py
with h5py.File(sys.argv[1], "w") as file:
    file["value"] = 1.0
os.fsync(os.open(sys.argv[1], os.O_RDONLY))
`

// startUp times a study of a hundred samples, from the start of the process to its result on disk. It must take less
// than a Python script that saves one number.
func startUp() {
	const repeats, target = 21, 1
	folder, remove := suite.Scratch()
	defer remove()
	var script, ours []float64
	for range repeats {
		u, _ := runStudy("model.name = 'gbm'\nrun.samples = [70, 20, 10]\n", alone)
		ours = append(ours, 1000*u.wall)
		script = append(script, 1000*measure(python(writeWithH5py, filepath.Join(folder, "one.h5"))).wall)
	}
	suite.Header(fmt.Sprintf("Best of %d", repeats), "ms", "Times the script")
	suite.Row("h5py saves one number", fmt.Sprintf("%.0f", slices.Min(script)), "1")
	suite.Row("A tiny study", fmt.Sprintf("%.0f", slices.Min(ours)),
		suite.AtMost(target, slices.Min(ours)/slices.Min(script)))
}

// checkpoints are too rare in a real run to show in its time. So they are made a few hundred
// times as often, and all that they add to a run on both cores is put down to them.
func checkpoints() {
	const repeats, often, usual = 3, 250 * time.Millisecond, time.Minute
	suite.Header("Study", "Seconds without", "With one every 0.25 s", "ms a checkpoint", "Of a run, with one a minute")
	for _, c := range []struct{ name, study string }{
		{"gbm, four moments", gbmSamples(6e8) + fourMoments},
		{"gbm, a quantile", gbmSamples(2e8) + "estimate = [{statistic = 'quantile', probability = 0.99}]\n"},
		{"10,000 outputs", jobSize{3000, 10000, 4, 3}.study() + "archive.samples = 100\n"},
	} {
		var without, with, each []float64
		for i := range repeats {
			u, result := runStudy(c.study, wide)
			frequent, _ := runStudy(c.study, wide, "--set", "run.checkpoint_interval="+often.String())
			without, with = append(without, u.wall), append(with, frequent.wall)
			// Only sampling is interrupted by checkpoints, so there were at least this many.
			count := result.Timing.CoreSeconds / float64(result.Timing.Workers) / often.Seconds()
			each = append(each, max(0, with[i]-without[i])/count)
		}
		share := suite.Median(each) / usual.Seconds()
		suite.Row(c.name, fmt.Sprintf("%.2f", suite.Median(without)), fmt.Sprintf("%.2f", suite.Median(with)),
			fmt.Sprintf("%.0f", 1000*suite.Median(each)), suite.Check(share < 0.02, "%.2f%%", 100*share))
	}
}
