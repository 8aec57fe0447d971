package decomposition

import (
	"math"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/invalid"
)

func (p *Planner) validateGoals() error {
	if len(p.Goals) == 0 {
		return keyEstimate.Errorf("there is none; add a statistic to estimate")
	}
	// The outputs' names are optional.
	outputs := math.MaxInt
	if p.Outputs != nil {
		outputs = len(p.Outputs)
	}
	for g, goal := range p.Goals {
		if err := validateGoal(goal, keyEstimate.Entry(g), outputs); err != nil {
			return err
		}
	}
	return nil
}

func validateGoal(g Goal, key invalid.Key, outputs int) error {
	switch {
	case g.Statistic == nil:
		return (key + ".statistic").Errorf(`there is none; give one, such as estimators.Named("mean")`)
	case !isAmount(g.Tolerance):
		return (key + ".tolerance").Errorf("cannot be %v; give a finite number above 0, or 0 for none", g.Tolerance)
	case !(g.RelativeTolerance >= 0 && g.RelativeTolerance < 1):
		return (key + ".relative_tolerance").Errorf("cannot be %v; give a fraction below 1, or 0 for none",
			g.RelativeTolerance)
	}
	columns, last := columnsOf(g), g.Output+max(g.Statistic.Describe().Elements-1, 0)
	for _, column := range append(columns, estimators.Column{Index: g.Output}, estimators.Column{Index: last}) {
		switch {
		case column.Index < 0:
			return key.Errorf("there is no output or input %d; count them from 0", column.Index)
		case !column.Input && column.Index >= outputs:
			return key.Errorf("there is no output %d among the model's %d; count them from 0", column.Index, outputs)
		}
	}
	d := g.Statistic.Describe()
	if d.Name == "sobol" && len(columns) == 0 {
		return (key + ".inputs").Errorf("Sobol' indices need a factor; list at least one")
	}
	return invalid.Statistic(key, d)
}

// columnsOf lists the outputs and inputs that the goal's covariances read.
func columnsOf(g Goal) (columns []estimators.Column) {
	layout := estimators.NewLayout(g.Output+1, estimators.Differences)
	g.Statistic.Require(layout, g.Output)
	for _, forms := range layout.Forms {
		for _, variable := range forms.Variables {
			columns = append(columns, variable...)
		}
	}
	return columns
}
