package hierarchy

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/estimators"
)

// The error of level l is c 2^(-alpha t_l), so each difference measures the constant c. Coarse levels are off that
// asymptote, so c takes a random step from each level to the next, and a Kalman filter follows it. The bias is the
// sum of the differences still to come (Mycek and De Lozzo 2019, eq. 2.38).

// regime says how the error strays from that law, in units of the constant's size. The step after level 1 has a
// deviation of first, and each later one has fading times that of the one before. Scatter is a level's own, and does
// not carry on to the next. The sign is -1 where the error alternates.
type regime struct{ probability, first, fading, scatter, sign float64 }

// regimesOf lets the constant stray for longer where the output jumps, since coarse levels hardly see the jump.
func regimesOf(jumps bool) [regimeCount]regime {
	const firstWithJumps, fadingWithJumps = 0.5, 0.9
	regimes := [...]regime{
		{0.6, 0.25, 0.5, 0, 1},  // a term of the next order
		{0.2, 0.8, 0.7, 0, 1},   // a change of sign
		{0.1, 0.1, 0.5, 0.5, 1}, // meshes that are not refinements of one another
		{0.1, 0.25, 0.5, 0, -1}, // oscillatory convergence
	}
	for i := 0; jumps && i < len(regimes); i++ {
		regimes[i].first, regimes[i].fading = max(regimes[i].first, firstWithJumps), fadingWithJumps
	}
	return regimes
}

const (
	// Candidates less probable than this are dropped, for speed.
	negligible = 1e-4
	// fastestQuantile of the mean's alpha bounds that of the output's other statistics.
	fastestQuantile = 0.8
	regimeCount     = 4
)

// candidate is one rate and regime, with the constant that it gives on the finest sampled level.
type candidate struct {
	regime
	// ratio is 2^-alpha.
	alpha, ratio float64
	// size is that of the constant over the levels.
	size float64
	// Of the constant's variance, noise is what more samples would remove.
	constant, variance, noise float64
}

// errors sets dst to the errors of the levels from 0 up, for a constant of 1.
func (c *candidate) errors(dst []float64, positions Positions) []float64 {
	dst[0] = 1
	for l := 1; l < len(dst); l++ {
		ratio := c.ratio
		if l < len(positions) {
			ratio = math.Pow(ratio, positions[l]-positions[l-1])
		}
		dst[l] = c.sign * ratio * dst[l-1]
	}
	return dst
}

// errorsAfter is errors, where dst holds those of another candidate, or of none. Many have the same rate.
func (c *candidate) errorsAfter(other *candidate, dst []float64, positions Positions) []float64 {
	if other == nil || other.ratio != c.ratio {
		return c.errors(dst, positions)
	}
	for l := 1; l < len(dst) && other.sign != c.sign; l += 2 {
		dst[l] = -dst[l]
	}
	return dst
}

// Bias extrapolates the level differences to the levels not sampled.
type Bias struct {
	// candidates gives the posterior, in some memory that it may use. It is nil where no difference has been sampled,
	// or all are zero.
	candidates func(*workspace) []candidate
	// fitted is the line through the differences that they imply.
	fitted line
	belief belief
	// differences holds those of the levels from 1 up with their sampling variances, in units of scale.
	differences []observation
	// drift is that of the finest level.
	scale, drift float64
	Known
	// Finest is the finest sampled level that does not just repeat the one before.
	Finest int
	// found holds the figures of the levels that have been asked for.
	found *[]foundTail
}

