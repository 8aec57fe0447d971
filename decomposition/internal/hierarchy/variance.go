package hierarchy

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/estimators"
)

const (
	// ExtremeKurtosis is where the cap on the margin rises above the variance itself. It becomes
	// (kurtosis/ExtremeKurtosis)^extremePower, which grows more slowly than the kurtosis since that is noisy too.
	ExtremeKurtosis, extremePower = 1e4, 0.75
	// roundOff is the fraction of Var[Q] below which V_l is rounding noise.
	roundOff = 1e-22
)

const (
	// A run stops soonest when a variance is too low. So one with a relative standard error s is raised by a factor of
	// exp(margin (s + s^2)). Heavy tails make it low more often, so the margin grows up to heavyKurtosis.
	leastMargin, mostMargin, heavyKurtosis = 0.5, 0.9, 20
	// The relative variance that counts is at most 1. Past manySamples so much noise comes of the extrapolated tail
	// of a high moment, and the cap falls to lastingNoise, a factor of 3 in the variance.
	manySamples, lastingNoise = 2000, 0.25
	// neighbourFreedom is the most degrees of freedom that another level counts for: it predicts V_l to within about
	// a factor of 2. The variance that a statistic expects from the size of the differences counts for expectedFreedom.
	neighbourFreedom, expectedFreedom = 6, 4
	// A difference has about usualKurtosis, like a product of two normal variables, until kurtosisSamples show its own.
	usualKurtosis, kurtosisSamples = 8, 30
)

// Variance gives the variance V_l to plan with, at any level.
type Variance struct {
	levels    []estimators.Contribution
	positions Positions
	// seen holds what each level's own samples say of V_l, and kurtosis the one that they are taken to have.
	seen     []estimate
	kurtosis []float64
	// spreads are the V_l once the levels have learnt from each other.
	spreads []Spread
	// rate is the beta at which V_l is extrapolated.
	rate float64
	// output is the largest variance of the output itself, and Jump the square of a typical large deviation.
	output, Jump float64
	knownJump    float64
	// Jumps is set where the output is discontinuous, as far as the levels show.
	Jumps bool
}

// estimate is a variance with its degrees of freedom, which are 0 where it says nothing.
type estimate struct{ variance, freedom float64 }

// pooled is the posterior of two estimates of one variance, as in Collier et al. (2015).
func (e estimate) pooled(other estimate) estimate {
	freedom := e.freedom + other.freedom
	if freedom == 0 {
		return e
	}
	return estimate{(e.freedom*e.variance + other.freedom*other.variance) / freedom, freedom}
}

// carried is the estimate for a neighbouring level, whose variance should be some multiple.
func (e estimate) carried(factor float64) estimate {
	return estimate{e.variance * factor, e.freedom * neighbourFreedom / (e.freedom + neighbourFreedom)}
}

// leaning pools a level's own estimate with a prediction, but with none larger than its samples leave plausible.
func (e estimate) leaning(predicted estimate) estimate {
	if e.variance > 0 && predicted.variance > e.variance {
		// This is about the 99% bound of the chi-squared distribution.
		predicted.variance = min(predicted.variance, e.variance*math.Exp(math.Sqrt(11/e.freedom)+5/e.freedom))
	}
	return e.pooled(predicted)
}

// NewVariance is that of a plain term. The witnesses are differences, whose fine and coarse values show the output's
// own spread. The term is charged for one sample of a known jump that it may not have met.
func NewVariance(plain estimators.Contribution, witnesses []estimators.Contribution, knownJump float64) Variance {
	m := observeVariances([]estimators.Contribution{plain}, witnesses, Known{Jump: knownJump})
	prior := priorOf(Known{}, false)
	t, _ := m.atEachRate(prior)
	m.settle(prior, t, prior.ofBetas(nil))
	return m
}

