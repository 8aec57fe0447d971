package decomposition

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mlmc/mlmc/decomposition/internal/importance"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
)

// Importance sampling makes two studies of one, each with an ordinary planner. The tails have weighted terms, whose
// fine solves are spent near the thresholds. That leaves none where the inputs usually lie, so all other statistics
// have plain terms of their own.

const importanceName = "importance"

// Of the work or the budget, plain terms get sideShare where their statistics are only reported, and equalShare where
// they are planned for.
const sideShare, equalShare = 0.1, 0.5

func (p *Planner) validateImportance() error {
	switch o := p.Options; {
	case o.Sampler() != importanceName:
	case p.Population != nil:
		return method.KeySampling.Errorf("importance sampling cannot serve several candidates; remove one of the two")
	case o.Estimator == MultiIndex || o.Estimator == MultiFidelity:
		return method.KeySampling.Errorf("importance sampling goes from each level to the next, which %s does not; "+
			`set estimator = "multilevel"`, EstimatorNames[o.Estimator])
	case o.Estimator == SingleLevel && len(p.Levels) > 1 && !o.FinestIsExact && o.Samples == nil:
		return method.KeySampling.Errorf("on a single level, importance sampling cannot show the bias; set " +
			`finest_is_exact = true, or estimator = "multilevel"`)
	case o.Estimator == SingleLevel && len(p.Levels) > term.SkippingLevels:
		return method.KeySampling.Errorf("on a single level, importance sampling takes at most %d levels, and there "+
			"are %d; drop some", term.SkippingLevels, len(p.Levels))
	case !slices.ContainsFunc(p.Goals, importance.Serves):
		return method.KeySampling.Errorf("importance sampling serves a failure_probability, or a quantile or cvar " +
			"with a tail below 0.1, of an output that is not a time series; add such an [[estimate]], " +
			"or remove this key")
	}
	return nil
}

// twoStudies is a study with importance sampling, at the end of an iteration.
type twoStudies struct {
	*Planner
	run *importance.Run
	// whole has the costs of all the terms.
	whole *method.State
	// plain plans the goals that are not of a tail, or else the mean of the first output, which shows the levels.
	plain        Planner
	plainTallies []Tally
	hasPlain     bool
	// learning is what the learning terms have cost.
	learning float64
}

func (p *Planner) withImportance(tallies []Tally) *twoStudies {
	s := &twoStudies{Planner: p, whole: p.observe(tallies), plain: *p}
	study := importance.Study{
		Outputs: p.Outputs, Finest: len(p.Levels) - 1, SingleLevel: p.Options.Estimator == SingleLevel, Place: p.Place,
		LeastRefined: s.leastRefined,
	}
	s.plain.Goals, s.plain.Options.Sampling = nil, ""
	for _, g := range p.Goals {
		if importance.Serves(g) {
			study.Goals = append(study.Goals, g)
		} else {
			s.plain.Goals, s.hasPlain = append(s.plain.Goals, g), true
		}
	}
	if !s.hasPlain {
		s.plain = s.ofMean()
		s.plain.Options.Estimator, s.plain.Options.Samples = Multilevel, nil
	}
	for _, t := range tallies {
		if !importance.Owns(t.Term) {
			s.plainTallies = append(s.plainTallies, t)
		} else if t.Role == Learning {
			s.learning += float64(t.Attempted) * s.whole.Cost.Of(t.Term)
		}
	}
	s.run = importance.Open(study, p.Proposal, tallies)
	if p.Inputs > 0 { // an analysis has them from the proposal
		s.run.Seed, s.run.Inputs, s.run.MaxFailureRate = p.Seed, p.Inputs, p.MaxFailureRate
	}
	return s
}

// ofMean plans the mean of the first output alone, from plain terms.
func (s *twoStudies) ofMean() Planner {
	p := *s.Planner
	mean, _ := estimators.Named("mean")
	p.Goals = []Goal{{Statistic: mean, Output: p.Goals[0].Output}}
	p.Options.Sampling, p.Options.ControlVariates = "", new(false)
	return p
}

