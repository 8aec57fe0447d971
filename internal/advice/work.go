// Package advice predicts what other tolerances and other meshes would cost, and sizes a job. It reads only a result
// and the study's levels.
package advice

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/decomposition/forecast"
	"github.com/mlmc/mlmc/internal/record"
)

const (
	// A pilot has three terms, which each take the work of the first but no less than fewestSamples.
	pilotTerms, fewestSamples = 3, 2
	// A rate says little about more than mostFiner levels.
	mostFiner = 10
)

// sum is a telescoping sum, with the rates at which it goes on. Tolerances are in the units of its goals.
type sum struct {
	forecast.Model
	estimates []record.Estimate
}

// sumOf is false for a result without a forecast, or with one that does not fit it.
func sumOf(r *record.Result) (sum, bool) {
	if r.Forecast == nil || len(r.Forecast.Terms) == 0 || len(r.Forecast.Goals) == 0 {
		return sum{}, false
	}
	s := sum{*r.Forecast, r.Estimates}
	return s, !slices.ContainsFunc(s.Goals, func(g forecast.Goal) bool {
		return g.Estimate < 0 || g.Estimate >= len(r.Estimates) || len(g.Variances) != len(s.Terms) ||
			len(g.Biases) != len(s.Terms)
	})
}

func (s sum) clone() sum {
	s.Terms, s.Goals = slices.Clone(s.Terms), slices.Clone(s.Goals)
	for i, g := range s.Goals {
		s.Goals[i].Variances, s.Goals[i].Biases = slices.Clone(g.Variances), slices.Clone(g.Biases)
	}
	return s
}

func (s sum) last() int { return len(s.Terms) - 1 }

// sampled is the last term with samples.
func (s sum) sampled() (last int) {
	for i, t := range s.Terms {
		if t.Samples > 0 {
			last = i
		}
	}
	return last
}

// fresh is the sum as a new run has it after its pilot.
func (s sum) fresh() sum {
	s = s.clone()
	for i, t := range s.Terms {
		samples := max(fewestSamples, int64(forecast.CostlyPilot*s.Terms[0].Cost/t.Cost))
		if i == 1 {
			samples = max(samples, forecast.FirstDifference)
		} else if i >= pilotTerms {
			samples = 0
		}
		s.Terms[i].Samples = samples
	}
	return s
}

// errorOf is the error of a bias and a standard error.
func errorOf(g forecast.Goal, bias, noise float64) float64 {
	return math.Sqrt(bias*bias + noise*noise + 2*g.Correlation*bias*noise)
}

// noiseLeft is the standard error that a tolerance leaves beside a bias.
func noiseLeft(g forecast.Goal, tolerance, bias float64) float64 {
	shared := g.Correlation * bias
	return max(0, math.Sqrt(max(0, tolerance*tolerance-bias*bias)+shared*shared)-shared)
}

// plan has the samples of the first terms, and their work.
type plan struct {
	samples []float64
	work    float64
}

// allocate takes N_l in proportion to sqrt(V_l/C_l) for each goal's standard error, but no fewer samples than a term
// has, and then the most that any goal needs.
func (s sum) allocate(last int, noise func(forecast.Goal) float64) plan {
	p := plan{samples: make([]float64, last+1)}
	least := func(i int) float64 { return max(fewestSamples, float64(s.Terms[i].Samples)) }
	for _, g := range s.Goals {
		// Terms that have more than their share leave the others more variance, which may give more of them enough.
		enough := make([]bool, last+1)
		var factor float64
		for changed := true; changed; {
			allowed, total := math.Pow(noise(g), 2), 0.0
			for i, has := range enough {
				if has {
					allowed -= g.Variances[i] / least(i)
				} else {
					total += math.Sqrt(g.Variances[i] * s.Terms[i].Cost)
				}
			}
			factor, changed = total/allowed, false
			for i, has := range enough {
				if !has && factor*math.Sqrt(g.Variances[i]/s.Terms[i].Cost) <= least(i) {
					enough[i], changed = true, true
				}
			}
		}
		for i := range p.samples {
			p.samples[i] = max(p.samples[i], least(i), factor*math.Sqrt(g.Variances[i]/s.Terms[i].Cost))
		}
	}
	for i, n := range p.samples {
		p.work += n * s.Terms[i].Cost
	}
	return p
}

