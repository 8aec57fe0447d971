package study

import (
	"cmp"
	"math"
	"regexp"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

// checkPlan holds the study to the planner's rules, as mpirun.Run does any job.
func (s *Study) checkPlan(root *node) error {
	if err := s.checkFixedSamples(root.Get("run")); err != nil {
		return err
	}
	planner := decomposition.Planner{Goals: s.Goals, Options: s.Options, Outputs: s.Model.Outputs}
	for _, level := range s.Model.Levels {
		planner.Levels = append(planner.Levels, decomposition.Level{Cost: level.Cost, PairCost: level.PairCost})
	}
	if s.Options.Budget > 0 {
		// A Go program may set the costs once it has the study, so only the run weighs them against a budget.
		planner.Options.Budget, planner.Options.CoreTime = 0, math.MaxInt64
	}
	return locate(root, planner.Validate())
}

// checkFixedSamples refuses the keys that fixed samples leave without effect. A planner
// allows them, but in a file they show a misunderstanding.
func (s *Study) checkFixedSamples(run *node) error {
	o, samples := s.Options, run.Get("samples")
	if samples == nil {
		return nil
	}
	if other := cmp.Or(run.Get("budget"), run.Get("pilot")); other != nil {
		return other.Errorf("has no meaning with the fixed samples at %s; remove one", samples.Place)
	}
	if o.Estimator == decomposition.SingleLevel && len(o.Samples) > 1 {
		return samples.Errorf("has %d entries, but single-level samples one level; give one number", len(o.Samples))
	}
	if o.Screening {
		return run.Get("algorithm").Errorf("screening has nothing to plan with the fixed samples at %s; remove one", samples.Place)
	}
	if levels := s.levels(); o.FinestIsExact && o.Estimator == decomposition.Multilevel && len(o.Samples) < levels {
		return run.Get("finest_is_exact").Errorf(
			"the samples at %s stop short of the finest level, %d; give samples for all %d levels, or set max_level = %d",
			samples.Place, levels-1, levels, len(o.Samples)-1)
	}
	return nil
}

func (s *Study) fixedSamples(n *node) ([]int64, error) {
	counts, err := sampleCounts(n)
	if err == nil && n.Kind != document.List && s.Options.Estimator != decomposition.SingleLevel {
		return nil, n.Errorf(`must be a list with an entry for each level; write [%s, ...], or set estimator = "single-level"`, n)
	}
	return counts, err
}

func (s *Study) pilotSamples(n *node) ([]int64, error) {
	counts, err := sampleCounts(n)
	if err == nil && n.Kind == document.List && len(counts) == 1 && len(s.Model.Levels) > 1 {
		return nil, n.Errorf("one level shows no bias; list at least 2 levels, or write pilot = %d for all of them", counts[0])
	}
	return counts, err
}

// sampleCounts converts one number of samples, or a list of them by level.
func sampleCounts(n *node) ([]int64, error) {
	items := []*node{n}
	if n.Kind == document.List {
		items = n.Items()
	} else if commaInNumber.MatchString(n.Text) {
		return nil, n.Errorf("cannot be %s; write a list in brackets, as in [1000, 100], and numbers with no comma", n)
	}
	if err := refuseSplitCount(items); err != nil {
		return nil, err
	}
	if len(items) == 0 {
		return nil, n.Errorf("is empty; give a number for each level, coarsest first")
	}
	counts := make([]int64, len(items))
	for i, item := range items {
		var err error
		if counts[i], err = wholeNumber(1, decomposition.MaxSamples)(item); err != nil {
			return nil, err
		}
	}
	return counts, nil
}

// splitCount matches a count with a thousands separator or a decimal comma.
var splitCount = regexp.MustCompile(`^(\d{1,3},\d{3}|\d+,\d+[eE].*)$`)

// refuseSplitCount catches [10,500, 50] and [2,5e4], which TOML reads as more
// entries than were meant. A list such as [400,200,100] passes: no comma in it
// is set apart by a space, and its counts fall as those of levels do.
func refuseSplitCount(items []*node) error {
	if len(items) < 2 {
		return nil
	}
	spaced := slices.ContainsFunc(items[1:], func(item *node) bool { return !item.AfterBareComma })
	for i, right := range items[1:] {
		left := items[i]
		joined := left.Text + "," + right.Text
		if !right.AfterBareComma || !splitCount.MatchString(joined) {
			continue
		}
		first, firstErr := number(left)
		second, secondErr := number(right)
		if firstErr == nil && secondErr == nil && (spaced || first < second) {
			return left.Errorf("%s may be one number or two; put a space after the comma, or %s",
				document.Excerpt(joined), document.CommaMend)
		}
	}
	return nil
}