// workspace is the memory in which a posterior is found and read.
type workspace struct {
	candidates            [alphaCount * regimeCount]candidate
	likelihoods, factors  [alphaCount * regimeCount]float64
	outcomes, sizes, lows [alphaCount * regimeCount]outcome
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// newBias takes the variance of each level's mean, at each alpha of the prior. It also returns the likelihood of each.
func newBias(
	levels []estimators.Contribution, noise func(alpha int) []float64, prior belief, jumps bool, known Known,
) (Bias, []float64) {
	m := Bias{Finest: len(levels) - 1, Known: known, belief: prior, found: new([]foundTail)}
	usual := noise(floats.MaxIdx(prior.probabilities))
	for l := 1; l <= m.Finest; l++ {
		m.scale = max(m.scale, math.Abs(levels[l].Difference.Mean), levels[l].Drift, math.Sqrt(usual[l]))
	}
	if !(m.scale > 0) {
		return m, nil
	}
	for l := 1; l <= m.Finest; l++ {
		m.differences = append(m.differences, m.observe(l, &levels[l], usual[l]))
	}
	m.drift = levels[m.Finest].Drift / m.scale
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	candidates, posterior, ofAlphas := m.weigh(w, levels, noise, jumps)
	if known.Frugal {
		before := m
		m.candidates = func(w *workspace) []candidate {
			candidates, _, _ := before.weigh(w, levels, noise, jumps)
			return candidates
		}
	} else {
		kept := slices.Clone(candidates)
		m.candidates = func(*workspace) []candidate { return kept }
	}
	m.belief.probabilities, m.fitted = posterior, m.lineOf(candidates)
	if float64(m.Finest) < m.Truth {
		m.find(w, candidates, m.Finest)
	}
	return m, ofAlphas
}

// weigh updates the belief, and gives the probable candidates. It also returns the likelihood of each alpha.
func (m *Bias) weigh(w *workspace, levels []estimators.Contribution, noise func(alpha int) []float64, jumps bool) (
	candidates []candidate, posterior, ofAlphas []float64,
) {
	// The first differences may cancel in their mean by chance, so the size of one of them is a floor for the constant.
	var typical float64
	if first := levels[1]; first.Expected == 0 {
		typical = math.Sqrt(first.Difference.Variance/(2*max(first.Kurtosis, 3))) / m.scale
	}
	prior, regimes := m.belief, regimesOf(jumps)
	differences, errors := slices.Clone(m.differences), make([]float64, len(levels))
	for i := range alphaCount {
		alpha := prior.alpha(i)
		ratio := math.Exp2(-alpha)
		for l, variance := range noise(i)[1:] {
			differences[l] = m.observe(l+1, &levels[l+1], variance)
		}
		var before *candidate
		for r := range regimes {
			k := i*regimeCount + r
			c := &w.candidates[k]
			*c = candidate{regime: regimes[r], alpha: alpha, ratio: ratio}
			if before != nil && before.sign == c.sign {
				c.size = before.size
			} else {
				c.size = sizeOf(differences, c.errorsAfter(before, errors, m.Positions), typical)
			}
			w.likelihoods[k], w.factors[k] = c.filter(differences, errors)
			before = c
		}
	}
	exponentiate(w.likelihoods[:])
	posterior, ofAlphas = make([]float64, alphaCount), make([]float64, alphaCount)
	var total float64
	for k := range w.candidates {
		c, i, likelihood := &w.candidates[k], k/regimeCount, w.likelihoods[k]*w.factors[k]
		ofAlphas[i] += c.probability * likelihood
		c.probability *= likelihood * prior.probabilities[i]
		posterior[i] += c.probability
		total += c.probability
	}
	normalise(posterior)
	candidates = w.candidates[:0]
	for k := range w.candidates {
		c := &w.candidates[k]
		c.probability /= total
		if !(c.probability < negligible) {
			candidates = append(candidates, *c)
		}
	}
	if m.Mean != nil {
		fastest := m.Mean.Bias.belief.quantile(fastestQuantile)
		for k := range candidates {
			candidates[k].slowTo(fastest, errors, m.Positions)
		}
	}
	return candidates, posterior, ofAlphas
}

// slowTo lowers the rate past the finest level, and keeps that level's difference. A statistic that has so far
// converged faster than its output's mean has likely only been losing the error of an unresolved coarse mesh.
func (c *candidate) slowTo(alpha float64, errors []float64, positions Positions) {
	if c.alpha <= alpha {
		return
	}
	lastDifference := func() float64 {
		c.errors(errors, positions)
		return errors[len(errors)-2] - errors[len(errors)-1]
	}
	factor := lastDifference()
	c.alpha, c.ratio = alpha, math.Exp2(-alpha)
	factor /= lastDifference()
	c.constant, c.size = factor*c.constant, factor*c.size
	c.variance, c.noise = factor*factor*c.variance, factor*factor*c.noise
}

// observe is a level's difference, whose mean has some variance. It is pooled with what the moves of its pairs say.
func (m *Bias) observe(level int, c *estimators.Contribution, variance float64) observation {
	const rounding = 1e-28 // keeps the weight of an exact difference finite
	o := observation{float64(level), c.Difference.Mean / m.scale, variance/m.scale/m.scale + rounding}
	if other := c.Moved.Variance / float64(c.N) / m.scale / m.scale; other > 0 {
		if c.Expected > 0 { // pairs that move less than the other levels predict may do so by chance
			other *= max(1, variance*float64(c.N)/c.Expected)
		}
		weight := o.variance / (o.variance + other)
		o.value, o.variance = o.value+weight*(c.Moved.Mean/m.scale-o.value), o.variance*(1-weight)+rounding
	}
	return o
}

// sizeOf is that of the constant: the largest that stands out of its noise, or else the least that a level cannot rule
// out. The first difference is taken as no less than typical.
func sizeOf(differences []observation, errors []float64, typical float64) float64 {
	least, largest := math.Inf(1), 0.0
	for l, o := range differences {
		unit := math.Abs(errors[l] - errors[l+1])
		least, largest = min(least, math.Sqrt(o.value*o.value+o.variance)/unit), max(largest, o.certain()/unit)
	}
	return max(least, largest, typical/math.Abs(errors[0]-errors[1]))
}

// filter follows the constant over the levels. The likelihood of the differences is factor * exp(logarithm), which
// spares a logarithm for each level.
func (c *candidate) filter(differences []observation, errors []float64) (logarithm, factor float64) {
	const wide = 2 // the deviation of the constant before level 1, in sizes
	c.variance = wide * wide * c.size * c.size
	step, scatter, spreads := c.first*c.size, c.scatter*c.size, 1.0
	for l, o := range differences {
		unit := errors[l] - errors[l+1]
		own := o.variance + scatter*scatter*(errors[l]*errors[l]+errors[l+1]*errors[l+1])
		surprise, spread := o.value-c.constant*unit, c.variance*unit*unit+own
		precision := 1 / spread
		spreads, logarithm = spreads*spread, logarithm-surprise*surprise*precision/2
		if !(spreads > 0x1p-100 && spreads < 0x1p100) {
			spreads, logarithm = 1, logarithm-math.Log(spreads)/2
		}
		gain, kept := c.variance*unit*precision, own*precision
		c.constant, c.variance = c.constant+gain*surprise, c.variance*kept
		c.noise = c.noise*kept*kept + gain*gain*o.variance
		if l+1 < len(differences) {
			c.variance, step = c.variance+step*step, step*c.fading
		}
	}
	c.first = step / c.size // from here on, the step after the finest level
	return logarithm, 1 / math.Sqrt(spreads)
}

// LastDifference is the size of the finest sampled difference, as far as that stands out of its noise.
func (m Bias) LastDifference() float64 {
	if len(m.differences) == 0 {
		return 0
	}
	return m.differences[len(m.differences)-1].certain() * m.scale
}

// Rate is the median of alpha.
func (m Bias) Rate() float64 { return m.belief.quantile(0.5) }

// Contradicts reports whether the differences speak against a known order.
func (m Bias) Contradicts() bool {
	return m.refuted || m.Known.Alpha > 0 && m.Mean == nil && m.belief.probabilities[nearestAlpha(m.Known.Alpha)] < 0.5
}
