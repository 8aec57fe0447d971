package tests

import (
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

// meanTemperature solves the equation of the MPI workers by a sine series. With k = exp(a x + b y),
// v = u sqrt(k) has the constant coefficients of -div grad v + (a² + b²) v / 4 = 1 / sqrt(k).
func meanTemperature(a, b float64) (mean float64) {
	const terms = 60
	weights := func(c float64) (w [terms]float64) {
		for i := range w {
			wave := float64(i+1) * math.Pi
			w[i] = 2 * math.Pow(wave*(1-math.Cos(wave)*math.Exp(-c/2))/(wave*wave+c*c/4), 2)
		}
		return w
	}
	inX, inY := weights(a), weights(b)
	for m := range terms {
		for n := range terms {
			mean += inX[m] * inY[n] / (math.Pi*math.Pi*float64((m+1)*(m+1)+(n+1)*(n+1)) + (a*a+b*b)/4)
		}
	}
	return mean
}

var expectedTemperature = meanOver(-1, 1, func(a float64) float64 {
	return meanOver(0, 1, func(b float64) float64 { return meanTemperature(a, b) })
})

func TestMPIWorkersSolveTheirEquationOnAnyNumberOfRanks(t *testing.T) {
	t.Parallel()
	compiled := filepath.Join(t.TempDir(), "worker")
	start(t, exec.Command("mpicc", "-O2", "-o", compiled, "../examples/worker-mpi-c/worker.c", "-lm")).wait(0)
	// The coarsest mesh has fewer rows than there are ranks.
	var requests strings.Builder
	for _, cells := range []int{3, 16, 32} {
		fmt.Fprintf(&requests, `{"id":1,"size":2,"parameters":{"cells":%d},"inputs":{"a":[0,1],"b":[0,-0.6]}}`+"\n",
			cells)
	}
	want := []float64{meanTemperature(0, 0), meanTemperature(1, -0.6)}
	for _, worker := range [][]string{{compiled}, {"python3", "-m", "mpi4py", "../examples/worker-mpi4py/worker.py"}} {
		var first [][]float64
		for _, ranks := range sweep.Choose([]int{1, 3}, []int{1, 2, 3}) {
			cmd := exec.Command("mpirun",
				slices.Concat([]string{"--oversubscribe", "--bind-to", "none", "-n", fmt.Sprint(ranks)}, worker)...)
			cmd.Env = append(testenv.MPIEnvironment(), "OPENBLAS_NUM_THREADS=1")
			cmd.Stdin = strings.NewReader(requests.String())
			var means [][]float64
			for line := range strings.Lines(start(t, cmd).wait(0).stdout.String()) {
				var reply struct {
					Outputs struct{ Temperature []float64 }
				}
				if err := json.Unmarshal([]byte(line), &reply); err != nil {
					t.Fatalf("%v printed %q: %v", worker, line, err)
				}
				means = append(means, reply.Outputs.Temperature)
			}
			if first == nil {
				first = means
			}
			if len(means) != 3 || !slices.EqualFunc(means, first, slices.Equal) {
				t.Fatalf("%v gave %v on %d ranks, and %v on one", worker, means, ranks, first)
			}
		}
		for n := range want {
			// The error of the mesh is of second order, which this removes.
			if got := (4*first[2][n] - first[1][n]) / 3; math.Abs(got/want[n]-1) > 5e-5 {
				t.Errorf("%v gave %v, want %v", worker, got, want[n])
			}
		}
	}
}
