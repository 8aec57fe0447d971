package hierarchy

import "math"

// This file reads the bias of any level from the posterior of a Bias.

const (
	// More samples may lower a bias by noiseMargin of its standard errors. It is below highQuantile of its posterior.
	noiseMargin, highQuantile = 2.5, 0.9
	// trimmed is the quantile at which the mean square of a bias is capped, so that a remote rate cannot rule it.
	trimmed = 0.93
	// aheadQuantile is the bias that a plan expects of a level without samples.
	aheadQuantile = 0.7
	// Past foreseen levels, the steps of the constant no longer matter.
	foreseen = 6
)

// Tail is the bias of a level.
type Tail struct {
	// Expected is its root mean square. More samples are unlikely to bring that below Low, and the true bias is
	// unlikely to exceed High.
	Expected, Low, High float64
	// Weight is the multiple of the level's own difference that extrapolation has removed, or 0.
	Weight float64
}

type foundTail struct {
	level int
	Tail
}

// At is the bias of a level. It is NaN where it cannot be estimated.
func (m Bias) At(level int) float64 { return m.Tail(level).Expected }

// AtLeast is the bias of a level, erring on the low side.
func (m Bias) AtLeast(level int) float64 { return m.Tail(level).Low }

// Tail gives all the figures of a level.
func (m Bias) Tail(level int) Tail {
	level = max(min(level, m.Finest), level-m.Repeats)
	switch {
	case float64(level) >= m.Truth:
		return Tail{}
	case m.Finest < 1:
		return Tail{math.NaN(), math.NaN(), math.NaN(), 0}
	case m.candidates == nil:
		return Tail{}
	}
	for _, known := range *m.found {
		if known.level == level {
			return known.Tail
		}
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	return m.find(w, m.candidates(w), level)
}

// find works out a Tail, and keeps it.
func (m *Bias) find(w *workspace, candidates []candidate, level int) (t Tail) {
	last := max(level, m.Finest)
	errors := make([]float64, last+foreseen+1)
	outcomes, sizes, lows := w.outcomes[:len(candidates)], w.sizes[:len(candidates)], w.lows[:len(candidates)]
	var before *candidate
	if m.Extrapolate && level >= m.Finest {
		// Richardson's ratio of a level's bias to its difference is 1/(2^alpha - 1) on even levels.
		for i := range candidates {
			c := &candidates[i]
			errors, before = c.errorsAfter(before, errors, m.Positions), c
			outcomes[i] = outcome{errors[level] / (errors[level-1] - errors[level]), c.probability}
		}
		t.Weight = quantile(outcomes, 0.5)
	}
	for i := range candidates {
		c := &candidates[i]
		errors, before = c.errorsAfter(before, errors, m.Positions), c
		mean, deviation, sampling := m.remainder(c, errors, level, t.Weight)
		square := mean*mean + deviation*deviation
		sizes[i] = outcome{math.Sqrt(square), c.probability}
		// A drift is already taken short of its noise.
		certain := m.drift / math.Abs(errors[m.Finest-1]-errors[m.Finest]) * math.Abs(m.share(errors, last, t.Weight))
		lows[i] = outcome{max(certain, sizes[i].value-noiseMargin*sampling), c.probability}
		outcomes[i] = outcome{mean + deviation, c.probability}
	}
	switch {
	case level == m.Finest:
		most := quantile(sizes, trimmed)
		for _, o := range sizes {
			size := min(o.value, most)
			t.Expected += o.probability * size * size
		}
		t.Expected, t.Low = math.Sqrt(t.Expected), quantile(lows, 0.5)
	case level < m.Finest:
		// Single-level Monte Carlo takes the coarsest level that seems to do, and so favours low estimates.
		t.Expected, t.Low = quantile(outcomes, highQuantile), quantile(lows, 0.5)
	default:
		// The slowest rates make up the mean square of a level far ahead, but the levels on the way will rule them out.
		t.Expected, t.Low = quantile(sizes, aheadQuantile), quantile(lows, 1-highQuantile)
	}
	t.Expected, t.Low = t.Expected*m.scale, t.Low*m.scale
	t.High = max(t.Expected, quantile(outcomes, highQuantile)*m.scale)
	*m.found = append(*m.found, foundTail{level, t})
	return t
}

type outcome struct{ value, probability float64 }

// quantile reorders the outcomes. It splits them about a pivot and goes on in one part, as in Hoare's selection.
func quantile(outcomes []outcome, p float64) float64 {
	for {
		pivot := outcomes[len(outcomes)/2].value
		var below, equal float64
		less, more := 0, len(outcomes)
		for i := 0; i < more; {
			switch o := outcomes[i]; {
			case o.value < pivot:
				outcomes[i], outcomes[less] = outcomes[less], o
				below, less, i = below+o.probability, less+1, i+1
			case o.value > pivot:
				more--
				outcomes[i], outcomes[more] = outcomes[more], o
			default:
				equal, i = equal+o.probability, i+1
			}
		}
		switch {
		case less > 0 && p <= below:
			outcomes = outcomes[:less]
		case more < len(outcomes) && p > below+equal:
			outcomes, p = outcomes[more:], p-below-equal
		default:
			return pivot
		}
	}
}

// share is the bias of a level less a multiple of its difference, for a constant of 1.
func (m *Bias) share(errors []float64, level int, weight float64) float64 {
	share := errors[level] - weight*(errors[level-1]-errors[level])
	if m.Truth < float64(len(errors)) {
		share -= errors[int(m.Truth)]
	}
	return share
}

// remainder describes the sum of the differences past a level, less a multiple of its own: the size of its mean, its
// deviation, and the part of that which is sampling noise.
func (m *Bias) remainder(c *candidate, errors []float64, level int, weight float64) (
	mean, deviation, sampling float64,
) {
	last := max(level, m.Finest)
	share, own := m.share(errors, last, weight), c.scatter*c.size*m.share(errors, last, 0)
	// A distribution's difference stays at 0 until a level reaches the point in question, so its drift is a floor.
	constant := max(math.Abs(c.constant), m.drift/math.Abs(errors[m.Finest-1]-errors[m.Finest]))
	mean = math.Copysign(constant, c.constant) * share
	variance, noise := c.variance*share*share, c.noise*share*share
	variance += own * own
	for l, step := m.Finest+1, c.first*c.size; l < len(errors) && float64(l) <= m.Truth; l, step = l+1, step*c.fading {
		if l > last {
			share = m.share(errors, l-1, 0)
		}
		variance += step * step * share * share
	}
	for _, o := range m.differences[min(level, m.Finest):] {
		mean, variance, noise = mean+o.value, variance+o.variance, noise+o.variance
	}
	return math.Abs(mean), math.Sqrt(variance), math.Sqrt(noise)
}
