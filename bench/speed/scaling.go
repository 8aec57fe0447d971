package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/archive"
)

// wideVariable makes this program an mlmc with the model "wide".
const wideVariable = "MLMC_BENCH_WIDE"

func wideMain() { mlmc.Main(wideModel(), planeModel()) }

// wideModel costs nothing, so that all the time is mlmc's own.
func wideModel() mlmc.Model {
	return mlmc.Model{Name: "wide", Batch: 16, Solve: func(s *mlmc.Sample, outputs []float64) error {
		x, scale := s.Vector("x"), 1+1/s.Float("steps")
		for j := range outputs {
			outputs[j] = scale * x[j%len(x)]
		}
		return nil
	}}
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

// referenceSeconds is what referenceLoop takes on a quiet core of the machine that the targets were set on.
const referenceSeconds = 0.17

// referenceLoop returns the processor time of some fixed arithmetic, which a busy machine slows as it does a plan.
func referenceLoop() float64 {
	const terms = 5_000_000
	began, sum := suite.CPUSeconds(), 0.0
	for i := range terms {
		sum += math.Log(2 + math.Exp(-float64(i)/terms))
	}
	runtime.KeepAlive(sum)
	return suite.CPUSeconds() - began
}

// onReference converts the processor time of some work to that machine's, by the loop before it and after it.
func onReference(work func() (seconds float64)) float64 {
	before, seconds := referenceLoop(), work()
	return seconds * 2 * referenceSeconds / (before + referenceLoop())
}

// timed returns what does some work in this process, and gives its processor time.
func timed(work func()) func() float64 {
	return func() float64 {
		began := suite.CPUSeconds()
		work()
		return suite.CPUSeconds() - began
	}
}

// manyEstimates is a run for the mean and the variance of 10,000 outputs, and one iteration of its planner.
func manyEstimates() {
	const repeats = 3
	folder, remove := suite.Scratch()
	defer remove()
	file, out := suite.WriteStudy(folder, jobSize{1000, 10000, 4, 3}.study()), filepath.Join(folder, "out")
	var runs, megabytes, plans []float64
	for range repeats {
		suite.Must(os.RemoveAll(out))
		runs = append(runs, onReference(func() float64 {
			u := measure(wide("run", file, "-o", out, "--json", "--workers", "1"))
			megabytes = append(megabytes, u.megabytes)
			return u.cpu
		}))
	}
	run, planner := plannerOf(out, wideModel())
	for range repeats {
		plan := func() { planner.Next(run.State.Tallies(), decomposition.PhaseFixed) }
		plans = append(plans, onReference(timed(plan)))
	}
	again, err := archive.Open(out+"-again", nil)
	suite.Must(err)
	checkpoint := onReference(timed(func() { suite.Must(again.Checkpoint(run.State)) }))
	suite.Must(errors.Join(again.Close(), run.Close()))
	fmt.Printf("Seconds are of processor time, where a reference loop takes %g s. Here it takes %.3f s.\n\n",
		referenceSeconds, referenceLoop())
	suite.Header("20,000 estimates", "Measured", "Target")
	row := func(name string, figures []float64, target, known float64, cause string) {
		figure := suite.Median(figures)
		suite.Row(name, suite.Limit(figure <= target, figure <= known, cause, "%.3g", figure), fmt.Sprint(target))
	}
	const (
		posterior = "Each estimate has a posterior of its own over 228 rates and regimes of its bias. That takes " +
			"about 80 µs, where the target leaves 15."
		archived = "A run of 10,000 outputs analyses them after its pilot and at its end, and archives 400 MB."
		analyses = "A plan holds some kilobytes for each of its 20,000 estimates beside their exact sums, and the " +
			"garbage collector lets that double."
	)
	row("An iteration's plan, seconds", plans, 0.3, 3.2, posterior)
	row("A whole run, seconds", runs, 2, 13, archived)
	row("Its peak, MB", megabytes, 200, 600, analyses)
	suite.Row("A checkpoint, seconds", fmt.Sprintf("%.2f", checkpoint), "")
}
