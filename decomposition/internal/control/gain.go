package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	// margin is the number of its own standard errors by which the variance that is left is raised.
	margin = 1.0
	// leastKurtosis is taken of what a polynomial leaves, which has heavy tails that few samples do not show.
	leastKurtosis = 6.0
	// A jump that moves with the mesh stands out rougher times as much in a difference as in one solve.
	rougher = 5.0
	// mostUnseen is the most variances that a sample is taken to be off by: the kurtosis of a normal's square.
	mostUnseen = 15.0
)

// block is the number of the known points whose means are compared to find their error.
const block = 512

// Gain has the fields of the same names in term.Pooled.
type Gain struct{ Gain, GuardedGain, GainNoise float64 }

// Of gives a term the gain, unless that is zero.
func (g Gain) Of(p term.Pooled) term.Pooled {
	if g != (Gain{}) {
		p.Gain, p.GuardedGain, p.GainNoise, p.Controlled = g.Gain, g.GuardedGain, g.GainNoise, true
	}
	return p
}

// influence is that of estimators.Estimate.
type influence func(values []float64) []float64

// on returns the influence of fine less that of coarse.
func (f influence) on(v solves) []float64 {
	effects := f(v.fine)
	if v.coarse != nil {
		floats.Sub(effects, f(v.coarse))
	}
	return effects
}

// overall is the guarded gain over all the parts of a result. It is NaN where they have no value.
func (v *variate) overall(result estimators.Result) float64 {
	var before, after float64
	for _, part := range result.Parts {
		if part.Influence == nil {
			continue
		}
		if g, variance := v.gain(part.Influence); variance != 0 {
			before, after = before+variance, after+variance*g.GuardedGain
		}
	}
	if before == 0 {
		return 1
	}
	return after / before
}

// known is the gain, or zero where there is no control or no variance.
func (v *variate) known(f influence) Gain {
	if v == nil || f == nil {
		return Gain{}
	}
	if g, _ := v.gain(f); g.GuardedGain <= math.MaxFloat64 {
		return g
	}
	return Gain{}
}

// gain compares the variance of a statistic's influence with that of what the surrogate leaves of it, and also returns
// the former. A few samples may not reach the tail that a statistic is about, so the simulated ones count beside them,
// as many as it takes to see one of their large values.
func (v *variate) gain(f influence) (g Gain, variance float64) {
	solved, simulated, points := f.on(v.solved), f.on(v.simulated), f.on(v.points)
	fitted := f.on(solves{slices.Concat(v.fitted.fine, v.failed.fine), slices.Concat(v.fitted.coarse, v.failed.coarse)})
	n, attempted := float64(len(solved)), float64(v.own.N())
	seen, _ := spread(solved)
	expected, weight := spread(simulated)
	variance = (n*seen + weight*expected) / (n + weight)

	floats.Sub(solved, fitted[:len(solved)])
	floats.Sub(simulated, points)
	left, kurtosis := spread(solved)
	leftExpected, _ := spread(simulated)
	left = max((n*left+weight*leftExpected)/(n+weight), leftExpected)

	// The control also varies over the skipped samples, and its known mean has an error of its own.
	var failed float64
	centre := kernel.Mean(points)
	for _, x := range fitted[len(solved):] {
		failed += (x - centre) * (x - centre) / float64(len(v.failed.fine))
	}
	var means []float64
	for part := range slices.Chunk(points, block) {
		means = append(means, kernel.Mean(part))
	}
	ofBlock, _ := spread(means)
	left += failed*(1-v.good/attempted) + ofBlock*block*v.good/float64(v.exact.N())

	// However well the samples fit, the next may not. In a difference it may be off by a standard deviation, or by a
	// jump. The samples of one solve must find any rare regime, so there it is off by one of the large values.
	unseen := max(1, rougher*v.roughness)
	if v.solved.coarse == nil {
		unseen = min(max(1, weight), mostUnseen)
	}
	g = Gain{Gain: left/variance + unseen/v.good, GainNoise: (max(kurtosis, leastKurtosis) - 1) / (n + weight)}
	g.GuardedGain = g.Gain + margin*math.Sqrt(g.GainNoise)*left/variance
	return g, variance
}

// spread returns the sample variance and the kurtosis, both 0 for a constant.
func spread(x []float64) (variance, kurtosis float64) {
	centre, n := kernel.Mean(x), float64(len(x))
	var second, fourth float64
	for _, value := range x {
		square := (value - centre) * (value - centre)
		second, fourth = second+square, fourth+square*square
	}
	if second == 0 {
		return 0, 0
	}
	return second / (n - 1), n * fourth / second / second
}
