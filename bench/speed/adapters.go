package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

const overheadRepeats = 7

// compile builds a C program in a folder, and returns its absolute path.
func compile(folder, source string) string {
	output, err := filepath.Abs(filepath.Join(folder, filepath.Base(source)+".out"))
	suite.Must(err)
	measure(exec.Command("cc", "-O2", "-o", output, source))
	return output
}

// perSample is the wall time of a whole run on one thread, in microseconds a sample.
func perSample(model string, samples int, command ...string) float64 {
	study := fmt.Sprintf(`model = {name = %q, command = ['%s'], outputs = ["population"]}
input = [{name = "rate", distribution = "uniform", min = 1, max = 3}]
level = [{steps = 1, cost = 1}]
run = {samples = [%d], finest_is_exact = true}
`, model, strings.Join(command, "', '"), samples)
	u, _ := runStudy(study, alone, "--workers", "1")
	return 1e6 * u.wall / float64(samples)
}

// commandOverhead interleaves mlmc with a C loop that does nothing but make a folder,
// run the same trivial solver in it, and remove it.
func commandOverhead() {
	const solves, target = 3000, 1.5
	folder, remove := suite.Scratch()
	defer remove()
	solver, loop := compile(folder, "bench/speed/testdata/echo.c"), compile(folder, "bench/speed/testdata/forkexec.c")
	var bare, ours, ratios []float64
	for i := range overheadRepeats {
		bare = append(bare, 1e6*measure(exec.Command(loop, strconv.Itoa(solves), os.TempDir(), solver)).wall/solves)
		ours = append(ours, perSample("command", solves, solver, "{rate}"))
		ratios = append(ratios, ours[i]/bare[i])
	}
	fmt.Printf("%d solves of a C program that prints its argument, start-up included, medians of %d.\n\n",
		solves, overheadRepeats)
	suite.Header("Program", "µs a solve", "Times the bare loop")
	suite.Row("mkdir, fork, exec, wait and rmdir in C", fmt.Sprintf("%.0f", suite.Median(bare)), "1")
	suite.Row("mlmc with command", fmt.Sprintf("%.0f", suite.Median(ours)), suite.AtMost(target, suite.Median(ratios)))
}

// workerOverhead times the example in C at one step, so that nearly all of the time
// is the protocol, the sums and the archive. Its baseline is a model in process, which takes
// about 0.1 µs a sample, so that the target stands for 5 µs.
func workerOverhead() {
	const samples, target = 1_000_000, 50
	folder, remove := suite.Scratch()
	defer remove()
	worker := compile(folder, "examples/worker-c/worker.c")
	var builtIn, ours []float64
	for range overheadRepeats {
		u, _ := runStudy(fmt.Sprintf("model.name = 'gbm'\nrun.samples = [%d]\n", samples), alone, "--workers", "1")
		builtIn, ours = append(builtIn, 1e6*u.wall/samples), append(ours, perSample("worker", samples, worker))
	}
	fmt.Printf("%d samples of one time step, all archived, start-up included, medians of %d.\n\n",
		samples, overheadRepeats)
	suite.Header("Model", "µs a sample", "Times the built-in model")
	suite.Row("gbm, built in", fmt.Sprintf("%.2f", suite.Median(builtIn)), "1")
	suite.Row("the worker in C", fmt.Sprintf("%.2f", suite.Median(ours)),
		suite.AtMost(target, suite.Median(ours)/suite.Median(builtIn)))
}
