package report

import (
	"fmt"
	"strconv"

	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// techniques names each, and says what it is and what it is compared with.
var techniques = map[advice.Technique]struct{ name, meaning string }{
	advice.CoarseMeshes: {"coarse meshes",
		"Most solves are on cheap meshes. The gain is over solving only the finest one in use."},
	advice.ControlVariates: {"control variates",
		"A polynomial of the inputs, fitted to the solves, takes out the scatter that it can explain."},
	advice.QuasiMonteCarlo: {"quasi-Monte Carlo", "The inputs are spread more evenly than random ones would be."},
	advice.Strata:          {"strata", "Each part of the inputs' range gets its fair share of the samples."},
	advice.ImportanceSampling: {"importance sampling",
		"The samples are moved to where the event happens. The gain leaves out the solves that found where that is."},
	advice.DroppedLevels: {"dropped levels", "Meshes that did not earn their cost were left out."},
}

// gainText puts a ratio of work in words. One near 1 is within the noise of the variances.
func gainText(gain float64) string {
	const noise = 1.1
	switch {
	case gain >= noise:
		return prose.About(gain) + " times less work"
	case gain > 1/noise:
		return "about the same work"
	}
	return prose.About(1/gain) + " times more work"
}

// againstPlain compares a run with plain Monte Carlo. It is empty until the end, when the work includes no samples that
// the errors do not.
func (r *run) againstPlain() string {
	result, plain := &r.Result, r.Result.MonteCarlo
	if !plain.Work.Known() || !result.Ended() || !(result.Work > 0) {
		return ""
	}
	return fmt.Sprintf("This run took %s %s plain Monte Carlo, which would need %s solves on %s for the same error.",
		gainText(float64(plain.Work/result.Work)), comparing(float64(plain.Work/result.Work)),
		prose.About(plain.Samples.Float()), r.keys.Named(plain.Level))
}

func comparing(gain float64) string {
	if gainText(gain) == gainText(1) {
		return "as"
	}
	return "than"
}

func (r *run) techniqueName(s advice.Saving) string {
	name := techniques[s.Technique].name
	if s.Technique == advice.DroppedLevels {
		var dropped []string
		for level, weight := range r.Result.Estimates[s.Estimate].Weights {
			if weight == 0 {
				dropped = append(dropped, strconv.Itoa(level))
			}
		}
		name += " (" + prose.List(dropped) + ")"
	}
	return name
}

func fillSavings(s *section, r *run) {
	var names []string
	var gains []chart.Point
	if sentence := r.againstPlain(); sentence != "" {
		s.say(sentence)
		names, gains = []string{"in all"}, []chart.Point{chart.At(0, float64(r.Result.MonteCarlo.Work/r.Result.Work))}
	}
	g := newGrid("Technique", "Gain", "Measured on", "What it does")
	for _, saving := range advice.Savings(&r.Result) {
		e := &r.Result.Estimates[saving.Estimate]
		g.add(capitalised(r.techniqueName(saving)), gainText(saving.Gain), nameOf(e, e.Output),
			techniques[saving.Technique].meaning)
		names, gains = append(names, r.techniqueName(saving)), append(gains, chart.At(float64(len(gains)), saving.Gain))
	}
	s.rows("Gain over plain Monte Carlo", "The gain of each technique comes from the variances of this run's "+
		"samples. The gains overlap, and the first samples of each level are paid for anyway, so they do not multiply "+
		"to the whole.", names, logAxis("times less work", 1), chart.Dots.Of("", chart.Blue, gains))
	s.tabulate(g)
}

// savingsPoints give the whole gain, and then that of each technique.
func (r *run) savingsPoints() (points []string) {
	if sentence := r.againstPlain(); sentence != "" {
		points = append(points, sentence)
	}
	for _, s := range advice.Savings(&r.Result) {
		points = append(points, capitalised(r.techniqueName(s))+" alone: "+gainText(s.Gain)+".")
	}
	return points
}
