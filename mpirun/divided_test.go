package mpirun

import (
	"math"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/random"
)

// Level l gives x^2 (1 + 16^-l) for a uniform x, so the last needs only its fewest samples, and
// level 1 is divided after its pilot. A mean square of 40 scores with a true value of 1 lies outside 0.4 to 1.9 once
// in 1000, and the errors of few samples are guarded, which lowers it.
func TestOnlyLevelsWithManySamplesAreDivided(t *testing.T) {
	const seeds, parts, scale = 40, 16, 1 + 0x1p-12
	uniform, _ := random.Uniform(0, 1)
	model := testmodel.OfInput(4, func(level int, x float64) float64 {
		return x * x * (1 + math.Ldexp(1, -4*level))
	})
	model.Inputs = []random.Variable{{Name: "x", Distribution: uniform}}
	for l := range model.Levels {
		model.Levels[l].Cost = math.Ldexp(1, 4*l)
	}
	for name, strata := range map[string]decomposition.Strata{
		"qmc": {Randomisations: parts}, "strata": {Inputs: []int{0}, Counts: []int{parts}},
	} {
		job := newJob(model, goal("mean", 0.01, 0), goal("variance", 0.007, 0))
		job.Options.Strata, job.Options.Pilot, job.Options.FinestIsExact = strata, []int64{32, 4, 4, 4}, true
		var squares [2]float64
		for job.Seed = range uint64(seeds) {
			result := mustRun(t, job)
			expect(t, result, decomposition.Converged)
			if middle, last := result.Levels[1].Samples, result.Levels[3].Samples; middle < 4*parts || last >= 2*parts {
				t.Fatalf("%s, seed %d: levels 1 and 3 have %d and %d samples", name, job.Seed, middle, last)
			}
			for i, truth := range []float64{scale / 3, scale * scale * 4 / 45} {
				e := result.Estimates[i]
				squares[i] += math.Pow((float64(e.Value)-truth)/float64(e.RMSE), 2) / seeds
			}
		}
		if max(squares[0], squares[1]) > 1.9 || min(squares[0], squares[1]) < 0.1 {
			t.Errorf("%s: the squared errors are %.2f times those claimed", name, squares)
		}
	}
}