// within gives a planner a budget, in the unit of the study's own.
func (s *twoStudies) within(p Planner, budget float64) *Planner {
	switch budget = max(budget, 1e-9); {
	case math.IsInf(budget, 1):
	case s.whole.Timed:
		p.Options.CoreTime = time.Duration(budget * float64(time.Second))
	default:
		p.Options.Budget = budget
	}
	return &p
}

// plansPlain reports whether the plain terms have tolerances, fixed samples or a budget of their own.
func (s *twoStudies) plansPlain() bool {
	return s.hasPlain && (slices.ContainsFunc(s.plain.Goals, Goal.HasTolerance) || !s.whole.HasTolerance() ||
		s.Options.Samples != nil)
}

// budgets divides what learning has left of the budget.
func (s *twoStudies) budgets() (plain, tails float64) {
	left, share := s.whole.Budget-s.learning, sideShare
	if !s.whole.HasBudget() {
		return left, left
	}
	if s.plansPlain() {
		share = equalShare
	} else if !s.hasPlain {
		share = 0
	}
	return share * left, left - max(share*left, s.whole.Cost.Spent(term.Totals(s.plainTallies)))
}

// tails plans the goals that have been learnt, on the levels from the base up.
func (s *twoStudies) tails(doubted func(Goal) bool) *Planner {
	base, o := s.run.Base, s.Options
	p := Planner{Levels: s.Levels[base:], Outputs: s.Outputs, Round: s.Round, dropped: base}
	for _, g := range s.run.Goals {
		if s.run.Has(g) {
			if doubted(g) {
				g.Tolerance, g.RelativeTolerance = 0, 0
			}
			p.Goals = append(p.Goals, s.run.Weigh(g))
		}
	}
	o.Estimator, o.Sampling, o.ControlVariates = Multilevel, "", new(false)
	o.Extrapolate = o.Extrapolate && len(p.Levels) > 1
	if o.Convergence.Sizes != nil {
		o.Convergence.Sizes = o.Convergence.Sizes[base:]
	}
	o.Samples = s.fixed()
	p.Options = o
	p.Options.Pilot = importance.PilotSamples[:min(s.whole.InformativeLevels(), len(p.Levels))]
	_, budget := s.budgets()
	return s.within(p, budget)
}

// affords reports whether some requests keep within the budget.
func (s *twoStudies) affords(requests []Request) bool {
	return s.whole.Cost.Spent(s.whole.Totals)+s.whole.CostOf(s.whole.Cost, requests) <= s.whole.Budget
}

// leastRefined keeps the finding of a sample from costing more than mostSearch times its refinement. Fixed samples are
// found among those that are fixed for the level below.
func (s *twoStudies) leastRefined(step int) float64 {
	const mostSearch, standardErrors = 2, 4
	if fixed := s.fixed(); step < len(fixed) {
		wanted := float64(fixed[step])
		return importance.Spare * (wanted + standardErrors*math.Sqrt(wanted)) / float64(fixed[step-1])
	}
	return s.whole.Prior.Of(s.run.Term(step-1)) / s.whole.Prior.Pair[s.run.Base+step] / mostSearch
}

// fixed are the fixed samples from the base level up, or nil.
func (s *twoStudies) fixed() []int64 {
	if s.Options.Samples == nil {
		return nil
	}
	return s.Options.Samples[min(s.run.Base, len(s.Options.Samples)-1):]
}

// pilot asks for the first samples of the tails' terms, which no budget cuts.
func (s *twoStudies) pilot(p *Planner) []Request {
	var wanted []Request
	have := p.observe(s.run.Tallies())
	for level, samples := range p.Options.Pilot {
		if fixed := p.Options.Samples; fixed != nil && level >= len(fixed) {
			break
		} else if fixed != nil {
			samples = min(samples, fixed[level])
		}
		t := have.Total(Term{Level: level})
		if missing := max(samples-t.Attempted, have.MinSamples()-t.Good); missing > 0 {
			wanted = append(wanted, Request{Term: t.Term, Samples: t.Attempted + missing})
		}
	}
	return s.run.Supply(wanted)
}

