package importance

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/internal/kernel"
)

// A sample is solved again on the next level with a probability that falls with its distance from the threshold. None
// has a probability of 0, so a finer level that fails where nobody expected it is still met, and the estimate has no
// bias. In this file a step counts the levels from the base.

// band is the part of one goal in that probability.
type band struct {
	edge
	width float64
	// beyond is set for a CVaR, which depends on the whole tail, and thins that out where it is first chosen from.
	beyond, thins bool
}

// at is the probability for a sample that lies x beyond the threshold.
func (b band) at(x float64) float64 {
	// The weights fall as exp(-x / fold), and the best probability with them.
	const reach = 1.5
	p := math.Exp(-x * x / (2 * b.width * b.width))
	switch {
	case b.atom: // its value does not say how near it is
	case !b.beyond || x <= 0:
		return p
	case b.thins:
		return max(p, math.Exp(-x/(reach*b.fold)))
	}
	return 1
}

// bandOf chooses the samples of a step. It is widthInMisses times as wide as the error with which the level below
// predicts the last; the best width for a normal error is the root of 2.
func (r *Run) bandOf(v *evidence, g edge, step int, beyond bool) band {
	// A level with fewer than few pairs is not trusted to miss by less than a third of what the one below does. The
	// threshold of a quantile is itself uncertain.
	const widthInMisses, leastWidth, leastOfQuantile, few, decline = 1.6, 0.12, 0.3, 12, 3
	b := band{edge: g, beyond: beyond, thins: step == 1}
	var expected, seen, miss, move float64
	for i, c := range v.corrections {
		miss /= decline
		if len(c.pairs) >= few || c.miss > miss {
			miss = c.miss
		}
		move = c.move
		if i+1 >= step {
			expected += miss * miss
		}
	}
	if last := len(v.corrections); r.Base+last < r.Finest { // a further level would move the threshold
		expected += (miss*miss + move*move) / (decline * decline)
	}
	// A solver's own random numbers differ between the solves of two terms, which only refined samples show.
	misses, weights := v.missesOf(g, step)
	sum := kernel.Sum(weights)
	for n, miss := range misses {
		seen += weights[n] * miss * miss / sum
	}
	b.width = max(widthInMisses*math.Sqrt(max(expected, seen)), leastWidth*g.fold)
	if v.Aim.Tail > 0 {
		b.width = max(b.width, leastOfQuantile*g.fold)
	}
	return b
}

// missesOf returns by how much the term below missed the value of each sample of a step, and its nearness to the edge.
func (v *evidence) missesOf(g edge, step int) (misses, weights []float64) {
	if step >= len(v.terms) {
		return nil, nil
	}
	for n, row := range v.terms[step].parents {
		below := v.terms[step-1].fine[row]
		misses, weights = append(misses, v.terms[step].fine[n]-below), append(weights, v.nearness(below, g))
	}
	return misses, weights
}

// nearness is 1 at an edge, and falls slowly enough that a few samples all count.
func (v *evidence) nearness(value float64, g edge) float64 {
	return 1 / (1 + math.Pow((value-g.threshold)/(2*max(g.fold, v.Scale/4)), 4))
}

// selection gives every sample of a term its probability of being refined.
type selection struct {
	probabilities []float64
	// least is their floor.
	least, mean float64
}

// choose joins the bands of all the goals, for a step whose term below has samples.
func (r *Run) choose(step int, evidenceOf func(*event) *evidence) selection {
	// A sample far from every threshold then weighs about 1/farShare times its own weight.
	const farShare, growth = 0.15, 1.2
	s := selection{probabilities: make([]float64, len(r.samplesOf(r.estimating(r.Base+step-1)).points))}
	for _, g := range r.Goals {
		a, _ := aimOf(g)
		if r.Has(g) {
			v := evidenceOf(r.eventOf(g))
			b := r.bandOf(v, v.edgeOf(a), step, isCVaR(g))
			for n, value := range v.terms[step-1].fine {
				s.probabilities[n] = max(s.probabilities[n], b.at(value-b.threshold))
			}
		}
	}
	count, share := float64(len(s.probabilities)), r.LeastRefined(step)
	for s.least = max(farShare*kernel.Sum(s.probabilities), 1) / count; ; s.least = min(growth*s.least, 1) {
		for n, p := range s.probabilities {
			s.probabilities[n] = max(p, s.least)
		}
		if s.mean = kernel.Sum(s.probabilities) / count; !(s.mean < share) || s.least == 1 {
			return s
		}
	}
}

// Spare is how many times more samples are asked of a term than are expected to yield those that the next one lacks.
const Spare = 1.15

// Supply turns requests for the levels of Tallies into those that can be solved now. A level gets as many samples as
// the one below has to offer, and that is asked for more where they are too few.
func (r *Run) Supply(wanted []term.Request) (requests []term.Request) {
	last := 0
	for _, w := range wanted {
		last = max(last, w.Level)
	}
	var needed int64
	for step := last; step >= 0; step-- {
		request := term.Request{Term: r.Term(step), Samples: needed}
		have := r.samplesOf(r.estimating(r.Base + step)).attempted
		if i := slices.IndexFunc(wanted, func(w term.Request) bool { return w.Level == step }); i >= 0 {
			request.Samples = max(needed, wanted[i].Samples)
			if step == 0 {
				request.Forecast = min(wanted[i].Forecast, r.mostSamples())
			}
		}
		request.Samples, needed = min(request.Samples, r.mostSamples()), 0
		if step > 0 {
			picked, share := r.refine(step, request.Samples)
			if lacking := request.Samples - picked; lacking > 0 && share > 0 {
				below := r.samplesOf(r.estimating(r.Base + step - 1)).attempted
				needed = below + int64(math.Ceil(Spare*float64(lacking+1)/share))
			}
			request.Samples = min(request.Samples, picked)
		}
		if request.Samples > have {
			requests = slices.Insert(requests, 0, request)
		}
	}
	return requests
}

// refine goes on through the samples of the term below, until a step has as many as are wanted. It returns how many it
// has, and the share of those samples that it takes, which is 0 while there are none.
func (r *Run) refine(step int, wanted int64) (picked int64, share float64) {
	for len(r.Refined) < step {
		r.Refined, r.Considered = append(r.Refined, nil), append(r.Considered, 0)
	}
	picks, below := &r.Refined[step-1], r.samplesOf(r.estimating(r.Base+step-1))
	if int64(len(*picks)) >= wanted || len(below.points) == 0 {
		return int64(len(*picks)), 0
	}
	// Levels that only learning has solved move the threshold too.
	s := r.choose(step, func(e *event) *evidence {
		return r.evidenceUpTo(e, max(min(r.Base+comparedLevels, r.Finest), r.finestSampled()))
	})
	first, _ := below.rows(r.Considered[step-1], 0)
	for n := first; n < len(below.index) && int64(len(*picks)) < wanted; n++ {
		pick := proposal.Pick{Index: below.index[n], Factor: s.mean / s.probabilities[n]}
		if step > 1 {
			pick.Factor *= r.Refined[step-2][pick.Index].Factor
		}
		r.Considered[step-1] = pick.Index + 1
		if r.Lot(r.Base+step, pick.Index) < s.probabilities[n] {
			*picks = append(*picks, pick)
		}
	}
	return int64(len(*picks)), s.mean
}

func (r *Run) mostSamples() int64 { return terms.WeightedSamples(r.Inputs + len(r.Outputs)) }
