package gbm

import (
	"math"
	"testing"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const size = 37

func newBatch(noise random.Stream, levels []int) *solvers.Batch {
	sigmas := make([]float64, size)
	for n := range sigmas {
		sigmas[n] = 0.1 + 0.01*float64(n)
	}
	batch := &solvers.Batch{Levels: levels, First: 5, Size: size, Inputs: [][]float64{sigmas}, Noise: noise}
	for range levels {
		batch.Outputs = append(batch.Outputs, [][]float64{make([]float64, size)})
	}
	return batch
}

// textbook is the Milstein scheme for one path, as the paper prints it.
func textbook(batch *solvers.Batch, n, steps, fineSteps int, sigma float64) float64 {
	const rate, maturity, spot, strike = 0.03, 2, 10, 9
	h, price := maturity/float64(steps), float64(spot)
	var path random.Path
	path.Start(batch.Noise, batch.First+int64(n), 1, fineSteps, 0, 1)
	for range steps {
		var dW float64
		for range fineSteps / steps {
			var z [1]float64
			path.Next(z[:])
			dW += z[0] * math.Sqrt(maturity/float64(fineSteps))
		}
		price += h*rate*price + sigma*price*dW + sigma*sigma/2*price*(dW*dW-h)
	}
	return math.Exp(-rate*maturity) * max(price-strike, 0)
}

func TestMatchesTheTextbookScheme(t *testing.T) {
	steps, stream := []int{1, 2, 6, 12, 96}, random.Stream{Seed: 3, Term: 1}
	for _, volatility := range []solvers.Value{{Fixed: 0.3}, {Uncertain: true}} {
		s := newSolver([]solvers.Value{{Fixed: 0.03}, volatility, {Fixed: 2}, {Fixed: 10}, {Fixed: 9}}, steps)
		for _, noise := range []random.Stream{stream, stream.Quasi(1)} {
			for _, levels := range [][]int{{0}, {1, 0}, {2, 1}, {4, 3, 2, 1, 0}, {3}, {4, 1}, {4, 2, 0}} {
				batch := newBatch(noise, levels)
				if err := s.Solve(t.Context(), batch); err != nil {
					t.Fatal(err)
				}
				for k, level := range levels {
					for n, got := range batch.Outputs[k][0] {
						want := textbook(batch, n, steps[level], steps[levels[0]], volatility.At(batch, n))
						if !(math.Abs(got-want) <= 1e-12) {
							t.Fatalf("level %d of %v, sample %d: got %v, want %v", level, levels, n, got, want)
						}
					}
				}
				if allocations := testing.AllocsPerRun(3, func() { _ = s.Solve(t.Context(), batch) }); allocations > 0 {
					t.Errorf("%v allocations for a batch", allocations)
				}
			}
		}
	}
}

func TestLevelsMustShareAPath(t *testing.T) {
	for _, c := range []struct {
		steps, coarser int
		ok             bool
	}{{1, 0, true}, {12, 4, true}, {0, 0, false}, {4, 4, false}, {6, 4, false}, {2, 4, false}} {
		if err := checkSteps(c.steps, c.coarser); (err == nil) != c.ok {
			t.Errorf("%d steps after %d: %v", c.steps, c.coarser, err)
		}
	}
}
