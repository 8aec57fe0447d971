package method

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/control"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// Study is what is asked. Its fields are those of decomposition.Planner and its Options.
type Study struct {
	Goals          []Goal
	Levels         []term.Level
	Outputs        []string
	Grid           term.Grid
	IndexSet       IndexSet
	Samples, Pilot []int64
	Intervals      Intervals
	// Convergence has no sizes, or at least one for each level.
	Convergence                  Convergence
	Extrapolate, ControlVariates bool
	// Finest is the last level that the study lists. Dropped counts the user's levels before its first.
	Finest, Dropped int
	// Round is 0 unless iterations are to be few.
	Round int
	// Budget is infinite without one. It is in core seconds where Timed is set, and otherwise in work units.
	Budget                                      float64
	Timed, Screening, FinestIsExact, BestLinear bool
}

// IndexSet is the rule by which a multi-index estimator grows.
type IndexSet int

// The index sets are described in package decomposition.
const (
	Adaptive IndexSet = iota
	TotalDegree
	FullTensor
)

// HasTolerance reports whether any goal asks for an accuracy.
func (s *Study) HasTolerance() bool { return slices.ContainsFunc(s.Goals, Goal.HasTolerance) }

// PlansFor reports whether the samples are planned for an output, so that advice on its cost is of use.
func (s *Study) PlansFor(output int) bool {
	wanted := func(g Goal) bool { return g.Output == output && g.HasTolerance() }
	return !s.HasTolerance() || slices.ContainsFunc(s.Goals, wanted)
}

// HasBudget reports whether the cost is capped.
func (s *Study) HasBudget() bool { return !math.IsInf(s.Budget, 1) }

// DeclaresCosts reports whether the levels have costs, which otherwise are measured.
func (s *Study) DeclaresCosts() bool { return s.Levels[0].Cost > 0 }

// InformativeLevels is the number of levels that show the bias: three give a rate, and two do where it is known.
func (s *Study) InformativeLevels() int {
	if s.Convergence.Order > 0 {
		return hierarchy.RateLevels - 1
	}
	return hierarchy.RateLevels
}

// MinSamples is the fewest samples of a stratum that give every goal a variance.
func (s *Study) MinSamples() (least int64) {
	for _, g := range s.Goals {
		least = max(least, g.Statistic.Describe().MinSamples)
	}
	return least
}

// State is what is known of a study at the end of an iteration.
type State struct {
	Study
	Estimator Estimator
	Sampler   Sampler
	Planner   Planner

	// Totals are all the sampled terms. Terms leaves out plain and skipping ones, and starts with the coarsest or the
	// pilot.
	Totals, Terms []term.Total
	// Plain is the term in use in single-level Monte Carlo, once there is one.
	Plain *term.Total
	// Cost is what plans minimise, Work what results report, and Prior what is known before sampling.
	Cost, Work, Prior term.Costs
	// Outcomes follow the goals, and Analyses holds all of their parts.
	Outcomes []Outcome
	Analyses []*Analysis
	// Predicted is the work that the planner expects the whole study to take, or 0.
	Predicted float64
	// Closed is set where no plan can follow.
	Closed bool

	positions map[term.Term]int
	// variates is nil without control variates.
	variates *control.Variates
	// means holds the analysis of the mean of an output, and repeats the answer of Repeats by the last term.
	means   map[subject]*Analysis
	repeats map[term.Term]int
}

// Observe takes in the samples, and finds their costs.
func (s *State) Observe(tallies []term.Tally) {
	s.Totals = term.Totals(tallies)
	s.positions, s.means, s.repeats = map[term.Term]int{}, map[subject]*Analysis{}, map[term.Term]int{}
	for i, t := range s.Totals {
		s.positions[t.Term] = i
		if t.Role != term.Plain && t.Role != term.Skipping {
			s.Terms = append(s.Terms, t)
		} else if t.Role == term.Plain && (s.Plain == nil || t.Level > s.Plain.Level) {
			s.Plain = &s.Totals[i]
		}
	}
	slices.SortStableFunc(s.Terms, func(a, b term.Total) int {
		return cmp.Or(cmp.Compare(b.Group, a.Group), cmp.Compare(a.Level, b.Level))
	})
	s.Prior = term.PriorCosts(s.Levels, s.Grid)
	s.Cost, s.Work = s.Prior, s.Prior
	if s.Timed || !s.DeclaresCosts() {
		s.Cost = s.Estimator.Seconds()
	}
	if !s.DeclaresCosts() {
		s.Work = s.Cost
	}
}

// Total is what a term has gathered, which may be nothing.
func (s *State) Total(t term.Term) term.Total {
	if i, known := s.positions[t]; known {
		return s.Totals[i]
	}
	return term.Total{Term: t}
}

// CostOf is the cost of carrying out requests for whole terms.
func (s *State) CostOf(cost term.Costs, requests []term.Request) (total float64) {
	for _, r := range requests {
		total += float64(r.Samples-s.Total(r.Term).Attempted) * cost.Of(r.Term)
	}
	return total
}

// FewestEach is the fewest samples of each stratum of a term. Strata need a variance each to be pooled.
func (s *State) FewestEach(t term.Term) int64 {
	if s.Sampler.Strata() > 1 {
		return max(s.Estimator.Start(t).Fewest, s.MinSamples())
	}
	return s.Estimator.Start(t).Fewest
}

// FewestDivided is the fewest samples that all the strata of a term take together.
func (s *State) FewestDivided(t term.Term) float64 {
	return float64(s.FewestEach(t)) * float64(s.Sampler.Strata())
}

// AlwaysDivided reports whether a term has strata from its first sample. Groups of models do, whose weights rest on
// the covariances within their strata, and so do fixed samples unless they continue a run with undivided ones.
func (s *State) AlwaysDivided(t term.Term) bool {
	undivided := func(t term.Total) bool { return t.Undivided() > 0 }
	return t.Role == term.Grouped || s.Samples != nil && !slices.ContainsFunc(s.Totals, undivided)
}

// Fewest is the fewest samples of a whole term.
func (s *State) Fewest(t term.Term) float64 {
	if s.AlwaysDivided(t) {
		return s.FewestDivided(t)
	}
	return float64(s.FewestEach(t))
}

// Pursued are the analyses that plans are made for.
func (s *State) Pursued() (goals []*Analysis) {
	hasTolerance := s.HasTolerance()
	for _, a := range s.Analyses {
		if a.Unreachable == nil && Finite(a.StandardError) && (a.HasTolerance() || !hasTolerance) {
			goals = append(goals, a)
		}
	}
	return goals
}

// GoodSamples counts the samples of all the terms, without those that were skipped.
func (s *State) GoodSamples() (count int64) {
	for _, t := range s.Totals {
		count += t.Good
	}
	return count
}
