package planner

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
)

const (
	// A model that solves cheapBatch samples at a time gets the larger pilot.
	cheapBatch, cheapPilot = 32, 200
	// pilotShare is the part of a budget that a pilot should keep within.
	pilotShare = 0.25
)

// pilot plans the samples that come before any analysis.
type pilot struct{ *method.State }

// tailSamples is the fewest samples that reach the tails of all the goals.
func tailSamples(s *method.State) (least float64) {
	hasTolerance := s.HasTolerance()
	for _, g := range s.Goals {
		if g.HasTolerance() || !hasTolerance {
			d := g.Statistic.Describe()
			least = max(least, float64(d.TailSamples), shapeSamples(d))
		}
	}
	return least
}

// shapeSamples keeps a run from ending on a pilot that has not met the tails, and so finds a standardised moment and
// its error both too small. Half of a normal's third and fourth absolute moments lie in 20 of so many samples.
func shapeSamples(d estimators.Description) float64 {
	switch {
	case d.Name == "skewness":
		return 285
	case d.Name == "kurtosis" || d.Method == estimators.MethodGramCharlier:
		return 500
	}
	return 0
}

// lead is the first term of a degree, which stands for them all.
func (p pilot) lead(degree int) term.Term { return p.Estimator.OfDegree(degree)[0] }

// mostOfBudget is the part of a budget that the pilot may take: all, unless its samples are only probes.
func (p pilot) mostOfBudget() float64 {
	if p.lead(0).Role == term.Probe {
		return pilotShare
	}
	return 1
}

// cheap reports whether a sample of the model costs next to nothing.
func cheap(s *method.State) bool { return s.Levels[0].Batch >= cheapBatch }

// first is N_l for a term that is sampled for the first time. By default its first samples cost as much as those of
// the coarsest. Two show the size of a difference, and the levels below say how much it varies.
func (p pilot) first(t term.Term) float64 {
	start, least := p.Estimator.Start(t), p.Fewest(t)
	if start.Samples > 0 {
		return p.Sampler.Round(max(least, start.Samples))
	}
	samples, fewest := float64(forecast.CostlyPilot), least
	if cheap(p.State) {
		samples, fewest = 2*forecast.CostlyPilot, max(least, method.FewSamples, 2*float64(p.MinSamples()))
		if start.Degree == 0 {
			samples = cheapPilot
		}
	} else if start.Degree == 1 {
		fewest = max(least, forecast.FirstDifference)
	}
	samples = max(math.Round(samples*p.Prior.Of(p.lead(0))/p.Prior.Of(t)), fewest)
	if len(p.Pilot) > 0 {
		given := max(float64(p.Pilot[min(start.Degree, len(p.Pilot)-1)]), least)
		if start.Degree < p.degrees() || given < samples {
			samples = given
		}
	}
	if start.Degree == 0 {
		samples = max(samples, tailSamples(p.State))
	}
	return p.Sampler.Round(samples)
}

// degrees is the number of entries of the full pilot.
func (p pilot) degrees() int {
	if len(p.Pilot) > 1 {
		return len(p.Pilot)
	}
	degrees := p.InformativeLevels()
	for len(p.Estimator.OfDegree(degrees-1)) == 0 {
		degrees--
	}
	return degrees
}

// requests asks for the pilot, and for the fewest samples that each stratum needs for a variance.
func (p pilot) requests() (requests []term.Request) {
	asked := map[term.Term]bool{}
	want := func(t term.Term, samples float64) {
		if asked[t] {
			return
		}
		asked[t] = true
		total := p.Total(t)
		if p.Round > 0 && total.Attempted >= int64(samples) && 2*total.Good >= total.Attempted {
			samples = 0 // a few skipped samples are not worth a round
		}
		needed := total.Good
		for _, stratum := range total.Strata {
			needed += max(0, p.FewestEach(t)-stratum.N())
		}
		requests = ask(requests, total, max(samples, p.Fewest(t), float64(needed)))
	}
	fixed := map[term.Term]int64{}
	for _, r := range p.Estimator.Fixed() {
		fixed[r.Term] = r.Samples
		if p.Total(r.Term).Attempted == 0 {
			want(r.Term, min(float64(r.Samples), p.first(r.Term)))
		}
	}
	for degree, n := range p.samples() {
		for _, t := range p.Estimator.OfDegree(degree) {
			want(t, n)
		}
	}
	for _, t := range p.Terms {
		want(t.Term, 0)
	}
	if p.Plain != nil {
		want(p.Plain.Term, 0)
	}
	if len(p.Totals) > 0 && costAfter(p.State, requests) > p.Budget {
		return nil // even to replace skipped samples
	}
	return p.withForecast(requests, fixed)
}

// cost is that of bringing each term of a degree up to some samples.
func (p pilot) cost(degree int, samples float64) (cost float64) {
	for _, t := range p.Estimator.OfDegree(degree) {
		cost += max(0, samples-float64(p.Total(t).Good)) * p.Cost.Of(t)
	}
	return cost
}

// samples gives the pilot by degree. To fit a budget, it cuts first the samples and then the degrees.
func (p pilot) samples() []float64 {
	switch {
	case p.Samples != nil:
		return nil
	case p.Timed:
		return p.timed()
	case p.HasBudget() && len(p.Totals) > 0:
		return nil
	}
	budget, share := p.Budget*p.mostOfBudget(), pilotShare
	if len(p.Pilot) > 0 {
		share = 1
	}
	for degrees := p.degrees(); ; degrees-- {
		samples, full := p.full(degrees)
		var fitted float64
		for k := range samples {
			samples[k] = max(p.Fewest(p.lead(k)), math.Floor(samples[k]*min(1, share*budget/full)))
			fitted += p.cost(k, samples[k])
		}
		if fitted <= budget || degrees == 1 {
			return samples
		}
	}
}

func (p pilot) full(degrees int) (samples []float64, cost float64) {
	for k := range degrees {
		samples = append(samples, p.first(p.lead(k)))
		cost += p.cost(k, samples[k])
	}
	return samples, cost
}

// timed grows the pilot step by step while it fits a budget of core time, since costs are known only once they
// have been paid.
func (p pilot) timed() []float64 {
	left := p.Budget*pilotShare - p.Cost.Spent(p.Totals)
	if len(p.Totals) == 0 && slices.ContainsFunc(p.Goals, method.OfField) {
		return make([]float64, p.degrees()) // the finest level of the first plan gives a field its points
	}
	for k := range p.degrees() {
		if lead := p.lead(k); p.Total(lead).Attempted == 0 {
			if k > 0 && p.cost(k, p.Fewest(lead)) > left {
				return nil
			}
			return make([]float64, k+1)
		}
	}
	if samples, cost := p.full(p.degrees()); cost <= left {
		return samples
	}
	return nil
}
