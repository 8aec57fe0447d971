package analysis

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
)

// Answer is what a pool's samples say to a study.
type Answer struct {
	Result record.Result

	// wide is the pool with the outputs that the question adds.
	pool, wide *Pool
	question   *study.Question
	planner    decomposition.Planner
	// stored holds the pooled stored sums, and counted every sample that counts.
	stored, counted []*record.Term
}

// group is some goals that rest on the same samples.
type group struct {
	goals   []int
	terms   []*record.Term
	archive bool
	// leftOut is the first term with too few samples for these goals, or nil.
	leftOut *record.Term
}

// Estimate answers the study at a path, or with none the first run's own.
func (p *Pool) Estimate(path string) (*Answer, error) {
	for _, run := range p.runs {
		if command := run.State.Command(); command != "run" {
			return nil, fmt.Errorf("%s is from mlmc %s, which keeps no samples to estimate from; give it alone to "+
				"see its result, or add the estimates to its study and run it again", run.path, command)
		}
		if err := record.Upgrade(run.State, run.Replay); err != nil {
			return nil, err
		}
	}
	q, err := p.read(path)
	if err != nil {
		return nil, err
	}
	a := &Answer{pool: p, question: q, counted: p.counts()}
	if a.wide, err = p.with(q.Added); err != nil {
		return nil, err
	}
	a.planner = decomposition.Planner{Goals: q.Goals, Options: q.Options, Outputs: a.wide.lead.State.Outputs}
	a.planner.Levels, a.planner.Options.Grid = p.levels()
	a.planner.Proposal = p.lead.State.Proposal
	if err := q.Options.Convergence.Check(len(a.planner.Levels)); err != nil {
		return nil, fmt.Errorf("%w, by naming first the run that has the most levels", err)
	}
	groups, err := a.groupGoals()
	if err != nil {
		return nil, err
	}
	var whole *decomposition.Assessment
	var status decomposition.Status
	var notes []decomposition.Diagnostic
	estimates := make([]decomposition.Estimate, len(q.Goals))
	for _, g := range groups {
		planner := a.planner
		planner.Goals, planner.Outputs = nil, planner.Outputs[:g.terms[0].Layout.Outputs]
		for _, i := range g.goals {
			planner.Goals = append(planner.Goals, q.Goals[i])
		}
		decision := planner.Assess(p.withOrigins(g.terms, g.archive))
		for k, i := range g.goals {
			estimates[i] = decision.Assessment.Estimates[k]
		}
		if status != decomposition.NotConverged && (status == "" || decision.Status != decomposition.Completed) {
			status = decision.Status
		}
		whole = cmp.Or(whole, decision.Assessment)
		notes = diagnostic.Merge(append(notes, a.coverage(g)...), decision.Assessment.Diagnostics)
	}
	whole.Estimates, whole.Diagnostics = estimates, append(a.caveats(), notes...)
	a.finish(whole, status)
	return a, nil
}

func tallies(terms []*record.Term) []decomposition.Tally {
	return (&record.State{Terms: terms}).Tallies()
}

// withOrigins gives the tallies the origins of their samples, which are the stored ones or else the archived.
func (p *Pool) withOrigins(terms []*record.Term, archive bool) []decomposition.Tally {
	all := tallies(terms)
	for _, shares := range p.terms() {
		i := slices.IndexFunc(all, func(t decomposition.Tally) bool { return t.Term == shares[0].Term.Term })
		if i < 0 || p.lacksSeeds() {
			continue
		}
		next, room := &all[i].Origin, all[i].Head.Len()
		for _, s := range shares {
			seed, _ := s.run.seed()
			origin := record.Origin(s.Term, seed)
			if archive || !s.inOrder() {
				origin.Attempted = max(s.Archived, min(s.Done, s.HeadEnd()))
			}
			origin.InHead, origin.Laws = min(origin.InHead, room), s.run.State.Laws()
			*next, next, room = origin, &origin.Next, room-origin.InHead
		}
	}
	return all
}

// counts are the pooled terms without their sums.
func (p *Pool) counts() []*record.Term {
	var terms []*record.Term
	for _, shares := range p.terms() {
		t := record.NewTerm(shares[0].Term.Term, 0, estimators.NewLayout(1, estimators.Differences))
		for _, s := range shares {
			t.Done, t.Failed = t.Done+s.Done, t.Failed+s.Failed
			t.Seconds, t.Timed = t.Seconds+s.Seconds, t.Timed+s.Timed
		}
		terms = append(terms, t)
	}
	return terms
}