func observeVariances(levels, witnesses []estimators.Contribution, known Known) Variance {
	m := Variance{levels: levels, positions: known.Positions, knownJump: known.Jump}
	m.seen, m.kurtosis = make([]estimate, 0, len(levels)), make([]float64, 0, len(levels))
	for _, terms := range [][]estimators.Contribution{levels, witnesses} {
		for _, c := range terms {
			m.output = max(m.output, c.Fine.Variance, c.Coarse.Variance)
			m.Jump = max(m.Jump, max(c.Fine.Variance, c.Coarse.Variance)*max(1, c.Kurtosis))
		}
	}
	// A few samples cannot show a heavy tail, but one that a coarser level shows is there on the finer ones too.
	var heaviest float64
	scale := expectationScale(levels)
	for l, c := range levels {
		heaviest = max(heaviest, c.Kurtosis)
		n, kurtosis := float64(c.N), heaviest
		if c.Expected > 0 {
			kurtosis = max(c.Kurtosis, 1/c.Hits)
		}
		seen := estimate{c.Difference.Variance, 2 / RelativeVariance(c, kurtosis)}
		switch {
		case c.Expected > 0:
			seen = seen.pooled(estimate{scale * c.Expected, min(n, expectedFreedom)})
		case l > 0:
			likely := (n*c.Kurtosis + kurtosisSamples*usualKurtosis) / (n + kurtosisSamples)
			seen.freedom = 2 / RelativeVariance(c, max(kurtosis, likely))
			if known.Mean == nil {
				seen.variance *= unmet(c, levels[l-1], levels[0].Kurtosis)
			}
		case len(witnesses) > 1:
			// The next term's coarse values are more samples of the same output. They may have met a rare event
			// that this term has missed.
			next := estimate{witnesses[1].Coarse.Variance, float64(witnesses[1].N)}
			seen.variance = max(seen.variance, estimate{seen.variance, n}.pooled(next).variance)
		}
		m.seen, m.kurtosis = append(m.seen, seen), append(m.kurtosis, kurtosis)
	}
	if known.Mean == nil || known.Mean.Variance.Jumps {
		m.allowForJumps(known.LeavesAtom)
	}
	return m
}

// unmet is 1, unless a term's coarse values vary far less than the same level does in the term below, by more than
// chance allows an output of some kurtosis. Its few samples then lie in one mode, and their differences are taken to
// fall short by the same factor.
func unmet(c, below estimators.Contribution, kurtosis float64) float64 {
	const chance = 1e-4
	// The ratio follows Fisher's F.
	freedom := func(n int64) float64 { return 2 / RelativeVariance(estimators.Contribution{N: n}, kurtosis) }
	ratio, own, other := c.Coarse.Variance/below.Fine.Variance, freedom(c.N), freedom(below.N)
	// Its logarithm has a deviation of at least sqrt(2/own), and to fall short by that is no surprise.
	if !(ratio > 0 && ratio < math.Exp(-math.Sqrt(2/own)) && c.Difference.Variance > 0) ||
		mathext.RegIncBeta(own/2, other/2, own*ratio/(own*ratio+other)) > chance {
		return 1
	}
	return max(1, min(1/ratio, below.Difference.Variance/c.Difference.Variance))
}

// allowForJumps looks for a discontinuity, at which a few pairs differ by about as much as the output varies. Such
// pairs get rarer on finer levels but no smaller, so a level with too few samples to have met one is charged for it.
func (m *Variance) allowForJumps(leavesAtom bool) {
	// Jumps get rarer by this factor on each level, at the least. So many of them would not all be missed.
	const decline, many = 0.7, 3
	// They show as a kurtosis, and as a square, kurtosis times V, that is some part of the output's own. A smooth
	// difference has a few times the output's kurtosis too. Less of both is enough where a jump has been seen.
	kurtosis, part := 8*max(m.levels[0].Kurtosis, 3), 0.15
	if leavesAtom {
		kurtosis, part = 5, 0.02
	}
	var jump float64
	for l := 1; l < len(m.levels); l++ {
		c, below := m.levels[l], decline*m.seen[l-1].variance
		switch square := c.Kurtosis * c.Difference.Variance; {
		case c.Expected > 0: // the statistic knows its own jump
		case c.Kurtosis > kurtosis && square > part*m.output*max(m.levels[0].Kurtosis, 1):
			jump = square
		case float64(c.N)*below > many*jump:
			jump = 0
		default:
			m.seen[l].variance = max(m.seen[l].variance, min(jump/float64(c.N), below))
		}
	}
	m.Jumps = jump > 0 || leavesAtom
}

