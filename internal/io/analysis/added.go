package analysis

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/derived"
	"github.com/mlmc/mlmc/solvers"
)

// directions gives, for each key that a multi-index run refines, the listed level whose value it has on each level of
// the grid.
func directions(grid decomposition.Grid) (sources map[string][]int) {
	if grid == nil {
		return nil
	}
	sources = map[string][]int{}
	for level := range grid.Len() {
		for d, k := range grid.Index(level).Numbers() {
			for key := range strings.SplitSeq(strings.ToLower(grid[d].Name), "+") {
				sources[key] = append(sources[key], k)
			}
		}
	}
	return sources
}

// with returns the pool as if its runs had had some further outputs. Its terms' sums are not valid.
func (p *Pool) with(added *derived.Added) (*Pool, error) {
	if added == nil {
		return p, nil
	}
	wide := &Pool{}
	for _, s := range p.runs {
		run, state := *s.Run, *s.State
		run.State, state.Outputs, state.Terms = &state, added.Outputs, nil
		state.Identity = widenIdentity(state.Identity, added)
		next := source{Run: &run, path: s.path, added: added}
		for _, t := range s.State.Terms {
			finest := slices.Max(state.Grid.Levels(t.Term))
			if finest >= added.Levels || !slices.Equal(state.Grid, p.runs[0].State.Grid) {
				return nil, fmt.Errorf("%s has levels that the study of %s lacks, so expressions cannot be computed "+
					"on them; name first the run that has the most levels", s.path, p.runs[0].path)
			}
			term, err := next.widenHead(*t)
			if err != nil {
				return nil, err
			}
			state.Terms = append(state.Terms, term)
		}
		wide.runs = append(wide.runs, next)
		if s == p.lead {
			wide.lead = next
		}
	}
	return wide, nil
}

func widenIdentity(identity []solvers.Setting, added *derived.Added) []solvers.Setting {
	identity = slices.DeleteFunc(slices.Clone(identity), func(s solvers.Setting) bool {
		return strings.HasPrefix(s.Name, record.OutputPrefix)
	})
	return append(identity, record.IdentifyOutputs(added.Settings, added.Outputs)...)
}

func (s source) widenHead(t record.Term) (*record.Term, error) {
	head, rows := t.Head, record.RowsOf(t.Head)
	for n := range head.Len() {
		for _, column := range head.Inputs {
			rows.Inputs = append(rows.Inputs, column[n])
		}
	}
	rows, err := s.widen(t.Term, rows, head.Len())
	layout := estimators.NewLayout(len(s.added.Outputs), estimators.Differences)
	t.Head = record.NewTerm(t.Term, len(head.Inputs), layout).Head
	transpose(t.Head.Inputs, rows.Inputs)
	transpose(t.Head.Fine, rows.Fine)
	transpose(t.Head.Coarse, rows.Coarse)
	t.Head = t.Head.Slice(estimators.Block{}, 0, min(t.Head.Len(), int(t.HeadEnd())))
	return &t, err
}

// widen adds the new columns to so many samples of a term.
func (s source) widen(term decomposition.Term, rows record.Rows, count int) (wide record.Rows, err error) {
	row, levels := s.added.NewRow(), s.State.Grid.Levels(term)
	inputs, outputs := len(s.State.Inputs), len(s.added.Outputs)-len(s.added.New)
	wide.Inputs = rows.Inputs
	for n := range count {
		for k, level := range levels {
			drawn := rows.Inputs[n*inputs:][:inputs]
			if k == 0 {
				wide.Fine, err = row(wide.Fine, level, drawn, rows.Fine[n*outputs:][:outputs])
			} else {
				solve := n*(len(levels)-1) + k - 1
				wide.Coarse, err = row(wide.Coarse, level, drawn, rows.Coarse[solve*outputs:][:outputs])
			}
			if err != nil {
				return record.Rows{}, fmt.Errorf("in a sample of %s on %s, %w; "+
					"mend the expression so that it is always finite", s.path, s.State.Grid.Name(level), err)
			}
		}
	}
	return wide, nil
}

// Replay passes on a term's archived samples, with the added outputs.
func (s source) Replay(term decomposition.Term, each func(record.Samples) error) error {
	if s.added == nil {
		return s.Run.Replay(term, each)
	}
	return s.Run.Replay(term, func(samples record.Samples) (err error) {
		if samples.Rows, err = s.widen(term, samples.Rows, len(samples.Index)); err != nil {
			return err
		}
		return each(samples)
	})
}

// ReplayOutputs is Replay, which may leave out the inputs.
func (s source) ReplayOutputs(term decomposition.Term, each func(record.Samples) error) error {
	if s.added == nil {
		return s.Run.ReplayOutputs(term, each)
	}
	return s.Replay(term, each)
}

// keepsColumns reports whether the columns of a goal are where the run's stored sums have them.
func keepsColumns(added *derived.Added, goal decomposition.Goal, stored *estimators.Layout) bool {
	if added == nil {
		return true
	}
	d := goal.Statistic.Describe()
	isNew := func(name string) bool { return slices.Contains(added.New, name) }
	isField := func(f pointwise.Spec) bool { return f.Output == goal.Output }
	// The columns of time series and of Sobol' indices have moved.
	return !isNew(added.Outputs[goal.Output]) && !slices.ContainsFunc(d.Outputs, isNew) &&
		(added.First == stored.Outputs || slices.ContainsFunc(stored.Fields, isField))
}
