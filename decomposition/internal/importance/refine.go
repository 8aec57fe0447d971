package importance

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
)

// A sample of the base level is solved again on finer levels with a probability that falls with its distance from the
// threshold. None has a probability of 0, so a finer level that fails where nobody expected it is still met, and the
// estimate has no bias.

// band is the part of one goal in that probability.
type band struct {
	edge
	values []float64
	width  float64
	// beyond is set for a CVaR, which depends on the whole tail.
	beyond bool
}

// at is the probability for a sample that lies x beyond the threshold.
func (b band) at(x float64) float64 {
	// The weights fall as exp(-x / fold), and the best probability with them.
	const reach = 1.5
	p := math.Exp(-x * x / (2 * b.width * b.width))
	if b.beyond && x > 0 {
		return max(p, math.Exp(-x/(reach*b.fold)))
	}
	return p
}

// selection gives every sample of the base level its probability of being refined.
type selection struct {
	probabilities []float64
	// least is their floor.
	least, mean float64
}

// newBand is widthInMisses times as wide as the error with which the base level predicts the last. The best width for
// a normal error is the root of 2.
func (r *Run) newBand(v *evidence, a aim, beyond bool) band {
	const widthInMisses, leastWidth = 1.6, 0.3
	b := band{edge: v.edgeOf(a), values: v.base.fine, beyond: beyond}
	var expected, seen float64
	for _, c := range v.corrections {
		expected += c.miss * c.miss
	}
	// A solver's own random numbers differ between the two solves of a sample, which only refined samples show.
	misses, weights := r.missesOf(v, b.edge)
	for n, miss := range misses {
		seen += weights[n] * miss * miss / total(weights)
	}
	b.width = max(widthInMisses*math.Sqrt(max(expected, seen)), leastWidth*b.fold)
	return b
}

// missesOf returns by how much the base level missed the fine value of each refined sample, and its nearness to the edge.
func (r *Run) missesOf(v *evidence, g edge) (misses, weights []float64) {
	for i, t := range v.pairs {
		picks := r.Picks(r.Base + 1 + i)
		for n, index := range t.index {
			if row, found := slices.BinarySearch(v.base.index, picks[index].Index); found {
				misses = append(misses, t.fine[n]-v.base.fine[row])
				weights = append(weights, v.nearness(v.base.fine[row], g))
			}
		}
	}
	return misses, weights
}

// nearness is 1 at an edge, and falls slowly enough that a few samples all count.
func (v *evidence) nearness(value float64, g edge) float64 {
	return 1 / (1 + math.Pow((value-g.threshold)/(2*max(g.fold, v.Scale/4)), 4))
}

// choose joins the bands of all the goals. Its mean probability is at least some share.
func (r *Run) choose(evidenceOf func(*event) *evidence, share float64) selection {
	// A sample far from every threshold then weighs about 1/farShare times its own weight.
	const farShare = 0.15
	s := selection{probabilities: make([]float64, len(r.samplesOf(r.estimating(r.Base)).points))}
	for _, g := range r.Goals {
		if a, _ := aimOf(g); r.Has(g) {
			b := r.newBand(evidenceOf(r.eventOf(g)), a, isCVaR(g))
			for n, value := range b.values {
				s.probabilities[n] = max(s.probabilities[n], b.at(value-b.threshold))
			}
		}
	}
	count := float64(len(s.probabilities))
	inBands := total(s.probabilities) / count
	s.least = min(max(farShare*inBands, (share-inBands)/max(1-inBands, share), 1/count), 1)
	for n, p := range s.probabilities {
		s.probabilities[n] = max(p, s.least)
	}
	s.mean = total(s.probabilities) / count
	return s
}

// Supply turns requests for the levels of Tallies into those that can be solved now. A level gets as many samples as the
// base level has to offer, and that is asked for more where they are too few. Share is the least part of its samples
// to refine.
func (r *Run) Supply(wanted []term.Request, share float64) (requests []term.Request) {
	const spare = 1.15
	base := r.samplesOf(r.estimating(r.Base))
	var s selection
	var lacking int64
	for _, w := range wanted {
		if w.Level == 0 {
			continue
		}
		for len(r.Refined) < w.Level {
			r.Refined = append(r.Refined, nil)
		}
		picks := &r.Refined[w.Level-1]
		if int64(len(*picks)) < w.Samples && s.probabilities == nil && len(base.points) > 0 {
			known := map[*event]*evidence{}
			s = r.choose(func(e *event) *evidence {
				if known[e] == nil {
					known[e] = r.gather(e, max(min(r.Base+comparedLevels, r.Finest), r.Base+len(r.evidenceOf(e).pairs)))
				}
				return known[e]
			}, share)
		}
		for n, _ := base.rows(r.Considered, r.Considered); n < len(s.probabilities) && int64(len(*picks)) < w.Samples; n++ {
			if r.Considered = base.index[n] + 1; r.Lot(base.index[n]) < s.probabilities[n] {
				*picks = append(*picks, proposal.Pick{Index: base.index[n], Factor: s.mean / s.probabilities[n]})
			}
		}
		samples := min(w.Samples, int64(len(*picks)))
		if lacking += w.Samples - samples; samples > r.samplesOf(r.estimating(r.Base+w.Level)).attempted {
			requests = append(requests, term.Request{Term: r.Term(w.Level), Samples: samples})
		}
	}
	first := term.Request{Term: r.Term(0)}
	if i := slices.IndexFunc(wanted, func(w term.Request) bool { return w.Level == 0 }); i >= 0 {
		first.Samples, first.Forecast = wanted[i].Samples, wanted[i].Forecast
	}
	if lacking > 0 && s.mean > 0 {
		first.Samples = max(first.Samples, base.attempted+int64(math.Ceil(spare*float64(lacking+2)/s.mean)))
	}
	first.Samples, first.Forecast = min(first.Samples, r.mostSamples()), min(first.Forecast, r.mostSamples())
	if first.Samples > base.attempted {
		requests = slices.Insert(requests, 0, first)
	}
	return requests
}

func (r *Run) mostSamples() int64 { return terms.WeightedSamples(r.Inputs + len(r.Outputs)) }
