package advice

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
)

// Technique is a way to save work.
type Technique int

// The techniques whose gain a run's own samples show.
const (
	CoarseMeshes Technique = iota
	ControlVariates
	QuasiMonteCarlo
	Strata
	ImportanceSampling
	DroppedLevels
)

// Saving is how many times less variance a technique leaves the Estimate at a position, for the same work. For a given
// error, that is also how many times less work it takes.
type Saving struct {
	Technique Technique
	Estimate  int
	Gain      float64
}

// Savings lists those that the samples of a run support. Each is found with the others left as they are, or left out,
// so their product need not be the whole gain.
func Savings(r *record.Result) (savings []Saving) {
	if !r.Ended() || r.Optimization != nil || r.Filtering != nil || len(r.Estimates) == 0 {
		return nil
	}
	add := func(t Technique, estimate int, gain float64) {
		if gain > 0 && record.Number(gain).Known() {
			savings = append(savings, Saving{t, estimate, gain})
		}
	}
	s, known := sumOf(r)
	if known && r.Importance != nil {
		g, used := s.Goals[0], s.Terms[:s.sampled()+1]
		var total float64
		for i, t := range used {
			total += math.Sqrt(g.Variances[i] * t.Cost)
		}
		if len(used) > 1 {
			add(CoarseMeshes, g.Estimate, g.Variances[0]*used[len(used)-1].SolveCost/(total*total))
		}
		// One plain sample of a probability P has a variance of P (1 - P).
		if e, unit := r.Estimates[g.Estimate], unitOf(r, g.Estimate); e.Name == "failure_probability" {
			add(ImportanceSampling, g.Estimate, e.Value.Float()/unit*(1-e.Value.Float())/unit/g.Variances[0])
		}
		return savings
	}
	add(CoarseMeshes, 0, ofCoarseMeshes(r))
	controlled := func(e record.Estimate) bool { return e.ControlGain > 0 }
	if i := slices.IndexFunc(r.Estimates, controlled); i >= 0 {
		if known && controlled(r.Estimates[s.Goals[0].Estimate]) {
			i = s.Goals[0].Estimate
		}
		add(ControlVariates, i, r.Estimates[i].ControlGain.Float())
	} else if known && slices.ContainsFunc(r.Levels, func(l record.Level) bool { return l.Gain > 0 }) {
		add(QuasiMonteCarlo, s.Goals[0].Estimate, s.Goals[0].SamplerGain)
	} else if known {
		add(Strata, s.Goals[0].Estimate, s.Goals[0].SamplerGain)
	}
	add(DroppedLevels, 0, ofDroppedLevels(r))
	return savings
}

// neighbours are the differences of each level and the one below, or nil unless a result has them all.
func neighbours(r *record.Result) []record.Level {
	levels := slices.DeleteFunc(slices.Clone(r.Levels), func(l record.Level) bool { return l.Skips > 0 })
	for i, l := range levels {
		if l.Level != i || l.Kind() != "level" || r.BiasLevels != nil || r.Importance != nil {
			return nil
		}
	}
	return levels
}

// ofCoarseMeshes compares the best allocation over the levels, whose work is (Σ sqrt(V_l C_l))², with V C of the finest
// one alone. It is 0 without those figures.
func ofCoarseMeshes(r *record.Result) float64 {
	levels := neighbours(r)
	if len(levels) < 2 || len(r.Fits) != len(levels) {
		return 0
	}
	var total, solve float64
	for i, l := range levels {
		total += math.Sqrt(r.Fits[i].Variance.Float() * l.Cost.Float())
		solve = max(l.Cost.Float()-solve, l.Cost.Float()/2)
	}
	if s, known := sumOf(r); known {
		solve = s.Terms[s.sampled()].SolveCost
	}
	return r.Fits[0].Variance.Float() * solve / (total * total)
}

// ofDroppedLevels compares the best allocation over all the levels with that over those in use, for the mean of the
// first estimate's output. It is 0 where none was dropped.
func ofDroppedLevels(r *record.Result) float64 {
	weights := r.Estimates[0].Weights
	if !slices.Contains(weights, 0) {
		return 0
	}
	var all, used float64
	root := func(l record.Level) float64 { return math.Sqrt(l.Variance.Float() * l.Cost.Float()) }
	for _, l := range neighbours(r) {
		all += root(l)
	}
	skips := 0
	for level, weight := range weights {
		i := slices.IndexFunc(r.Levels, func(l record.Level) bool { return l.Level == level && l.Skips == skips })
		switch {
		case weight == 0:
			skips++
		case i < 0:
			return 0
		default:
			used, skips = used+root(r.Levels[i]), 0
		}
	}
	return math.Pow(all/used, 2)
}
