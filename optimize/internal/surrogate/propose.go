package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/optimize/search"
)

const (
	// optimism is the number of standard deviations by which a design may beat its prediction.
	optimism = 2.0
	// enough is the part of a tolerance that is worth another generation, within a radius of reach. In a smaller trust
	// region it is smaller in proportion, which bounds the gain further out if the objective is convex. It stays above
	// leastShare of that, or else a crease would be followed without end.
	enough, reach, leastShare = 0.5, 0.2, 0.5
)

// units are the gains that are enough, for each objective. Without a tolerance, a part of the error stands in for it.
// A front is resolved no finer than the gaps between its designs.
func (s *Search) units() []float64 {
	const partOfError = 0.2
	units := make([]float64, len(s.Maximize))
	for k := range units {
		low, high := math.Inf(1), math.Inf(-1)
		for _, t := range s.best {
			low, high = min(low, t.Values[k]), max(high, t.Values[k])
			units[k] = max(units[k], s.tolerance(k, t.Values[k]))
		}
		if units[k] == 0 {
			units[k] = max(partOfError*s.errors[k], s.least[k], 0x1p-1000)
		}
		units[k] = max(enough*units[k], (high-low)/float64(s.Population))
		if !s.isFront() {
			units[k] *= min(1, max(s.radius/reach, leastShare))
		}
	}
	return units
}

// gain is by how many units a trial beats every one of some others in one objective or another. Against those that
// break a limit, it is the percentage of their violation that it removes.
func (s *Search) gain(t search.Trial, others []search.Trial, units []float64) float64 {
	if violation := search.Violation(s.Problem, others[0]); violation > 0 {
		return 100 * (1 - search.Violation(s.Problem, t)/violation)
	}
	if !s.Feasible(t) {
		return 0
	}
	return s.lead(t, others, units)
}

// lead is the gain in the objectives alone.
func (s *Search) lead(t search.Trial, others []search.Trial, units []float64) float64 {
	least := math.Inf(1)
	for _, other := range others {
		most := math.Inf(-1)
		for k, unit := range units {
			most = max(most, s.sign(k)*(other.Values[k]-t.Values[k])/unit)
		}
		least = min(least, most)
	}
	return least
}

// propose chooses the next generation. Its first design is the best by the models, and so is every other one for a
// front. The rest gain most if they are better than predicted, given that those before them will be known.
func (s *Search) propose() {
	size, units, rivals := max(2, s.Population/2), s.units(), slices.Clone(s.best)
	models := make([]*process, len(s.models))
	for g, model := range s.models {
		models[g] = model.fork()
	}
	s.next, s.promised = nil, math.Inf(-1)
	for i := range size {
		better, margin := optimism, 0.0
		if i == 0 || s.isFront() && (i+s.generation)%2 == 0 {
			better, margin = 0, 1
		}
		centre := s.best[i*(len(s.best)-1)/(size-1)]
		t := s.mostPromising(centre, s.generation*size+i, func(t *search.Trial) float64 {
			s.predict(t, models, better, margin)
			return s.lead(*t, rivals, units)
		})
		gain := s.gain(t, s.best, units)
		s.promised = max(s.promised, gain)
		if i == 0 {
			s.expected = gain
		}
		for g := 0; g < len(s.Maximize) && better > 0; g++ {
			models[g].observe(site{t.Point, s.plan})
		}
		if s.isFront() {
			s.predict(&t, models, 0, 0)
			rivals = append(rivals, t)
		}
		s.next = append(s.next, search.Trial{Point: t.Point, Design: t.Design})
	}
}

// mostPromising finds the trial with the greatest lead in the trust region about a centre. lead sets its values.
func (s *Search) mostPromising(centre search.Trial, stream int, lead func(*search.Trial) float64) search.Trial {
	anyFailed := slices.ContainsFunc(s.tried, observation.Failed)
	design := s.Around(centre.Design, s.radius).Minimize(stream, func(design []float64) (values, errors []float64) {
		t := search.Trial{Point: s.unit(design)}
		cost, first := -lead(&t), len(s.Maximize)-1
		if anyFailed && s.nearest(t.Point).Failed() {
			cost = math.NaN()
		}
		t.Values[first] = cost
		return t.Values[first:], t.Errors[first:]
	})
	t := search.Trial{Point: s.unit(design), Design: design}
	lead(&t)
	return t
}

// nearest is the tried design that is closest to a point. Where that failed, so the point is taken to.
func (s *Search) nearest(point []float64) (nearest observation) {
	least := math.Inf(1)
	for _, o := range s.tried {
		if distance := floats.Distance(o.Point, point, 2); distance < least {
			nearest, least = o, distance
		}
	}
	return nearest
}
