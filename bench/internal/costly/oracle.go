package costly

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/random"
)

// An oracle takes as many levels and samples as any method must that is to estimate its error.
const fewestLevels, fewestSamples = 3, 2

// Hierarchy is what an oracle knows: for each figure and level the bias, and the variance of one sample.
type Hierarchy struct {
	Biases, Variances [][]float64
	// PairCosts are those of one sample of each level.
	PairCosts []float64
}

// Oracle gives the samples of the cheapest plain multilevel estimate that has every figure within a tolerance. Where
// there is none, it takes the finest level to be exact.
func (h Hierarchy) Oracle(tolerance float64) []float64 { return h.cheapest(tolerance, h.allocate) }

// WorkOf is that of some samples on the first levels.
func (h Hierarchy) WorkOf(samples []float64) float64 {
	return floats.Dot(samples, h.PairCosts[:len(samples)])
}

// cheapest tries every finest level. allocate gets the variance that the bias leaves to each figure.
func (h Hierarchy) cheapest(tolerance float64, allocate func(levels int, allowed []float64) []float64) []float64 {
	var best []float64
	allowed := make([]float64, len(h.Biases))
	for levels := fewestLevels; levels <= len(h.PairCosts); levels++ {
		for f, biases := range h.Biases {
			allowed[f] = tolerance*tolerance - biases[levels-1]*biases[levels-1]
		}
		if slices.Min(allowed) <= 0 {
			continue
		}
		if samples := allocate(levels, allowed); best == nil || h.WorkOf(samples) < h.WorkOf(best) {
			best = samples
		}
	}
	if best == nil {
		return allocate(len(h.PairCosts), slices.Repeat([]float64{tolerance * tolerance}, len(allowed)))
	}
	return best
}

// allocate takes N_l = sqrt(sum_f w_f V_fl / C_l), and scales each figure's multiplier w_f until its variance is what
// is allowed, or until w_f vanishes.
func (h Hierarchy) allocate(levels int, allowed []float64) []float64 {
	const rounds = 200
	samples, multipliers := make([]float64, levels), make([]float64, len(allowed))
	for f := range multipliers {
		multipliers[f] = h.Variances[f][0] * h.PairCosts[0] / (allowed[f] * allowed[f])
	}
	for range rounds {
		for l := range samples {
			var sum float64
			for f, w := range multipliers {
				sum += w * h.Variances[f][l]
			}
			samples[l] = max(fewestSamples, math.Sqrt(sum/h.PairCosts[l]))
		}
		for f := range multipliers {
			var variance float64
			for l, n := range samples {
				variance += h.Variances[f][l] / n
			}
			multipliers[f] *= variance / allowed[f]
		}
	}
	return samples
}

// PlainWork is that of plain Monte Carlo on the cheapest mesh for it, if it knew its variance and each mesh's bias.
func (s *Study) PlainWork() float64 {
	work := math.Inf(1)
	for l, bias := range s.Biases[0] {
		if allowed := s.Tolerance*s.Tolerance - bias*bias; allowed > 0 {
			work = min(work, s.Costs[l]*s.spread*s.spread/allowed)
		}
	}
	return work
}

// QuasiOracle is Oracle for a mean by quasi-Monte Carlo. Each level takes two scrambles of 2^m Sobol' points, and
// the level that gains most for its cost doubles its points until the tolerance is met.
func (s *Study) QuasiOracle() []float64 {
	variances := s.quasiVariances()
	return s.cheapest(s.Tolerance, func(levels int, allowed []float64) []float64 {
		samples, doublings := slices.Repeat([]float64{fewestSamples}, levels), make([]int, levels)
		// Past the sizes that were measured, a variance is taken to fall as that of random samples.
		variance := func(l, m int) float64 {
			known := min(m, len(variances[l])-1)
			return math.Ldexp(variances[l][known], known-m) / fewestSamples
		}
		for {
			left, gains := make([]float64, levels), make([]float64, levels)
			for l, m := range doublings {
				left[l] = variance(l, m)
				// Noise in the measured variances must not hide a gain, which is at least that of random samples.
				gains[l] = max(left[l]-variance(l, m+1), left[l]/2) / (samples[l] * s.PairCosts[l])
			}
			if floats.Sum(left) <= allowed[0] {
				return samples
			}
			best := floats.MaxIdx(gains)
			samples[best], doublings[best] = 2*samples[best], doublings[best]+1
		}
	})
}

// quasiVariances measures, for each level and m, the variance of the mean difference over 2^m points.
func (s *Study) quasiVariances() [][]float64 {
	const scrambles, sizes, points = 16, 10, 1 << 9
	differences, inputs := make([][]float64, len(s.meshes)), 2*len(s.pairs)
	uniforms := make([][]float64, inputs)
	for scramble := range uint32(scrambles) {
		stream := random.Stream{Seed: uint64(s.Number), Term: scramble}.Quasi(inputs)
		rng := s.generator(uint64(scramble))
		for i := range uniforms {
			uniforms[i] = make([]float64, points)
			stream.Inputs(uniforms[i], 0, i)
		}
		for n := range points {
			x := s.fromScores(func(i int) float64 { return distuv.UnitNormal.Quantile(uniforms[i][n]) })
			at, coarse := s.point(x, rng.NormFloat64()), 0.0
			for l, m := range s.meshes {
				fine := s.solve(m, at, rng.NormFloat64())
				differences[l], coarse = append(differences[l], fine-coarse), fine
			}
		}
	}
	variances := make([][]float64, len(s.meshes))
	for l, means := range differences {
		// Every aligned run of 2^m points is as even as the first.
		for range sizes {
			variances[l] = append(variances[l], stat.Variance(means, nil))
			for i := range len(means) / 2 {
				means[i] = (means[2*i] + means[2*i+1]) / 2
			}
			means = means[:len(means)/2]
		}
	}
	return variances
}