func (s *twoStudies) next(last Phase) Decision {
	phase, requests := PhaseLearning, s.run.Learn()
	if len(requests) == 0 && s.run.Mixture != nil && slices.ContainsFunc(s.run.Goals, s.run.Has) {
		phase, requests = PhasePilot, s.pilot(s.tails(func(Goal) bool { return false }))
	}
	// The plain terms come first, since their failures show a solver that is broken.
	first := s.within(s.plain, sideShare*s.whole.Budget).observe(s.plainTallies).Planner.Pilot()
	starved := !s.affords(slices.Concat(first, requests))
	if starved {
		requests = nil
	}
	if requests = slices.Concat(first, requests); len(requests) > 0 {
		for i := range requests {
			requests[i].Forecast = 0 // idle cores would solve fine levels that only the tails may need
		}
		return Decision{Phase: phase, Requests: requests, Proposal: s.run.Text()}
	}
	if starved {
		return s.join(Decision{}, s.plain.Assess(s.plainTallies), method.Finding("budget_exhausted", "The budget ran "+
			"out before importance sampling had learnt where the tails lie and sampled them. That takes some 2,000 "+
			"solves of the coarsest level. Raise the budget and run again in the same folder to go on."))
	}
	tails := s.nextOfTails(last)
	budget, _ := s.budgets()
	switch {
	case s.plansPlain():
	case s.hasPlain && len(tails.Requests) == 0:
		others := s.whole.Cost.Spent(s.whole.Totals) - s.whole.Cost.Spent(term.Totals(s.plainTallies))
		budget = min(budget, sideShare*others)
	default:
		return s.join(tails, s.plain.Assess(s.plainTallies), nil)
	}
	return s.join(tails, s.within(s.plain, budget).Next(s.plainTallies, last), nil)
}

func (s *twoStudies) nextOfTails(last Phase) Decision {
	if !slices.ContainsFunc(s.run.Goals, s.run.Has) {
		return Decision{}
	}
	p, tallies := s.tails(func(g Goal) bool { return s.run.Doubt(g, false) != nil }), s.run.Tallies()
	if !slices.ContainsFunc(p.Goals, Goal.HasTolerance) && s.whole.HasTolerance() && s.Options.Samples == nil {
		return p.Assess(tallies)
	}
	decision := p.Next(tallies, last)
	decision.Expected = nil
	if len(decision.Requests) == 0 {
		return decision
	}
	for i, r := range decision.Requests {
		// The bias rests on the differences of a new level, which the two samples that it starts with hardly show.
		if s.Options.Samples == nil && !s.whole.HasBudget() {
			decision.Requests[i].Samples = max(r.Samples, importance.PilotSamples[2])
		}
	}
	decision.Requests = s.run.Supply(decision.Requests)
	if len(decision.Requests) == 0 || !s.affords(decision.Requests) {
		return p.Assess(tallies)
	}
	return decision
}

func (s *twoStudies) assess() Decision {
	var tails Decision
	if tallies := s.run.Tallies(); len(tallies) > 0 && slices.ContainsFunc(s.run.Goals, s.run.Has) {
		tails = s.tails(func(Goal) bool { return false }).Assess(tallies)
	}
	return s.join(tails, s.plain.Assess(s.plainTallies), nil)
}

