package analysis

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/io/study"
)

func (s source) ask(path string) (*study.Question, error) {
	columns := pickfreeze.Recorded{Inputs: s.State.Inputs, Outputs: s.State.Outputs, Settings: s.State.Identity}
	columns.Directions = directions(s.State.Grid)
	for _, spec := range pointwise.Fields(s.State.Layout.Fields) {
		columns.Fields = append(columns.Fields, spec.Output)
	}
	columns.Texts = map[string][]string{}
	for _, input := range s.State.TextInputs() {
		for _, column := range input.Columns {
			columns.Texts[s.State.Inputs[column]] = input.Texts
		}
	}
	return study.Ask(path, s.State.Study, columns)
}

// read reads a study, or else the first run's estimates, for all the runs.
func (p *Pool) read(path string) (*study.Question, error) {
	first := p.runs[0]
	q, err := first.ask(path)
	if err != nil {
		return nil, err
	}
	for _, run := range p.runs {
		own, err := run.ask("")
		if err != nil {
			return nil, err
		}
		if own.Options.Samples == nil {
			q.Options.Samples = nil
		}
		theirs, ours := own.Options.Convergence, &q.Options.Convergence
		if theirs.Key == ours.Key && len(theirs.Sizes) > len(ours.Sizes) {
			ours.Sizes = theirs.Sizes
		}
		if run == first {
			smoothAsIn(own.Goals, q.Goals)
		}
	}
	return q, nil
}

// levels are those of the run that defines the most. Its finest is the one that
// finest_is_exact declares to be the truth.
func (p *Pool) levels() ([]decomposition.Level, decomposition.Grid) {
	levels, grid := make([]decomposition.Level, p.lead.finest()+1), p.lead.State.Grid
	if len(p.lead.State.Levels) >= len(levels) {
		levels = p.lead.State.Levels
	}
	for _, run := range p.runs {
		if len(run.State.Levels) > len(levels) {
			levels, grid = run.State.Levels, run.State.Grid
		}
	}
	return levels, grid
}

// smoothAsIn gives a goal without a tolerance the smoothing of the run's same
// goal, which its tolerance set, and so the run's own value.
func smoothAsIn(own, goals []decomposition.Goal) {
	type subject struct {
		name, method string
		grid         estimators.Grid
		output       int
	}
	subjectOf := func(g decomposition.Goal) subject {
		d := g.Statistic.Describe()
		return subject{d.Of(""), d.Method, d.Grid, g.Output}
	}
	tolerances := map[subject]decomposition.Goal{}
	for _, g := range own {
		if g.HasTolerance() && g.Statistic.Describe().Polynomial { // which a field is not, and it is never smoothed
			tolerances[subjectOf(g)] = g
		}
	}
	for i, g := range goals {
		if same, found := tolerances[subjectOf(g)]; found && !g.HasTolerance() && g.Statistic.Describe().Polynomial {
			goals[i].Statistic = smoothed{g.Statistic, same.Allowed}
		}
	}
}

type smoothed struct {
	estimators.Statistic
	tolerance func(value float64) float64
}

func (s smoothed) Unwrap() estimators.Statistic { return s.Statistic }

func (s smoothed) Estimate(evidence estimators.Evidence) estimators.Result {
	evidence.Tolerance = s.tolerance
	return s.Statistic.Estimate(evidence)
}
