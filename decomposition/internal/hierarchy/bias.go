package hierarchy

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/estimators"
)

const (
	// The candidate rates are evenly spaced in ln(alpha), over a range wider than any solver shows.
	lowestAlpha, highestAlpha = 0.1, 6.0
	alphaSteps                = 80
	// The prior is centred on beta/2, kept within the usual orders, or on a known rate up to mostKnownAlpha.
	leastUsualAlpha, mostUsualAlpha, mostKnownAlpha = 0.75, 2, 3
	// Candidates less probable than this are dropped, for speed.
	negligible = 1e-4
	// alphaSpread is the prior deviation of ln(alpha).
	alphaSpread, knownAlphaSpread = 0.5, 0.1
	// The bias is the upper quantile of its posterior, with the amplitude of
	// the differences raised by biasMargin standard errors.
	biasQuantile = 0.75
	biasMargin   = 1
)

// decay is one candidate for |d_l| = amplitude * 2^(-alpha (l - finest)).
type decay struct {
	// ratio is 2^alpha.
	alpha, ratio               float64
	amplitude, amplitudeError  float64
	logLikelihood, probability float64
}

// Bias extrapolates the level differences d_l to the levels not sampled.
// The bias of level L is their sum past L (Mycek and De Lozzo 2019, eq. 2.38).
type Bias struct {
	// decays is empty where no difference has been sampled, or all are zero.
	decays []decay
	// data holds |d_l| with its sampling variance, in units of scale.
	data  []observation
	scale float64
	// Finest is the finest sampled level.
	Finest int
	// truth is the level that has no bias; without one it is infinite.
	truth float64
	// Repeats counts the sampled levels past Finest, which only repeat it and so have its bias.
	Repeats int
}

// newBias fits the differences. A rate that is known from elsewhere, or NaN,
// narrows the prior.
func newBias(levels []estimators.Contribution, variance Variance, truth, knownAlpha float64) Bias {
	m := Bias{Finest: len(levels) - 1, truth: truth}
	if m.Finest < 1 {
		return m
	}
	for _, c := range levels[1:] {
		m.scale = max(m.scale, math.Abs(c.Difference.Mean), c.Drift)
	}
	if m.scale == 0 {
		return m
	}
	for l, c := range levels[1:] {
		noise := variance.smooth[l+1]
		if c.Difference == (estimators.Component{}) && !variance.guided {
			// Fine and coarse have always agreed, but the next sample may not.
			noise = max(noise, variance.unseen(c))
		}
		size := max(math.Abs(c.Difference.Mean), c.Drift)
		m.data = append(m.data, observation{float64(l + 1), size / m.scale, noise / float64(c.N) / m.scale / m.scale})
	}
	// Strong convergence at rate beta/2 implies weak convergence as fast.
	expected, spread := math.Log(min(max(variance.beta()/2, leastUsualAlpha), mostUsualAlpha)), alphaSpread
	if knownAlpha > lowestAlpha {
		expected, spread = math.Log(min(knownAlpha, mostKnownAlpha)), knownAlphaSpread
	}
	var total float64
	for i := range alphaSteps {
		d := m.fitAmplitude(lowestAlpha * math.Pow(highestAlpha/lowestAlpha, float64(i)/(alphaSteps-1)))
		distance := (math.Log(d.alpha) - expected) / spread
		// A slow rate is the costly surprise, so only that side has a heavy tail.
		logPrior := -distance * distance / 2
		if distance < 0 {
			logPrior = studentLog(distance * distance)
		}
		d.probability = math.Exp(d.logLikelihood + logPrior)
		total += d.probability
		m.decays = append(m.decays, d)
	}
	for i := range m.decays {
		m.decays[i].probability /= total
	}
	m.decays = slices.DeleteFunc(m.decays, func(d decay) bool { return d.probability < negligible })
	return m
}

// studentLog is the log density of Student's t at a squared distance, up to a
// constant.
func studentLog(squared float64) float64 {
	return -(residualFreedom + 1) / 2.0 * math.Log1p(squared/residualFreedom)
}

// fitAmplitude is a robust weighted least-squares fit at one rate. It is made
// in the differences themselves, not their logarithms, so that a level whose
// mean is lost in noise counts for little instead of looking converged.
func (m Bias) fitAmplitude(alpha float64) decay {
	const rounding = 1e-14 // of the largest difference; it keeps the weight of an exact 0 finite
	d := decay{alpha: alpha, ratio: math.Exp2(alpha)}
	shapes, variances := make([]float64, len(m.data)), make([]float64, len(m.data))
	for i, o := range m.data {
		shapes[i] = math.Exp2(alpha * (float64(m.Finest) - o.level))
		// A difference near a change of sign is small by accident, so its
		// misfit is taken on the scale of the next one at least.
		size := max(o.value, rounding)
		if i+1 < len(m.data) {
			size = max(size, m.data[i+1].value-math.Sqrt(m.data[i+1].variance))
		}
		departure := misfit(int(o.level)) * size
		variances[i] = o.variance + departure*departure
	}
	for pass := range reweightings {
		var precision, moment float64
		for i, o := range m.data {
			weight := 1 / variances[i]
			if pass > 0 {
				weight = robustWeight(o.value-d.amplitude*shapes[i], variances[i])
			}
			precision += weight * shapes[i] * shapes[i]
			moment += weight * shapes[i] * o.value
		}
		d.amplitude, d.amplitudeError = moment/precision, 1/math.Sqrt(precision)
	}
	for i, o := range m.data {
		residual := o.value - d.amplitude*shapes[i]
		d.logLikelihood += studentLog(residual * residual / variances[i])
	}
	return d
}