// expectationScale is the ratio of the variances seen to those that the statistic expects. Each level counts by the
// samples that should have differed.
func expectationScale(levels []estimators.Contribution) float64 {
	// The scale 1 counts as priorHits samples. The scale drifts with the level, so none counts as more than mostHits.
	const priorHits, mostHits = 2.0, 50
	seen, weight := priorHits, priorHits
	for _, c := range levels {
		if c.Expected > 0 {
			hits := min(float64(c.N)*c.Hits, mostHits)
			seen, weight = seen+hits*c.Difference.Variance/c.Expected, weight+hits
		}
	}
	return seen / weight
}

// varies reports whether the differences of a level vary by more than rounding.
func (m *Variance) varies(level int) bool {
	return m.seen[level].variance > roundOff*m.levels[level].Fine.Variance
}

// decline is V_l over V_(l-1), at the rate beta.
func (m *Variance) decline(level int, beta float64) float64 {
	if m.positions == nil {
		return math.Exp2(-beta)
	}
	return math.Pow(m.positions.difference(level, beta/2)/m.positions.difference(level-1, beta/2), 2)
}

// predictions carries the estimates from level to level at the rate beta, upwards and downwards. It fills in what
// the other levels say of each, and returns the log likelihood of the rate.
// Level 0 is no difference, and takes no part.
func (m *Variance) predictions(predicted []estimate, declines []float64, beta float64) (logLikelihood float64) {
	var state estimate
	for l := 1; l < len(m.levels); l++ {
		if l > 1 {
			declines[l] = declines[l-1]
			if l == 2 || m.positions != nil {
				declines[l] = m.decline(l, beta)
			}
			predicted[l] = state.carried(declines[l])
		}
		own, p := m.seen[l], predicted[l]
		if p.freedom > 0 && m.varies(l) {
			// The ratio of two estimates of one variance follows Fisher's F.
			ratio := own.freedom * own.variance / (p.freedom * p.variance)
			logLikelihood += (own.freedom*math.Log(ratio) - (own.freedom+p.freedom)*math.Log1p(ratio)) / 2
		}
		if p.freedom > 0 || m.varies(l) {
			state = own.leaning(p)
		}
	}
	state = estimate{}
	for l := len(m.levels) - 1; l > 1; l-- {
		if m.varies(l) {
			state = m.seen[l].leaning(state)
		}
		state = state.carried(1 / declines[l])
		predicted[l-1] = predicted[l-1].pooled(state)
	}
	return logLikelihood
}

// table holds the V_l at each beta.
type table [][]estimate

// mean averages them by the probability of each beta.
func (t table) mean(weights []float64) []float64 {
	variances := make([]float64, len(t[0]))
	for j, w := range weights {
		for l, e := range t[j] {
			variances[l] += w * e.variance
		}
	}
	return variances
}

// times gives each level its V_l at each beta, times some weights.
func (t table) times(weights []float64) []float64 {
	products := make([]float64, len(t[0])*betaCount)
	for j, w := range weights {
		for l, e := range t[j] {
			products[l*betaCount+j] = w * e.variance
		}
	}
	return products
}

