package study

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/invalid"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/solvers"
)

var (
	estimateKeys                    = []string{"statistic", "output", "tolerance", "relative_tolerance"}
	statisticNames, anyEstimateKeys = statisticWords()
)

// subjects are what the estimates of a study can be about.
type subjects struct {
	inputs, outputs []string
	dependent       [][]int
	// design gives the columns of the solves that the estimates add to a sample,
	// or -1 where the samples are already drawn without them.
	design interface {
		Output(output int, at pickfreeze.Point) int
	}
	// series holds the columns of the outputs that are time series.
	series map[int]series.Columns
	// planned tells that the numbers of samples will follow from the errors.
	planned bool
}

// estimateEntry is an [[estimate]] that is being read.
type estimateEntry struct {
	*node
	*subjects
	output int
	out    *writer
}

func inputNames(model solvers.Model) []string {
	names := make([]string, len(model.Inputs))
	for i, input := range model.Inputs {
		names[i] = input.Name
	}
	return names
}

func statisticWords() (names, keys []string) {
	keys = slices.Clone(estimateKeys)
	for _, kind := range statisticKinds {
		names, keys = append(names, kind.name), append(keys, kind.keys...)
	}
	return names, keys
}

func readStatisticKind(entry *node) (statisticKind, error) {
	i, err := selected(entry, "statistic", "statistic", statisticNames)
	return statisticKinds[i], err
}

func (l layout) checkEstimate(entry *node, more ...string) error {
	if entry.Get("statistic") == nil {
		return l.check(entry, "key", slices.Concat(anyEstimateKeys, more))
	}
	kind, err := readStatisticKind(entry)
	if err != nil {
		return err
	}
	return l.checkSelected(entry, kind.name, slices.Concat(estimateKeys, kind.keys, more), anyEstimateKeys)
}

// readGoals reads the estimates, and extends the model by the solves that they need.
func (s *Study) readGoals(root *node, out *writer) error {
	design := pickfreeze.New(s.Model)
	about := &subjects{
		inputs: inputNames(s.Model), outputs: s.Model.Outputs, dependent: s.Model.Dependent, design: design,
		planned: root.Get("run").Get("samples") == nil,
	}
	if s.Problem != nil {
		if err := s.readProblem(root, about, out); err != nil {
			return err
		}
	}
	err := expandVectors(root.Get("estimate"), about.outputs, func(entry *node) error {
		goal, err := readGoal(&estimateEntry{node: entry, subjects: about, out: out}, "[[estimate]]")
		s.Goals = append(s.Goals, goal)
		entry.Expansions++
		return err
	})
	s.Model = design.Model()
	return err
}

func readGoal(e *estimateEntry, header string) (goal decomposition.Goal, err error) {
	kind, err := readStatisticKind(e.node)
	if err != nil {
		return goal, err
	}
	e.findSeries()
	out := e.out
	out.header(header)
	out.text("statistic", kind.name)
	if !slices.Contains(kind.keys, "outputs") {
		if len(e.outputs) != 1 || e.Get("output") != nil {
			if e.output, err = selected(e.node, "output", "output", e.outputs); err != nil {
				return goal, err
			}
		}
		out.text("output", e.outputs[e.output])
	}
	if goal.Statistic, err = kind.read(e); err != nil {
		return goal, err
	}
	if err := invalid.Statistic("", goal.Statistic.Describe()); err != nil {
		return goal, locate(e.node, err)
	}
	goal.Statistic, err = e.overTime(goal.Statistic)
	if goal.Output = e.output; err != nil {
		return goal, err
	}
	if err := cmp.Or(
		optional(e.node, "tolerance", &goal.Tolerance, absoluteTolerance),
		optional(e.node, "relative_tolerance", &goal.RelativeTolerance, fraction),
	); err != nil {
		return goal, err
	}
	if goal.Tolerance > 0 {
		out.number("tolerance", goal.Tolerance)
	}
	if goal.RelativeTolerance > 0 {
		out.number("relative_tolerance", goal.RelativeTolerance)
	}
	return goal, nil
}

func absoluteTolerance(n *node) (float64, error) {
	if percentage.MatchString(n.Text) {
		return 0, n.Errorf("is absolute, so it cannot be %s; did you mean relative_tolerance?", n)
	}
	return positive(n)
}
