package record

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/solvers"
)

// State is everything that a run needs to continue.
type State struct {
	// Study is the text of the study as resolved.
	Study string
	// Identity lists what the samples depend on.
	Identity []solvers.Setting
	// Inputs and Outputs name the columns of the samples.
	Inputs, Outputs []string
	// Levels are the model's, sampled or not, with their declared costs.
	Levels []decomposition.Level
	// Grid numbers them, in a multi-index run.
	Grid decomposition.Grid
	// Layout lists the accumulators of every term. It only grows within a run.
	Layout *estimators.Layout
	// Objective is a digest of all else that the plans depend on.
	Objective string
	// Phase is that of the iteration under way, and empty between studies.
	Phase decomposition.Phase
	// Outlook is the predicted work over the work planned so far, or 0.
	Outlook float64
	Terms   []*Term
	// Expected are terms that only run ahead. They join Terms once a plan asks for them, and until then no file or
	// result knows of them.
	Expected []*Term
	History  []Iteration
	// Result is as of the last finished iteration.
	Result Result
	// Format1 is set where the state was read from a file of that format, and is to be upgraded.
	Format1 bool
	// Proposal is the planner's last one, under importance sampling.
	Proposal string
	// Search is set by an optimisation.
	Search *Search
	// Assimilation is set by a filter.
	Assimilation *Assimilation
	// Solver is nil for a built-in model, and in a state that the first release wrote.
	Solver *Solver
	// StalledSeconds is how long a solve ran, if it took all of the last allocation and did not end.
	StalledSeconds float64
}

// Iteration is a plan that was carried out, and what it achieved.
type Iteration struct {
	Phase decomposition.Phase
	// Samples follow the order of State.Terms.
	Samples []int64
	Work    float64
	Rates   decomposition.Rates
	// These follow the order of the estimates.
	Value, Bias, StandardError []float64
}

// Tallies are the terms as a planner reads them.
func (s *State) Tallies() []decomposition.Tally {
	tallies := make([]decomposition.Tally, len(s.Terms))
	for i, t := range s.Terms {
		tallies[i] = t.Tally()
	}
	return tallies
}

// HasWork reports whether a state holds any work that a change of the study could spoil.
func HasWork(s *State) bool {
	searched := s.Search != nil && len(s.Search.Generations) > 0
	a := s.Assimilation
	filtered := a != nil && (len(a.Steps) > 0 || a.PilotWork > 0 ||
		slices.ContainsFunc(a.Reached, func(r int64) bool { return r > 0 }))
	return searched || filtered || slices.ContainsFunc(s.Terms, HasSamples)
}

// Void reports whether a study should start anew instead of continuing a state: the state holds
// no work, and either belongs to another study or ended with a failure.
func Void(s *State, identity []solvers.Setting) bool {
	return !HasWork(s) && (s.Result.Status == Failed || s.Continues(identity) != nil)
}

// Request gives the terms the samples and the forecasts of a plan, or without requests only new forecasts. The state
// gets its Terms in the order in which plans first ask for samples of them. It returns the terms that are new.
func Request(s *State, requests, expected []decomposition.Request) (added []*Term) {
	known := make(map[decomposition.Term]*Term, len(s.Terms))
	for _, t := range slices.Concat(s.Terms, s.Expected) {
		t.Forecast, known[t.Term] = 0, t
	}
	for n, r := range slices.Concat(requests, expected) {
		t := known[r.Term]
		if t == nil {
			t = NewTerm(r.Term, len(s.Inputs), s.Layout)
			s.Expected, added = append(s.Expected, t), append(added, t)
		}
		t.Forecast = r.Forecast
		if n >= len(requests) {
			continue
		}
		t.Planned = r.Samples
		if i := slices.Index(s.Expected, t); i >= 0 {
			s.Terms, s.Expected = append(s.Terms, t), slices.Delete(s.Expected, i, i+1)
		}
	}
	return added
}
