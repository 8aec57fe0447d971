package decomposition

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/estimators"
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

// Phase names the purpose of an iteration.
type Phase string

// The phases. A study that has not begun has the empty phase.
const (
	PhaseFixed        Phase = "fixed"
	PhasePilot        Phase = "pilot"
	PhaseExploration  Phase = "exploration"
	PhaseContinuation Phase = "continuation"
	PhaseScreening    Phase = "screening"
	PhaseBudget       Phase = "budget"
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
}

// Decision is either the next iteration's requests, or a final Status.
type Decision struct {
	Phase    Phase
	Requests []Request
	// Outlook is the work that the study is predicted to take, over the work it
	// will have done with these requests. It is 0 while there is no prediction.
	Outlook float64
	Status  Status
	// Assessment describes the samples so far. It is nil while they are too few.
	Assessment *Assessment
}

// Next decides what follows an iteration of the given phase.
func (p *Planner) Next(tallies []Tally, last Phase) Decision {
	if p.Population != nil {
		return p.nextOfPopulation(tallies, last)
	}
	s := p.newSurvey(tallies)
	if requests := s.opening(); len(requests) > 0 {
		return Decision{Phase: PhasePilot, Requests: s.split(requests)}
	}
	s.analyseGoals()
	decision := s.decide(last)
	if len(decision.Requests) == 0 {
		decision.Phase, decision.Status = "", s.status()
	} else if s.predicted > 0 {
		decision.Outlook = max(1, s.predicted/(s.work.spent(s.stacks)+s.costOf(s.work, decision.Requests)))
	}
	decision.Assessment, decision.Requests = s.assess(decision), s.split(decision.Requests)
	return decision
}

// Assess describes samples to which no more will be added. Every term needs the
// MinSamples of every goal, and the differences no gap from level 0 up.
func (p *Planner) Assess(tallies []Tally) Decision {
	s := p.newSurvey(tallies)
	s.closed = true
	s.analyseGoals()
	decision := Decision{Status: s.status()}
	decision.Assessment = s.assess(decision)
	return decision
}

// survey is a planner's view of the samples at the end of one iteration.
type survey struct {
	*Planner
	method    method
	stacks    []stack
	positions map[Term]int
	// ladder holds all but the plain terms, the coarsest or the pilot first.
	ladder []stack
	// plain is the term in use in single-level Monte Carlo, once there is one.
	plain *stack
	// cost is what plans minimise, and work what results report.
	cost, work costs
	// prior are the costs that are known before sampling.
	prior costs
	// outcomes follow the planner's goals, and goals holds all of their parts.
	outcomes []outcome
	goals    []*analysis
	// means holds the analysis of the mean of each output that has a goal.
	means map[int]*analysis
	// repeated remembers the answers of repeats, by the last of the terms.
	repeated map[Term]int
	// predicted is the work that the whole study is expected to take.
	predicted float64
	// closed tells that no plan can follow.
	closed bool
	// weighedFidelities tells that fidelityAdvice has made its search.
	weighedFidelities bool
}

func (p *Planner) newSurvey(tallies []Tally) *survey {
	s := &survey{Planner: p, stacks: stacksOf(tallies), positions: map[Term]int{}, means: map[int]*analysis{}}
	s.repeated = map[Term]int{}
	s.method = newMethod(s)
	s.work, s.prior = p.workCosts(s.stacks), p.priorCosts()
	if s.cost = s.work; p.Options.CoreTime > 0 {
		s.cost = p.measuredCosts(s.stacks)
	}
	for i, t := range s.stacks {
		if s.positions[t.Term] = i; t.Role != Plain {
			s.ladder = append(s.ladder, t)
		} else if s.plain == nil || t.Level > s.plain.Level {
			s.plain = &s.stacks[i]
		}
	}
	slices.SortStableFunc(s.ladder, func(a, b stack) int { return cmp.Or(cmp.Compare(b.Group, a.Group), cmp.Compare(a.Level, b.Level)) })
	return s
}

func (s *survey) analyseGoals() {
	for _, goal := range s.Goals {
		o := s.analyse(goal)
		if d := goal.Statistic.Describe(); d.Name == "mean" || d.Order == 1 {
			s.means[goal.Output] = o.parts[0]
		}
		s.outcomes, s.goals = append(s.outcomes, o), append(s.goals, o.defined()...)
	}
	// The goals that no sampling can meet are marked; the others are still pursued.
	for _, a := range s.goals {
		if a.obstacle == nil {
			a.obstacle = s.obstacleTo(a)
		}
	}
}

func (s *survey) meanOf(output int) *analysis {
	if s.means[output] == nil {
		mean, _ := estimators.Named("mean")
		s.means[output] = s.analyse(Goal{Statistic: mean, Output: output}).parts[0]
	}
	return s.means[output]
}

func (s *survey) decide(last Phase) Decision {
	if s.Options.Samples != nil {
		return s.fixed()
	}
	if s.Options.Screening && last == PhaseScreening {
		return Decision{}
	}
	if requests := s.explore(); len(requests) > 0 && !s.Options.Screening {
		return Decision{Phase: PhaseExploration, Requests: requests}
	}
	if s.singleLevel() && s.plain == nil && !s.Options.Screening {
		if decision := s.probe(); len(decision.Requests) > 0 {
			return decision
		}
	}
	sc := s.estimator()
	decision := s.pursue(sc)
	if len(decision.Requests) == 0 {
		// The smoothing error was not noise after all.
		sc.smoothingShare = mostSmoothing
		decision = s.pursue(sc)
	}
	return decision
}

func (s *survey) status() Status {
	if !s.hasTolerance() {
		return Completed
	}
	for _, a := range s.goals {
		if a.HasTolerance() && (a.obstacle != nil || !s.met(a)) {
			return NotConverged
		}
	}
	return Converged
}

func (s *survey) met(a *analysis) bool {
	return a.error(a.biasBound, a.standardError) <= a.allowed()
}

func (p *Planner) hasTolerance() bool { return slices.ContainsFunc(p.Goals, Goal.HasTolerance) }

func (p *Planner) singleLevel() bool { return p.Options.Estimator == SingleLevel }

func (p *Planner) finestLevel() int { return p.Options.StudyLevels(len(p.Levels)) - 1 }

// ladderTerm is the difference at a level.
func (p *Planner) ladderTerm(level int) Term {
	if p.singleLevel() {
		return Term{Level: level, Role: Probe}
	}
	return Term{Level: level, Role: Difference}
}

func (s *survey) stack(term Term) stack {
	if i, known := s.positions[term]; known {
		return s.stacks[i]
	}
	return stack{Term: term}
}

// ask appends a request, if a term has fewer good samples than wanted.
func (s *survey) ask(requests []Request, term Term, wanted float64) []Request {
	t := s.stack(term)
	missing := int64(min(wanted, MaxSamples/2)) - t.good
	if missing <= 0 {
		return requests
	}
	return append(requests, Request{Term: term, Samples: t.Attempted + missing})
}

// costOf is the cost of carrying out requests.
func (s *survey) costOf(cost costs, requests []Request) float64 {
	var total float64
	for _, r := range requests {
		total += float64(r.Samples-s.stack(r.Term).Attempted) * cost.of(r.Term)
	}
	return total
}
