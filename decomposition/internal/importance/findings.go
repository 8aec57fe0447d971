package importance

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/internal/kernel"
)

// Region is one way in which an output fails.
type Region struct {
	// Share is its part of the tail's probability, and Distance that of its design point from the origin: the
	// reliability index of Hasofer and Lind.
	Share, Distance float64
	// Values are the inputs at that point, the likeliest that fail there. Scores are their normal scores.
	Values, Scores []float64
}

// Regions lists those of a goal that the run Has, the likeliest first. They are those of the threshold that was learnt.
func (r *Run) Regions(g method.Goal) (regions []Region) {
	// A boundary that curves towards the origin takes several components, but is one way to fail.
	const leastShare, alike = 1e-3, 0.85
	a, _ := aimOf(g)
	v := r.evidenceOf(r.eventOf(g))
	if v.Aim != a || len(v.Regions) == 0 {
		return nil
	}
	threshold, shares := v.edgeOf(a).threshold, make([]float64, len(v.Regions))
	for n, value := range v.base.fine {
		if value > threshold {
			shares[v.nearest(v.base.points[n])] += v.base.weights[n]
		}
	}
	order := make([]int, len(v.Regions))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(v.Regions[a].Distance, v.Regions[b].Distance)
	})
	var directions [][]float64
	for _, k := range order {
		own, share := v.Regions[k], shares[k]/kernel.Sum(shares)
		i := slices.IndexFunc(directions, func(d []float64) bool { return kernel.Dot(d, own.Direction) > alike })
		if i >= 0 {
			regions[i].Share += share
		} else if share >= leastShare {
			regions = append(regions, Region{share, own.Distance, own.Values, own.Scores})
			directions = append(directions, own.Direction)
		}
	}
	slices.SortStableFunc(regions, func(a, b Region) int { return cmp.Compare(b.Share, a.Share) })
	return regions
}

// Worth is the number of samples of equal weight that those in a goal's tail are worth.
func (r *Run) Worth(g method.Goal) float64 {
	a, _ := aimOf(g)
	v := r.evidenceOf(r.eventOf(g))
	return effective(v.inTail(v.edgeOf(a).threshold))
}

func (r *Run) name(g method.Goal) string {
	return "the " + g.Statistic.Describe().Of(r.Outputs[g.Output])
}

// Missing says why the run does not have a goal.
func (r *Run) Missing(g method.Goal) *method.Diagnostic {
	e, scouts := r.eventOf(g), r.samplesOf(r.scouts())
	if a, _ := aimOf(g); e == nil || e.Aim != a && e.Stage != learnt {
		return method.Finding("event_not_found", "This run learnt where other estimates fail, and its samples say "+
			"nothing of %s. Run that in a new folder.", r.name(g))
	}
	if e.Stage != notFound {
		return method.Finding("event_not_found", "The run ended while it was still learning where the tail of %s "+
			"lies, so that has no value.", r.name(g))
	}
	if len(scouts.points) == 0 {
		return method.Finding("event_not_found", "Every solve failed that looked for the tail of %s. Mend the solver "+
			"for inputs far from their means, or truncate their distributions.", r.name(g))
	}
	outputs := scouts.Fine[g.Output]
	return method.Finding("event_not_found", "No region of failure was found for %s in %d solves of level %d, whose "+
		"inputs lay up to 8 standard deviations out, and where %s ranged from %.4g to %.4g. Check the threshold, its "+
		"side and its unit. If they are right, the event is impossible, rarer than about 1e-15, or too narrow to be "+
		"found.", r.name(g), len(outputs), r.Base, r.Outputs[g.Output], slices.Min(outputs), slices.Max(outputs))
}

