package main

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

// readWithH5py prints the seconds that reading takes, without Python's start. It
// reads only the outputs, into one buffer.
const readWithH5py = `
import sys, time, h5py, numpy as np
start, buffer = time.perf_counter(), np.empty((1 << 17, 1))
with h5py.File(sys.argv[1]) as file:
    for level in file["levels"].values():
        for table in (level[name] for name in ("fine", "coarse") if name in level):
            for first in range(0, len(table), len(buffer)):
                rows = min(len(buffer), len(table) - first)
                table.read_direct(buffer, np.s_[first:first + rows], np.s_[:rows])
print(time.perf_counter() - start)
`

// analyze times statistics that the run's sums do not serve, on 1e8 archived
// samples, half of them pairs. The file takes 2 GB.
func analyze() {
	const repeats = 3
	folder, remove := suite.Scratch()
	defer remove()
	study := suite.WriteStudy(folder, "model.name = 'gbm'\nrun.samples = [5e7, 4e7, 1e7]\narchive.samples = 'all'\n")
	measure(alone("run", study, "-o", folder))
	result, python, reading := filepath.Join(folder, "result.h5"), "/usr/bin/python3", math.Inf(1)
	if exec.Command(python, "-c", "import h5py").Run() != nil {
		python = "python3"
	}
	for range repeats {
		printed := measure(exec.Command(python, "-c", readWithH5py, result)).stdout
		seconds, err := strconv.ParseFloat(strings.TrimSpace(string(printed)), 64)
		suite.Must(err)
		reading = min(reading, seconds)
	}
	suite.Header("1e8 samples, best of 3", "seconds", "speed against h5py (at least 0.5)", "MB (under 200)")
	suite.Row("h5py reads fine and coarse", fmt.Sprintf("%.2f", reading), "", "")
	for _, estimate := range [][2]string{{"moment 6", "statistic = 'moment'\norder = 6"},
		{"quantile 0.99", "statistic = 'quantile'\nprobability = 0.99"}} {
		study, best := suite.WriteStudy(folder, "[[estimate]]\n"+estimate[1]), usage{wall: math.Inf(1)}
		for range repeats {
			u := measure(alone("analyze", result, study))
			best.wall, best.megabytes = min(best.wall, u.wall), max(best.megabytes, u.megabytes)
		}
		speed := suite.Check(reading/best.wall >= 0.5, "%.2f", reading/best.wall)
		memory := suite.Check(best.megabytes < 200, "%.0f", best.megabytes)
		suite.Row(estimate[0], fmt.Sprintf("%.2f", best.wall), speed, memory)
	}
}
