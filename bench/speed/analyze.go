package main

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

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
	const repeats = 5
	folder, remove := suite.Scratch()
	defer remove()
	study := suite.WriteStudy(folder, "model.name = 'gbm'\nrun.samples = [5e7, 4e7, 1e7]\narchive.samples = 'all'\n")
	measure(alone("run", study, "-o", folder))
	result, reading := filepath.Join(folder, "result.h5"), math.Inf(1)
	cases := []struct {
		name, keys      string
		wall, megabytes float64
	}{
		{"moment 6", "statistic = 'moment'\norder = 6", math.Inf(1), 0},
		{"quantile 0.99", "statistic = 'quantile'\nprobability = 0.99", math.Inf(1), 0},
	}
	for range repeats {
		printed := measure(python(readWithH5py, result)).stdout
		seconds, err := strconv.ParseFloat(strings.TrimSpace(string(printed)), 64)
		suite.Must(err)
		reading = min(reading, seconds)
		for i, c := range cases {
			u := measure(alone("analyze", result, suite.WriteStudy(folder, "[[estimate]]\n"+c.keys)))
			cases[i].wall, cases[i].megabytes = min(c.wall, u.wall), max(c.megabytes, u.megabytes)
		}
	}
	suite.Header(fmt.Sprintf("1e8 samples, best of %d", repeats), "seconds", "speed against h5py (at least 0.5)",
		"MB (under 200)")
	suite.Row("h5py reads fine and coarse", fmt.Sprintf("%.2f", reading), "", "")
	for _, c := range cases {
		speed := suite.Check(reading/c.wall >= 0.5, "%.2f", reading/c.wall)
		suite.Row(c.name, fmt.Sprintf("%.2f", c.wall), speed, suite.Check(c.megabytes < 200, "%.0f", c.megabytes))
	}
}

// python runs a script with Debian's interpreter if that has h5py.
func python(script string, args ...string) *exec.Cmd {
	return exec.Command(interpreter(), append([]string{"-c", script}, args...)...)
}

var interpreter = sync.OnceValue(func() string {
	if exec.Command("/usr/bin/python3", "-c", "import h5py").Run() != nil {
		return "python3"
	}
	return "/usr/bin/python3"
})