// join makes one decision of those of the two studies. Without an assessment of the tails, they have no values, for
// which there may be a cause.
func (s *twoStudies) join(tails, plain Decision, cause *Diagnostic) Decision {
	d := Decision{
		Phase: cmp.Or(tails.Phase, plain.Phase), Requests: slices.Concat(tails.Requests, plain.Requests),
		Expected: plain.Expected, Proposal: s.run.Text(),
	}
	if plain.Assessment == nil || tails.Assessment == nil && len(tails.Requests) > 0 {
		return d
	}
	if cause != nil {
		d.Proposal = s.Proposal // a larger budget decides the same again
	}
	work, trusted := s.whole.Work.Spent(s.whole.Totals), true
	d.Assessment = &Assessment{Terms: plain.Assessment.Terms, Work: work, PredictedWork: work}
	first := s.ofMean()
	if s.hasPlain && importance.Serves(s.Goals[0]) {
		d.Assessment.Terms = first.Assess(s.plainTallies).Assessment.Terms
	}
	var findings []Diagnostic
	plainEstimates, tailEstimates := plain.Assessment.Estimates, []Estimate(nil)
	if tails.Assessment != nil {
		tailEstimates = tails.Assessment.Estimates
	}
	for _, g := range s.Goals {
		e, doubt := unknownEstimates(1)[0], (*Diagnostic)(nil)
		switch {
		case !importance.Serves(g):
			e, plainEstimates = plainEstimates[0], plainEstimates[1:]
		case tails.Assessment == nil || !s.run.Has(g):
			e.HalfWidth, doubt = math.NaN(), cmp.Or(cause, s.run.Missing(g))
		default:
			e, tailEstimates, doubt = tailEstimates[0], tailEstimates[1:], s.run.Doubt(g, len(tails.Requests) == 0)
			e.Tolerance, e.Regions, e.EffectiveSamples = g.Allowed(e.Value), s.run.Regions(g), s.run.Worth(g)
		}
		d.Assessment.Estimates = append(d.Assessment.Estimates, e)
		if doubt != nil {
			findings, trusted = append(findings, *doubt), false
		}
	}
	if full := s.run.Full(); full != nil && tails.Status == NotConverged {
		findings = append(findings, *full)
	}
	d.Assessment.Diagnostics = slices.Concat(findings, s.run.Findings())
	s.describe(d.Assessment, tails.Assessment, plain.Assessment)
	if len(d.Requests) > 0 {
		d.Outlook = max(1, d.Assessment.PredictedWork/(work+s.whole.CostOf(s.whole.Work, d.Requests)))
		return d
	}
	switch {
	case !trusted || tails.Status == NotConverged || plain.Status == NotConverged:
		d.Status = NotConverged
	case s.whole.HasTolerance():
		d.Status = Converged
	default:
		d.Status = Completed
	}
	return d
}

// describe adds what the two studies say of their levels and their work. That of the tails may be nil.
func (s *twoStudies) describe(whole, tails, plain *Assessment) {
	whole.Rungs, whole.MonteCarlo = plain.Rungs, MonteCarlo{Samples: math.NaN(), Work: math.NaN()}
	whole.PredictedWork += plain.PredictedWork - plain.Work
	if tails != nil {
		// These advise on the plain terms, or have words of their own for the weighted ones.
		others := []string{"coarsest_level_wasteful", "multi_fidelity_advised", "samples_skipped"}
		own := slices.DeleteFunc(tails.Diagnostics, func(d Diagnostic) bool { return slices.Contains(others, d.Code) })
		whole.Diagnostics = diagnostic.Merge(whole.Diagnostics, own)
		whole.PredictedWork += tails.PredictedWork - tails.Work
		whole.MonteCarlo, whole.Forecast = s.monteCarlo(whole.Estimates, tails), s.forecast(tails.Forecast)
		if importance.Serves(s.Goals[0]) && s.run.Has(s.Goals[0]) && s.run.Base == 0 {
			whole.Rungs = tails.Rungs
		}
	}
	if s.hasPlain {
		whole.Diagnostics = diagnostic.Merge(whole.Diagnostics, plain.Diagnostics)
		if s.plansPlain() && !(whole.MonteCarlo.Work > plain.MonteCarlo.Work) {
			whole.MonteCarlo = plain.MonteCarlo
		}
	}
}

// monteCarlo is what plain samples of the tails' last level would take for their standard errors.
func (s *twoStudies) monteCarlo(estimates []Estimate, tails *Assessment) MonteCarlo {
	best := MonteCarlo{Level: s.run.Base + len(tails.Terms) - 1}
	for i, g := range s.Goals {
		if e := estimates[i]; importance.Serves(g) && s.run.Has(g) && e.StandardError > 0 {
			best.Samples = max(best.Samples, math.Ceil(s.run.PlainVariance(g)/e.StandardError/e.StandardError))
		}
	}
	best.Samples = cmp.Or(best.Samples, math.NaN())
	best.Work = best.Samples * s.whole.Work.Single[best.Level]
	return best
}
