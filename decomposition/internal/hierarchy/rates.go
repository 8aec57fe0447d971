package hierarchy

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/kernel"
)

// The differences fall as 2^(-alpha t) and their variances as 2^(-beta t), where t is the position of a level. Few
// levels cannot fix the rates, so each has a probability on a grid, which the samples update by Bayes' rule.

const (
	// alpha runs from 1/16 to 8 in steps of 2^(1/8), and beta from 1/16 to 16 in steps of 2^(1/4).
	slowestRate           = 1.0 / 16
	alphaCount, betaCount = 57, 33
	alphaStep, betaStep   = 1.0 / 8, 1.0 / 4
)

const (
	// Before any sample, log2 alpha is normal. Its centre is at usualOrder times the rate of the costs, as for a
	// second-order solver in three dimensions, or else at usualAlpha. A discontinuity halves it.
	usualOrder, usualAlpha, alphaSpread = 0.64, 1.6, 0.9
	// slowDensity is added to that density on its slow side, since a slow rate is the costly surprise.
	slowDensity = 0.003
	// A statistic converges at the rate of its output's mean, to within this deviation of log2 alpha.
	statisticSpread = 0.2
	// doubt is the probability that a known order, or the rate of the mean, does not hold.
	doubt = 0.05
)

// belief holds the probability of each alpha.
type belief struct {
	// slowest is the first alpha of the grid, which is shifted so as to hold a known order.
	slowest       float64
	probabilities []float64
}

func (b belief) alpha(i int) float64 { return b.slowest * steps[i] }
func (b belief) beta(j int) float64  { return b.slowest * steps[j*int(betaStep/alphaStep)] }

// steps holds the factors of the grid.
var steps = func() (factors [(betaCount-1)*betaStep/alphaStep + 1]float64) {
	for i := range factors {
		factors[i] = math.Exp2(alphaStep * float64(i))
	}
	return factors
}()

// quantile is that of alpha. It is infinite where there is no belief.
func (b belief) quantile(p float64) float64 {
	for i, probability := range b.probabilities {
		if p <= probability {
			return b.alpha(i)
		}
		p -= probability
	}
	return math.Inf(1)
}

// bell is a normal density, up to a factor.
func bell(x, deviation float64) float64 { return math.Exp(-x*x/(2*deviation*deviation)) / deviation }

// coupling[i][j] is the probability of beta j, given alpha i. Where each sample converges by itself, as for a PDE,
// beta = 2 alpha. For Euler steps of an SDE, or an output with a jump, beta = alpha. Anything else is rarer.
var coupling = func() (table [alphaCount][betaCount]float64) {
	const (
		twice, same, other = 0.55, 0.3, 0.15
		near, far          = 0.25, 0.75 // deviations of log2(beta / alpha)
	)
	for i := range table {
		for j := range table[i] {
			x := betaStep*float64(j) - alphaStep*float64(i)
			table[i][j] = twice*bell(x-1, near) + same*bell(x, near) + other*bell(x-far, far)
		}
		normalise(table[i][:])
	}
	return table
}()

// priorOf is the belief before the means of a hierarchy's own differences.
func priorOf(known Known, jumps bool) belief {
	b, told := belief{slowestRate, make([]float64, alphaCount)}, make([]float64, alphaCount)
	if known.Mean != nil {
		b.slowest = known.Mean.Bias.belief.slowest
		for i := range told {
			ofMean := known.Mean.Bias.belief.probabilities
			told[i] = kernel.Dot(ofMean, blur[alphaCount-1-i:][:len(ofMean)])
		}
	} else if known.Alpha > 0 {
		i := nearestAlpha(known.Alpha)
		b.slowest = known.Alpha / math.Exp2(alphaStep*float64(i))
		if !known.refuted {
			told[i] = 1
		}
	}
	usual := cmp.Or(usualOrder*known.Gamma, usualAlpha)
	if jumps {
		usual /= 2
	}
	// The ratio of one normal density on the grid to the next falls by a constant factor.
	const curvature = alphaStep * alphaStep / (alphaSpread * alphaSpread)
	x := math.Log2(b.slowest / usual)
	density, ratio, fall := bell(x, alphaSpread), math.Exp(-curvature*(x/alphaStep+0.5)), math.Exp(-curvature)
	for i := range b.probabilities {
		b.probabilities[i], density, ratio = density, density*ratio, ratio*fall
		if b.alpha(i) < usual {
			b.probabilities[i] += slowDensity
		}
	}
	normalise(b.probabilities)
	normalise(told)
	for i, p := range told {
		b.probabilities[i] = doubt*b.probabilities[i] + (1-doubt)*p
	}
	normalise(b.probabilities)
	return b
}

// refutedBy reports whether the ratio of the last two differences is surely far from that of a known order, given the
// variances of their means. A term of the next order moves it by less.
func (k Known) refutedBy(levels []estimators.Contribution, noise []float64) bool {
	const far = 1.5
	last := len(levels) - 1
	if k.Alpha == 0 || k.Mean != nil || last < 2 {
		return false
	}
	constant := func(l int) (low, high float64) {
		size, margin := math.Abs(levels[l].Difference.Mean), 2*math.Sqrt(noise[l])
		unit := k.Positions.difference(l, k.Alpha)
		return (size - margin) / unit, (size + margin) / unit
	}
	low, high := constant(last)
	lowBefore, highBefore := constant(last - 1)
	return low > far*highBefore || lowBefore > far*high
}

// blur is the density of a statistic's alpha at so many steps from that of the mean, which is in the middle.
var blur = func() (densities [2*alphaCount - 1]float64) {
	for i := range densities {
		densities[i] = bell(alphaStep*float64(i+1-alphaCount), statisticSpread)
	}
	return densities
}()

func nearestAlpha(alpha float64) int {
	return int(min(max(math.Round(math.Log2(alpha/slowestRate)/alphaStep), 0), alphaCount-1))
}

// ofBetas gives the probability of each beta, where those of the alphas are weighed by a likelihood.
func (b belief) ofBetas(likelihood []float64) []float64 {
	betas := make([]float64, betaCount)
	for i, p := range b.probabilities {
		if likelihood != nil {
			p *= likelihood[i]
		}
		floats.AddScaled(betas, p, coupling[i][:])
	}
	return betas
}

// given updates the belief by the likelihood of each beta.
func (b belief) given(ofBetas []float64) belief {
	updated := belief{b.slowest, make([]float64, alphaCount)}
	for i, p := range b.probabilities {
		updated.probabilities[i] = p * kernel.Dot(coupling[i][:], ofBetas)
	}
	normalise(updated.probabilities)
	return updated
}

// product multiplies two lists of weights, to a sum of 1.
func product(a, b []float64) []float64 {
	weights := floats.MulTo(make([]float64, len(a)), a, b)
	normalise(weights)
	return weights
}

// normalise scales weights to a sum of 1, unless all are 0.
func normalise(weights []float64) {
	if sum := kernel.Sum(weights); sum > 0 {
		floats.Scale(1/sum, weights)
	}
}

// exponentiate turns log likelihoods into likelihoods, of which the largest is 1.
func exponentiate(logs []float64) {
	top := floats.Max(logs)
	for i, x := range logs {
		logs[i] = math.Exp(x - top)
		if math.IsNaN(logs[i]) { // the samples have left the range of a float64, and so say nothing
			logs[i] = 1
		}
	}
}
