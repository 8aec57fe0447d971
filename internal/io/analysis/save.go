package analysis

import (
	"errors"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/solvers"
)

// Save writes the answer as a new result file, with the pooled sums and all the
// archived samples. Each run's indices follow those of the runs before it.
func (a *Answer) Save(path string, provenance []solvers.Setting) error {
	p, lead, layout := a.wide, a.wide.lead.State, a.pool.storedLayout()
	if a.question.Added != nil {
		var err error
		if layout, err = a.sumWithAdded(); err != nil {
			return err
		}
	}
	var seeds []string
	for _, run := range p.runs {
		seeds = append(seeds, run.seeds()...)
	}
	state := &record.State{
		Study: a.question.Resolve(lead.Study), Identity: p.lead.identityWith(seeds),
		Inputs: lead.Inputs, Outputs: lead.Outputs, Layout: layout,
		Levels: a.planner.Levels, Grid: a.planner.Options.Grid,
		Terms: a.stored, Result: a.Result, History: []record.Iteration{a.iteration()}, Solver: p.solver(),
		Proposal: lead.Proposal,
	}
	if a.question.Added != nil && state.Solver != nil {
		state.Solver = &record.Solver{Files: state.Solver.Files, Findings: state.Solver.Findings}
	}
	if len(p.runs) > 1 {
		state.Study = "# Merged from the seeds " + strings.Join(seeds, record.SeedSeparator) + ".\n" + state.Study
	}
	return archive.Write(path, state, provenance, func(keep func(decomposition.Term, record.Samples) error) error {
		for i, shares := range p.terms() {
			if err := copyShares(state.Terms[i], shares, keep); err != nil {
				return err
			}
		}
		return nil
	})
}

// sumWithAdded replaces the stored sums, which lack the added outputs, by those of the archives.
func (a *Answer) sumWithAdded() (layout *estimators.Layout, err error) {
	if len(pointwise.Fields(a.pool.lead.State.Layout.Fields)) > 0 {
		return nil, errors.New("a run with fields cannot be saved with new outputs; " +
			"leave out -o, and keep the estimates with --json")
	}
	layout = a.planner.Options.NewLayout(len(a.planner.Outputs))
	for _, goal := range a.planner.Goals {
		goal.Statistic.Require(layout, goal.Output)
	}
	a.stored, err = a.wide.gather(layout, fromArchives)
	return layout, err
}

func copyShares(t *record.Term, shares []share, keep func(decomposition.Term, record.Samples) error) error {
	var offset int64
	t.Planned, t.Archived, t.Failures = t.Done, 0, nil
	for _, s := range shares {
		err := s.run.Replay(t.Term, func(samples record.Samples) error {
			for n := range samples.Index {
				samples.Index[n] += offset
			}
			return keep(t.Term, samples)
		})
		if err != nil {
			return err
		}
		for _, f := range s.Failures {
			t.Failures = append(t.Failures,
				record.Failure{Index: f.Index + offset, Inputs: slices.Clone(f.Inputs), Reason: f.Reason})
		}
		t.Archived, offset = t.Archived+s.Archived, offset+s.Done
	}
	return nil
}

// iteration is the whole history of an answer.
func (a *Answer) iteration() record.Iteration {
	r := &a.Result
	it := record.Iteration{
		Phase: decomposition.PhaseFixed, Work: r.Work.Float(),
		Rates: decomposition.Rates{
			Alpha: r.Rates.Alpha.Float(), Beta: r.Rates.Beta.Float(), Gamma: r.Rates.Gamma.Float(),
		},
	}
	for _, t := range a.stored {
		it.Samples = append(it.Samples, t.Done)
	}
	for _, e := range r.Estimates {
		it.Value, it.Bias = append(it.Value, e.Value.Float()), append(it.Bias, e.Bias.Float())
		it.StandardError = append(it.StandardError, e.StandardError.Float())
	}
	return it
}
