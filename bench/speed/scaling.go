package main

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/bench/internal/suite"
)

// wideVariable makes this program an mlmc with the model "wide".
const wideVariable = "MLMC_BENCH_WIDE"

// wideMain has a model that costs nothing, so that all the time is mlmc's own.
func wideMain() {
	mlmc.Main(mlmc.Model{Name: "wide", Batch: 16, Solve: func(s *mlmc.Sample, outputs []float64) error {
		x, scale := s.Vector("x"), 1+1/s.Float("steps")
		for j := range outputs {
			outputs[j] = scale * x[j%len(x)]
		}
		return nil
	}}, planeModel())
}

func wide(args ...string) *exec.Cmd {
	self, err := os.Executable()
	suite.Must(err)
	command := exec.Command(self, args...)
	command.Env = append(os.Environ(), wideVariable+"=1")
	return command
}

// jobSize has that many samples on each level.
type jobSize struct{ samples, outputs, inputs, levels int }

func (s jobSize) study() string {
	var levels []string
	samples := slices.Repeat([]string{fmt.Sprint(s.samples)}, s.levels)
	for l := 1; l <= s.levels; l++ {
		levels = append(levels, fmt.Sprintf("{steps = %d, cost = %[1]d}", l*l))
	}
	return fmt.Sprintf(`model = {name = "wide", outputs = [{name = "u", size = %d}]}
input = [{name = "x", distribution = "normal", mean = 0, std = 1, size = %d}]
level = [%s]
estimate = [{statistic = "mean", output = "u"}, {statistic = "variance", output = "u"}]
run.samples = [%s]
`, s.outputs, s.inputs, strings.Join(levels, ", "), strings.Join(samples, ", "))
}

// scaling makes each size of a job ten times as large. Linear growth is 10, and the
// limit allows for the noise of timing and for caches.
func scaling() {
	const repeats, limit = 3, 12
	suite.Header("Ten times the", "From", "CPU seconds", "Then", "Growth", "Peak MB", "Then", "Growth")
	for _, c := range []struct {
		name         string
		from         int
		small, large jobSize
	}{
		{"samples", 100000, jobSize{100000, 4, 4, 3}, jobSize{1000000, 4, 4, 3}},
		{"outputs", 1000, jobSize{1000, 1000, 4, 3}, jobSize{1000, 10000, 4, 3}},
		{"inputs", 1000, jobSize{1000, 4, 1000, 3}, jobSize{1000, 4, 10000, 3}},
		{"levels", 6, jobSize{10000, 20, 4, 6}, jobSize{10000, 20, 4, 60}},
	} {
		var seconds, megabytes [2][]float64
		for range repeats {
			for i, size := range []jobSize{c.small, c.large} {
				u, _ := runStudy(size.study(), wide, "--workers", "1")
				seconds[i], megabytes[i] = append(seconds[i], u.cpu), append(megabytes[i], u.megabytes)
			}
		}
		growth := func(format string, figures [2][]float64) []string {
			small, large := suite.Median(figures[0]), suite.Median(figures[1])
			return []string{fmt.Sprintf(format, small), fmt.Sprintf(format, large),
				suite.Check(large <= limit*small, "%.1f", large/small)}
		}
		label := []string{c.name, fmt.Sprint(c.from)}
		suite.Row(slices.Concat(label, growth("%.2f", seconds), growth("%.0f", megabytes))...)
	}
}
