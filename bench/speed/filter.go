package main

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

// filterScaling grows the ensemble and the state in turn. A level takes one step, so that
// its model's work is linear in the state too. The quickest of some interleaved runs counts.
func filterScaling() {
	const repeats = 3
	run := func(particles, modes int) usage {
		folder, remove := suite.Scratch()
		defer remove()
		study := suite.WriteStudy(folder, fmt.Sprintf(`
model.name = "heat"
level = [{modes = %d, steps = 1}, {modes = %d, steps = 1}]
observation = [{output = "middle", noise = 0.5}]
twin = {times = 5, interval = 0.00625}
run.samples = [%d, %d]
`, modes/2, modes, particles, particles/4))
		return measure(alone("filter", study, "-o", folder, "--workers", "1"))
	}
	suite.Header("Grows", "Particles of an ensemble", "Modes", "States (MB)", "CPU seconds", "Peak MB",
		"Exponent of time", "of memory")
	for _, c := range []struct {
		name  string
		sizes [3][2]int
	}{{"ensemble", [3][2]int{{2048, 64}, {8192, 64}, {32768, 64}}},
		{"state", [3][2]int{{128, 1024}, {128, 4096}, {128, 16384}}}} {
		var runs [len(c.sizes)]usage
		for repeat := range repeats {
			for i, size := range c.sizes {
				if u := run(size[0], size[1]); repeat == 0 || u.cpu < runs[i].cpu {
					runs[i] = u
				}
			}
		}
		for i, size := range c.sizes {
			time, memory := "", ""
			if i == len(runs)-1 {
				// Differences leave out what a run of any size takes.
				exponent := func(a, b, c float64) string {
					power := math.Log((c-b)/(b-a)) / math.Log(4)
					return suite.Check(power < 1.2, "%.2f", power)
				}
				time = exponent(runs[0].cpu, runs[1].cpu, runs[2].cpu)
				memory = exponent(runs[0].megabytes, runs[1].megabytes, runs[2].megabytes)
			}
			const ensembles, bytes = 16, 8
			last, states := runs[i], float64(ensembles*bytes*size[0]*size[1])*(0.5+1.5/4)/1e6
			suite.Row(c.name, fmt.Sprint(size[0]), fmt.Sprint(size[1]), fmt.Sprintf("%.0f", states),
				fmt.Sprintf("%.2f", last.cpu), fmt.Sprintf("%.0f", last.megabytes), time, memory)
		}
	}
}