// At is the bias of a level, erring on the high side. It is NaN where it
// cannot be estimated.
func (m Bias) At(level int) float64 { return m.quantile(level, biasQuantile, biasMargin) }

// AtLeast is the bias of a level, erring on the low side.
func (m Bias) AtLeast(level int) float64 { return m.quantile(level, 1-biasQuantile, -biasMargin) }

func (m Bias) quantile(level int, probability, margin float64) float64 {
	level = max(min(level, m.Finest), level-m.Repeats)
	switch {
	case float64(level) >= m.truth:
		return 0
	case m.Finest < 1:
		return math.NaN()
	case len(m.decays) == 0:
		return 0
	}
	// The fit may not explain away the last two differences where they stand out
	// of their noise: the last may be small only because the sign is changing.
	last, beforeLast := m.data[m.Finest-1].certain(), 0.0
	if m.Finest > 1 {
		beforeLast = m.data[m.Finest-2].certain()
	}
	// Sampled levels count by their own differences where those are larger.
	var sampled float64
	for _, o := range m.data {
		if int(o.level) > level {
			sampled += o.certain()
		}
	}
	type candidate struct{ bias, probability float64 }
	outcomes := make([]candidate, len(m.decays))
	for i, d := range m.decays {
		amplitude := max(d.amplitude+margin*d.amplitudeError, last, beforeLast/d.ratio)
		tail := math.Exp2(d.alpha * float64(m.Finest-level))
		if !math.IsInf(m.truth, 1) {
			tail -= math.Exp2(d.alpha * (float64(m.Finest) - m.truth))
		}
		outcomes[i] = candidate{max(amplitude*tail/(d.ratio-1), sampled), d.probability}
	}
	slices.SortFunc(outcomes, func(a, b candidate) int { return cmp.Compare(a.bias, b.bias) })
	for _, o := range outcomes {
		probability -= o.probability
		if probability <= 0 {
			return o.bias * m.scale
		}
	}
	return math.NaN()
}

// Alpha is the fitted rate of the differences, or NaN with fewer than two.
func (m Bias) Alpha() float64 {
	if len(m.data) < 2 {
		return math.NaN()
	}
	const mostError = 0.5 // a wider fit cannot tell one order from the next
	if fit := m.freeFit(); fit.slopeError < mostError {
		return -fit.slope
	}
	// The differences are too noisy for their logarithms.
	var meanLog float64
	for _, d := range m.decays {
		meanLog += d.probability * math.Log(d.alpha)
	}
	return math.Exp(meanLog)
}

// freeFit fits log2 |d_l| over the differences that stand out of their noise.
// Unlike the decays it can find a rate of zero or less.
func (m Bias) freeFit() line {
	// A difference counts from two standard errors, unless it is only rounding.
	const mostNoise, rounding = 0.25, 1e-12
	var data []observation
	for _, o := range m.data {
		if noise := o.variance / (o.value * o.value); noise < mostNoise && o.value > rounding {
			departure := misfit(int(o.level))
			variance := (noise + departure*departure) / (math.Ln2 * math.Ln2)
			data = append(data, observation{o.level, math.Log2(o.value), variance})
		}
	}
	return fitLine(data, noBelief)
}

// fitted is |d_l| on the line that gives alpha, or NaN without one.
func (m Bias) fitted(level int) float64 {
	alpha := m.Alpha()
	if math.IsNaN(alpha) {
		return alpha
	}
	if fit := m.freeFit(); -fit.slope == alpha {
		return m.scale * math.Exp2(fit.at(level))
	}
	return m.scale * m.fitAmplitude(alpha).amplitude * math.Exp2(alpha*float64(m.Finest-level))
}

// Stalled reports whether the last differences stand out of their noise and are no smaller than those before.
func (m Bias) Stalled() bool {
	const (
		inARow     = 5   // fewer may be a pre-asymptotic range
		leastRatio = 0.9 // of the last difference to the one before
	)
	if len(m.data) < inARow {
		return false
	}
	first, last := m.data[len(m.data)-inARow], m.data[len(m.data)-1]
	return last.certain() > first.value/2 && last.value > leastRatio*m.data[len(m.data)-2].value
}
