package decomposition

import (
	"cmp"
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/planner"
)

// Status says how a study ended.
type Status string

const (
	// Converged means that the estimated errors meet every tolerance.
	Converged Status = "converged"
	// Completed means that fixed samples or a budget, with no tolerance, are done.
	Completed Status = "completed"
	// NotConverged means that a tolerance is out of reach; diagnostics say why.
	NotConverged Status = "not_converged"
)

// Planner reads the terms' tallies and asks for more samples, or stops. Its
// decisions are a pure function of its arguments.
type Planner struct {
	Goals   []Goal
	Options Options
	Levels  []Level
	// Outputs names the model's outputs, for messages.
	Outputs []string
	// Population is nil for a study of one model.
	Population *Population
	// Round is 0 unless each iteration is a long wait. It then numbers the one to be planned, from 1 for the pilot,
	// and plans are few and large.
	Round int

	// Importance sampling needs the study's Seed, its number of Inputs, and the Proposal of the last Decision. Place
	// gives the inputs at some independent normal scores: the score of each under its own law, and its value.
	Seed     uint64
	Inputs   int
	Proposal string
	Place    func(z []float64) (scores, values []float64)
	// MaxFailureRate is the share of the solves in a tail that may fail and be skipped.
	MaxFailureRate float64

	// dropped counts the user's levels before the first of these.
	dropped int
}

// Decision is either the next iteration's requests, or a final Status.
type Decision struct {
	Phase    Phase
	Requests []Request
	// Expected are terms that no plan has asked for, and that a later one may. They have no Samples, only a Forecast.
	Expected []Request
	// Outlook is the work that the study is predicted to take, over the work it
	// will have done with these requests. It is 0 while there is no prediction.
	Outlook float64
	Status  Status
	// Assessment describes the samples so far. It is nil while they are too few.
	Assessment *Assessment
	// Proposal says where the samples of importance sampling lie. The run must keep it with them.
	Proposal string
}

// Next decides what follows an iteration of the given phase.
func (p *Planner) Next(tallies []Tally, last Phase) Decision {
	if p.Population != nil {
		return p.nextOfPopulation(tallies, last)
	}
	if p.Options.Sampler() == importanceName {
		return p.withImportance(tallies).next(last)
	}
	s := p.observe(tallies)
	if requests := s.Planner.Pilot(); len(requests) > 0 {
		return Decision{Phase: PhasePilot, Requests: split(s, requests), Expected: expected(s, requests)}
	}
	s.Analyse()
	phase, requests := s.Planner.Next(last)
	if len(requests) == 0 {
		s.Finish()
		return Decision{Status: status(s), Assessment: assess(s, "")}
	}
	decision := Decision{Phase: phase, Assessment: assess(s, phase), Requests: split(s, requests)}
	decision.Expected = expected(s, requests)
	if s.Predicted > 0 {
		decision.Outlook = max(1, s.Predicted/(s.Work.Spent(s.Totals)+s.CostOf(s.Work, requests)))
	}
	return decision
}

// Assess describes samples to which no more will be added. Every term needs the
// MinSamples of every goal, and the differences no gap from level 0 up.
func (p *Planner) Assess(tallies []Tally) Decision {
	if p.Options.Sampler() == importanceName {
		return p.withImportance(tallies).assess()
	}
	s := p.observe(tallies)
	s.Closed = true
	s.Analyse()
	s.Finish()
	return Decision{Status: status(s), Assessment: assess(s, "")}
}

// Costs gives the work of one sample of any term: as declared, or else as measured.
func (p *Planner) Costs(tallies []Tally) func(Term) float64 { return p.observe(tallies).Work.Of }

// newState puts the study together with its estimator, its sampler and its planner.
func (p *Planner) newState() *method.State {
	o := p.Options
	s := &method.State{
		Goals: p.Goals, Levels: p.Levels, Outputs: p.Outputs, Finest: o.StudyLevels(len(p.Levels)) - 1,
		Grid: o.Grid, IndexSet: o.IndexSet, BestLinear: o.BestLinear, FinestIsExact: o.FinestIsExact,
		Samples: o.Samples, Pilot: o.Pilot, Screening: o.Screening, Round: p.Round, Dropped: p.dropped,
		Convergence: o.Convergence, Extrapolate: o.Extrapolate,
		Budget: cmp.Or(o.CoreTime.Seconds(), o.Budget, math.Inf(1)), Timed: o.CoreTime > 0}
	s.ControlVariates = len(p.Levels) > 0 && o.Controls(p.Levels[0].Batch)
	s.Intervals = method.Intervals{
		Confidence: o.Confidence, Chebyshev: o.Chebyshev, AtConfidence: o.TolerancesAtConfidence,
	}
	s.Estimator, s.Sampler, s.Planner = estimatorKinds[o.estimatorIndex()].build(s), o.sampler(), planner.New(s)
	return s
}

func (p *Planner) observe(tallies []Tally) *method.State {
	s := p.newState()
	s.Observe(tallies)
	return s
}

// split turns requests for whole terms into requests for their strata.
func split(s *method.State, requests []Request) (all []Request) {
	for _, r := range requests {
		all = append(all, s.Sampler.Split(s, r)...)
	}
	return all
}

func expected(s *method.State, requests []Request) []Request {
	strata := split(s, s.Planner.Expected(requests))
	for i, r := range strata {
		strata[i] = Request{Term: r.Term, Forecast: r.Samples}
	}
	return strata
}

func status(s *method.State) Status {
	if !s.HasTolerance() {
		return Completed
	}
	for _, a := range s.Analyses {
		if a.HasTolerance() && (a.Unreachable != nil || !a.Met()) {
			return NotConverged
		}
	}
	return Converged
}