// Doubt says why the error of a goal that the run Has cannot be trusted, or is nil. Until the run has ended, it speaks
// only where more samples would not help.
func (r *Run) Doubt(g method.Goal, ended bool) *method.Diagnostic {
	// Weights that are worth fewest samples give no variance. Past patience samples, one in mostEach must count.
	const fewest, patience, mostEach = 10, 2000, 1000
	a, _ := aimOf(g)
	v := r.evidenceOf(r.eventOf(g))
	count, worth, edge := float64(len(v.base.fine)), r.Worth(g), v.edgeOf(a)
	if worth < fewest && ended || worth < fewest+count/mostEach && count >= patience {
		mend := "The event may have a region that was not learnt, or depend on the solver's own random numbers, " +
			"which only inputs can take the place of. Try another seed, in a new folder."
		if v.Aim != a {
			mend = "The run learnt another threshold; run this one in a new folder."
		} else if count < patience {
			mend = "Give the run more samples, or a tighter tolerance."
		}
		return method.Finding("weights_degenerate", "The weights are so uneven that %.0f samples are worth only %.1f "+
			"in the tail of %s, so neither it nor its error can be trusted. %s", count, worth, r.name(g), mend)
	}
	// The rate of failed solves counts among the samples that weigh about what those in the tail do.
	const fewFailures, nearTail = 5, 30
	light := func(weight float64) bool { return weight >= r.Negligible && weight < nearTail*edge.probability }
	failed, solved := float64(floats.Count(light, v.base.skipped)), float64(floats.Count(light, v.base.weights))
	if failed >= fewFailures && failed > r.MaxFailureRate*(failed+solved) {
		return method.Finding("tail_unsolved", "The solver failed in %.0f%% of the samples in or near the tail of %s, "+
			"which is above max_failure_rate, so the estimate misses part of the tail. Where the solver fails because "+
			"the structure does, have it return a value beyond the threshold.", 100*failed/(failed+solved), r.name(g))
	}
	var explained float64
	for k := range v.Regions {
		explained += upperTail(v.Regions[k].distanceTo(edge.threshold))
	}
	const much = 0.1 // below this share, the wide component has met the rest
	if v.Unfinished && explained > much*edge.probability {
		return method.Finding("too_many_regions", "The tail of %s has at least the %d regions that are searched for, "+
			"so the estimate may leave some out. Make each way to fail an output of its own, and add their "+
			"probabilities.",
			r.name(g), mostRegions)
	}
	return nil
}

// Full says that the base level can have no more samples, or is nil.
func (r *Run) Full() *method.Diagnostic {
	if r.samplesOf(r.estimating(r.Base)).attempted < r.mostSamples() {
		return nil
	}
	return method.Finding("work_limit", "Importance sampling keeps its samples in memory, and has reached its limit "+
		"of %d on a level with these inputs and outputs. Loosen the tolerance.", r.mostSamples())
}

// Findings are those of the whole run.
func (r *Run) Findings() (found []method.Diagnostic) {
	if r.Base > 0 && !r.SingleLevel {
		levels := "Level 0 fails"
		if r.Base > 1 {
			levels = fmt.Sprintf("Levels 0 to %d fail", r.Base-1)
		}
		found = append(found, *method.Finding("coarse_level_fails_elsewhere", "%s for other inputs than level %d "+
			"does, so the tails were learnt and estimated from level %[2]d up, at a higher cost. A coarsest mesh that "+
			"resolves every way to fail would save most of it.", levels, r.Base))
	}
	if skipped := r.weighty(); skipped > 0 {
		found = append(found, *method.Finding("samples_skipped", "The solver failed in %d samples that could matter "+
			"to a tail, and they were skipped. If it fails where the structure does, the tail is larger than "+
			"estimated: have it return a value beyond the threshold there. The result file lists the failures.",
			skipped))
	}
	return found
}

// weighty counts the failed solves that could have mattered.
func (r *Run) weighty() (count int) {
	for level := r.Base; level <= r.Finest; level++ {
		count += r.countWeighty(r.samplesOf(r.estimating(level)))
	}
	return count
}
