// Package surrogate searches with few designs. It fits a Gaussian process to each goal, and tries the designs that
// those favour within a trust region. Most are evaluated on the coarsest level alone.
//
// As in package evolution, the state follows from what a search has been told.
package surrogate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/optimize/internal/evolution"
)

const (
	// A search has converged once calmGenerations in a row, on all levels, leave no design that promises enough.
	calmGenerations = 2
	// The coarsest level is searched alone until it promises less than coarseGain times what is enough. After that, up
	// to coarseStreak generations in a row use it, where it would remove coarseShare of their designs' variance.
	coarseGain, coarseStreak, coarseShare = 4, 2, 0.3
)

// Search proposes the designs of an optimisation, a generation at a time.
type Search struct {
	*evolution.Space
	// tolerance is the error that an objective of some value may have, or 0.
	tolerance func(objective int, value float64) float64
	hasCoarse bool

	generation int
	tried      []observation
	// plan is the latest that used all levels, if any did. The models predict its values. samples are its own, and
	// errors are those of its latest best design.
	plan    int
	samples []int64
	errors  []float64
	models  []*process
	// best is the optimum or the front, by the models.
	best   []search.Trial
	radius float64
	// least is, for each objective, the smallest gain that is worth a search without a tolerance.
	least []float64

	next       []search.Trial
	nextCoarse bool
	// expected is the gain that the models predict for the first of next, and promised the most that any design
	// may gain, both as multiples of what is enough.
	expected, promised float64
	// calm and streak count the latest generations that were calm, and coarse.
	calm, streak int
}

type observation struct {
	search.Trial
	plan int
}

// New starts a search. With hasCoarse, a design can be evaluated more cheaply than in full.
func New(space *evolution.Space, hasCoarse bool, tolerance func(objective int, value float64) float64) *Search {
	s := &Search{Space: space, tolerance: tolerance, hasCoarse: hasCoarse, nextCoarse: hasCoarse, radius: space.Step}
	// A uniform distribution reaches to this many standard deviations.
	radius := math.Sqrt(3) * s.Step
	if s.isFront() {
		radius = 1
	}
	for _, design := range s.Around(s.Start(), radius).Scatter() {
		s.next = append(s.next, search.Trial{Point: s.unit(design), Design: design})
	}
	return s
}

func (s *Search) isFront() bool { return len(s.Maximize) > 1 }

// unit maps a design into the unit cube.
func (s *Search) unit(design []float64) []float64 {
	point := make([]float64, len(design))
	for i, v := range s.Variables {
		point[i] = (design[i] - v.Min) / (v.Max - v.Min)
	}
	return point
}

// Ask returns the next generation, and whether the coarsest level is enough for it.
func (s *Search) Ask() (trials []search.Trial, coarse bool) {
	return slices.Clone(s.next), s.nextCoarse
}

// Best returns the optimum, or the Pareto front, with the values that the models give them.
func (s *Search) Best() []search.Trial { return s.best }

// Converged reports whether no design near the best is likely to beat them by a tolerance.
func (s *Search) Converged() bool { return s.calm >= calmGenerations }

// Contenders marks the trials that no other beats.
func (s *Search) Contenders(trials []search.Trial) []bool { return s.Undominated(trials) }

// Tell takes a generation in which some design has a value, with the samples that each had on each level.
func (s *Search) Tell(trials []search.Trial, coarse bool, samples []int64) {
	previous, sameKind := s.best, coarse == (s.plan == coarsePlan)
	s.record(trials, coarse, samples)
	chosen := s.chosen()
	s.fit(chosen)
	s.best = s.Front(s.predictions(chosen), s.frontSize())
	if previous != nil && sameKind && !s.isFront() {
		s.resize(previous[0])
	}
	s.propose()

	settled := s.promised <= 1 || s.radius <= s.Resolution
	s.calm++
	if !settled || coarse {
		s.calm = 0
	}
	s.nextCoarse = s.hasCoarse && !settled
	if s.plan == coarsePlan {
		s.nextCoarse = s.nextCoarse && s.promised > coarseGain
	} else {
		s.nextCoarse = s.nextCoarse && s.streak < coarseStreak && s.coarseHelps()
	}
	if !s.nextCoarse && !s.isFront() {
		s.next = s.next[:min(len(s.next), max(3, s.Population/3))]
	}
}

func (s *Search) frontSize() int {
	if s.isFront() {
		return s.Population
	}
	return 1
}

func (s *Search) record(trials []search.Trial, coarse bool, samples []int64) {
	if s.generation == 0 {
		s.errors, s.best = make([]float64, s.Goals()), s.Front(trials, s.frontSize())
		for k := range s.Maximize {
			spread := search.Spread(trials, func(t search.Trial) float64 { return t.Values[k] })
			s.least = append(s.least, s.Resolution*min(spread, math.MaxFloat64))
		}
	}
	plan := coarsePlan
	s.generation, s.streak = s.generation+1, s.streak+1
	if !coarse {
		if s.plan == coarsePlan || !slices.Equal(samples, s.samples) {
			s.plan, s.samples = s.plan+1, samples
		}
		plan, s.errors, s.streak = s.plan, s.Front(trials, 1)[0].Errors, 0
	}
	for _, t := range trials {
		s.tried = append(s.tried, observation{t, plan})
	}
}

