package costly

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"
)

// Outcome is how a method did on a study.
type Outcome struct {
	Value, Work float64
	Converged   bool
}

func (s *Study) generator(purpose uint64) *rand.Rand {
	return rand.New(rand.NewPCG(math.Float64bits(s.Truth), purpose))
}

// Textbook estimates the mean by Algorithm 1 of Giles (2015). It starts with three levels, gives the bias half of the
// tolerance, and adds a level while the bias is above that.
func (s *Study) Textbook() Outcome {
	const pilot, biasShare = 10, 0.5
	rng, levels := s.generator(math.MaxUint64), make([][]float64, fewestLevels)
	wanted := []float64{pilot, pilot, pilot}
	for {
		var outcome Outcome
		var sizes, variances []float64
		for l := range levels {
			for float64(len(levels[l])) < wanted[l] {
				levels[l] = append(levels[l], s.difference(l, rng))
			}
			mean, variance := stat.PopMeanVariance(levels[l], nil)
			sizes, variances = append(sizes, math.Abs(mean)), append(variances, variance)
			outcome.Value, outcome.Work = outcome.Value+mean, outcome.Work+float64(len(levels[l]))*s.PairCosts[l]
		}
		allowed := (1 - biasShare*biasShare) * s.Tolerance * s.Tolerance
		if wanted = s.optimalSamples(variances, allowed); lacksSamples(levels, wanted) {
			continue
		}
		outcome.Converged = remainingBias(sizes) <= biasShare*s.Tolerance
		if outcome.Converged || len(levels) == len(s.meshes) {
			return outcome
		}
		levels = append(levels, nil)
		wanted = s.optimalSamples(append(variances, variances[len(variances)-1]/fall(variances)), allowed)
	}
}

func (s *Study) difference(level int, rng *rand.Rand) float64 {
	at := s.randomPoint(rng)
	q := s.solve(s.meshes[level], at, rng.NormFloat64())
	if level > 0 {
		q -= s.solve(s.meshes[level-1], at, rng.NormFloat64())
	}
	return q
}

func (s *Study) optimalSamples(variances []float64, allowed float64) (samples []float64) {
	var sum float64
	for l, v := range variances {
		sum += math.Sqrt(v * s.PairCosts[l])
	}
	for l, v := range variances {
		samples = append(samples, max(fewestSamples, math.Ceil(math.Sqrt(v/s.PairCosts[l])*sum/allowed)))
	}
	return samples
}

func lacksSamples(levels [][]float64, wanted []float64) bool {
	const slack = 1.01
	for l, samples := range levels {
		if wanted[l] > slack*float64(len(samples)) {
			return true
		}
	}
	return false
}

// fall fits the factor by which a figure of the differences falls with each level. It is at least sqrt(2).
func fall(figures []float64) float64 {
	var levels, logs []float64
	for l, figure := range figures[1:] {
		levels, logs = append(levels, float64(l)), append(logs, math.Log(figure))
	}
	_, slope := stat.LinearRegression(levels, logs, nil, false)
	return max(math.Sqrt2, math.Exp(-slope))
}

// remainingBias sums the geometric series from the largest that the last three differences imply.
func remainingBias(sizes []float64) (bias float64) {
	factor, last := fall(sizes), len(sizes)-1
	for l := max(1, last-2); l <= last; l++ {
		bias = max(bias, sizes[l]*math.Pow(factor, float64(l-last))/(factor-1))
	}
	return bias
}
