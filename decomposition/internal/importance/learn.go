package importance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	// Scores that are spread wideSpread times as widely as their own law meet a half-space 5 from the origin once in 21
	// samples, however many the inputs are. So a region is met wherever the output leads from the origin.
	wideSpread = 3
	// comparedLevels are those after the base that learning solves too.
	comparedLevels = 2
	// defensiveShare of the mixture is the original law, which keeps every weight below its inverse.
	defensiveShare = 0.1
)

// Learn returns the next samples to learn from, or none once the mixture is frozen.
func (r *Run) Learn() []term.Request {
	for r.Mixture == nil && len(r.outstanding()) == 0 && !r.ended() {
		r.step()
	}
	return r.outstanding()
}

// outstanding asks for the clouds that have not been solved.
func (r *Run) outstanding() (requests []term.Request) {
	for _, c := range r.Clouds {
		if c.To > r.samplesOf(c.Key).attempted {
			requests = merge(requests, term.Request{Term: termOf(c.Key), Samples: c.To})
		}
	}
	return requests
}

func (r *Run) ended() bool {
	return len(r.Events) > 0 && !slices.ContainsFunc(r.Events, func(e *event) bool { return e.Stage != notFound })
}

// step takes each event one round further.
func (r *Run) step() {
	if len(r.cloudsOf(r.scouts())) == 0 {
		r.explore()
		return
	}
	var views []*view
	for _, e := range r.Events {
		if e.Stage == learnt || e.Stage == notFound {
			continue
		}
		v := r.newView(e)
		if level := v.misled(); level > r.Base && level < term.SkippingLevels {
			r.Base = level
			return
		}
		views = append(views, v)
	}
	if len(views) > 0 && views[0].Stage == exploring {
		r.exploreFurther(views)
	}
	for _, v := range views {
		v.advance()
	}
	busy := func(e *event) bool { return e.Stage != learnt && e.Stage != notFound }
	if !r.ended() && !slices.ContainsFunc(r.Events, busy) {
		r.freeze()
	}
}

// explore starts afresh on the base level.
func (r *Run) explore() {
	r.Events = nil
	for _, g := range r.Goals {
		a, _ := aimOf(g)
		if !slices.ContainsFunc(r.Events, func(e *event) bool { return e.Aim == a }) {
			r.Events = append(r.Events, &event{Aim: a})
		}
	}
	// These are the samples of each spread from 1 up, on the base level and on the pairs after it.
	for step, counts := range [1 + comparedLevels][wideSpread]int{{60, 100, 240}, {8, 12, 84}, {2, 2, 8}} {
		k := comparisons(r.Base + step)
		if step == 0 {
			k = r.scouts()
		}
		for i := 0; i < len(counts) && k.Level <= r.Finest; i++ {
			r.draw(k, proposal.Gaussian{Spread: float64(1 + i)}, counts[i])
		}
	}
}

// exploreFurther adds wide samples where few have failed, and wider ones where hardly any have.
func (r *Run) exploreFurther(views []*view) {
	const hardlyAny, enough, count, widerSpread = 4, 40, 200, 4.5
	fewest := enough
	for _, v := range views {
		fewest = min(fewest, len(v.failing(v.wide)))
	}
	if fewest < hardlyAny {
		r.draw(r.scouts(), proposal.Gaussian{Spread: widerSpread}, count)
	} else if fewest < enough {
		r.draw(r.scouts(), proposal.Gaussian{Spread: wideSpread}, count)
	}
}

// view is an event with the corrected values of all that has been solved on the base level.
type view struct {
	*event
	run *Run
	*samples
	corrections corrections
	values      []float64
	// probabilities weigh the samples as if all had been drawn from the mixture of all the clouds (Cornuet, Marin, Mira
	// and Robert 2012).
	probabilities []float64
	// plain lists the rows of the original law, and wide those of all the clouds about the origin.
	plain, wide []int
}

func (r *Run) newView(e *event) *view {
	v := &view{event: e, run: r, samples: r.samplesOf(r.scouts())}
	var all proposal.Mixture
	for _, c := range r.cloudsOf(r.scouts()) {
		first, end := v.rows(c.From, c.To)
		all = append(all, proposal.Component{Gaussian: c.Gaussian, Share: float64(c.To - c.From)})
		for n := first; n < end && c.Mean == nil; n++ {
			v.wide = append(v.wide, n)
			if c.Spread == 1 {
				v.plain = append(v.plain, n)
			}
		}
	}
	for _, z := range v.points {
		v.probabilities = append(v.probabilities, all.Weight(z))
	}
	if len(v.wide) == 0 {
		return v
	}
	if e.Stage == exploring {
		v.guess()
	}
	v.corrections = r.correct(e, min(r.Base+comparedLevels, r.Finest))
	v.values = v.corrections.valuesOf(e, v.samples)
	if e.Stage == exploring {
		v.measure(kernel.Pick(v.values, v.wide))
	}
	return v
}

