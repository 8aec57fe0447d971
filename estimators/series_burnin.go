package estimators

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// burnInMargin lengthens a burn-in. Where a transient sinks into the noise, some
	// of it is still to come.
	burnInMargin = 1.5
	// standsOut is the number of standard errors that tell a transient from noise.
	standsOut = 3
	// beyondDoubt is the same for a finding that stops a run, which is looked for again and again.
	beyondDoubt = 4
	// slowestDecay caps the ratio of a transient's successive quarters.
	slowestDecay = 0.9
)

// chooseWindow takes the later of two burn-ins, with a margin. The first is that of
// section 5.2, which sees only the mean. The second follows the last stretch whose
// removal moves the statistic by more than noise would.
func (s Series) chooseWindow(means []float64, guides []measured) int {
	burnIn := leastVarianceBurnIn(means)
	for i, w := range s.Windows[1 : s.lastOnOffer()+1] {
		share := (w.From - s.Windows[i].From) / (1 - s.Windows[i].From)
		if math.Abs(guides[i].value-guides[i+1].value) > standsOut*math.Sqrt(share)*guides[i+1].standardError {
			burnIn = max(burnIn, w.From)
		}
	}
	chosen := 0
	for chosen < s.lastOnOffer() && s.Windows[chosen].From < burnInMargin*burnIn {
		chosen++
	}
	return chosen
}

// leastVarianceBurnIn is the fraction of a signal, up to half, whose removal
// minimises the variance of the rest over its length.
func leastVarianceBurnIn(signal []float64) float64 {
	best, least := 0, math.Inf(1)
	for skipped := 0; skipped <= len(signal)/2; skipped++ {
		rest := slices.Clone(signal[skipped:])
		floats.AddConst(-signal[len(signal)-1], rest)
		// Moment adds in index order, where Variance would depend on alignment.
		variance := stat.MomentAbout(2, rest, sum(rest)/float64(len(rest)), nil) / float64(len(rest)-1)
		if variance < least {
			best, least = skipped, variance
		}
	}
	return float64(best) / float64(len(signal))
}

// transient is what remains of a series' start in the last window on offer.
type transient struct {
	// drift is the statistic in the window's second half less that in its first.
	drift float64
	// likely is the bias that this suggests, and certain the part that is no noise.
	likely, certain float64
}

// transient continues the drift geometrically, by its ratio to the drift before.
func (s Series) transient(summary *SeriesSummary, guides []measured) transient {
	window, secondHalf := guides[s.lastOnOffer()], guides[s.lastOnOffer()+1]
	// Each half has twice the variance of the whole.
	drift, noise, ratio := 2*(secondHalf.value-window.value), 2*window.standardError, 0.0
	for i, w := range s.Windows {
		if w.From == 0.25 && !oscillates(summary) {
			secondQuarter, thirdQuarter := 3*guides[i].value-2*window.value, secondHalf.value-drift
			if r := drift / (thirdQuarter - secondQuarter); r > 0 {
				ratio = min(r, slowestDecay)
			}
		}
	}
	beyond := func(standardErrors float64) float64 {
		if excess := math.Abs(drift) - standardErrors*noise; excess > 1e-12*math.Abs(window.value) {
			return excess
		}
		return 0
	}
	// A ratio of two drifts means nothing while they are lost in noise.
	certain := beyond(beyondDoubt) * (0.5 + ratio/(1-ratio))
	if certain == 0 {
		return transient{drift, beyond(1) / 2, 0}
	}
	return transient{drift, beyond(0) * (0.5 + ratio/(1-ratio)), certain}
}

// oscillates reports whether the mean crosses its average again and again in the second
// half. Its drift then comes from parts of periods, and will not go on.
func oscillates(summary *SeriesSummary) bool {
	const fewestCrossings = 3 // a transient crosses its average once, and one that overshoots twice
	half := len(summary.Mean) / 2
	average, side, crossings := sum(summary.Mean[half:])/float64(half), 0.0, 0
	for i, mean := range summary.Mean[half:] {
		if away := mean - average; math.Abs(away) > standsOut*summary.StandardError[half+i] {
			if away*side < 0 {
				crossings++
			}
			side = away
		}
	}
	return crossings >= fewestCrossings
}

func noteNotSettled(result *Result, guide Description, left transient) {
	advice := "The errors are those of this window, not of the stationary state; for that, raise burn_in under " +
		`[series] or set it to "auto".`
	if result.Series.Automatic {
		advice = fmt.Sprintf("That suggests a bias of %.2g, which only the errors of means and combined moments "+
			"include. Simulate for longer, or start nearer to the stationary state.", left.likely)
	}
	result.note("series_not_settled", "The series has not settled by time %.4g: its %s still moves by %.2g between "+
		"the two halves of the rest. %s", result.Series.BurnIn, guide, left.drift, advice)
}
