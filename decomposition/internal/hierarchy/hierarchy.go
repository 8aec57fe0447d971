// Package hierarchy models how the mean and the variance of the level differences fall. It is one Bayesian model,
// whose rates have their priors in rates.go. It gives the variance of levels with few samples or none, and the bias.
package hierarchy

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/kernel"
)

// RateLevels give the two differences that a rate needs.
const RateLevels = 3

// Model is a sequence of differences, with the fits that continue it.
type Model struct {
	// Levels holds the differences from level 0 up, one for each of the Terms.
	Terms    []term.Term
	Levels   []estimators.Contribution
	Variance Variance
	Bias     Bias
}

// Known is what is known of a hierarchy besides its samples.
type Known struct {
	// Repeats counts the last terms whose fine level only repeats the coarse one. They say nothing of the bias.
	Repeats int
	// Truth is the level that has no bias, or infinite.
	Truth float64
	// Jump is that of estimators.Estimate.
	Jump      float64
	Positions Positions
	// Alpha is the rate of the bias, or 0 where it is unknown.
	Alpha float64
	// Gamma is the rate of the declared costs, or 0.
	Gamma float64
	// Mean is the model of the output's mean, for any other statistic. It shows the rate with far less noise.
	Mean *Model
	// Extrapolate asks for the bias that is left after Richardson extrapolation.
	Extrapolate bool
	// LeavesAtom is set where the output has been seen to jump from a value that it often takes.
	LeavesAtom bool
	// Frugal saves the memory of the posterior, and finds it again for the bias of any but the finest level.
	Frugal bool
	// refuted is set where the differences rule Alpha out.
	refuted bool
}

// New fits the terms, which are the differences from level 0 up. The variances say what alpha is likely and how far
// to trust each mean, and the means then say what beta is likely.
func New(terms []term.Term, pooled map[term.Term]term.Pooled, known Known) Model {
	h := Model{Terms: terms}
	if len(terms) == 0 { // as for fixed samples of a single level
		return Model{Bias: Bias{Finest: -1, Known: known}}
	}
	h.Levels = make([]estimators.Contribution, 0, len(terms))
	for _, t := range terms {
		h.Levels = append(h.Levels, pooled[t].Contribution)
	}
	h.Variance = observeVariances(h.Levels, h.Levels, known)
	for l := 0; h.Variance.Jumps && l < len(terms); l++ {
		h.Levels[l].Moved = estimators.Component{} // the few pairs in a window have not met the jumps
	}
	prior := priorOf(known, h.Variance.Jumps)
	byBeta, ofBetas := h.Variance.atEachRate(prior)
	// The noise of the means is that of the variances which go with each alpha. Each answer replaces the last.
	levels, weighted, shares := h.Levels, byBeta.times(ofBetas), make([]float64, len(terms))
	for l, t := range terms {
		shares[l] = pooled[t].GuardedGain / float64(pooled[t].N)
	}
	jumps, variances := h.Variance.Jumps, make([]float64, len(terms)-known.Repeats)
	noise := func(alpha int) []float64 {
		total := kernel.Dot(coupling[alpha][:], ofBetas)
		for l := 1; l < len(variances); l++ {
			variances[l] = kernel.Dot(coupling[alpha][:], weighted[l*betaCount:][:betaCount]) / total
			if jumps { // one jump among a few pairs makes their whole mean
				variances[l] = max(variances[l], levels[l].Difference.Variance)
			}
			variances[l] *= shares[l]
		}
		return variances
	}
	var ofAlphas []float64
	distinct := h.Levels[:len(terms)-known.Repeats]
	if known.refutedBy(distinct, noise(floats.MaxIdx(prior.probabilities))) {
		known.refuted = true
		prior = priorOf(known, h.Variance.Jumps)
	}
	h.Bias, ofAlphas = newBias(distinct, noise, prior.given(ofBetas), jumps, known)
	h.Variance.settle(prior, byBeta, product(prior.ofBetas(ofAlphas), ofBetas))
	return h
}

// Correlation is that of a term's fine and coarse values.
func Correlation(c estimators.Contribution) float64 {
	if c.Fine.Variance == 0 || c.Coarse.Variance == 0 {
		return math.NaN()
	}
	covariance := (c.Fine.Variance + c.Coarse.Variance - c.Difference.Variance) / 2
	return min(max(covariance/math.Sqrt(c.Fine.Variance)/math.Sqrt(c.Coarse.Variance), -1), 1)
}

// OrZero replaces NaN, for the plans and bounds that leave out what is unknown.
func OrZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}