// guess chooses the unit, and measures the output before there is any correction: on the next level, if there is one.
func (v *view) guess() {
	outputs := v.Fine[v.Aim.Output]
	if s := v.run.samplesOf(comparisons(v.run.Base + 1)); len(s.points) > 0 {
		outputs = s.Fine[v.Aim.Output]
	}
	_, v.Exponent = math.Frexp(max(math.Abs(percentile(outputs, 0.1)), math.Abs(percentile(outputs, 0.9)),
		math.Abs(v.Aim.Limit)))
	v.Scale = 1
	var values []float64
	for _, output := range outputs {
		values = append(values, v.value(output))
	}
	v.measure(values)
}

// measure takes the scale, and a first threshold for a tail, from the largest of some widely spread values.
func (v *view) measure(values []float64) {
	// These percentiles are about a unit of the wide scores apart.
	const lower, upper, least = 0.75, 0.96, 1e-14
	v.Threshold = v.value(v.Aim.Limit)
	if v.Aim.Tail > 0 {
		v.Threshold = percentile(values, upper)
	}
	width := percentile(values, upper) - percentile(values, lower)
	if width == 0 {
		width = slices.Max(values) - slices.Min(values)
	}
	if width > 0 {
		v.Scale = max(width/wideSpread, least)
	}
}

// failing returns those of some rows that fail.
func (v *view) failing(rows []int) []int {
	return slices.DeleteFunc(slices.Clone(rows), func(n int) bool { return !(v.values[n] > v.Threshold) })
}

// misled is the finest level whose coarser neighbour cannot stand in for it, or 0.
func (v *view) misled() (level int) {
	for i, c := range v.corrections {
		if v.Stage == exploring && c.misleads(true, wideSpread) || v.Stage == fitting && c.misleads(false, 1) {
			level = v.run.Base + 1 + i
		}
	}
	return level
}

func (v *view) advance() {
	const common = 0.1 // of the plain samples; such an event needs no search
	switch {
	case len(v.wide) == 0:
		v.Stage = notFound
	case v.Stage == exploring && v.Aim.Tail == 0 && float64(len(v.failing(v.plain))) > common*float64(len(v.plain)):
		v.Stage, v.Wide = fitting, proposal.Component{Gaussian: proposal.Original(), Share: 1}
		v.sample(true)
	case v.Stage == fitting:
		v.fit()
	default:
		first := v.Stage == exploring // further wide samples may be on their way
		v.Stage = searching
		v.search()
		if len(v.Searches) == 0 && !first && !v.exploreAmongRegions() {
			v.Unfinished = len(v.Regions) >= mostRegions
			v.startFitting()
		}
	}
}

// exploreAmongRegions adds wide samples where the regions are many, and reports whether it has. Most failures of one
// more region would then lie in a known one too.
func (v *view) exploreAmongRegions() bool {
	const least, eachRegion, fewest = 300, 40, 100
	lacking := least + eachRegion*min(len(v.Regions), mostRegions)
	for _, c := range v.run.cloudsOf(v.run.scouts()) {
		if c.Mean == nil {
			lacking -= int(c.To - c.From)
		}
	}
	if lacking < fewest || v.Misses >= mostMisses {
		return false
	}
	v.run.draw(v.run.scouts(), proposal.Gaussian{Spread: wideSpread}, lacking)
	return true
}

// freeze gives each event that was found an equal share of the mixture.
func (r *Run) freeze() {
	// Samples that weigh less than this part of an event's probability add up to less than that.
	const negligible = 1e-3
	found := slices.DeleteFunc(slices.Clone(r.Events), func(e *event) bool { return e.Stage != learnt })
	r.Mixture, r.Negligible = proposal.Mixture{{Gaussian: proposal.Original(), Share: defensiveShare}}, 1
	for _, e := range found {
		for k, c := range e.mixture() {
			c.Share *= (1 - defensiveShare) / float64(len(found))
			if k < len(e.Regions) && e.Regions[k].Core != nil {
				c.Share /= 2
				r.Mixture = append(r.Mixture, proposal.Component{Gaussian: *e.Regions[k].Core, Share: c.Share})
			}
			r.Mixture = append(r.Mixture, c)
		}
		r.Negligible = min(r.Negligible, negligible*e.Probability)
		for k := range e.Regions {
			g := &e.Regions[k]
			g.Scores, g.Values = r.Place(floats.ScaleTo(make([]float64, r.Inputs), g.Distance, g.Direction))
		}
	}
	if r.SingleLevel {
		r.Base = r.Finest
	}
}