// distance is that of a point from the nearest of the best designs.
func (s *Search) distance(point []float64) float64 {
	least := math.Inf(1)
	for _, b := range s.best {
		least = min(least, floats.Distance(point, b.Point, 2))
	}
	return least
}

// chosen are the observations that the models are fitted to. Of the coarse ones and of the full ones, they are about
// as many of the latest as a quadratic has coefficients, and half as many others that are nearest to the best designs.
func (s *Search) chosen() (chosen []observation) {
	const fewest, most = 24, 120
	d := len(s.Variables)
	count := min(max(6*(d+1)*(d+2)/10, fewest)*len(s.Maximize), most)
	for _, coarse := range []bool{true, false} {
		kind := slices.DeleteFunc(slices.Clone(s.tried), func(o observation) bool {
			return o.Failed() || (o.plan == coarsePlan) != coarse
		})
		older := kind[:max(0, len(kind)-count)]
		slices.SortStableFunc(older, func(a, b observation) int {
			return cmp.Compare(s.distance(b.Point), s.distance(a.Point))
		})
		chosen = append(chosen, kind[max(0, len(older)-count/2):]...)
	}
	return chosen
}

func (s *Search) fit(chosen []observation) {
	s.models = nil
	for g := range s.Goals() {
		sites, values := make([]site, len(chosen)), make([]float64, len(chosen))
		for i, o := range chosen {
			sites[i], values[i] = site{o.Point, o.plan}, o.Values[g]
		}
		s.models = append(s.models, fit(sites, values))
	}
}

// predict sets a trial's values by the models. Objectives are better than predicted by so many standard deviations,
// and limits keep a margin of so many.
func (s *Search) predict(t *search.Trial, models []*process, better, margin float64) {
	at := site{t.Point, s.plan}
	t.Values, t.Errors = make([]float64, len(models)), slices.Clone(s.errors)
	for g, model := range models {
		if g < len(s.Maximize) {
			t.Values[g] = model.predict(at, -better*s.sign(g))
			continue
		}
		t.Values[g] = model.predict(at, 0)
		if margin > 0 {
			t.Errors[g] += model.predict(at, margin) - t.Values[g]
		}
	}
}

// sign turns an objective into a number to minimise.
func (s *Search) sign(objective int) float64 {
	if s.Maximize[objective] {
		return -1
	}
	return 1
}

// predictions values some observations by the latest plan. Those of that plan keep the values of their limits. Coarse
// ones count only while there are no others, since a correction may be far off where it has not been measured.
func (s *Search) predictions(chosen []observation) (trials []search.Trial) {
	for _, o := range chosen {
		if o.plan == coarsePlan && s.plan != coarsePlan {
			continue
		}
		t := o.Trial
		s.predict(&t, s.models, 0, 0)
		if o.plan == s.plan {
			copy(t.Values[len(s.Maximize):], o.Values[len(s.Maximize):])
		}
		trials = append(trials, t)
	}
	return trials
}

// resize doubles the trust region where the best design went to its edge as predicted, and halves it where a
// prediction failed. While there is nothing to gain, it also narrows to what few designs can cover.
func (s *Search) resize(previous search.Trial) {
	const widest, narrow, good, poor, edge = 0.5, 0.1, 0.5, 0.1, 0.9
	s.predict(&previous, s.models, 0, 0)
	gained := s.gain(s.best[0], []search.Trial{previous}, s.units())
	moved := floats.Distance(previous.Point, s.best[0].Point, math.Inf(1))
	switch {
	case gained > max(1, good*s.expected) && moved > edge*s.radius:
		s.radius = min(2*s.radius, max(widest, s.Step))
	case s.expected > 1 && gained < poor*s.expected:
		s.radius /= 2
	case gained < 1 || moved < s.radius/2:
		s.radius = max(s.radius/2, min(s.radius, narrow))
	}
}

// coarseHelps reports whether coarse values of the next designs would tell enough of their full ones.
func (s *Search) coarseHelps() bool {
	var share float64
	for _, model := range s.models[:len(s.Maximize)] {
		informed := model.fork()
		for _, t := range s.next {
			informed.observe(site{t.Point, coarsePlan})
		}
		var before, after float64
		for _, t := range s.next {
			at := site{t.Point, s.plan}
			before += model.variance(at, model.covariances(at))
			after += informed.variance(at, informed.covariances(at))
		}
		share += (1 - after/before) / float64(len(s.Maximize))
	}
	return share > coarseShare
}