// groupGoals sums what the goals need, in one pass over the archives. The first
// group has the first goal.
func (a *Answer) groupGoals() (groups []*group, err error) {
	stored, wanted := a.pool.storedLayout(), a.planner.Options.NewLayout(len(a.planner.Outputs))
	needsArchive := make([]bool, len(a.planner.Goals))
	for i, goal := range a.planner.Goals {
		needsArchive[i] = !keepsColumns(a.question.Added, goal, stored) || !suffices(stored, goal)
		if needsArchive[i] {
			goal.Statistic.Require(wanted, goal.Output)
		}
	}
	if err := a.pool.placeFields(wanted); err != nil {
		return nil, err
	}
	if a.stored, err = a.pool.gather(stored, fromStoredSums); err != nil {
		return nil, err
	}
	var archived []*record.Term
	if slices.Contains(needsArchive, true) {
		if archived, err = a.wide.gather(wanted, fromArchives); err != nil {
			return nil, err
		}
	}
	for i, goal := range a.planner.Goals {
		next := &group{terms: a.stored, archive: needsArchive[i]}
		if next.archive {
			next.terms = archived
		}
		next.keepUsable(goal.Statistic.Describe().MinSamples)
		// The terms of importance sampling come beside plain ones.
		plain := func(t *record.Term) bool {
			_, placed := record.ProposalKey(t.Term)
			return !placed
		}
		if !slices.ContainsFunc(next.terms, plain) {
			return nil, a.tooFew(goal, next.leftOut)
		}
		k := slices.IndexFunc(groups, func(g *group) bool {
			return g.archive == next.archive && len(g.terms) == len(next.terms)
		})
		if k < 0 {
			k, groups = len(groups), append(groups, next)
		}
		groups[k].goals = append(groups[k].goals, i)
	}
	return groups, nil
}

// keepUsable drops the levels with too few samples for an error. A sum of
// differences has no gaps, so it also drops the differences above those.
func (g *group) keepUsable(least int64) {
	g.terms = withUsableParts(g.terms, least)
	var short []*record.Term
	for _, t := range g.terms {
		// Of the groups of models, only that of them all needs a variance of its own.
		if t.N() < least && (t.Role != decomposition.Grouped || t == g.terms[0]) {
			short = append(short, t)
		}
	}
	if len(short) == 0 {
		return
	}
	g.leftOut = slices.MinFunc(short, func(a, b *record.Term) int { return cmp.Compare(a.Level, b.Level) })
	g.terms = slices.DeleteFunc(g.terms, func(t *record.Term) bool {
		return slices.ContainsFunc(short, func(s *record.Term) bool { return t.RestsOn(s.Term) })
	})
}

// withUsableParts drops the strata of a term, or the samples from before it was divided, where they are too few and
// the others are not.
func withUsableParts(terms []*record.Term, least int64) []*record.Term {
	type part struct {
		decomposition.Term
		divided bool
	}
	usable := map[part]bool{}
	for _, t := range terms {
		own := part{t.Whole(), t.Stratum > 0}
		soFar, seen := usable[own]
		usable[own] = t.N() >= least && (soFar || !seen)
	}
	return slices.DeleteFunc(slices.Clone(terms), func(t *record.Term) bool {
		return !usable[part{t.Whole(), t.Stratum > 0}] && usable[part{t.Whole(), t.Stratum == 0}]
	})
}

func (a *Answer) tooFew(goal decomposition.Goal, t *record.Term) error {
	if t == nil {
		return fmt.Errorf("%s has no samples yet; analyse it after its next checkpoint", a.pool.lead.path)
	}
	return fmt.Errorf("the error of %s needs %d samples of %s, and %d are at hand; "+
		"add samples, or ask for another statistic",
		a.name(goal), goal.Statistic.Describe().MinSamples, t.Term, t.N())
}

func (a *Answer) finish(assessment *decomposition.Assessment, status decomposition.Status) {
	a.Result = record.NewResult(&a.planner, assessment)
	r := &a.Result
	record.NameRegions(r, assessment, a.pool.lead.State.Inputs)
	r.Status, r.Iterations = status, 1
	r.Count(a.counted, a.planner.Costs(tallies(a.counted)))
	if float64(r.Work) != assessment.Work && slices.ContainsFunc(r.Diagnostics, hasCode(partialArchive)) {
		r.MonteCarlo = record.Blank().MonteCarlo
	}
	for _, t := range a.counted {
		r.Timing.CoreSeconds += t.Seconds
	}
	if a.planner.Levels[0].Cost > 0 || r.Timing.CoreSeconds > 0 {
		return
	}
	// Imported samples need not come with costs.
	r.Work, r.Rates.Gamma, r.MonteCarlo = record.Unknown(), record.Unknown(), record.Blank().MonteCarlo
	for i := range r.Estimates {
		r.Estimates[i].Rates.Gamma = record.Unknown()
	}
	for _, levels := range record.AllLevels(r) {
		for i := range levels {
			levels[i].Cost = record.Unknown()
		}
	}
	r.Diagnostics = slices.DeleteFunc(r.Diagnostics, hasCode("coarsest_level_wasteful"))
}