// atEachRate also returns the likelihood of each beta.
func (m Variance) atEachRate(grid belief) (table, []float64) {
	t, likelihoods := make(table, betaCount), make([]float64, betaCount)
	rows, declines := make([]estimate, betaCount*len(m.levels)), make([]float64, len(m.levels))
	for j := range t {
		t[j] = rows[j*len(m.levels):][:len(m.levels)]
		likelihoods[j] = m.predictions(t[j], declines, grid.beta(j))
		for l := range m.levels {
			c, e := &m.levels[l], m.seen[l].leaning(t[j][l])
			if e.variance == 0 && (c.Difference.Mean == 0 || c.Fine.Variance == 0) {
				// No sample has differed yet, but the next one may, by no more than the output varies.
				e.variance = min(m.Jump/float64(c.N), 2*m.output)
			}
			t[j][l] = e
		}
	}
	exponentiate(likelihoods)
	return t, likelihoods
}

// settle finds the V_l, given the probability of each beta.
func (m *Variance) settle(grid belief, t table, weights []float64) {
	for j, w := range weights {
		m.rate += w * grid.beta(j)
	}
	for l, variance := range t.mean(weights) {
		e := estimate{variance, t[0][l].freedom}
		m.spreads = append(m.spreads, guard(e, m.levels[l], m.kurtosis[l], m.kurtosis[0]))
	}
	m.spreads[0].Guarded = max(m.spreads[0].Guarded, m.knownJump*m.knownJump/float64(m.levels[0].N))
}

// guard adds the margin to the variance of a term with some kurtosis, given that of the statistic in one solve.
func guard(e estimate, c estimators.Contribution, kurtosis, plain float64) Spread {
	noise := 2 / e.freedom
	capped := min(noise, 1, max(lastingNoise, manySamples/float64(c.N)))
	margin := leastMargin + (mostMargin-leastMargin)*min(max(kurtosis-3, 0)/(heavyKurtosis-3), 1)
	// Where the kurtosis far exceeds the samples, as for a high moment, they have not met the values that make up
	// their own variance.
	unseen := min(plain/float64(c.N), math.Pow(plain/ExtremeKurtosis, extremePower))
	raised := e.variance * math.Exp(margin*(math.Sqrt(capped)+capped))
	return Spread{max(raised, c.Difference.Variance*(1+2*unseen)), noise}
}

// RelativeVariance is Var[V]/V^2, which is about (kurtosis - 1)/N. A sample's own kurtosis cannot exceed N, so it is
// taken as no less than floor, or than the normal 3.
func RelativeVariance(c estimators.Contribution, floor float64) float64 {
	if c.Freedom > 0 {
		return 2 / c.Freedom
	}
	n := float64(c.N)
	return (max(c.Kurtosis, floor, 3)-3)/n + 2/max(n-1, 1)
}

// At is the guarded V_l, which falls at the rate beta past the sampled levels.
func (m Variance) At(level int) float64 {
	last := min(level, len(m.spreads)-1)
	variance := m.spreads[last].Guarded
	if last < level {
		variance *= math.Pow(m.positions.difference(level, m.rate/2)/m.positions.difference(max(last, 1), m.rate/2), 2)
	}
	return variance
}

// Spread is the V of a term with its margin, and the relative variance of that estimate.
type Spread struct{ Guarded, Noise float64 }

// Spread is that of a sampled level.
func (m Variance) Spread(level int) Spread { return m.spreads[level] }

// GuardedSpread leans a term's variance on an expected one, if that is positive, and adds the margin.
func GuardedSpread(c estimators.Contribution, expected, kurtosis float64) Spread {
	e := estimate{c.Difference.Variance, 2 / RelativeVariance(c, kurtosis)}
	if c.N < 2 {
		e.variance = expected
	} else if expected > 0 {
		e.variance = e.pooled(estimate{expected, neighbourFreedom}).variance
	}
	return guard(e, c, max(kurtosis, c.Kurtosis), 0)
}