// cheapest chooses the last term. It is false where even the finest leaves too much bias.
func (s sum) cheapest(tolerance float64) (best plan, reaches bool) {
	least := forecast.LeastSampling * forecast.Aim * tolerance
	for last := s.sampled(); last < len(s.Terms); last++ {
		noise := func(g forecast.Goal) float64 { return noiseLeft(g, forecast.Aim*tolerance, g.Biases[last]) }
		if slices.ContainsFunc(s.Goals, func(g forecast.Goal) bool { return noise(g) < least }) {
			continue
		}
		if p := s.allocate(last, noise); !reaches || p.work < best.work {
			best, reaches = p, true
		}
	}
	return best, reaches
}

// spending is the plan on some terms that takes a given work.
func (s sum) spending(last int, work float64) (p plan) {
	const widest, halvings = 30, 40 // in the logarithm of the standard error
	low, high := -float64(widest), float64(widest)
	for range halvings {
		middle := (low + high) / 2
		if p = s.allocate(last, func(forecast.Goal) float64 { return math.Exp(middle) }); p.work > work {
			low = middle
		} else {
			high = middle
		}
	}
	return p
}

// errorAt is the largest of the goals' errors after a plan.
func (s sum) errorAt(p plan) (worst float64) {
	for _, g := range s.Goals {
		var variance float64
		for i, n := range p.samples {
			variance += g.Variances[i] / n
		}
		worst = max(worst, errorOf(g, g.Biases[len(p.samples)-1], math.Sqrt(variance)))
	}
	return worst
}

// present is the plan that has been carried out.
func (s sum) present() (p plan) {
	for _, t := range s.Terms[:s.sampled()+1] {
		p.samples, p.work = append(p.samples, max(1, float64(t.Samples))), p.work+float64(t.Samples)*t.Cost
	}
	return p
}

// mostBiased is the goal that the finest level serves worst.
func (s sum) mostBiased() forecast.Goal {
	worst := s.Goals[0]
	for _, g := range s.Goals {
		if g.Biases[s.last()] > worst.Biases[s.last()] {
			worst = g
		}
	}
	return worst
}

// hasRates reports whether every goal's errors are seen to fall.
func (s sum) hasRates() bool {
	return !slices.ContainsFunc(s.Goals, func(g forecast.Goal) bool {
		alpha, beta := s.ratesOf(g)
		return !(alpha > 0 && beta > 0)
	})
}

// ratesOf takes a variance whose rate is unknown to fall as that of an event does, as fast as the bias.
func (s sum) ratesOf(g forecast.Goal) (alpha, beta float64) {
	rates := s.estimates[g.Estimate].Rates
	if !rates.Beta.Known() {
		rates.Beta = rates.Alpha
	}
	return rates.Alpha.Float(), rates.Beta.Float()
}

// finer adds a level by the mean step of the others, which is that of the rates. It is false where they are
// unknown.
func (s sum) finer() (sum, bool) {
	last := s.last()
	if last == 0 || !s.hasRates() {
		return s, false
	}
	s = s.clone()
	// The time to start a solver hides the growth of the coarse levels' costs, and the last step may be a short one.
	t, growth := s.Terms[last], 1.0
	for _, below := range []forecast.Term{s.Terms[0], s.Terms[last-1]} {
		growth = max(growth, math.Pow(t.SolveCost/below.SolveCost, 1/float64(t.Level-below.Level)))
	}
	s.Terms = append(s.Terms, forecast.Term{Level: t.Level + 1, Cost: growth * t.Cost, SolveCost: growth * t.SolveCost})
	for i, g := range s.Goals {
		alpha, beta := s.ratesOf(g)
		g.Biases = append(g.Biases, g.Biases[last]*math.Exp2(-alpha))
		g.Variances = append(g.Variances, g.Variances[last]*math.Exp2(-beta))
		s.Goals[i] = g
	}
	return s, true
}

// refinedFor adds levels until the bias is half of a tolerance. It is false where the rates cannot tell how many.
func (s sum) refinedFor(tolerance float64) (refined sum, known bool) {
	for range mostFiner {
		if s, known = s.finer(); !known || s.mostBiased().Biases[s.last()] <= tolerance/2 {
			return s, known
		}
	}
	return s, false
}
